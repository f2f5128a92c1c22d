"""The sheets of a teacher's lesson file, as cells that know their row."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from openpyxl.utils import get_column_letter
from openpyxl.utils.escape import unescape

from sir_xl.cells.values.kinds import error_value, is_blank, shown, tidy
from sir_xl.coursework import Refused
from sir_xl.coursework.files import packages
from sir_xl.solver import InvalidInput

SHEETS = LESSON, MODEL, VALUES, CHANGES, QUESTIONS = (
    "Lesson",
    "Model",
    "Values",
    "Changes",
    "Questions",
)
SEE_EXAMPLE = "sir-xl templates writes an example to start from"
# For the teacher alone: it is never read.
_NOTES = re.compile(r"notes?|comments?")
_MOST_ROWS, _MOST_COLUMNS = 1000, 50


class LessonCell(NamedTuple):
    """A typed 1% is stored as 0.01, so only its format tells it from a plain number."""

    value: Any = None
    is_percent: bool = False
    refers_to_cells: bool = False


LessonRows = list[list[LessonCell]]


def fault(sheet: str, row: int | None, complaint: object) -> Refused:
    place = f"sheet {sheet}" + (f", row {row}" if row else "")
    return Refused(f"has a fault on {place}: {str(complaint).rstrip('.')}")


@contextmanager
def at(sheet: str, row: int | None = None) -> Iterator[None]:
    try:
        yield
    except InvalidInput as complaint:
        raise fault(sheet, row, complaint) from None


def read(path: Path) -> dict[str, LessonRows]:
    """Each of SHEETS. Only Changes may be left out."""
    path.stat()  # else a missing file would be called damaged
    stored, typed = _sheets(path, formulas=False), _sheets(path, formulas=True)
    for name in SHEETS:
        if name not in stored and name != CHANGES:
            raise Refused(f"has no sheet named {name}. {SEE_EXAMPLE}")
    return {CHANGES: []} | {
        name: [
            [_cell(name, number, *pair) for pair in zip(*pairs, strict=True)]
            for number, pairs in enumerate(zip(rows, typed[name], strict=True), 1)
        ]
        for name, rows in stored.items()
    }


def filled(rows: LessonRows) -> list[tuple[int, list[LessonCell]]]:
    return [(k, row) for k, row in enumerate(rows, 1) if any(c.value is not None for c in row)]


def table(
    sheet: str, rows: LessonRows, headings: Mapping[str, str], required: Sequence[str]
) -> dict[int, dict[str, LessonCell]]:
    """The rows under the header, by number. `headings` has a pattern for each column's header."""
    (top, header), *body = filled(rows) or [(1, [])]
    words = [word(cell.value) for cell in header]
    columns: dict[str, int] = {}
    for name, pattern in headings.items():
        if found := [k for k, text in enumerate(words) if re.fullmatch(pattern, text)]:
            columns[name] = found[0]
        elif name in required:
            wanted = f"The first row names the columns: {', '.join(headings)}"
            raise fault(sheet, top, f'no column is headed "{name}". {wanted}')
    for number, row in body:
        for k, cell in enumerate(row):
            if not (cell.value is None or k in columns.values() or _NOTES.fullmatch(words[k])):
                raise fault(
                    sheet,
                    number,
                    f"{shown(cell.value)} in column {get_column_letter(k + 1)} would not be read. "
                    f'The columns are {", ".join(headings)}, once each. Head any other "notes"',
                )
    return {
        number: {name: row[columns[name]] if name in columns else LessonCell() for name in headings}
        for number, row in body
        if any(row[k].value is not None for k in columns.values())
    }


def word(value: Any) -> str:
    return tidy(str(value or "")).casefold().rstrip(":")


def _sheets(path: Path, formulas: bool) -> dict[str, list[Any]]:
    names, found = {word(name): name for name in SHEETS}, {}
    with packages.opened(path, formulas) as book:
        for sheet in book.worksheets:
            if name := names.get(word(sheet.title)):
                sheet.reset_dimensions()  # some programs write a wrong size
                rows = sheet.iter_rows(max_col=_MOST_COLUMNS)
                found[name] = [
                    [(cell.value, cell.data_type, cell.number_format) for cell in row]
                    for row in islice(rows, _MOST_ROWS)
                ]
                if any(cell.value is not None for row in islice(rows, 100_000) for cell in row):
                    raise fault(name, None, f"it goes on past row {_MOST_ROWS:,}. Shorten it")
    return found


def _cell(sheet: str, row: int, stored: Any, typed: Any) -> LessonCell:
    (value, _, number_format), (formula, kind, _) = stored, typed
    formula = str(getattr(formula, "text", formula)) if kind == "f" else ""
    if formula and (value is None or error_value(value)):
        raise fault(
            sheet,
            row,
            f"the spreadsheet formula {shown(formula)} has no result. Type a metric, an equation "
            "or a formula of names without the =. For a plain number, type the number",
        )
    if isinstance(value, str):
        value = unescape(value)
    elif type(value) is int:
        value = float(value)
    return LessonCell(
        None if is_blank(value) else value,
        "%" in (number_format or ""),
        bool(re.search(r"(?<![\w.])[A-Z]{1,3}\$?[0-9]+(?![\w(])", formula)),
    )
