"""Finds whose a workbook is, and its answers, from what is written in it."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from openpyxl.utils import range_boundaries

from sir_xl.cells.values import scalars
from sir_xl.cells.values.kinds import is_blank
from sir_xl.coursework import Refused, answer_cells, packages
from sir_xl.coursework.key import CODE, Asked

_MOST_SHEETS, _MOST_ROWS, _MOST_COLUMNS = 200, 5_000, 100
_MOST_STRAYS = 3
_TEXT = ("s", "str")
_ID_NAME, _ID_TAG = "student_id", "← your student id"


class Unread(NamedTuple):
    """In place of an answer that is there but cannot be had."""

    reason: str


GONE = Unread("the question is no longer in the workbook")
_NOT_STORED = Unread("a formula with no stored result; open the file and save it")
_EMPTY_RESULT = Unread("its formula gives empty text, and no number")


@dataclass
class Work:
    """`answers` are by label, with None for a blank.

    `to_check` says, by label, what was typed near a yellow cell that holds no number.
    """

    code: str
    answers: dict[str, Any]
    remarks: list[str]
    student_id: str = ""
    to_check: dict[str, str] = field(default_factory=dict)


@dataclass
class _Found:
    """`strays` are the figures typed near the cell. A cell `is_text` even if the text is empty."""

    sheet: str
    row: int
    column: int
    value: Any
    is_text: bool
    strays: list[str]


@dataclass
class _Scan:
    """What one sheet holds."""

    codes: set[str] = field(default_factory=set)
    answers: dict[str, _Found] = field(default_factory=dict)
    beside_id_tag: Any = None


def read(source: Path | bytes, questions: Sequence[Asked]) -> Work:
    with packages.opened(source) as book:
        # openpyxl would make a date of a number formatted as one, which loses some numbers.
        book._date_formats = set()
        scans = {sheet.title: _scan(sheet, questions) for sheet in book.worksheets[:_MOST_SHEETS]}
        ids = [_named_id(book), *(scan.beside_id_tag for scan in scans.values())]
    code = _owner(scans)
    own = {
        title: scan for title, scan in scans.items() if scan.codes <= {code} or code in scan.codes
    }
    remarks = [
        f'the sheet "{title}" was set for someone else' for title in scans if title not in own
    ]
    found = {question.label: _chosen(question, own) for question in questions}
    answers = {label: one.value if isinstance(one, _Found) else one for label, one in found.items()}
    blanks = {k: one for k, one in found.items() if isinstance(one, _Found) and one.value is None}
    for label in _with_formulas(source, blanks):
        answers[label] = _EMPTY_RESULT if blanks[label].is_text else _NOT_STORED
    small = {
        label: one
        for label, one in found.items()
        if isinstance(one, _Found) and answer_cells.may_have_been_divided(one.value)
    }
    for label in _with_formulas(source, small):
        answers[label].was_issued_as_percent = False  # no format changes a formula's result
    to_check = {
        label: note
        for label, given in answers.items()
        if not _is_number(given) and (note := _strays(label, own))
    }
    return Work(code, answers, remarks, _first_id(ids), to_check)


def is_coursework(path: Path) -> bool:
    """Whether a student's own workbook is there. Marks hold no code."""
    try:
        return path.is_file() and bool(read(path, ()))
    except Refused:
        return False


def _scan(sheet: Any, questions: Sequence[Asked]) -> _Scan:
    by_text = {text: question for question in questions for text in (question.tag, question.text)}
    scan, remaining = _Scan(), {question.label for question in questions}
    above: set[Asked] = set()
    for number, row in enumerate(sheet.iter_rows(1, _MOST_ROWS, 1, _MOST_COLUMNS), 1):
        written = {c.value: j for j, c in reversed(list(enumerate(row))) if type(c.value) is str}
        scan.codes.update(code for cell in written for code in CODE.findall(cell))
        if written.get(_ID_TAG):
            scan.beside_id_tag = row[written[_ID_TAG] - 1].value
        here = {by_text[cell] for cell in written if cell in by_text}
        for question in () if here else above:
            found = scan.answers[question.label]
            found.strays += answer_cells.strays(row[found.column - 1 : found.column + 1], question)
        for question in here:
            j = answer_cells.position(question, row, written)
            value, is_text = answer_cells.answer_in(row[j], question), row[j].data_type in _TEXT
            strays = list(answer_cells.strays([*row[:j], *row[j + 1 :]], question))
            scan.answers[question.label] = _Found(
                sheet.title, number, j + 1, value, is_text, strays
            )
            remaining = {other.label for other in questions if other.sheet == question.sheet}
        if scan.codes and not here and remaining <= scan.answers.keys():
            break  # the long tables come last
        above = here
    return scan


def _is_number(given: Any) -> bool:
    return not isinstance(given, Unread) and scalars.is_quantity(given)


def _strays(label: str, scans: Mapping[str, _Scan]) -> str:
    found = (scan.answers[label] for scan in scans.values() if label in scan.answers)
    near = [f'{stray} of "{one.sheet}"' for one in found for stray in one.strays]
    return f"outside the yellow cell is {', '.join(near[:_MOST_STRAYS])}" if near else ""


def _named_id(book: Any) -> Any:
    """None if the name, or its cell, was deleted."""
    name = book.defined_names.get(_ID_NAME)
    with suppress(AttributeError, KeyError, IndexError, TypeError, ValueError):
        for title, cells in name.destinations:
            column, row, *_ = range_boundaries(cells)
            return book[title.replace("''", "'")].cell(row, column).value
    return None


def _first_id(cells: Sequence[Any]) -> str:
    cell = next((cell for cell in cells if not is_blank(cell)), "")
    return str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell).strip()


def _owner(scans: Mapping[str, _Scan]) -> str:
    """The Start sheet's code, or else the commonest."""
    votes = Counter(code for scan in scans.values() for code in sorted(scan.codes))
    if not votes:
        raise Refused("is not a workbook that sir-xl assign wrote, or its code was deleted")
    on_start = scans.get("Start", _Scan()).codes
    return max(votes, key=lambda code: (code in on_start, votes[code]))


def _chosen(question: Asked, scans: Mapping[str, _Scan]) -> _Found | Unread:
    """A student may copy a sheet to experiment on, so the original counts if it is answered."""
    found = [
        scan.answers[question.label] for scan in scans.values() if question.label in scan.answers
    ]
    given = [one for one in found if one.value is not None]
    given = [one for one in given if one.sheet == question.sheet] or given
    if len({one.value for one in given}) > 1:
        return Unread(" but ".join(f'{one.value} on "{one.sheet}"' for one in given))
    return next(iter(given or found), GONE)


def _with_formulas(source: Path | bytes, blanks: Mapping[str, _Found]) -> Iterator[str]:
    if blanks:
        with packages.opened(source, formulas=True) as book:
            labels = [
                k
                for k, at in blanks.items()
                if book[at.sheet].cell(at.row, at.column).data_type == "f"
            ]
        yield from labels
