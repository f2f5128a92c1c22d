"""Finds a question's answer among the cells of its row, whatever the student did to the row."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from openpyxl.utils.datetime import from_excel

from sir_xl.cells.values.kinds import is_blank
from sir_xl.coursework.key import KeyQuestion
from sir_xl.coursework.marking.workbooks.sheet_cells import MOST_COLUMNS, Cell, SheetRow
from sir_xl.templates.layout.styles import INPUT_FILL

# Between these a date was probably typed, so the teacher is shown one.
_FIRST_DATE, _LAST_DATE = 20_000, 100_000
# A larger whole number may not fit in a float.
_LARGEST = 1e300
# A share of 1 over 100, with room for a tolerance.
_DIVIDED = 0.011
# Up to release 1.0.0, these answer cells were handed out with this format, which divides a typed
# number by 100. A typed % sign gives a cell another format, with no decimals or with two.
_ISSUED_FORMAT = "0.0%"
_ISSUED_AS_PERCENT = {
    "7 Final size": ("7.2",),
    "8 Vaccination": ("8.1", "8.2"),
    "17 Chance": ("17.1", "17.2"),
    "19 Growth and Rt": ("19.3",),
}


class AnswerContext:
    """An answer as it was typed, with what its cell and question add to its meaning."""

    question = ""
    is_date = False
    # It is a number, which the cell shows times 100 and with a % sign.
    shows_percent = False
    # It was typed into a cell that was handed out with a percent format, and still has it.
    was_issued_as_percent = False


class _Number(float, AnswerContext):
    pass


class _Text(str, AnswerContext):
    pass


def position(question: KeyQuestion, row: SheetRow, written: Mapping[str, int]) -> int:
    """The answer's column, from 0. `written` gives the column of each text in the row.

    An inserted column takes the colour of the one to its left, so the first yellow cell is the
    original. If that is empty, or has lost its colour, the texts on either side still point to it.
    """
    first = written.get(question.text, -1) + 1
    last = written.get(question.tag, MOST_COLUMNS)
    places = []
    for j in range(first, last):
        if _is_yellow(row.cell(j)):
            places.append(j)
            break
    if question.tag in written:
        places.append(written[question.tag] - 1)
    if question.text in written:
        places.append(written[question.text] + question.offset)
    for j in places:
        if 0 <= j < len(row.values) and _is_students(row.values[j], question):
            return j
    return min(max(places[0], 0), MOST_COLUMNS - 1)


def answer_in(cell: Cell, question: KeyQuestion) -> Any:
    """The student's answer, with its context if it is a number or a text. None for a blank."""
    if not _is_students(cell.value, question):
        return None
    value, is_date = cell.value, cell.is_date
    if is_date and isinstance(value, int | float) and _FIRST_DATE <= value < _LAST_DATE:
        value = from_excel(value)
    if not (isinstance(value, str) or (type(value) in (int, float) and abs(value) < _LARGEST)):
        return value
    answer = _Text(value) if isinstance(value, str) else _Number(value)
    answer.question, answer.is_date = question.text, is_date
    answer.shows_percent = "%" in cell.number_format and not isinstance(value, str)
    is_listed = question.label in _ISSUED_AS_PERCENT.get(question.sheet, ())
    answer.was_issued_as_percent = is_listed and cell.number_format == _ISSUED_FORMAT
    return answer


def shown_answer(text: str, question: KeyQuestion) -> str:
    """An answer that is known only by its text, as a file of marks shows it, with its context."""
    answer = _Text(text)
    answer.question = question.text
    return answer


def may_have_been_divided(answer: Any) -> bool:
    """Whether it could be a share that its cell's format divided by 100 as it was typed."""
    return isinstance(answer, _Number) and answer.was_issued_as_percent and answer <= _DIVIDED


def strays(row: SheetRow, columns: Iterable[int], question: KeyQuestion) -> Iterator[str]:
    """Each of these cells in which the student typed a figure, as what and where."""
    for j in columns:
        value = row.values[j] if j < len(row.values) else None
        if _is_students(value, question) and any(map(str.isdigit, str(value))):
            shown = f"{value:.6g}" if isinstance(value, float) else str(value)
            yield f'"{shown[:40]}" in {row.cell(j).address}'


def _is_students(value: Any, question: KeyQuestion) -> bool:
    return not is_blank(value) and value not in (question.tag, question.text)


def _is_yellow(cell: Cell) -> bool:
    return cell.colour.upper().endswith(INPUT_FILL.lstrip("#"))
