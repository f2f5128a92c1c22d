import io
import json
import re
from pathlib import Path
from random import Random

import openpyxl
import pytest

from sir_xl.cli import main
from sir_xl.coursework import Refused, key
from sir_xl.coursework.id_hash import IdHash, fitted, normal_id
from sir_xl.coursework.identity import Student
from sir_xl.coursework.marking.workbooks import handed_in
from sir_xl.coursework.setting import one_workbook
from sir_xl.coursework.setting.setter import Setter
from sir_xl.hosts.files import unzip_parts
from sir_xl.templates.course import LESSONS, of_course
from sir_xl.templates.layout.editions import EDITIONS
from tests.support.workbooks import HOSTS, filled, find, input_cell

ASSIGN = ["assign", "class.csv", "out", "--key", "key.json", "--one-workbook", "--lessons", "1"]
CALC = EDITIONS["libreoffice"]
EVERY_LESSON = [of_course(number) for number in range(1, len(LESSONS) + 1)]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("class.csv").write_text("Name,ID\nAda Lovelace,00731234\nBo Diddley,bd77x\n")


def id_cell(book):
    ((sheet, address),) = book.defined_names["student_id"].destinations
    return book[sheet][address.replace("$", "")]


@pytest.mark.parametrize(
    ("typed", "normal"),
    [(" 00 7A\u00a0b", "7ab"), ("000", "0"), (" ", ""), ("ÉЖ１２Ａ", "éж12a"), ("a01", "a01")],
)
def test_case_spaces_and_leading_zeros_are_not_part_of_an_id(typed, normal):
    assert normal_id(typed) == normal


@pytest.mark.parametrize("count", [1, 2, 24, 200, 5000])
@pytest.mark.parametrize("form", ["{}", "2026{:05}", "student.{}@uni.example"])
def test_every_listed_id_has_its_own_row(count, form):
    ids = [form.format(k) for k in range(count)]
    assert sorted(map(fitted(ids, count, Random(count)).row, ids)) == list(range(count))


@pytest.mark.parametrize("host", HOSTS)
def test_the_file_holds_no_student_and_the_key_marks_a_late_joiner(host):
    assert main([*ASSIGN, "--host", host]) == 0
    (path,) = Path("out").glob("*.xls?")
    inside = b"".join(unzip_parts(path.read_bytes()).values())
    assert not re.search(rb"Lovelace|Diddley|731234|bd77x", inside)
    book, read = openpyxl.load_workbook(path, data_only=True), key.read(Path("key.json"))
    assert (id_cell(book).value, id_cell(book).offset(0, 1).value) == (None, "← your student id")
    for sheet in book.worksheets[:2]:
        texts = " ".join(str(cell.value) for cell in filled(sheet))
        assert "Type your student id" in texts
        assert key.CODE.findall(texts) == [read.class_code]
    assert not book["1 Curve"][input_cell(book["1 Curve"], "beta")].value
    ada, late = read.student_with_id("731 234"), read.student_with_id("New 1")
    assert (ada.name, late.name, late.id) == ("Ada Lovelace", "", "New 1")
    assert late.answers["1.3"].value > 0
    assert late.code == read.student_with_id("new1").code not in (ada.code, read.class_code)
    assert read.student_with_id(" ") is None


@pytest.mark.parametrize(("points", "written"), [(1, 1), (2.5, 2)])
def test_a_key_is_of_format_1_wherever_that_can_hold_it(points, written):
    """The first release refuses any field that it does not know."""
    made = key.Key([key.KeyQuestion("1.1", "One", "Why?", "here", 10, points)], [])
    Path("key.json").write_bytes(made.as_bytes())
    assert key.read(Path("key.json")) == made
    assert json.loads(made.as_bytes())["format"] == written
    assert (b"points" in made.as_bytes()) == (b"one_workbook" in made.as_bytes()) == (written == 2)


@pytest.mark.parametrize(
    ("listed", "words"),
    [
        ("Name\nAda\nBo\n", "no id for Ada"),
        ("Name,ID\nAda,1\nBo,\n", "no id for Bo"),
        ("Name,ID\nAda,007a\nBo,7A\n", "Ada (007a) and Bo (7A)"),
        (f"Name,ID\nAda,{'1' * 81}\n", "over 80 characters"),
        ("Name,ID\nAda,1🙂\nBo,1🙁\n", "cannot tell apart"),
    ],
)
def test_ids_that_cannot_be_told_apart_are_refused(listed, words, capsys):
    Path("class.csv").write_text(listed, "utf-8")
    assert main(ASSIGN) == 1
    assert words in capsys.readouterr().err
    assert [path.name for path in Path().iterdir()] == ["class.csv"]


def test_a_key_with_a_row_missing_is_damaged():
    assert main(ASSIGN) == 0
    content = json.loads(Path("key.json").read_bytes())
    content["one_workbook"]["variants"].pop()
    Path("key.json").write_text(json.dumps(content))
    with pytest.raises(Refused, match="damaged"):
        key.read(Path("key.json"))


def rows_for(lessons):
    return [Setter(CALC, lessons, Random(seed)).draw().values for seed in (0, 1)]


