"""Opens a student's workbook for marking, in either format."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

from openpyxl.utils import get_column_letter, range_boundaries

from sir_xl.coursework.files import packages
from sir_xl.coursework.marking.workbooks.ods import OdsBook
from sir_xl.coursework.marking.workbooks.sheet_cells import (
    MOST_COLUMNS,
    MOST_ROWS,
    MOST_SHEETS,
    Cell,
    SheetRow,
    WorkbookReader,
)

_TEXT_TYPES = ("s", "str")


@contextmanager
def opened(source: Path | bytes) -> Iterator[WorkbookReader]:
    """Opens a workbook, whatever the file's name. Raises Refused if it cannot be read."""
    with ExitStack() as files:
        book: WorkbookReader
        try:
            stored = files.enter_context(packages.opened(source))
        except packages.OpenDocument as document:
            book = OdsBook(document)
        else:
            formulas = cache(lambda: files.enter_context(packages.opened(source, formulas=True)))
            book = _XlsxBook(stored, formulas)
        yield book


class _XlsxRow:
    """One row of openpyxl's cells, as `sheet_cells.SheetRow` describes it."""

    def __init__(self, number: int, cells: Sequence[Any]) -> None:
        self.number, self._cells = number, cells
        self.values = [cell.value for cell in cells]

    def cell(self, j: int) -> Cell:
        cell = self._cells[j]
        colour = getattr(cell.fill, "fgColor", None)
        return Cell(
            f"{get_column_letter(j + 1)}{self.number}",
            cell.value,
            cell.data_type in _TEXT_TYPES,
            "" if colour is None else str(colour.rgb),
            cell.number_format or "General",
            cell.is_date,
        )


class _XlsxBook:
    """An .xlsx or .xlsm file, as `sheet_cells.WorkbookReader` describes it.

    openpyxl gives either results or formulas, so `formulas` opens the file again when called.
    """

    def __init__(self, stored: Any, formulas: Callable[[], Any]) -> None:
        # openpyxl would make a date of a number formatted as one, which loses some numbers.
        stored._date_formats = set()
        self._stored, self._formulas = stored, formulas

    def titles(self) -> list[str]:
        return [sheet.title for sheet in self._stored.worksheets[:MOST_SHEETS]]

    def rows(self, title: str) -> Iterator[SheetRow]:
        rows = self._stored[title].iter_rows(1, MOST_ROWS, 1, MOST_COLUMNS)
        for number, cells in enumerate(rows, 1):
            yield _XlsxRow(number, cells)

    def named_value(self, name: str) -> Any:
        defined = self._stored.defined_names.get(name)
        with suppress(AttributeError, KeyError, IndexError, TypeError, ValueError):
            for title, cells in defined.destinations:
                column, row, *_ = range_boundaries(cells)
                return self._stored[title.replace("''", "'")].cell(row, column).value
        return None

    def has_formula(self, title: str, row: int, column: int) -> bool:
        return bool(self._formulas()[title].cell(row, column).data_type == "f")
