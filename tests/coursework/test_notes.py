"""The notes and the table of questions in the file of marks."""

import shutil

import pytest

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


def tables_for(points, worth=1):
    """The tables for one question, on which each student earned one of these."""
    student = StudentKey("Ada", "1", "", "", {}, {"1.1": Answer(5, 0)})
    key = Key([KeyQuestion("1.1", "Lab", "1. How many?", "← 1.1", 1, worth)], [student])
    results = [
        Result(student, MARKED, marks={"1.1": Mark(5, earned > 0, earned, "")}) for earned in points
    ]
    return report.tables(key, Marking(results, []))


# 12.5, 37.5 and 62.5 percent. Rounding to even would give 12, 38 and 62.
@pytest.mark.parametrize(("right", "percentage"), [(1, 13), (3, 38), (5, 63)])
def test_half_a_percent_goes_up_as_in_a_spreadsheet(right, percentage):
    _, questions, _ = tables_for([1] * right + [0] * (8 - right))
    assert questions.rows[0][questions.headings.index("% right")] == percentage


@pytest.mark.parametrize("points", [0.5, 2.5, 0.25, 0.125])
def test_a_mark_and_a_total_are_not_rounded(points):
    marks, _, _ = tables_for([points], worth=points)
    row = dict(zip(marks.headings, marks.rows[0], strict=True))
    assert row["1.1 mark"] == row["Total"] == row["Out of"] == points
