"""Decides what goes in each student's cell, and what the teacher is told."""

from collections.abc import Sequence
from typing import NamedTuple

from sir_xl.coursework.files.text_tables import cell_at
from sir_xl.coursework.gradebook import columns, matching
from sir_xl.coursework.gradebook.export_file import Export
from sir_xl.coursework.marks_file.totals import Total
from sir_xl.coursework.sites.interface import GradeColumn

_NO_GRADE = ("", "-", "N/A")
_EXCUSED = ("ex", "excused", "exempt")


class Filling(NamedTuple):
    """The `grades` by row, who is `left_out` and why, and `notes` on what to check."""

    grades: dict[int, str]
    left_out: list[str]
    notes: list[str]


def plan(totals: Sequence[Total], export: Export, column: GradeColumn) -> Filling:
    """Decides the grade for each row that can take one, scaled to any maximum of the column."""
    review = export.site.review(export.table, column)
    maximum = columns.maximum_of(column)
    decimal_mark = columns.decimal_mark(export, column)
    matches = matching.matches(totals, export)
    rows = export.table.rows

    grades = {}
    left_out = []
    notes = list(review.warnings)
    if export.site.name and column not in export.grade_columns:
        notes.append(f'{export.site.name} may not read grades from "{column.title}"')

    for total, (row, match_note) in zip(totals, matches, strict=True):
        if row is None:
            left_out.append(f"{total.student}: {match_note}")
            continue
        earlier = cell_at(rows[row], column.place)
        if total.points is None:
            left_out.append(f"{total.student}: {total.note}{_what_stays(earlier)}")
        elif earlier.casefold() in _EXCUSED:
            left_out.append(f"{total.student}: excused on the site{_what_stays(earlier)}")
        elif review.locked.get(row):
            left_out.append(f"{total.student}: {review.locked[row]}{_what_stays(earlier)}")
        else:
            grade = total.points * maximum / total.out_of if maximum else total.points
            grades[row] = columns.spelled(grade, decimal_mark)
            remarks = [match_note, total.note, review.notes.get(row)]
            remarks.append(_what_is_replaced(earlier, grades[row]))
            remarks += _cautions(total, total.points)
            notes += [f"{total.student}: {remark}" for remark in remarks if remark]

    matched_rows = {match.row for match in matches}
    for row, student in export.students.items():
        if row not in matched_rows:
            stays = _what_stays(cell_at(rows[row], column.place))
            left_out.append(f"{student}: in the export, with no match in the marks{stays}")
        if any(cell.startswith(("=", "+", "@")) for cell in rows[row]):
            notes.append(
                f"Row {row + 1} of the export has text that a spreadsheet would run as a formula. "
                "Upload the file without opening it"
            )
    return Filling(grades, left_out, notes)


def _cautions(total: Total, points: float) -> list[str]:
    cautions = []
    if total.origin and total.origin.is_late:
        cautions.append("handed in late, which the grade does not allow for")
    if points > total.out_of:
        cautions.append("the grade is above the maximum, which the site may refuse")
    return cautions


def _what_stays(earlier: str) -> str:
    return "" if earlier in _NO_GRADE else f' (the export\'s "{earlier}" stays)'


def _what_is_replaced(earlier: str, grade: str) -> str:
    try:
        is_changed = float(earlier.replace(",", ".")) != float(grade.replace(",", "."))
    except ValueError:
        is_changed = earlier not in (*_NO_GRADE, "Needs Grading")
    return f'{grade} replaces the export\'s "{earlier}"' if is_changed else ""
