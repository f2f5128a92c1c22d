"""Right answers come from tests/support/answers.py, and never from the key."""

import datetime as dt
import json
import shutil
import zipfile
from pathlib import Path

import openpyxl
import pytest

from sir_xl.cli import main
from tests.support.coursework import answer_cells, answered, answers_of, marks_in

ADA, BO, CY = (f"out/{name}.xlsx" for name in ("Ada 1", "Bo 2", "Cy 3"))


def right(path):
    return answers_of(openpyxl.load_workbook(path))


def test_all_right_all_wrong_and_a_neighbours_answers(marks):
    answered(ADA).save("in/a.xlsx")
    answered(BO, right(ADA)).save("in/b.xlsx")
    answered(CY, {label: 1.3 * x for label, x in right(CY).items()}).save("in/c.xlsx")
    before = {path: path.read_bytes() for path in Path("in").iterdir()}
    rows = marks()
    assert [(row["Name"], row["ID"], row["Total"]) for row in rows] == [
        ("Ada", "1", 9),
        ("Bo", "2", 0),
        ("Cy", "3", 0),
    ]
    assert rows[1]["1.2 given"] == right(ADA)["1.2"]
    assert rows[1]["1.2 expected"] == pytest.approx(right(BO)["1.2"], rel=0.005)
    assert [(q["Answered"], q["Right"], q["% right"]) for q in marks_in("marks.xlsx", 1)] == [
        (3, 1, 33)
    ] * 9
    assert {path: path.read_bytes() for path in Path("in").iterdir()} == before


def test_answers_are_read_as_the_functions_read_cells(marks):
    worked = right(ADA)
    typed = {
        "1.1": f" {worked['1.1']} ".replace(".", ","),
        "8.1": f"{100 * worked['8.1']:.1f}%",
        "1.2": "about 60",
        "1.3": "=1+1",
        "8.2": dt.datetime(2026, 1, 7),
        "8.3": True,
        "9.1": "#DIV/0!",
    }
    answered(ADA, typed).save("in/a.xlsx")
    row = marks()[0]
    assert (row["Total"], row["1.1 mark"], row["8.1 mark"]) == (2, 1, 1)
    assert (row["1.1 given"], row["9.2 given"]) == (typed["1.1"], None)
    for label in ("1.2", "1.3", "8.2", "8.3", "9.1"):
        assert f"{label} earns nothing" in row["Notes"]
    assert "a formula with no stored result" in row["Notes"]


def test_it_is_recognised_after_being_renamed_moved_and_added_to(marks):
    book = answered(ADA)
    del book["Start"]
    book["1 Curve"].insert_rows(3, 7)
    book["1 Curve"].insert_cols(1, 2)
    book["8 Vaccination"].insert_cols(13)
    book["1 Curve"].title = "Mine"
    book.create_sheet("Notes", 0)["A1"] = "1"
    cells = answer_cells(book)
    cells["9.1"].offset(0, 1).value = None
    cells["9.2"].offset(0, 9).value = cells["9.2"].offset(0, -10).value
    copy = book.copy_worksheet(book["8 Vaccination"])
    copy[answer_cells(book)["8.1"].coordinate] = 5
    Path("in/late/work").mkdir(parents=True)
    book.save("in/late/work/Bo 2.xlsx.bak")
    ada, bo, _ = marks()
    assert (ada["Total"], ada["File"], bo["Status"]) == (9, "late/work/Bo 2.xlsx.bak", "missing")


def test_a_neighbours_sheet_earns_nothing(marks):
    book = answered(ADA)
    codes = [one["code"] for one in json.loads(Path("key.json").read_bytes())["students"]]
    cell = next(c for c in book["1 Curve"]["B"] if codes[0] in str(c.value))
    cell.value = cell.value.replace(*codes[:2])
    book.save("in/a.xlsx")
    ada, bo, _ = marks()
    assert (ada["Total"], bo["Status"]) == (6, "missing")
    assert "set for someone else" in ada["Notes"]


def test_typed_into_and_saved_by_calc(school, marks, calc):
    worked, cells = right(ADA), answer_cells(openpyxl.load_workbook(ADA))
    calc.open((school / ADA).as_uri())
    for label, cell in cells.items():
        calc.type(f"{cell.parent.title}!{cell.coordinate}", f"={worked[label]}")
    calc.type(f"1 Curve!{cells['1.1'].coordinate}", "=1/gamma")
    calc.type(
        f"1 Curve!{cells['1.2'].coordinate}",
        '=(SIR_SUMMARY(s_initial;i_initial;0;beta;gamma;"new_infections")+i_initial)/gamma',
    )
    calc.insert_rows("8 Vaccination", 3, 5)
    calc.save((school / "in" / "mine.xlsx").as_uri(), "Calc MS Excel 2007 XML")
    calc.open((school / BO).as_uri())
    cell = answer_cells(openpyxl.load_workbook(BO))["8.1"]
    calc.type(f"{cell.parent.title}!{cell.coordinate}", f"{100 * right(BO)['8.1']:.1f}%")
    calc.save((school / "in" / "mine.ods").as_uri(), "calc8")
    ada, bo, _ = marks()
    assert (ada["Status"], ada["Total"], ada["Notes"]) == ("marked", 9, None)
    assert (bo["Status"], bo["Total"], bo["File"]) == ("marked", 1, "mine.ods")


