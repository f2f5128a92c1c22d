"""A column of counts, with its gaps."""

import math
import re
from collections.abc import Sequence
from typing import Any

from sir_xl.cells.values import scalars
from sir_xl.cells.values.kinds import date_serial, error_value, is_blank, shown, tidy
from sir_xl.solver.core.errors import InvalidInput

_GAPS = {"na", "n/a", "n.a.", "nan", "null", "missing", "-", "--", "–", "—", "−"}
_EITHER_WAY = re.compile(r"[1-9][0-9]{0,2}([.,])[0-9]{3}")
# What agencies print in place of a count that might identify someone.
_WITHHELD = re.compile(
    r"(?i)([<>≤≥~]=?|(less|fewer) than|under) ?[0-9]+|[0-9]+ ?([-–]|to) ?[0-9]+|\*+|"
    r"suppressed|withheld"
)


def is_gap(cell: Any) -> bool:
    if isinstance(cell, float):
        return math.isnan(cell)
    is_marked = isinstance(cell, str) and tidy(cell).casefold() in _GAPS
    return is_marked or is_blank(cell) or error_value(cell) == "#N/A"


def counts(cells: Sequence[Any], places: Sequence[str]) -> list[float]:
    """Another count may show whether the mark in 2.250 is for thousands or for decimals."""
    if all(type(cell) is float and not math.isinf(cell) for cell in cells):
        return list(cells)
    texts = [tidy(cell) for cell in cells if isinstance(cell, str) and not is_gap(cell)]
    clear = [text for text in texts if not _EITHER_WAY.fullmatch(text)]
    thousands = {mark for mark in ".," for text in clear if text.count(mark) > 1}
    decimals = {
        match[0] for text in clear if (match := re.search(r"[.,](?=[0-9]*$)", text))
    } - thousands
    if decimals == {"."} or decimals == {","}:
        thousands |= {".", ","} - decimals

    def count(cell: Any, place: str) -> float:
        if is_gap(cell):
            return math.nan
        if date_serial(cell) is not None:
            raise InvalidInput(
                f"{place} is {shown(cell)}. Select the counts here, and not the dates."
            )
        if isinstance(cell, str) and _WITHHELD.fullmatch(tidy(cell)):
            raise InvalidInput(
                f"{place} is {shown(cell)}, which is no exact count. Make each such cell blank, "
                "so that it is left out, or enter a likely number, such as the middle of its range."
            )
        match = _EITHER_WAY.fullmatch(tidy(cell)) if isinstance(cell, str) else None
        if match and match[1] in thousands | decimals:
            return float(match[0].replace(match[1], "" if match[1] in thousands else "."))
        return scalars.people(place, cell)

    return [count(cell, place) for cell, place in zip(cells, places, strict=True)]
