"""Finds whose a workbook is, and its answers, from what is written in it."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from sir_xl.cells.values import scalars
from sir_xl.cells.values.kinds import is_blank
from sir_xl.coursework import Refused
from sir_xl.coursework.key import CODE, ID_NAME, ID_TAG_START, KeyQuestion
from sir_xl.coursework.marking.workbooks import answer_cells, work_files
from sir_xl.coursework.marking.workbooks.sheet_cells import SheetRow, WorkbookReader

_MOST_STRAYS = 3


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


def read(source: Path | bytes, questions: Sequence[KeyQuestion]) -> Work:
    """The work in an .xlsx, .xlsm or .ods file. Raises Refused if it is not coursework."""
    with work_files.opened(source) as book:
        scans = {title: _scan(book, title, questions) for title in book.titles()}
        ids = [book.named_value(ID_NAME), *(scan.beside_id_tag for scan in scans.values())]
        code = _owner(scans)
        own, remarks = {}, []
        for title, scan in scans.items():
            if code in scan.codes or not scan.codes:
                own[title] = scan
            else:
                remarks.append(f'the sheet "{title}" was set for someone else')
        answers = {question.label: _answer(book, _chosen(question, own)) for question in questions}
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


def _scan(book: WorkbookReader, title: str, questions: Sequence[KeyQuestion]) -> _Scan:
    """Reads a sheet down to the row under its last question."""
    by_text = {text: question for question in questions for text in (question.tag, question.text)}
    scan, remaining = _Scan(), {question.label for question in questions}
    above: set[KeyQuestion] = set()
    for row in book.rows(title):
        written: dict[str, int] = {}
        for j, value in enumerate(row.values):
            if type(value) is str:
                written.setdefault(value, j)
        scan.codes.update(code for text in written for code in CODE.findall(text))
        for text, j in written.items():
            if j > 0 and text.startswith(ID_TAG_START) and scan.beside_id_tag is None:
                scan.beside_id_tag = row.values[j - 1]
        here = {by_text[text] for text in written if text in by_text}
        for question in here:
            scan.answers[question.label] = _found(title, row, question, written)
            remaining = {other.label for other in questions if other.sheet == question.sheet}
        if not here:
            for question in above:
                found = scan.answers[question.label]
                under = found.column - 1, found.column
                found.strays += answer_cells.strays(row, under, question)
            if scan.codes and remaining <= scan.answers.keys():
                break  # the long tables come last
        above = here
    return scan


def _found(title: str, row: SheetRow, question: KeyQuestion, written: Mapping[str, int]) -> _Found:
    place = answer_cells.position(question, row, written)
    cell = row.cell(place)
    others = (j for j in range(len(row.values)) if j != place)
    strays = list(answer_cells.strays(row, others, question))
    answer = answer_cells.answer_in(cell, question)
    return _Found(title, row.number, place + 1, answer, cell.is_text, strays)


def _answer(book: WorkbookReader, found: _Found | Unread) -> Any:
    """What was found, allowing for a formula. Looking for one is slow, so it is seldom done."""
    if isinstance(found, Unread):
        return found
    place = found.sheet, found.row, found.column
    if found.value is None and book.has_formula(*place):
        return _EMPTY_RESULT if found.is_text else _NOT_STORED
    if answer_cells.may_have_been_divided(found.value) and book.has_formula(*place):
        found.value.was_issued_as_percent = False  # no format changes a formula's result
    return found.value


def _is_number(given: Any) -> bool:
    return not isinstance(given, Unread) and scalars.is_quantity(given)


def _strays(label: str, scans: Mapping[str, _Scan]) -> str:
    found = (scan.answers[label] for scan in scans.values() if label in scan.answers)
    near = [f'{stray} of "{one.sheet}"' for one in found for stray in one.strays]
    return f"outside the yellow cell is {', '.join(near[:_MOST_STRAYS])}" if near else ""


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


def _chosen(question: KeyQuestion, scans: Mapping[str, _Scan]) -> _Found | Unread:
    """A student may copy a sheet to experiment on, so the original counts if it is answered."""
    found = [
        scan.answers[question.label] for scan in scans.values() if question.label in scan.answers
    ]
    given = [one for one in found if one.value is not None]
    given = [one for one in given if one.sheet == question.sheet] or given
    if len({one.value for one in given}) > 1:
        return Unread(" but ".join(f'{one.value} on "{one.sheet}"' for one in given))
    return next(iter(given or found), GONE)
