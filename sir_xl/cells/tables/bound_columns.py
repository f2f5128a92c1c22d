"""Reads the columns of values that are headed min and max."""

import math
import re
from collections.abc import Collection
from dataclasses import replace
from typing import Any

from sir_xl.cells.tables import reader
from sir_xl.cells.values import scalars
from sir_xl.cells.values.kinds import is_blank, tidy
from sir_xl.solver.core.errors import InvalidInput
from sir_xl.solver.model.inputs import Entry

# A row's filled cells in those columns, each after the word "min" or "max".
BoundCells = list[tuple[str, Any]]

# "lower 95%" and "low" are left out: they head a paper's interval, or a scenario.
MINIMUM = r"(min\.?|minimum|lower)([ -]?(bound|limit|value)s?)?|lb|untergrenze|m[ií]nimo"
MAXIMUM = r"(max\.?|maximum|upper)([ -]?(bound|limit|value)s?)?|ub|obergrenze|m[aá]ximo"
_INTERVAL = re.compile(r"(?i)\b(9[059]|ci|cri)\b")
_NO_BOUND = re.compile(r"(?i)[-–—]+|none|n/?a")
_INFINITE = re.compile(r"(?i)([-−+]?) ?(inf|infinity|∞)")


def bound_headed(cell: Any) -> str | None:
    """Returns "min" or "max" if the cell is the header of such a column, or else None."""
    word = reader.heading_word(cell)
    for bound, pattern in (("min", MINIMUM), ("max", MAXIMUM)):
        if re.fullmatch(pattern, word) and not _INTERVAL.search(cell):
            return bound
    return None


def bound_cells(table: reader.ParsedRange, group_columns: Collection[int]) -> dict[str, BoundCells]:
    """Returns the cells under a min or a max, by the place of each row that has any.

    Each header says which columns those are, down to the next header. A group may be called min or
    max, so the `group_columns` are never bounds.
    """
    body = {row.place for row in table.rows}
    by_place: dict[str, BoundCells] = {}
    columns: dict[int, str] = {}
    is_above_numbers = True
    for place, cells in table.all_rows:
        if is_above_numbers and any(map(scalars.is_quantity, cells)):
            is_above_numbers = False
        # A header whose other words are the user's own was taken for a row of the body.
        is_header = place not in body or (is_above_numbers and any(map(bound_headed, cells)))
        if is_header:
            columns = _bound_columns(cells, group_columns)
            continue
        filled = [(bound, cells[k]) for k, bound in columns.items() if not is_blank(cells[k])]
        if filled:
            by_place[place] = filled
    return by_place


def with_bounds(entry: Entry, name: str, cells: BoundCells) -> Entry:
    """Returns the entry with its row's bounds, which hold for each of its groups too.

    A fault in the bounds is kept in the entry, since most functions do not use them.
    """
    by_group = {group: with_bounds(part, name, cells) for group, part in entry.by_group.items()}
    entry = replace(entry, by_group=by_group)
    subject = f"{name[:24]} in {entry.place}"
    try:
        bounds = {bound: _bound(f"the {bound} of {subject}", cell) for bound, cell in cells}
    except InvalidInput as fault:
        return replace(entry, fault_in_bounds=str(fault))
    if len(bounds) < len(cells):
        twice = f"{subject} has a min or a max in two columns. Keep one column of each."
        return replace(entry, fault_in_bounds=twice)
    return replace(entry, minimum=bounds.get("min"), maximum=bounds.get("max"))


def _bound_columns(header: reader.Cells, group_columns: Collection[int]) -> dict[int, str]:
    """Returns the columns that a header calls "min" or "max", each with that word."""
    columns = {}
    for column, cell in enumerate(header):
        bound = bound_headed(cell)
        if bound and column not in group_columns:
            columns[column] = bound
    return columns


def _bound(subject: str, cell: Any) -> float | None:
    """Reads one bound: a number, a date or infinity. A dash or "none" gives None."""
    if isinstance(cell, str):
        text = tidy(cell)
        if _NO_BOUND.fullmatch(text):
            return None
        if infinite := _INFINITE.fullmatch(text):
            return math.inf if infinite[1] in ("", "+") else -math.inf
    return scalars.time(subject, cell)
