"""A workbook as marking sees it, whether it was saved as .xlsx or as .ods."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple, Protocol

# No more than this is read of a workbook.
MOST_SHEETS = 200
MOST_ROWS = 5_000
MOST_COLUMNS = 100


class Cell(NamedTuple):
    """A cell's stored value and its look. A date's value is its number of days.

    A cell `is_text` even if the text is empty. Its `colour` ends in RRGGBB, or is "".
    """

    address: str
    value: Any
    is_text: bool
    colour: str
    number_format: str
    is_date: bool


class SheetRow(Protocol):
    """One row of a sheet.

    `number` counts from 1. `values` start at column A, and may leave off the last blanks.
    """

    number: int
    values: list[Any]

    def cell(self, j: int) -> Cell:
        """The cell in a column from 0 up to MOST_COLUMNS. Its look is costly to find."""


class WorkbookReader(Protocol):
    """Reads what a workbook has stored. Nothing in it is run or recalculated."""

    def titles(self) -> Sequence[str]:
        """The names of its sheets."""

    def rows(self, title: str) -> Iterator[SheetRow]:
        """A sheet's rows from the top. A row that repeats the one above may be left out."""

    def named_value(self, name: str) -> Any:
        """What the cell with this name holds. None if the name, or its cell, was deleted."""

    def has_formula(self, title: str, row: int, column: int) -> bool:
        """Whether a cell holds a formula. Rows and columns count from 1."""
