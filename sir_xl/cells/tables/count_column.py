"""Reads a column of counts, with its gaps."""

import math
import re
from collections.abc import Sequence
from typing import Any

from sir_xl.cells.values import scalars
from sir_xl.cells.values.kinds import date_serial, error_value, is_blank, shown, tidy
from sir_xl.solver.core.errors import InvalidInput

_GAPS = {"na", "n/a", "n.a.", "nan", "null", "missing", "-", "--", "–", "—", "−"}
# Such as 2.250 or 2,250, whose mark may be for thousands or for decimals.
_EITHER_WAY = re.compile(r"[1-9][0-9]{0,2}([.,])[0-9]{3}")
_LAST_MARK = re.compile(r"[.,](?=[0-9]*$)")
# What agencies print in place of a count that might identify someone.
_WITHHELD = re.compile(
    r"(?i)([<>≤≥~]=?|(less|fewer) than|under) ?[0-9]+|[0-9]+ ?([-–]|to) ?[0-9]+|\*+|"
    r"suppressed|withheld"
)


def is_gap(cell: Any) -> bool:
    """Tells whether the cell says that a count is missing, as a blank, #N/A, NA or a dash does."""
    if isinstance(cell, float):
        return math.isnan(cell)
    if isinstance(cell, str) and tidy(cell).casefold() in _GAPS:
        return True
    return is_blank(cell) or error_value(cell) == "#N/A"


def counts(cells: Sequence[Any], places: Sequence[str]) -> list[float]:
    """Returns the counts, with NaN for each gap. `places` name the cells in messages."""
    if all(type(cell) is float and not math.isinf(cell) for cell in cells):
        return list(cells)
    marks = _meanings_of_marks(cells)
    return [_count(cell, place, marks) for cell, place in zip(cells, places, strict=True)]


def _meanings_of_marks(cells: Sequence[Any]) -> dict[str, str]:
    """Finds what "." and "," mean in this column, from the counts that leave no doubt.

    Each mark whose meaning is shown is given with what replaces it: "" if it is for thousands, as
    in 1.250.000, and "." if it is for decimals, as in 2,5.
    """
    thousands = set()
    decimals = set()
    for cell in cells:
        if not isinstance(cell, str) or is_gap(cell):
            continue
        text = tidy(cell)
        if _EITHER_WAY.fullmatch(text):
            continue
        for mark in ".,":
            if text.count(mark) > 1:
                thousands.add(mark)
        if last_mark := _LAST_MARK.search(text):
            decimals.add(last_mark[0])
    decimals -= thousands
    if len(decimals) == 1:  # then the other mark can only be for thousands
        thousands = {".", ","} - decimals
    return dict.fromkeys(thousands, "") | dict.fromkeys(decimals, ".")


def _count(cell: Any, place: str, marks: dict[str, str]) -> float:
    if is_gap(cell):
        return math.nan
    if date_serial(cell) is not None:
        raise InvalidInput(f"{place} is {shown(cell)}. Select the counts here, and not the dates.")
    if isinstance(cell, str):
        text = tidy(cell)
        if _WITHHELD.fullmatch(text):
            raise InvalidInput(
                f"{place} is {shown(cell)}, which is no exact count. Make each such cell blank, "
                "so that it is left out, or enter a likely number, such as the middle of its range."
            )
        doubtful = _EITHER_WAY.fullmatch(text)
        if doubtful and doubtful[1] in marks:
            mark = doubtful[1]
            return float(text.replace(mark, marks[mark]))
    return scalars.people(place, cell)
