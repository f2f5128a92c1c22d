"""A rectangle of cells that formulas and charts can point at."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from xlsxwriter.utility import xl_range_abs, xl_rowcol_to_cell

from sir_xl.templates.layout.formulas import Formula

# Coursework asks for the same addresses again for every student.
_address = lru_cache(maxsize=2**15)(xl_rowcol_to_cell)


@dataclass(frozen=True)
class Column:
    """A chart's source: `room` cells, of which the first are filled with `values`."""

    top: int
    column: int
    room: int
    values: list[Any]

    @property
    def cells(self) -> Formula:
        address = xl_range_abs(self.top, self.column, self.top + self.room - 1, self.column)
        return Formula(address, [[value] for value in self.values])


@dataclass
class Block:
    """`rows` begins with the header. `room` counts the rows under it, filled or not."""

    top: int
    left: int
    rows: list[list[Any]]
    room: int
    is_typed_in: bool = False

    @property
    def width(self) -> int:
        return len(self.rows[0])

    def at(self, row: int, column: str | int, fixed: bool = False) -> Formula:
        """One cell. Row 0 is the first under the header, and -1 the last."""
        row, position = row + (len(self.rows) if row < 0 else 1), self._position(column)
        address = _address(self.top + row, self.left + position, fixed, fixed)
        is_filled = row < len(self.rows) and position < len(self.rows[row])
        return Formula(address, self.rows[row][position] if is_filled else None)

    def labelled(self, label: str) -> Formula:
        """The cell to the right of a label in the first column."""
        return self.at([row[0] for row in self.rows[1:]].index(label), 1, fixed=True)

    def header(self, column: int = 0) -> Formula:
        address = xl_rowcol_to_cell(self.top, self.left + column, True, True)
        return Formula(address, self.rows[0][column] if column < self.width else "")

    def cells(self, column: str | int | None = None, rows: int | None = None) -> Formula:
        """The cells under the header: one column or all, and the first `rows` or all the room."""
        first = 0 if column is None else self._position(column)
        last = self.width - 1 if column is None else first
        height = rows or self.room
        values = [row[first : last + 1] for row in self.rows[1 : height + 1]]
        values += [[None] * (last - first + 1)] * (height - len(values))
        address = xl_range_abs(self.top + 1, self.left + first, self.top + height, self.left + last)
        return Formula(address, values, may_have_blanks=self.is_typed_in)

    def with_header(self) -> Formula:
        right = self.left + self.width - 1
        address = xl_range_abs(self.top, self.left, self.top + self.room, right)
        return Formula(
            address, [self.rows[0], *self.cells().value], may_have_blanks=self.is_typed_in
        )

    def across(self, row: int, width: int) -> Formula:
        """The first `width` cells of a row."""
        top = self.top + 1 + row
        address = xl_range_abs(top, self.left, top, self.left + width - 1)
        return Formula(address, [self.rows[row + 1]])

    def __getitem__(self, column: str | int) -> Column:
        position = self._position(column)
        values = [row[position] for row in self.rows[1:] if position < len(row)]
        return Column(self.top + 1, self.left + position, self.room, values)

    def _position(self, column: str | int) -> int:
        return self.rows[0].index(column) if isinstance(column, str) else column
