import openpyxl
import pytest

from sir_xl.coursework import Refused
from sir_xl.coursework.roster import class_list
from tests.support import exports

PLAIN = "ID,Name,Form\n007,Zoë Li,9A\n008,Sam Roy,9B\n"
TWO = [("Zoë Li", "007"), ("Sam Roy", "008")]
NO_IDS = [("Zoë Li", ""), ("Sam Roy", "")]


@pytest.fixture
def warnings():
    return []


@pytest.fixture
def read(tmp_path, warnings):
    def students(content):
        (tmp_path / "list").write_bytes(content.encode() if isinstance(content, str) else content)
        return class_list.read(tmp_path / "list", warnings.append).students

    return students


@pytest.mark.parametrize(
    ("content", "students"),
    [
        *((PLAIN.encode(name), TWO) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be")),
        *((PLAIN.replace(",", mark), TWO) for mark in (";", "\t", "|", " , ")),
        *((PLAIN.replace("\n", end), TWO) for end in ("\r\n", "\r", "\n\n", ",,\n,,,,\n")),
        ("sep=;\n" + PLAIN.replace(",", ";"), TWO),
        ("Students\nYear 9, autumn, 2026\n\n" + PLAIN, TWO),
        (PLAIN + "ID,Name,Form\n", TWO),
        ("Surname,First name,Student ID,Email\nLi,Zoë,007,z@x\nRoy,Sam,008,s@x", TWO),
        ("Name;Vorname;Matrikelnummer\nLi;Zoë;007\nRoy;Sam;008", TWO),
        ("Name,First name,ID\nZoë Li,Zoë,007\nSam Roy,Sam,008", TWO),
        ("Teacher name,Student name,Student no.\nX,Zoë Li,007\nX,Sam Roy,008", TWO),
        ("Students,2,Year 9\n" + PLAIN, TWO),
        ("Legal Surname,Preferred Forename,Reg,Adno\nLi,Zoë,7A,007\nRoy,Sam,7A,008", TWO),
        ("Student #,Name of student\n007,Zoë Li\n008,Sam Roy", TWO),
        ("Name,ID number,Username\nZoë Li,,007\nSam Roy,,008", TWO),
        ("First,Last\nAhmed Ali,Ali", [("Ahmed Ali Ali", "")]),
        ("Voornaam;Tussenvoegsel;Achternaam\nJan;van der;Berg", [("Jan van der Berg", "")]),
        ("Name,\nZoë Li,\nSam Roy,", NO_IDS),
        ("name\nZoë\u00a0Li \n\n Sam  Roy", NO_IDS),
        ('Name\nLi, Zoë\n"Roy, Sam"', [("Li, Zoë", ""), ("Roy, Sam", "")]),
        ("Name;ID\nLi, Zoë, Jr;1\nRoy, Sam;2", [("Li, Zoë, Jr", "1"), ("Roy, Sam", "2")]),
        (
            "Name\nSam Roy\nSam Roy\nNA\nTRUE",
            [(n, "") for n in ("Sam Roy", "Sam Roy", "NA", "TRUE")],
        ),
    ],
)
def test_a_list_is_read_as_it_was_meant(read, warnings, content, students):
    assert read(content) == students
    assert not warnings


@pytest.mark.parametrize(
    ("content", "students", "words"),
    [
        (PLAIN.encode("cp1252"), TWO, '"Zoë"'),
        ("Zoë Li\nSam Roy\n", NO_IDS, '"Zoë Li" is taken as a student'),
        ("Nr;Elev\n007;Zoë Li\n008;Sam Roy", TWO, '"Elev" is taken as a heading'),
        ("Zoë Li,\nSam Roy,008", [NO_IDS[0], TWO[1]], "a student"),
        ("007,Zoë Li\n008,Sam Roy\n", TWO, '"Zoë Li" is taken as a student'),
        ("Student,ID\n  Points Possible,\nZoë Li,007\nSam Roy,008", TWO, "Row 2"),
        (PLAIN + "Total,2,\n", TWO, "Row 4"),
    ],
)
def test_what_had_to_be_assumed_is_said(read, warnings, content, students, words):
    assert read(content) == students
    assert words in "".join(warnings)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "is empty"),
        ("Name,ID\n", "0 students"),
        (PLAIN + "009,,9A\n", "no name in row 4"),
        (PLAIN + "007,Al,9A\n", "rows 2 and 4"),
        (PLAIN + "009,Roy, Al,9A\n", "more cells in row 4"),
        ('Name,ID\n"Zoë Li,007\nSam Roy,008\n', "quotation mark"),
        ("Zoë,Li\nJo,Last\nSam,Roy\n", 'Head their column "Name"'),
        ('Name,ID\n"Zoë Li,1\nAl,2\n"Sam Roy",3\n', "quotation mark"),
        ("Name,Form,Name,Form\nZoë,A,Sam,B", 'two columns headed "Name"'),
        (b"PK\x03\x04 cut short", "damaged"),
    ],
)
def test_a_doubtful_list_is_refused(read, content, words):
    with pytest.raises(Refused, match=words):
        read(content)


