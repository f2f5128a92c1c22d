"""Reads, adds and compares numbers of points."""

import math
from collections.abc import Iterable

from sir_xl.cells.values.number_text import AmbiguousComma, parse_number


def add_points(points: Iterable[float]) -> float:
    """Returns the sum without the noise of binary fractions, and as an int if it is whole."""
    total = round(sum(points), 9)
    return int(total) if total == int(total) else total


def are_same_points(points: float, other: float) -> bool:
    """Says whether two numbers of points differ by no more than the noise of adding them up."""
    return math.isclose(points, other, abs_tol=1e-6)


def number_in(cell: str) -> float | None:
    """Returns the finite number that a cell's text spells, or None if it spells none."""
    try:
        number = parse_number(cell)
    except AmbiguousComma:
        return None
    if number is None or not math.isfinite(number):
        return None
    return number


def points_in(cell: str) -> float | None:
    """Returns the points that a cell's text spells, or None. 7/9 and 80% are not points."""
    if "/" in cell or "%" in cell:
        return None
    return number_in(cell)
