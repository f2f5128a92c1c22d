"""The shapes that an argument arrives in: one cell, a row, a column or a table."""

from collections.abc import Sequence
from itertools import islice
from typing import Any, NamedTuple, overload

import numpy as np

from sir_xl.cells.values.kinds import error_value, is_blank, is_zero, shown
from sir_xl.solver.core.errors import InvalidInput

Grid = Sequence[Sequence[Any]]


class Line(NamedTuple):
    """A row or a column of cells, without its blank tail; `size` includes the tail."""

    cells: Sequence[Any]
    counted_by: str
    size: int

    def place(self, name: str, index: int) -> str:
        return f"{name} {self.counted_by} {index + 1}"


class Places(Sequence[str]):
    """Such as "times row 5" for each number, written out only when a message needs one."""

    def __init__(self, words: str, numbers: Sequence[int]) -> None:
        self.words, self.numbers = words, numbers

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
    """The argument as rows of cells. A flat list is a column."""
    if isinstance(value, np.ndarray | np.generic | range):
        value = np.asarray(value).tolist()
    if not isinstance(value, list | tuple):
        return [[value]]
    if value and all(isinstance(row, list | tuple) for row in value):
        widths = set(map(len, value))
        if len(widths) == 1 and 0 not in widths:
            return value
        width = max(1, *widths)
        return [[*row, *[None] * (width - len(row))] for row in value]
    return [[cell] for cell in value] or [[None]]


def is_single(rows: Grid) -> bool:
    return len(rows) == 1 and len(rows[0]) == 1


def is_omitted(value: Any) -> bool:
    """Whether the argument is one blank cell, or was left out."""
    if type(value) is float:
        return False
    rows = grid(value)
    return is_single(rows) and is_blank(rows[0][0])


def is_lone_zero(value: Any) -> bool:
    """Whether the argument is one cell that holds the number 0."""
    if type(value) is float:
        return value == 0
    rows = grid(value)
    return is_single(rows) and is_zero(rows[0][0])


def single(name: str, value: Any) -> Any:
    rows = grid(value)
    if not is_single(rows):
        raise InvalidInput(
            f"{name} is a range of {len(rows):,} x {len(rows[0]):,} cells. Give one cell or value."
        )
    return rows[0][0]


def line(name: str, value: Any) -> Line:
    rows = grid(value)
    if len(rows[0]) == 1:
        cells, counted_by = [row[0] for row in rows], "row"
    elif len(rows) == 1:
        cells, counted_by = list(rows[0]), "column"
    else:
        raise InvalidInput(
            f"{name} is a range of {len(rows):,} x {len(rows[0]):,} cells. "
            "Give one column or one row."
        )
    return Line(cells[: _filled_length(cells)], counted_by, len(cells))


def without_blank_edges(rows: Grid) -> Grid:
    """The range without blank rows below it and blank columns to its right."""
    if is_single(rows):
        return rows
    height = max(1, _filled_height(rows))
    width = max(1, *map(_filled_length, rows[:height]))
    return [row[:width] for row in rows[:height]]


def filled_rows(
    name: str, value: Any, columns: str, most: int, keep_zeros: bool = False
) -> list[tuple[int, Sequence[Any]]]:
    """The rows of a table that are not blank, each with its number in the range.

    A row of nothing but zeros is blank too, unless the table is of data, which `keep_zeros`.
    """
    rows = grid(value)
    if is_single(rows) and (is_blank(rows[0][0]) or error_value(rows[0][0])):
        raise InvalidInput(f"{name} is {shown(rows[0][0])}. Select a table of {columns}.")
    rows = without_padding(rows[: _filled_height(rows)])
    numbered = (
        (number, cells)
        for number, cells in enumerate(rows, 1)
        if (_filled_length(cells) if keep_zeros else not _is_all_zero(cells))
    )
    filled = list(islice(numbered, most + 2))
    if len(filled) > most + 1:  # one more, for a header
        raise InvalidInput(f"{name} has more than {most:,} rows, which is the limit. Use fewer.")
    return filled


def without_padding(rows: Grid) -> Grid:
    """Without the rows of zeros at its end. A single one is an observation: day 0, no cases."""
    end, zeros = len(rows), 0
    while end and _is_all_zero(rows[end - 1]):
        end -= 1
        zeros += any(map(is_zero, rows[end]))
    return rows[:end] if zeros > 1 else rows


def _is_all_zero(cells: Sequence[Any]) -> bool:
    return all(is_zero(cell) or is_blank(cell) for cell in cells)


def _filled_height(rows: Grid) -> int:
    return max(_filled_length([row[k] for row in rows]) for k in range(len(rows[0])))


def _filled_length(cells: Sequence[Any]) -> int:
    end = len(cells)
    # A whole-column reference has a million blanks, so the cheap tests come first.
    while end and ((last := cells[end - 1]) is None or last == "" or is_blank(last)):
        end -= 1
    return end