def test_a_workbook_with_a_cover_sheet_a_title_and_padded_ids(read, tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"] = "Autumn term"
    sheet = book.create_sheet()
    for row in (["Year 9"], [], [None, "ID", "Name"], [None, 7, "Zoë Li"], [None, 8.0, "Sam Roy"]):
        sheet.append(row)
    for cell in sheet["B"]:
        cell.number_format = "000"
    book.save(tmp_path / "class.xlsx")
    assert read((tmp_path / "class.xlsx").read_bytes()) == TWO


def test_names_on_two_sheets_are_refused(read, tmp_path):
    book = openpyxl.Workbook()
    for sheet in (book.active, book.create_sheet()):
        sheet["A1"], sheet["A2"] = "Name", sheet.title
    book.save(tmp_path / "class.xlsx")
    with pytest.raises(Refused, match="more than one sheet"):
        read((tmp_path / "class.xlsx").read_bytes())


@pytest.mark.parametrize("site", exports.SITES)
def test_each_sites_export_gives_its_students(read, site):
    canvas = [("Li, Zoë", "007"), ("Roy, Sam", "008")]
    assert read(exports.SITES[site](TWO)) == (canvas if site == "canvas" else TWO)


LONG = [("Zoë Li", "7001"), ("Sam Roy", "7002")]
BY_EMAIL = [("Zoë Li", "z@x.edu"), ("Sam Roy", "s@x.edu")]
CANVAS = (
    "Student,ID,SIS User ID,SIS Login ID,Section\n{},,,,\nZoë Li,1,7001,z,A\nSam Roy,2,7002,s,A\n"
)


@pytest.mark.parametrize(
    ("content", "students"),
    [
        ("No.,Name,Student number\n1,Zoë Li,7001\n2,Sam Roy,7002", LONG),
        ("No.,Name,Student number\n4,Zoë Li,7001\n9,Sam Roy,7002", LONG),
        ("No.,Name,Student number\n1,Zoë Li,\n2,Sam Roy,7002", [NO_IDS[0], LONG[1]]),
        ("Name,Mail,ID\nZoë Li,z@x.edu,Teilnehmer/in5\nSam Roy,s@x.edu,Teilnehmer/in6", BY_EMAIL),
        ("Note,OrgDefinedId,Name\n,#007,Zoë Li\n,#008,Sam Roy", TWO),
        ("No.,Name,Roll\n1,Zoë Li,7001\n2,Sam Roy,7002", LONG),
        ("Vorname,Nachname,ID-Nummer\nZoë,Li,7001\nSam,Roy,7002", LONG),
        ("Nombre,Apellido(s),Número de ID\nZoë,Li,007\nSam,Roy,008", TWO),
        ("Imię;Nazwisko;Numer ID\nZoë;Li;007\nSam;Roy;008", TWO),
        ("Nr;Adı;Soyadı;Numara;Grup\n1;Zoë;Li;7001;A\n2;Sam;Roy;7002;A", LONG),
        ("Nom complet,Courriel\nZoë Li,z@x.edu\nSam Roy,s@x.edu", BY_EMAIL),
        (
            "Name,Mark,Born,Phone\nZoë Li,67,2001-02-03,5550001\nSam Roy,72,2002-03-04,5550002",
            NO_IDS,
        ),
        (
            "Tunniste,Koko nimi,Sähköposti,Tila,Arvosana,Enintään,Muutettavissa,Muokattu,Palaute\n"
            'Osallistuja 5,Zoë Li,z@x.edu,Ei,,"9,00",Kyllä,-,\n'
            'Osallistuja 6,Sam Roy,s@x.edu,Ei,,"9,00",Kyllä,-,\n',
            BY_EMAIL,
        ),
        (
            "姓\t名\t用户名\t学生 ID\tLab [总分: 9 分数] |44\n"
            "Li\tZoë\tzl\t007\t\nRoy\tSam\tsr\t008\t",
            TWO,
        ),
        (
            "OrgDefinedId,Username,End-of-Line Indicator\n#007,#zli,#\n#008,#sroy,#",
            [("zli", "007"), ("sroy", "008")],
        ),
        (CANVAS.format("Puntos posibles") + "Estudiante de prueba,9,,3fa9c0de,A", LONG),
        (
            "LastName,FirstName,ID,SIS User ID,Section\nLi,Zoë,1,7001,A\nRoy,Sam,2,7002,A\n"
            "Student,Test,9,,A",
            LONG,
        ),
        (
            CANVAS.format("Points Possible") + "Al Bo,3,,ab123456,A",
            [("Zoë Li", "z"), ("Sam Roy", "s"), ("Al Bo", "ab123456")],
        ),
        ("Name,ID\nZoë_x000D_ Li,007\nSam Roy_x000D_,008", TWO),
    ],
)
def test_other_languages_and_layouts_give_the_ids_that_students_know(read, content, students):
    assert read(content) == students


@pytest.mark.parametrize(
    "content",
    [
        "Name,ID\nZoë Li,7001\nSam Roy,7002\nTotal,2",
        "No.,Name,Roll\n1,Zoë Li,7001\n2,Sam Roy,7002\nTotal students:,,2",
        "Vorname;Nachname;ID\nZoë;Li;7001\nSam;Roy;7002\n;Gesamt;14003",
        "Zoë Li,7001\nSam Roy,7002\nGrand total,",
    ],
)
def test_a_row_of_totals_is_passed_over(read, warnings, content):
    assert read(content) == LONG
    assert "names no student" in "".join(warnings)


def test_a_name_that_is_also_a_word_is_a_student(read):
    assert len(read("Name,ID\nSum,1\nDate,2\nAl Total,3")) == 3


def test_ids_lose_the_sign_that_keeps_their_zeros(read):
    assert read("Name,ID\nZoë Li,#007\nSam Roy,'008") == TWO


SEVERAL_IDS = "Name,ID number,Email address\nZoë Li,7001,z@x.edu\nSam Roy,,s@x.edu"


def test_a_blank_id_that_changes_everybodys_is_pointed_out(read, warnings):
    assert read(SEVERAL_IDS) == BY_EMAIL
    assert 'no "ID number" for Sam Roy, so all the ids are taken from "Email' in warnings[0]


def test_the_teacher_chooses_the_column_of_ids(tmp_path, warnings):
    (path := tmp_path / "list").write_text(SEVERAL_IDS, "utf-8")
    assert class_list.read(path, warnings.append, "id number").students == [LONG[0], NO_IDS[1]]
    assert not warnings
    with pytest.raises(Refused, match='one of these: "Name", "ID number"'):
        class_list.read(path, warnings.append, "Number")
