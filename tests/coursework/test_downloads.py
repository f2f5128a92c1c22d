"""Marking a course site's download. The key and the workbooks are made by hand, to be quick."""

import io
import re
import zipfile
from pathlib import Path

import openpyxl
import pytest

from sir_xl.cli import main
from sir_xl.coursework.id_hash import IdHash
from sir_xl.coursework.key import Answer, Key, KeyQuestion, OneWorkbook, StudentKey, Variant
from sir_xl.coursework.sites import origin_of
from sir_xl.hosts.files import unzip_parts
from tests.support.coursework import marks_in
from tests.support.downloads import SITES, download, zipped

QUESTIONS = [
    KeyQuestion("1.1", "Lab", "1. How many?", "← 1.1", 1, points=2),
    KeyQuestion("1.2", "Lab", "2. Is a < b?", "← 1.2", 1, points=0.5),
]
CLASS = [("Zoë Quenard", "7001"), ("van Tol, Mira", "7002"), ("Osk Müller", "7003")]
ZOE, MIRA, OSK = "Zoe Quenard", "Mira van Tol", "Osk Mueller"
CLASS_CODE = "SXL-CCCCCC-CCCCCC"


def code(k):
    return f"SXL-000000-{k:06}"


def answers(k):
    return {"1.1": Answer(100 + 10 * k, 1), "1.2": Answer(500 + 10 * k, 1)}


def set_for(students):
    entries = [
        StudentKey(name, id_, code(k), f"{name} {id_}.xlsx", {}, answers(k))
        for k, (name, id_) in enumerate(students)
    ]
    Path("key.json").write_bytes(Key(QUESTIONS, entries).as_bytes())


def set_one_workbook():
    shared = OneWorkbook(CLASS_CODE, IdHash([3, 5], [0]), [Variant({}, answers(0))])
    entries = [shared.student_key(*student, "Lab.xlsx") for student in CLASS]
    Path("key.json").write_bytes(Key(QUESTIONS, entries, shared).as_bytes())


def work(k, second=None, typed_id=None):
    """Student k's workbook, with the right answers unless a second is given."""
    book, saved = openpyxl.Workbook(), io.BytesIO()
    book.active.title = "Lab"
    book.active.append([code(k) if typed_id is None else CLASS_CODE])
    book.active.append([typed_id, "← your student id"])
    for question, given in zip(QUESTIONS, (100 + 10 * k, second or 500 + 10 * k), strict=True):
        book.active.append([question.text, given, question.tag])
    book.save(saved)
    return saved.getvalue()


def run(*options):
    return main(["mark", "work.zip", "--key", "key.json", "--output", "marks.xlsx", *options])


def marked(site, handed_in, *options):
    Path("work.zip").write_bytes(download(site, handed_in))
    assert run(*options) == 0
    return marks_in("marks.xlsx")


def outcomes(rows):
    return [(row["Status"], row["Total"]) for row in rows]