def shared(lessons, rows):
    """The id 1 has the second row."""
    return one_workbook.workbook(CALC, lessons, "SXL", IdHash([300, 400], [0, 0]), rows)


def test_nothing_outside_the_table_of_inputs_depends_on_anybody_s_inputs():
    rows = rows_for(EVERY_LESSON)
    first, second = (unzip_parts(shared(EVERY_LESSON, order)) for order in (rows, rows[::-1]))
    differing = [name for name in first if first[name] != second[name]]
    assert differing == [f"xl/worksheets/sheet{len(LESSONS) + 2}.xml"]


def test_in_calc_a_lesson_becomes_that_student_s_own_workbook(calc):
    """These have inputs in each kind of cell and table, and results that follow none."""
    lessons = [of_course(number) for number in (6, 7, 9, 13, 15, 19)]
    own = Setter(CALC, lessons, Random(1)).workbook(Student("Bo", "1"), "")
    Path("all.xlsx").write_bytes(content := shared(lessons, rows_for(lessons)))
    calc.open(Path("all.xlsx").resolve().as_uri())
    cell = id_cell(openpyxl.load_workbook(io.BytesIO(content)))
    calc.type(f"Start!{cell.coordinate}", "01")
    for sheet in openpyxl.load_workbook(io.BytesIO(own), data_only=True).worksheets[1:]:
        # The list of inputs may be given another line, which moves all below it.
        theirs = [c.value for c in filled(sheet) if c.value != ""]
        ours = [one for row in calc.read_sheet(sheet.title) for one in row if one not in ("", None)]
        theirs, ours = (
            [one for one in cells if not str(one).startswith(("Set for", "="))]
            for cells in (theirs, ours)
        )
        close = [x if isinstance(x, str) else pytest.approx(x, rel=1e-4, abs=1e-4) for x in theirs]
        assert ours == close, sheet.title


def test_in_calc_a_class_of_200_and_late_joiners_see_the_inputs_of_the_key(calc):
    forms = ["00{}", "S{}x", "Zoë.Ж{}@uni.example", "2026 1234 5678 9{}"]
    ids = [forms[k % 4].format(1000 + k) for k in range(200)]
    listed = "Name,ID\n" + "".join(f"Student {k},{one}\n" for k, one in enumerate(ids))
    Path("class.csv").write_text(listed, "utf-8")
    assert main([*ASSIGN[:-1], "2", "--host", "libreoffice"]) == 0
    read, book = key.read(Path("key.json")), openpyxl.load_workbook("out/Coursework.xlsx")
    assert len({str(student.inputs) for student in read.students}) == 200
    typed, sheet = f"Start!{id_cell(book).coordinate}", book["2 Euler"]
    calc.open(Path("out/Coursework.xlsx").resolve().as_uri())

    def seen(text):
        calc.write(typed, [[text]])
        names = "S", "I", "beta", "gamma"
        return {name: calc.read(f"2 Euler!{input_cell(sheet, name)}")[0][0] for name in names}

    for k, student in enumerate(read.students):
        text = student.id if k % 3 else f" {student.id.lstrip('0').upper()}\u00a0"
        assert seen(text) == student.inputs["2 Euler"], text
    assert seen(1004) == read.students[4].inputs["2 Euler"]
    for late in ("0", "a*?~.", "-1", "ıİIiß", "王１２", "x🙂y", "=1+1", '"', "9" * 80, "e\u0301"):
        assert seen(late) == read.student_with_id(late).inputs["2 Euler"], late
    listed_at = f"2 Euler!{find(sheet, 'Your assigned inputs').offset(1, 0).coordinate}"
    for text, words in (("", "Type your"), (" ", "Type your"), ("9" * 81, "too long")):
        assert set(seen(text).values()) == {""}
        assert words in calc.read(listed_at)[0][0]
    seen(ids[0])
    before = calc.read(listed_at)
    calc.write(f"2 Euler!{input_cell(sheet, 'beta')}", [[9]])
    assert calc.read(listed_at) == before


@pytest.mark.parametrize(
    ("options", "kind", "ids"),
    [
        ([], "email address", ["a@x.edu", "b@x.edu"]),
        (["--id-column", "Username"], "username", ["ada", "bo"]),
        (["--id-column", 'Exam "seat" {0}'], 'Exam "seat" {0}', ["7", "9"]),
    ],
)
def test_the_workbook_names_the_kind_of_id(options, kind, ids):
    username = "Username" if options else "Group"
    Path("class.csv").write_text(
        f'Name,ID,Email,{username},"Exam ""seat"" {{0}}"\nAda,1,a@x.edu,ada,7\nBo,,b@x.edu,bo,9\n'
    )
    assert main([*ASSIGN, *options]) == 0
    answers = key.read(Path("key.json"))
    assert [student.id for student in answers.students] == ids
    book = openpyxl.load_workbook("out/Coursework.xlsx")
    assert find(book["Start"], f"First, type your {kind}")
    assert f"Type your {kind} in".replace('"', '""') in book["Lookup"]["B3"].value
    # The id is still found beside its label, if the cell loses its name.
    id_cell(book).value = ids[0]
    del book.defined_names["student_id"]
    book.save("typed.xlsx")
    assert handed_in.read(Path("typed.xlsx"), answers.questions).student_id == ids[0]
