"""The columns of values headed min and max."""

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

# "lower 95%" and "low" are left out: they head a paper's interval, or a scenario.
MINIMUM = r"(min\.?|minimum|lower)([ -]?(bound|limit|value)s?)?|lb|untergrenze|m[ií]nimo"
MAXIMUM = r"(max\.?|maximum|upper)([ -]?(bound|limit|value)s?)?|ub|obergrenze|m[aá]ximo"
_INTERVAL = re.compile(r"(?i)\b(9[059]|ci|cri)\b")
_NO_BOUND = re.compile(r"(?i)[-–—]+|none|n/?a")
_INFINITE = re.compile(r"(?i)([-−+]?) ?(inf|infinity|∞)")


def bound_headed(cell: Any) -> str | None:
    """Whether the cell heads a "min" or a "max"."""
    for bound, pattern in (("min", MINIMUM), ("max", MAXIMUM)):
        if re.fullmatch(pattern, reader.heading_word(cell)) and not _INTERVAL.search(cell):
            return bound
    return None


def bound_cells(table: reader.Table, groups: Collection[int]) -> dict[str, list[tuple[str, Any]]]:
    """For the place of each row, its filled cells under a min or a max."""
    entries = {row.place for row in table.rows}
    found: dict[str, list[tuple[str, Any]]] = {}
    columns: dict[int, str] = {}
    is_at_top = True
    for place, cells in table.lines:
        # A header whose other words are the user's own stands among the entries.
        is_at_top = is_at_top and not any(map(scalars.is_quantity, cells))
        if is_at_top or place not in entries:
            headed = {k: bound for k, cell in enumerate(cells) if (bound := bound_headed(cell))}
            if headed or place not in entries:
                columns = {k: bound for k, bound in headed.items() if k not in groups}
                continue
        if filled := [(bound, cells[k]) for k, bound in columns.items() if not is_blank(cells[k])]:
            found[place] = filled
    return found


def with_bounds(entry: Entry, name: str, cells: list[tuple[str, Any]]) -> Entry:
    """A row's bounds hold for each of its groups."""
    by_group = {group: with_bounds(one, name, cells) for group, one in entry.by_group.items()}
    entry, subject = replace(entry, by_group=by_group), f"{name[:24]} in {entry.place}"
    try:
        bounds = {bound: _bound(f"the {bound} of {subject}", cell) for bound, cell in cells}
    except InvalidInput as fault:
        return replace(entry, fault_in_bounds=str(fault))
    if len(bounds) < len(cells):
        twice = f"{subject} has a min or a max in two columns. Keep one column of each."
        return replace(entry, fault_in_bounds=twice)
    return replace(entry, minimum=bounds.get("min"), maximum=bounds.get("max"))


def _bound(subject: str, cell: Any) -> float | None:
    text = tidy(cell) if isinstance(cell, str) else ""
    if _NO_BOUND.fullmatch(text):
        return None
    if infinite := _INFINITE.fullmatch(text):
        return math.inf if infinite[1] in ("", "+") else -math.inf
    return scalars.time(subject, cell)