@pytest.fixture(autouse=True)
def _class(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    set_for(CLASS)


@pytest.mark.parametrize("site", SITES)
def test_a_download_is_marked_as_it_is(site, tmp_path):
    own_zip = zipped({"lab/a.xlsx": work(1, 7), "__MACOSX/lab/._a.xlsx": "x"})
    handed_in = [(ZOE, 1, "a.xlsx", work(0)), (MIRA, 2, "a.zip", own_zip)]
    rows = marked(site, [*handed_in, (OSK, 3, "a.xlsx", work(2)[:900])])
    assert outcomes(rows) == [("marked", 2.5), ("marked", 2), ("unreadable", None)]
    assert [(row["Out of"], row["Notes"]) for row in rows[:2]] == [(2.5, None)] * 2
    assert len(marks_in("marks.xlsx", 2)) == 1
    assert {path.name for path in tmp_path.iterdir()} == {"key.json", "work.zip", "marks.xlsx"}
    zipfile.ZipFile("work.zip").extractall("in")
    assert main(["mark", "in", "--key", "key.json", "--output", "again.xlsx"]) == 0
    assert marks_in("again.xlsx") == rows


@pytest.mark.parametrize("site", SITES)
@pytest.mark.parametrize("from_mira", [[], [work(0)], [work(1)]], ids=["none", "swap", "own"])
def test_anothers_workbook_leaves_both_without_a_total(site, from_mira):
    handed_in = [(ZOE, 1, "a.xlsx", work(1)), (OSK, 3, "a.xlsx", work(2))]
    rows = marked(site, handed_in + [(MIRA, 2, "a.xlsx", one) for one in from_mira])
    assert outcomes(rows) == [("mismatched", None), ("mismatched", None), ("marked", 2.5)]
    assert all("is the workbook of van Tol, Mira (7002), but" in row["Notes"] for row in rows[:2])


@pytest.mark.parametrize("site", SITES)
def test_a_name_that_is_not_on_the_list_accuses_nobody(site):
    # The site's ids are the list's only by chance.
    rows = marked(site, [("Zoë Married", 7002, "a.xlsx", work(0)), (OSK, 7001, "a.xlsx", work(2))])
    assert outcomes(rows) == [("marked", 2.5), ("missing", None), ("marked", 2.5)]
    assert "could not be found on the class list" in rows[0]["Notes"]


@pytest.mark.parametrize(
    ("ids", "owners", "statuses"),
    [
        ((1, 2), (1, 0), ["mismatched"] * 2),
        ((1, 2), (0, 1), ["marked"] * 2),
        ((8, 9), (1, 0), ["marked"] * 2),
        ((8, 9), (0, 0), ["mismatched", "missing"]),
    ],
)
def test_namesakes_are_told_apart_only_by_the_lists_own_ids(ids, owners, statuses):
    set_for([("Li Wei", "1"), ("Li Wei", "2")])
    handed_in = [("Li Wei", id_, "a.xlsx", work(k)) for id_, k in zip(ids, owners, strict=True)]
    rows = marked("canvas", handed_in)
    assert [row["Status"] for row in rows] == statuses
    assert ("classmates share" in str(rows[0]["Notes"])) == (ids == (8, 9))


def test_an_account_that_is_not_on_the_list_cannot_change_a_students_marks():
    rows = marked("moodle", [(ZOE, 1, "a.xlsx", work(0, 7)), ("New One", 9, "a.xlsx", work(0))])
    assert rows[0]["Total"] == 2
    assert "New One" in marks_in("marks.xlsx", 2)[0]["Reason"]


@pytest.mark.parametrize(
    ("path", "name"),
    [
        ("Lab/Al B_12_assignsubmission_file_/Cy_3_assignsubmission_file/a.xlsx", "Al B"),
        ("Al B_12_assignsubmission_file_a_1_2_b.xlsx", "Al B"),
        ("o_neilzoë_LATE_501_9001_Al 7001-1.xlsx", "o_neilzoë"),
        ("Lab_1_2_al7_attempt_2026-10-05-10-30-00_a.xlsx", "al7"),
        ("12-34 - Al B-C - Oct 5, 2026 1030 AM - a - 2026.xlsx", "Al B-C"),
        ("epi_2026_10_lab/Al 7001.xlsx", None),
    ],
)
def test_other_layouts_of_names(path, name):
    origin = origin_of(path, {})
    assert (origin and origin.sender.name) == name


def test_a_draft_beside_a_finished_ods_has_no_total():
    files = [
        (ZOE, 1, "draft.xlsx", work(0, 7)),
        (ZOE, 1, "final.ods", zipped({"content.xml": code(0)})),
        (OSK, 3, "a.xlsx", work(2)),
        (OSK, 3, "essay.odt", zipped({"content.xml": "An essay"})),
    ]
    assert outcomes(marked("moodle", files))[::2] == [("unreadable", None), ("marked", 2.5)]


def test_one_workbook_goes_by_the_id_that_was_typed():
    set_one_workbook()
    typed = {ZOE: " 07001", MIRA: "", OSK: "7030", "New One": "8000"}
    files = [(name, k, "a.xlsx", work(0, typed_id=typed[name])) for k, name in enumerate(typed)]
    rows = marked("moodle", files)
    assert outcomes(rows) == [
        ("marked", 2.5),
        ("unreadable", None),
        ("mismatched", None),
        ("marked", 2.5),
    ]
    assert "no student id" in rows[1]["Notes"]
    assert 'the id "7030"' in rows[2]["Notes"]
    assert (rows[3]["Name"], rows[3]["ID"]) == ("New One", "8000")
    assert "joined late" in rows[3]["Notes"]


def test_with_no_site_a_file_that_is_not_read_goes_by_its_folder():
    set_one_workbook()
    files = {
        "x/draft.xlsx": work(0, typed_id="7001"),
        "x/final.ods": zipped({"content.xml": CLASS_CODE}),
        "Mira van Tol/a.xlsx": b"PK",
    }
    Path("work.zip").write_bytes(zipped(files))
    assert run() == 0
    assert [row["Status"] for row in marks_in("marks.xlsx")] == ["unreadable"] * 2 + ["missing"]


def test_limits_stop_one_students_file_and_not_the_run():
    files = [
        (ZOE, 1, "a.xlsx", bytes(50_000_001)),
        (MIRA, 2, "a.zip", zipped({f"{k}.txt": "" for k in range(201)})),
        (OSK, 3, "a.xlsx", work(2)),
    ]
    rows = marked("canvas", files)
    assert outcomes(rows) == [("unreadable", None), ("unreadable", None), ("marked", 2.5)]
    assert "50 MB" in rows[0]["Notes"]
    assert "200 files" in rows[1]["Notes"]


def test_too_many_files_or_half_a_download_are_refused(capsys):
    many = zipped({str(k): "" for k in range(20_001)})
    for content, words in ((many, "20,000 files"), (many[:9000], "nor a whole ZIP")):
        Path("work.zip").write_bytes(content)
        assert run() == 1
        assert words in capsys.readouterr().err
    assert not Path("marks.xlsx").exists()


def test_a_total_follows_a_mark_that_is_overruled_in_calc(calc, tmp_path):
    marked("moodle", [(ZOE, 1, "a.xlsx", work(0, 7))])
    calc.open((tmp_path / "marks.xlsx").as_uri())
    calc.type("Marks!L2", "0.25")
    calc.save((tmp_path / "overruled.xlsx").as_uri(), "Calc MS Excel 2007 XML")
    assert [row["Total"] for row in marks_in("overruled.xlsx")] == [2.25, None, None]


def test_moodles_feedback_has_each_students_own_page_and_no_other_name():
    files = [
        (ZOE, 11, "from Osk.xlsx", work(0, "<script>")),
        (MIRA, 12, "Osk Müller 7003.xlsx", work(2)),
    ]
    marked("moodle", files, "--feedback", "back")
    pages = {}
    for path, page in unzip_parts(Path("back.zip").read_bytes()).items():
        # As is_valid_filename_for_import in Moodle's importziplib.php reads a folder's name.
        _, participant, *plugin = path.split("/")[0].split("_", 4)
        assert plugin == ["assignsubmission", "file"]
        pages[participant] = page.decode()
    assert pages.keys() == {"11", "12"}
    assert not re.search("Osk|Mira|<script>", pages["11"])
    assert all(words in pages["11"] for words in ("2 out of 2.5", "&lt;script&gt;", "500 ± 1"))
    assert not re.search("Osk|Zo|520", pages["12"])


def test_other_feedback_is_a_folder_and_replaces_nothing_unasked(capsys):
    marked("canvas", [(ZOE, 1, "a.xlsx", work(0))], "--feedback", "back")
    assert len(list(Path("back").iterdir())) == 3
    assert "2.5 out of 2.5" in Path("back/Zoë Quenard 7001.html").read_text("utf-8")
    assert "520" not in Path("back/Osk Müller 7003.html").read_text("utf-8")
    Path("marks.xlsx").unlink()
    assert run("--feedback", "back") == 1
    assert run("--feedback", "work.zip", "--force") == 1
    assert run("--feedback", "key.json", "--force") == 1
    assert not Path("marks.xlsx").exists()
    assert run("--feedback", "back", "--force") == 0


def test_the_questions_table_shows_points_that_are_not_one():
    set_for(CLASS)
    marked("moodle", [(ZOE, 1, "a.xlsx", work(0))])
    assert [row["Points"] for row in marks_in("marks.xlsx", 1)] == [2, 0.5]


def marked_files(files):
    Path("work.zip").write_bytes(zipped(files))
    assert run() == 0
    return marks_in("marks.xlsx")


@pytest.mark.parametrize("names", [("मीरा शर्मा", "अमित वर्मा"), ("สมชาย ใจดี", "วิไล รักษ์")])
def test_who_handed_in_on_canvas_is_checked_in_any_script(names):
    set_for(list(zip(names, "12", strict=True)))
    first, second = ("".join(name.split()[::-1]) for name in names)
    rows = marked_files({f"{first}_501_9_a.xlsx": work(0), f"{second}_502_9_a.xlsx": work(1)})
    assert [(row["Status"], row["Notes"]) for row in rows] == [("marked", None)] * 2
    Path("marks.xlsx").unlink()
    rows = marked_files({f"{first}_501_9_a.xlsx": work(1)})
    assert [row["Status"] for row in rows] == ["mismatched"] * 2


def test_a_file_whose_name_shows_no_sender_says_so():
    rows = marked_files({"quenardzoe_501_9_a.xlsx": work(0), "emailed.xlsx": work(1)})
    assert rows[0]["Notes"] is None
    assert "does not show who handed it in" in rows[1]["Notes"]


@pytest.mark.parametrize(
    ("earlier", "later"),
    [
        ("Lab_7001_attempt_2026-09-30-23-00-00_", "Lab_7001_attempt_2026-10-01-09-00-00_"),
        (f"1-2 - {ZOE} - Sep 30, 2026 1100 PM/", f"1-2 - {ZOE} - Oct 1, 2026 900 AM/"),
    ],
)
@pytest.mark.parametrize(
    ("first", "last", "outcome"),
    [
        (work(0), work(0, 7), ("marked", 2)),
        (work(0, 7), work(0), ("marked", 2.5)),
        (b"PK", work(0), ("marked", 2.5)),
        (work(1), work(0), ("mismatched", None)),
    ],
    ids=["worse", "better", "damaged", "another's"],
)
def test_the_last_attempt_counts(earlier, later, first, last, outcome):
    rows = marked_files({f"{earlier}a.xlsx": first, f"{later}a.xlsx": last})
    assert outcomes(rows)[0] == outcome
    if outcome[1]:
        assert "The last counts, of 2026-10-01 09:00" in rows[0]["Notes"]


def test_an_id_typed_in_another_form_is_marked_for_the_inputs_that_it_showed():
    variants = [Variant({}, answers(k)) for k in range(5)]
    shared = OneWorkbook(CLASS_CODE, IdHash([3, 7], [0] * 5), variants)
    entries = [shared.student_key(*student, "Lab.xlsx") for student in CLASS]
    Path("key.json").write_bytes(Key(QUESTIONS, entries, shared).as_bytes())
    shown = shared.id_hash.row("#07001")
    assert shown != shared.id_hash.row("7001")
    rows = marked("moodle", [(ZOE, 1, "a.xlsx", work(shown, typed_id="#07001"))])
    assert outcomes(rows) == [("marked", 2.5), ("missing", None), ("missing", None)]
    assert '"#07001" and not "7001"' in rows[0]["Notes"]


@pytest.mark.parametrize("marks", ["marks.xlsx", "marks.csv"])
def test_anonymous_work_goes_back_to_the_participant_who_handed_it_in(marks):
    files = [("Participant", 12, "a, b.xlsx", work(0, 7)), ("Participant", 11, "a.xlsx", work(2))]
    assert [row["Notes"] for row in marked("moodle", files)] == [None] * 3
    assert run("--output", marks, "--force") == 0
    form = (
        "Identifier,Status,Grade,Maximum grade,Grade can be changed,Last modified (grade)\n"
        "Participant 11,Submitted,{},100.00,Yes,-\nParticipant 12,Submitted,{},100.00,Yes,-\n"
        "Participant 13,No submission,,100.00,Yes,-\n"
    )
    Path("export.csv").write_text(form.format("", ""))
    assert main(["gradebook", marks, "export.csv", "--output", "upload.csv"]) == 0
    assert Path("upload.csv").read_text() == form.format(100, 80)


@pytest.mark.parametrize(
    ("first", "second", "is_said"),
    [
        ("a.xlsx", "b.xlsx", True),
        ("anon_aB3xZ_9_a.xlsx", "LATE_anon_Qr7tY_9_a.xlsx", True),
        ("P_1_assignsubmission_file/a.xlsx", "P_2_assignsubmission_file/a.xlsx", True),
        ("quenardzoe_501_9_a.xlsx", "vantolmira_502_9_a.xlsx", False),
    ],
)
def test_it_is_said_once_if_no_sender_can_be_checked(first, second, is_said, capsys):
    marked_files({first: work(0), second: work(1)})
    assert capsys.readouterr().out.count("was not checked") == is_said


def test_moodles_grades_are_to_be_uploaded_before_its_feedback(capsys):
    marked("moodle", [(ZOE, 1, "a.xlsx", work(0))], "--feedback", "back")
    said = capsys.readouterr().out
    steps = ("Upload grading worksheet", "Allow updating", "Feedback files", "Upload multiple")
    assert sorted(steps, key=said.index) == list(steps)
