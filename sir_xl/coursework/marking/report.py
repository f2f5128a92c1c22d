"""Makes the tables of the file of marks from the results."""

import math
from collections.abc import Sequence
from typing import Any

from sir_xl.coursework.key import Key
from sir_xl.coursework.marking.marker import Marking, Result, added, by_question
from sir_xl.coursework.marking.notes import in_order
from sir_xl.coursework.marks_file.table import Column, ColumnKind, ReportTable

# The heading of a column that has sir-xl's own marks, as 1.1=1 1.2=0. When the work is marked
# again, they show which marks the teacher has overruled.
FIRST_MARKS = "First marks"

_LONGEST_ANSWER = 200


def tables(key: Key, marking: Marking) -> list[ReportTable]:
    """The marks, how the class did on each question, and the files that were not marked."""
    files = [[name, f"It {why}."] for name, why in marking.problems]
    return [
        _marks(key, marking.results),
        _questions(key, marking.results),
        ReportTable("Files", [Column("File not marked"), Column("Reason")], files),
    ]


def _marks(key: Key, results: Sequence[Result]) -> ReportTable:
    columns = [
        Column("Name", ColumnKind.NAME),
        Column("ID", ColumnKind.NAME),
        Column("Status"),
        Column("Total", ColumnKind.TOTAL),
        Column("Out of"),
        Column("Notes", ColumnKind.NOTES),
    ]
    for question in key.questions:
        columns += [
            Column(f"{question.label} given", ColumnKind.GIVEN),
            Column(f"{question.label} expected", ColumnKind.EXPECTED),
            Column(f"{question.label} mark", ColumnKind.MARK),
        ]
    columns += [Column("File", ColumnKind.NAME), Column(FIRST_MARKS, ColumnKind.RECORD)]

    out_of = added(question.points for question in key.questions)
    rows = []
    for result in results:
        student, notes = result.student, "; ".join(in_order(result.notes))
        row: list[Any] = [student.name, student.id, result.status, result.total, out_of, notes]
        points = result.points
        for question in key.questions:
            mark = result.marks.get(question.label)
            given = shown(mark.given) if mark else None
            expected = float(f"{student.answers[question.label].value:.6g}")
            row += [given, expected, points.get(question.label)]
        first = " ".join(f"{label}={mark.points}" for label, mark in result.marks.items())
        rows.append([*row, ", ".join(result.files), first])
    typed_totals = {k for k, result in enumerate(results) if result.overruled_total is not None}
    return ReportTable("Marks", columns, rows, naming_columns=2, typed_totals=typed_totals)


def _questions(key: Key, results: Sequence[Result]) -> ReportTable:
    headings = ["Question", "Text", "Marked", "Answered", "Right", "% right"]
    has_points = any(question.points != 1 for question in key.questions)
    if has_points:
        headings.append("Points")
    rows = []
    for question, counts in zip(key.questions, by_question(key, results), strict=True):
        marked, _, right = counts
        # A half goes up, as in a spreadsheet. Python's round would take it to the even number.
        percentage = math.floor(100 * right / marked + 0.5) if marked else None
        row = [f"Q{question.label}", question.text.partition(" ")[2], *counts, percentage]
        rows.append([*row, question.points] if has_points else row)
    return ReportTable("Questions", [Column(heading) for heading in headings], rows)


def shown(given: Any) -> Any:
    """An answer as a plain number or a text of bounded length, or None for a blank."""
    if isinstance(given, int | float) and not isinstance(given, bool) and abs(given) < 1e300:
        return +given  # as a plain number
    return None if given is None else str(given)[:_LONGEST_ANSWER]
