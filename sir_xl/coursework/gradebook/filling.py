"""Decides what goes in each student's cell, and what the teacher is told."""

from collections.abc import Sequence
from typing import NamedTuple

from sir_xl.coursework.gradebook import columns, matching
from sir_xl.coursework.gradebook.columns import Column
from sir_xl.coursework.gradebook.export_file import Export
from sir_xl.coursework.gradebook.totals import Total
from sir_xl.coursework.list_files import cell_at

_NO_GRADE = ("", "-")
_EXCUSED = ("ex", "excused", "exempt")


class Filling(NamedTuple):
    """`grades` are by row. `left` are the students given none, and `notes` are about the rest."""

    grades: dict[int, str]
    left: list[str]
    notes: list[str]


def plan(totals: Sequence[Total], export: Export, column: Column) -> Filling:
    maximum, mark = columns.maximum_of(column), columns.decimal_mark(export, column)
    found = matching.matches([total.student for total in totals], export)
    filling = Filling({}, [], [])
    for total, (row, note) in zip(totals, found, strict=True):
        if row is None:
            filling.left.append(f"{total.student}: {note}")
            continue
        earlier = cell_at(export.rows[row], column.place)
        if total.points is None or earlier.casefold() in _EXCUSED:
            reason = total.note if total.points is None else "excused on the site"
            filling.left.append(f"{total.student}: {reason}{_kept(earlier)}")
            continue
        grade = total.points * maximum / total.out_of if maximum else total.points
        filling.grades[row] = columns.spelled(grade, mark)
        notes = [note, total.note, _replaced(earlier, filling.grades[row])]
        if total.points > total.out_of:
            notes.append("the grade is above the maximum, which the site may refuse")
        filling.notes.extend(f"{total.student}: {one}" for one in notes if one)
    matched = {one.row for one in found}
    for row, student in export.students.items():
        if row not in matched:
            kept = _kept(cell_at(export.rows[row], column.place))
            filling.left.append(f"{student}: in the export, with no match in the marks{kept}")
        if any(cell.startswith(("=", "+", "@")) for cell in export.rows[row]):
            filling.notes.append(
                f"Row {row + 1} of the export has text that a spreadsheet would run as a formula. "
                "Upload the file without opening it"
            )
    return filling


def _kept(earlier: str) -> str:
    """To Canvas, an emptied cell means that the grade is to be deleted."""
    return "" if earlier in _NO_GRADE else f' (the export\'s "{earlier}" stays)'


def _replaced(earlier: str, grade: str) -> str:
    try:
        is_changed = float(earlier.replace(",", ".")) != float(grade.replace(",", "."))
    except ValueError:
        is_changed = earlier not in (*_NO_GRADE, "Needs Grading")
    return f'{grade} replaces the export\'s "{earlier}"' if is_changed else ""
