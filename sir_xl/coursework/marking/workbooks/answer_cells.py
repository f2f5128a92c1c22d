"""Finds a question's answer among the cells of its row, whatever the student did to the row."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from openpyxl.utils.datetime import from_excel

from sir_xl.cells.values.kinds import is_blank
from sir_xl.coursework.key import KeyQuestion
from sir_xl.coursework.marking.workbooks.sheet_cells import MOST_COLUMNS, Cell, SheetRow
from sir_xl.solver.core.dates import FIRST_DATE
from sir_xl.templates.layout.styles import INPUT_FILL

# From FIRST_DATE up to this, a date was probably typed, so the teacher is shown one.
_LAST_TYPED_DATE = 100_000
# A larger whole number may not fit in a float.
_LARGEST = 1e300
# A share of 1 over 100, with room for a tolerance.
_LARGEST_DIVIDED_SHARE = 0.011
# Up to release 1.0.0, these answer cells were handed out with this format, which divides a typed
# number by 100. A typed % sign gives a cell another format, with no decimals or with two.
_ISSUED_FORMAT = "0.0%"
_ISSUED_AS_PERCENT = {
    "7 Final size": ("7.2",),
    "8 Vaccination": ("8.1", "8.2"),
    "17 Chance": ("17.1", "17.2"),
    "19 Growth and Rt": ("19.3",),
}


class AnswerContext(NamedTuple):
    """What an answer's question and cell add to its meaning."""

    question: str = ""
    is_date: bool = False
    # It is a number, which the cell shows times 100 and with a % sign.
    shows_percent: bool = False
    # It was typed into a cell that was handed out with a percent format, and still has it.
    was_issued_as_percent: bool = False


def answer_column(question: KeyQuestion, row: SheetRow, text_columns: Mapping[str, int]) -> int:
    """Returns the answer's column, from 0. `text_columns` has the column of each text in the row.

    An inserted column takes the colour of the one to its left, so the first yellow cell is the
    original. If that is empty, or has lost its colour, the texts on either side still point to it.
    """
    after_text = text_columns.get(question.text, -1) + 1
    at_tag = text_columns.get(question.tag, MOST_COLUMNS)
    candidates = []
    for j in range(after_text, at_tag):
        if _is_yellow(row.cell(j)):
            candidates.append(j)
            break
    if question.tag in text_columns:
        candidates.append(text_columns[question.tag] - 1)
    if question.text in text_columns:
        candidates.append(text_columns[question.text] + question.offset)
    for j in candidates:
        if 0 <= j < len(row.values) and _was_typed_by_student(row.values[j], question):
            return j
    return min(max(candidates[0], 0), MOST_COLUMNS - 1)


def answer_in(cell: Cell, question: KeyQuestion) -> tuple[Any, AnswerContext]:
    """Returns the student's answer, or None for a blank, and its context.

    Only a number or a text has anything in its context.
    """
    value = cell.value
    if not _was_typed_by_student(value, question):
        return None, AnswerContext()
    if cell.is_date and isinstance(value, int | float) and FIRST_DATE <= value < _LAST_TYPED_DATE:
        return from_excel(value), AnswerContext()
    is_number = type(value) in (int, float) and abs(value) < _LARGEST
    if not (is_number or isinstance(value, str)):
        return value, AnswerContext()
    is_listed = question.label in _ISSUED_AS_PERCENT.get(question.sheet, ())
    context = AnswerContext(
        question=question.text,
        is_date=cell.is_date,
        shows_percent=is_number and "%" in cell.number_format,
        was_issued_as_percent=is_listed and cell.number_format == _ISSUED_FORMAT,
    )
    return (float(value) if is_number else value), context


def may_have_been_divided(given: Any, context: AnswerContext) -> bool:
    """Says whether it could be a share that its cell's format divided by 100 as it was typed."""
    is_small = isinstance(given, float) and given <= _LARGEST_DIVIDED_SHARE
    return context.was_issued_as_percent and is_small


def figures_in(row: SheetRow, columns: Iterable[int], question: KeyQuestion) -> list[str]:
    """Describes each of these cells in which the student typed a figure, as in "12" in G7."""
    figures = []
    for j in columns:
        value = row.values[j] if j < len(row.values) else None
        if _was_typed_by_student(value, question) and any(map(str.isdigit, str(value))):
            shown = f"{value:.6g}" if isinstance(value, float) else str(value)
            figures.append(f'"{shown[:40]}" in {row.cell(j).address}')
    return figures


def _was_typed_by_student(value: Any, question: KeyQuestion) -> bool:
    return not is_blank(value) and value not in (question.tag, question.text)


def _is_yellow(cell: Cell) -> bool:
    return cell.colour.upper().endswith(INPUT_FILL.lstrip("#"))
