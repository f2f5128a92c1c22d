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
    """`grades` are by row. `left` are the students given none, and `notes` are about the rest."""

    grades: dict[int, str]
    left: list[str]
    notes: list[str]


def plan(totals: Sequence[Total], export: Export, column: GradeColumn) -> Filling:
    """The grade for each row that can take one, scaled to the column's maximum if it has one."""
    review = export.site.review(export.table, column)
    maximum, mark = columns.maximum_of(column), columns.decimal_mark(export, column)
    rows = export.table.rows
    found = matching.matches(totals, export)
    filling = Filling({}, [], list(review.warnings))
    if export.site.name and column not in export.grade_columns:
        filling.notes.append(f'{export.site.name} may not read grades from "{column.title}"')
    for total, (row, match_note) in zip(totals, found, strict=True):
        if row is None:
            filling.left.append(f"{total.student}: {match_note}")
            continue
        earlier = cell_at(rows[row], column.place)
        obstacle = (
            "excused on the site" if earlier.casefold() in _EXCUSED else review.locked.get(row)
        )
        if total.points is None or obstacle:
            reason = total.note if total.points is None else obstacle
            filling.left.append(f"{total.student}: {reason}{_kept(earlier)}")
            continue
        grade = total.points * maximum / total.out_of if maximum else total.points
        filling.grades[row] = columns.spelled(grade, mark)
        notes = [match_note, total.note, review.notes.get(row)]
        notes.append(_replaced(earlier, filling.grades[row]))
        if total.origin and total.origin.is_late:
            notes.append("handed in late, which the grade does not allow for")
        if total.points > total.out_of:
            notes.append("the grade is above the maximum, which the site may refuse")
        filling.notes.extend(f"{total.student}: {note}" for note in notes if note)
    matched = {match.row for match in found}
    for row, student in export.students.items():
        if row not in matched:
            kept = _kept(cell_at(rows[row], column.place))
            filling.left.append(f"{student}: in the export, with no match in the marks{kept}")
        if any(cell.startswith(("=", "+", "@")) for cell in rows[row]):
            filling.notes.append(
                f"Row {row + 1} of the export has text that a spreadsheet would run as a formula. "
                "Upload the file without opening it"
            )
    return filling


def _kept(earlier: str) -> str:
    return "" if earlier in _NO_GRADE else f' (the export\'s "{earlier}" stays)'


def _replaced(earlier: str, grade: str) -> str:
    try:
        is_changed = float(earlier.replace(",", ".")) != float(grade.replace(",", "."))
    except ValueError:
        is_changed = earlier not in (*_NO_GRADE, "Needs Grading")
    return f'{grade} replaces the export\'s "{earlier}"' if is_changed else ""
