"""Marking again, after the teacher has changed the marks."""

import csv
import io
from pathlib import Path

import openpyxl
import pytest

from sir_xl.cli import main
from sir_xl.coursework.key import Answer, Key, KeyQuestion, StudentKey
from sir_xl.coursework.marks_file import totals

QUESTIONS = [
    KeyQuestion("1.1", "Lab", "1. How many?", "← 1.1", 1, points=2),
    KeyQuestion("1.2", "Lab", "2. What share?", "← 1.2", 1),
]
CLASS = [("Ada", "007"), ("Bo", "8"), ("Cy", "9")]
OUTPUTS = pytest.mark.parametrize("output", ["marks.xlsx", "marks.csv"])


def set_for(students, first_answer=100):
    entries = []
    for k, (name, given_id) in enumerate(students):
        answers = {"1.1": Answer(first_answer + 10 * k, 1), "1.2": Answer(0.4, 0.004)}
        entries.append(StudentKey(name, given_id, f"SXL-000000-{k:06}", f"{k}.xlsx", {}, answers))
    Path("key.json").write_bytes(Key(QUESTIONS, entries).as_bytes())


def hand_in(k, *answers):
    book = openpyxl.Workbook()
    book.active.append([f"SXL-000000-{k:06}"])
    for question, given in zip(QUESTIONS, answers, strict=True):
        book.active.append([question.text, given, question.tag])
    book.save(f"in/{k}.xlsx")


def mark(output):
    options = ["--key", "key.json", "--output", output, "--feedback", "back", "--force"]
    return main(["mark", "in", *options])


def overrule(output, changes):
    """`changes` has each new cell by its row, from 1 for the first student, and its heading."""
    if output.endswith(".csv"):
        rows = list(csv.reader(io.StringIO(Path(output).read_text("utf-8-sig"))))
        for (k, heading), value in changes.items():
            rows[k][rows[0].index(heading)] = value
        rows[1][1] = rows[1][1].lstrip("0")  # as a spreadsheet does to an id
        with Path(output).open("w", encoding="utf-8", newline="") as file:
            csv.writer(file, delimiter=";").writerows(rows)
    else:
        book = openpyxl.load_workbook(output)
        header = [cell.value for cell in book["Marks"][1]]
        for (k, heading), value in changes.items():
            book["Marks"].cell(k + 1, header.index(heading) + 1).value = value
        book.save(output)


def grades(output):
    return [total.points for total in totals.read(Path(output))]


@pytest.fixture(autouse=True)
def _class(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("in").mkdir()
    set_for(CLASS)
    hand_in(0, 100, "-0.4 or so")
    hand_in(1, 110, 40)


@OUTPUTS
def test_marks_and_totals_are_kept_and_feedback_follows_them(output):
    assert mark(output) == 0
    assert grades(output) == [2, 3, None]
    overrule(output, {(1, "1.2 mark"): 0.5, (2, "Total"): 1.5, (3, "1.1 mark"): 1})
    for _ in range(2):
        assert mark(output) == 0
        assert grades(output) == [2.5, 1.5, 1]
    ada, bo, cy = (page.read_text("utf-8") for page in sorted(Path("back").iterdir()))
    assert "2.5 out of 3" in ada
    assert "<td>0.5 of 1</td><td>Your teacher gave this mark." in ada
    assert "1.5 out of 3" in bo
    assert "1 out of 3" in cy
    assert "120" not in cy


@OUTPUTS
def test_a_mark_can_be_taken_away_and_given_back(output):
    mark(output)
    for points, total in ((0, 2), (0.5, 2.5), (1, 3)):
        overrule(output, {(2, "1.2 mark"): points})
        assert mark(output) == 0
        assert grades(output) == [2, total, None]


@OUTPUTS
def test_new_work_is_marked_afresh(output, capsys):
    mark(output)
    overrule(output, {(1, "1.1 mark"): 1, (1, "1.2 mark"): 0.5})
    hand_in(0, 100, 0.4)
    hand_in(1, 5, 40)
    hand_in(2, 120, 0.4)
    assert mark(output) == 0
    assert grades(output) == [2, 1, 3]
    assert "1.2 has a new answer, so the 0.5 that you gave it" in capsys.readouterr().out


def test_namesakes_keep_their_own_marks_when_the_rows_are_sorted():
    set_for([("Li Wei", ""), ("Li Wei", "")])
    mark("marks.csv")
    overrule("marks.csv", {(1, "1.2 mark"): 0.5})
    header, first, second, *rest = Path("marks.csv").read_text("utf-8").splitlines()
    Path("marks.csv").write_text("\n".join([header, second, first, *rest]), "utf-8")
    assert mark("marks.csv") == 0
    assert grades("marks.csv") == [2.5, 3]


def test_nothing_is_kept_from_another_assignment(capsys):
    mark("marks.xlsx")
    overrule("marks.xlsx", {(1, "Total"): 3})
    set_for(CLASS, first_answer=500)
    assert mark("marks.xlsx") == 0
    assert grades("marks.xlsx") == [0, 1, None]
    assert "nothing was kept" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({(1, "1.2 mark"): "half"}, "not a number"),
        ({(1, "Total"): None}, "Total is blank"),
        ({(2, "1.2 mark"): 0}, "was not marked this time"),
        ({(3, "ID"): "77", (3, "Total"): 2}, "was not marked this time"),
    ],
)
def test_what_cannot_be_kept_stops_the_run(changes, words, capsys):
    mark("marks.xlsx")
    overrule("marks.xlsx", changes)
    Path("in/1.xlsx").unlink()
    before = Path("marks.xlsx").read_bytes()
    assert mark("marks.xlsx") == 1
    assert words in capsys.readouterr().err
    assert Path("marks.xlsx").read_bytes() == before


# As release 1.0.0 wrote it, with Ada's second mark overruled. It did not count Bo's 40.
RELEASED = """\
Name,ID,Status,Total,Out of,1.1 given,1.1 expected,1.1 mark,1.2 given,1.2 expected,1.2 mark,File,Notes
Ada,007,marked,2,3,100,100,2,'-0.4 or so,0.4,0.5,0.xlsx,
Bo,8,marked,2,3,110,110,2,40,0.4,0,1.xlsx,
Cy,9,missing,,3,,120,,,0.4,,,

Question,Text,Marked,Answered,Right,% right,Points
Q1.1,How many?,2,2,2,100,2
Q1.2,What share?,2,2,{right},0,1
"""  # noqa: E501


@pytest.mark.parametrize(("right", "bos_total"), [(0, 3), (1, 2)])
def test_in_a_released_file_a_zero_is_the_teachers_if_the_answer_once_counted(right, bos_total):
    Path("marks.csv").write_text(RELEASED.format(right=right))
    assert mark("marks.csv") == 0
    assert grades("marks.csv") == [2.5, bos_total, None]


def test_overruled_and_saved_in_calc(calc, tmp_path):
    mark("marks.xlsx")
    calc.open((tmp_path / "marks.xlsx").as_uri())
    calc.type("Marks!L2", "=1/4")
    calc.type("Marks!D3", "=0.5*(I3+L3)")
    calc.save((tmp_path / "saved.xlsx").as_uri(), "Calc MS Excel 2007 XML")
    assert mark("saved.xlsx") == 0
    assert grades("saved.xlsx") == [2.25, 1.5, None]