def test_copies_are_marked_only_if_they_agree(marks):
    answered(ADA).save("in/a.xlsx")
    shutil.copy("in/a.xlsx", "in/a2.xlsx")
    blank = openpyxl.load_workbook(ADA)
    del blank["9 Lockdown"]
    blank.save("in/as given.xlsx")
    answered(BO).save("in/b.xlsx")
    answered(BO, {"1.1": -1}).save("in/b2.xlsx")
    ada, bo, cy = marks()
    assert [(row["Status"], row["Total"]) for row in (ada, bo, cy)] == [
        ("marked", 9),
        ("doubled", None),
        ("missing", None),
    ]
    assert "doubled: a2.xlsx" in ada["Notes"]
    assert "b.xlsx would score 9, b2.xlsx would score 0" in bo["Notes"]


def test_each_bad_file_gets_a_line_and_the_run_goes_on(marks, capsys):
    answered(ADA).save("in/a.xlsx")
    Path("in/site_Bo 2_file.xlsx").write_bytes(Path(BO).read_bytes()[:5000])
    Path("in/empty.xlsx").touch()
    Path("in/essay.pdf").write_bytes(b"%PDF-1.4")
    Path("in/old.xls").write_bytes(b"\xd0\xcf\x11\xe0" + bytes(600))
    Path("in/~$a.xlsx").write_bytes(b"a lock")
    openpyxl.Workbook().save("in/blank.xlsx")
    stranger = openpyxl.Workbook()
    stranger.active["A1"] = "SXL-000000-000000"
    stranger.save("in/stranger.xlsx")
    with zipfile.ZipFile("in/all.zip", "w") as package:
        package.write("in/essay.pdf", "essay.pdf")
    with zipfile.ZipFile(shutil.copy(CY, "in/bomb.xlsx"), "a", zipfile.ZIP_DEFLATED) as package:
        package.writestr("xl/padding.xml", bytes(60_000_000))
    assert [row["Status"] for row in marks()] == ["marked", "unreadable", "missing"]
    lines, printed = dict(map(dict.values, marks_in("marks.xlsx", 2))), capsys.readouterr().out
    reasons = {
        **{"site_Bo 2_file.xlsx": "damaged", "empty.xlsx": "empty", "essay.pdf": "not a workbook"},
        **{"old.xls": "old format", "blank.xlsx": "not a workbook that"},
        "all.zip/essay.pdf": "not a workbook",
        **{"stranger.xlsx": "foreign", "bomb.xlsx": "too large"},
    }
    assert lines.keys() == reasons.keys()
    for name, words in reasons.items():
        assert words in lines[name]
        assert name in printed


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--output", "old.csv"], "--force"),
        (["--output", "marks.ods"], ".xlsx or .csv"),
        (["--output", ADA, "--force"], "a student's work"),
        (["--output", "marks.csv", "--key", "class.csv"], "not a key"),
        (["--output", "marks.csv", "--key", "newer.json"], "Upgrade"),
    ],
)
def test_a_refusal_writes_nothing(school, capsys, options, words):
    Path("old.csv").write_text("mine")
    Path("newer.json").write_text(
        Path("key.json").read_text("utf-8").replace('"format": 1', '"format": 99'), "utf-8"
    )
    before = {path: path.read_bytes() for path in school.rglob("*.*")}
    assert main(["mark", "out", "--key", "key.json", *options]) == 1
    assert words in capsys.readouterr().err
    assert {path: path.read_bytes() for path in school.rglob("*.*")} == before


FORMAT_1 = """{"kind": "sir-xl coursework key", "format": 1,
"questions": [{"label": "1.1", "sheet": "Old", "text": "1. Why?", "tag": "here", "offset": 3}],
"students": [{"name": "Ada", "id": "", "code": "SXL-0A0A0A-1B1B1B", "file": "Ada.xlsx",
"inputs": {}, "answers": {"1.1": {"value": 40.0, "tolerance": 2.0}}}]}"""


@pytest.mark.parametrize(("given", "total"), [(42, 1), (38, 1), (42.01, 0)])
def test_a_key_of_format_1_marks_by_itself_whatever_the_lessons_now_are(marks, given, total):
    Path("key.json").write_text(FORMAT_1)
    book = openpyxl.Workbook()
    book.active.append(["SXL-0A0A0A-1B1B1B"])
    book.active.append(["1. Why?", None, None, given, "here"])
    book.save("in/work.xlsx")
    assert marks()[0]["Total"] == total
