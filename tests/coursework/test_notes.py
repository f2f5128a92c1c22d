"""The notes and the table of questions in the file of marks."""

import shutil

from sir_xl.coursework.key import Answer, Key, KeyQuestion, StudentKey
from sir_xl.coursework.marking import report
from sir_xl.coursework.marking.results import Mark, Marking, Result
from sir_xl.coursework.marks_file.vocabulary import MARKED
from tests.support.coursework import answered, answers_of

ADA = "out/Ada 1.xlsx"


def test_notes_stand_beside_the_total_with_the_important_ones_first(marks, capsys):
    right = answers_of(answered(ADA))
    answered(ADA, {"1.1": f"{right['1.1']} days", "9.3": "1 or 2"}).save("in/a.xlsx")
    shutil.copy("in/a.xlsx", "in/copy.xlsx")
    ada = marks()[0]
    assert list(ada)[:6] == ["Name", "ID", "Status", "Total", "Out of", "Notes"]
    starts = ["9.3 earns nothing", "1.1 counts", "doubled: copy.xlsx"]
    for said in (ada["Notes"], capsys.readouterr().out):
        assert sorted(starts, key=said.index) == starts


def test_one_right_in_eight_is_13_percent_as_in_a_spreadsheet():
    student = StudentKey("Ada", "1", "", "", {}, {"1.1": Answer(5, 0)})
    key = Key([KeyQuestion("1.1", "Lab", "1. How many?", "← 1.1", 1)], [student])
    results = [
        Result(student, MARKED, marks={"1.1": Mark(5, points == 1, points, "")})
        for points in (1, 0, 0, 0, 0, 0, 0, 0)
    ]
    _, questions, _ = report.tables(key, Marking(results, []))
    assert questions.rows[0][questions.headings.index("% right")] == 13
