"""Defines the rectangles of written cells that formulas and charts can point at."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from xlsxwriter.utility import xl_range_abs, xl_rowcol_to_cell

from sir_xl.templates.layout.formulas import Formula

# A rectangle of a sheet: its top row, left column, bottom row and right column.
Area = tuple[int, int, int, int]

# Coursework asks for the same addresses again for every student.
_address = lru_cache(maxsize=2**15)(xl_rowcol_to_cell)


@dataclass(frozen=True)
class Column:
    """A source for a chart: `room` cells down from `top`, of which the first hold `values`."""

    top: int
    column: int
    room: int
    values: list[Any]

    @property
    def cells(self) -> Formula:
        """The range of all the room, with the values of the filled cells only."""
        address = xl_range_abs(self.top, self.column, self.top + self.room - 1, self.column)
        return Formula(address, [[value] for value in self.values])


@dataclass
class Block:
    """A table that has been written, with its header in the sheet's row `top`.

    `rows` holds the stored values, and begins with the header. `room` counts the rows under the
    header, filled or not. `is_typed_in` says that the user fills the table in, so that it may have
    blanks. A column is given by its header, or by its position from 0.
    """

    top: int
    left: int
    rows: list[list[Any]]
    room: int
    is_typed_in: bool = False

    @property
    def width(self) -> int:
        """The number of columns."""
        return len(self.rows[0])

    def at(self, row: int, column: str | int, fixed: bool = False) -> Formula:
        """Returns one cell. Row 0 is the first under the header, and -1 the last that is filled.

        A `fixed` address is absolute, as in $B$2.
        """
        index = len(self.rows) + row if row < 0 else 1 + row
        position = self._position(column)
        address = _address(self.top + index, self.left + position, fixed, fixed)
        is_filled = index < len(self.rows) and position < len(self.rows[index])
        return Formula(address, self.rows[index][position] if is_filled else None)

    def labelled(self, label: str) -> Formula:
        """Returns the cell to the right of a label in the first column."""
        labels = [row[0] for row in self.rows[1:]]
        return self.at(labels.index(label), 1, fixed=True)

    def header(self, column: int = 0) -> Formula:
        """Returns one cell of the header."""
        address = xl_rowcol_to_cell(self.top, self.left + column, True, True)
        return Formula(address, self.rows[0][column] if column < self.width else "")

    def cells(self, column: str | int | None = None, rows: int | None = None) -> Formula:
        """Returns the range under the header: one column or all, and the first `rows` or all."""
        if column is None:
            first, last = 0, self.width - 1
        else:
            first = last = self._position(column)
        height = rows or self.room
        values = [row[first : last + 1] for row in self.rows[1 : height + 1]]
        blank_row = [None] * (last - first + 1)
        values += [blank_row] * (height - len(values))
        address = xl_range_abs(self.top + 1, self.left + first, self.top + height, self.left + last)
        return Formula(address, values, may_have_blanks=self.is_typed_in)

    def with_header(self) -> Formula:
        """Returns the range of the whole table: its header and all its room."""
        right = self.left + self.width - 1
        address = xl_range_abs(self.top, self.left, self.top + self.room, right)
        return Formula(
            address, [self.rows[0], *self.cells().value], may_have_blanks=self.is_typed_in
        )

    def across(self, row: int, width: int) -> Formula:
        """Returns the range of the first `width` cells of a row. Here row -1 is the header."""
        top = self.top + 1 + row
        address = xl_range_abs(top, self.left, top, self.left + width - 1)
        return Formula(address, [self.rows[row + 1]])

    def __getitem__(self, column: str | int) -> Column:
        """Returns one column, for a chart."""
        position = self._position(column)
        values = [row[position] for row in self.rows[1:] if position < len(row)]
        return Column(self.top + 1, self.left + position, self.room, values)

    def _position(self, column: str | int) -> int:
        return self.rows[0].index(column) if isinstance(column, str) else column
