"""Gives an argument its shape: one cell, a row, a column or a table.

`name` is always the argument's name, for messages.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple, overload

import numpy as np

from sir_xl.cells.values.kinds import error_value, is_blank, is_zero, shown
from sir_xl.solver.core.errors import InvalidInput

# Rows of cells, all of one length. There is at least one cell.
Grid = Sequence[Sequence[Any]]
# A row's number in its range, from 1, and its cells.
NumberedRow = tuple[int, Sequence[Any]]


class Vector(NamedTuple):
    """A range of one row or one column, without its blank tail. `size` includes the tail.

    `counted_by` is "row" or "column", whichever a message counts along it.
    """

    cells: Sequence[Any]
    counted_by: str
    size: int

    def place(self, name: str, index: int) -> str:
        """Returns what a message calls the cell at `index`, such as "times row 5"."""
        return f"{name} {self.counted_by} {index + 1}"

    def shown_first(self) -> str:
        """Returns the first cell as a message shows it."""
        return shown(self.cells[0]) if self.cells else "blank"


class Places(Sequence[str]):
    """Lists a place such as "times row 5" for each number, but writes one only when it is needed.

    A long column would otherwise spend much of its time on messages that are never shown.
    """

    def __init__(self, words: str, numbers: Sequence[int]) -> None:
        self.words = words
        self.numbers = numbers

    def __len__(self) -> int:
        return len(self.numbers)

    @overload
    def __getitem__(self, index: int) -> str: ...
    @overload
    def __getitem__(self, index: slice) -> "Places": ...
    def __getitem__(self, index: int | slice) -> "str | Places":
        if isinstance(index, slice):
            return Places(self.words, self.numbers[index])
        return f"{self.words} {self.numbers[index]}"


def grid(value: Any) -> Grid:
    """Returns the argument as rows of cells. A flat list is a column, and short rows get blanks."""
    if isinstance(value, np.ndarray | np.generic | range):
        value = np.asarray(value).tolist()
    if not isinstance(value, list | tuple):
        return [[value]]
    if not value:
        return [[None]]
    if not all(isinstance(row, list | tuple) for row in value):
        return [[cell] for cell in value]
    widths = set(map(len, value))
    if len(widths) == 1 and 0 not in widths:
        return value
    width = max(1, *widths)
    return [list(row) + [None] * (width - len(row)) for row in value]


def is_single(rows: Grid) -> bool:
    """Tells whether the grid is one cell."""
    return len(rows) == 1 and len(rows[0]) == 1


def is_omitted(value: Any) -> bool:
    """Tells whether the argument is one blank cell, or was left out."""
    if type(value) is float:
        return False
    rows = grid(value)
    return is_single(rows) and is_blank(rows[0][0])


def is_lone_zero(value: Any) -> bool:
    """Tells whether the argument is one cell that holds the number 0."""
    if type(value) is float:
        return value == 0
    rows = grid(value)
    return is_single(rows) and is_zero(rows[0][0])


def single(name: str, value: Any) -> Any:
    """Returns the argument's one cell, and refuses a larger range."""
    rows = grid(value)
    if not is_single(rows):
        raise InvalidInput(
            f"{name} is a range of {len(rows):,} x {len(rows[0]):,} cells. Give one cell or value."
        )
    return rows[0][0]


def vector(name: str, value: Any) -> Vector:
    """Returns the argument's one row or one column, and refuses any other range."""
    rows = grid(value)
    if len(rows[0]) == 1:
        cells = [row[0] for row in rows]
        counted_by = "row"
    elif len(rows) == 1:
        cells = list(rows[0])
        counted_by = "column"
    else:
        raise InvalidInput(
            f"{name} is a range of {len(rows):,} x {len(rows[0]):,} cells. "
            "Give one column or one row."
        )
    return Vector(cells[: _filled_length(cells)], counted_by, len(cells))


def without_blank_edges(rows: Grid) -> Grid:
    """Returns the range without blank rows below it and blank columns to its right."""
    if is_single(rows):
        return rows
    height = max(1, _filled_height(rows))
    width = max(1, *map(_filled_length, rows[:height]))
    return [row[:width] for row in rows[:height]]


def filled_rows(
    name: str, value: Any, columns: str, most: int, keep_zeros: bool = False
) -> list[NumberedRow]:
    """Returns the rows of a table that are not blank, of which there may be `most` and a header.

    A row of nothing but zeros is blank too, unless the table is of data, which `keep_zeros`.
    `columns` tells a user who selected no table what it should hold.
    """
    rows = grid(value)
    if is_single(rows) and (is_blank(rows[0][0]) or error_value(rows[0][0])):
        raise InvalidInput(f"{name} is {shown(rows[0][0])}. Select a table of {columns}.")
    filled: list[NumberedRow] = []
    for number, cells in enumerate(without_padding(rows[: _filled_height(rows)]), 1):
        is_empty = _filled_length(cells) == 0 if keep_zeros else _is_all_zero(cells)
        if is_empty:
            continue
        if len(filled) > most:
            raise InvalidInput(
                f"{name} has more than {most:,} rows, which is the limit. Use fewer."
            )
        filled.append((number, cells))
    return filled


def without_padding(rows: Grid) -> Grid:
    """Returns the range without the rows of zeros at its end, which a host passed for blanks.

    A single such row is kept, as an observation: day 0, no cases.
    """
    end = len(rows)
    rows_with_zeros = 0
    while end > 0 and _is_all_zero(rows[end - 1]):
        end -= 1
        if any(map(is_zero, rows[end])):
            rows_with_zeros += 1
    return rows[:end] if rows_with_zeros > 1 else rows


def _is_all_zero(cells: Sequence[Any]) -> bool:
    return all(is_zero(cell) or is_blank(cell) for cell in cells)


def _filled_height(rows: Grid) -> int:
    """Returns the number of rows down to the last that has a filled cell."""
    return max(_filled_length([row[column] for row in rows]) for column in range(len(rows[0])))


def _filled_length(cells: Sequence[Any]) -> int:
    """Returns the number of cells up to the last that is filled."""
    end = len(cells)
    # A whole-column reference has a million blanks, so the cheap tests come first.
    for cell in reversed(cells):
        if not (cell is None or cell == "" or is_blank(cell)):
            break
        end -= 1
    return end
