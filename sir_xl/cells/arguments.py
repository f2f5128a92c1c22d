"""Groups of arguments that several functions share."""

import re
from collections.abc import Callable
from typing import Any

from sir_xl.cells.tables import time_column
from sir_xl.cells.values import ranges, scalars
from sir_xl.cells.values.kinds import is_blank, is_zero
from sir_xl.solver import InvalidInput, Outbreak, Table
from sir_xl.solver.core.times import BadOutputTime, Timesteps


def state(s_initial: Any, i_initial: Any, r_initial: Any) -> tuple[float, float, float]:
    return (
        scalars.people("s_initial", s_initial),
        scalars.people("i_initial", i_initial),
        scalars.people("r_initial", r_initial),
    )


def outbreak(s_initial: Any, i_initial: Any, r_initial: Any, beta: Any, gamma: Any) -> Outbreak:
    people = state(s_initial, i_initial, r_initial)
    return Outbreak(*people, scalars.rate("beta", beta), scalars.rate("gamma", gamma))


def span(t_start: Any, t_end: Any) -> tuple[float, float]:
    return scalars.time("t_start", t_start), scalars.time("t_end", t_end)


def steps(t_start: Any, t_end: Any, dt: Any, every: Any) -> tuple[float, float, float, float]:
    return *span(t_start, t_end), scalars.rate("dt", dt), scalars.number("every", every)


def at_times(timesteps: Any, solve: Callable[[Timesteps], Table]) -> Table:
    """Solves at `timesteps`: a number of rows, or a range that lists the times."""
    if isinstance(timesteps, int | float) or ranges.is_single(ranges.grid(timesteps)):
        return solve(scalars.number("timesteps", timesteps))
    cells, places = listed("timesteps", timesteps)
    try:
        return solve(time_column.times(cells, places))
    except BadOutputTime as bad:
        raise InvalidInput(f"{places[bad.index]} {bad.complaint}") from None


def listed(name: str, value: Any) -> tuple[list[Any], list[str]]:
    """The filled cells of a list of times, without its header, and where each is."""
    line = ranges.line(name, value)
    rows = ranges.without_padding([[cell] for cell in line.cells])
    filled = [index for index, (cell,) in enumerate(rows) if not is_blank(cell)]
    if (
        filled
        and scalars.is_heading(first := line.cells[filled[0]])
        and not time_column.is_time(first)
    ):
        del filled[0]
    return [line.cells[index] for index in filled], [line.place(name, index) for index in filled]


def all_or_none(**cells: Any) -> bool:
    """Whether a group of optional arguments is given. Giving only some of it is an error."""
    missing = [name for name, cell in cells.items() if cell is None]
    if missing and len(missing) < len(cells):
        for name, cell in cells.items():
            if cell is not None:
                scalars.time(name, cell)  # a cell's own fault is the more useful message
        raise InvalidInput(
            f"{', '.join(missing)} {'is' if len(missing) == 1 else 'are'} missing. "
            f"Give all {len(cells)} of the outbreak's values for a table, or none for R0 alone."
        )
    return not missing


def names(argument: str, value: Any) -> list[tuple[str, str]]:
    """Names in a range, or in one text; each with the place that lists it."""
    cells = ranges.without_blank_edges(ranges.grid(value))
    found = []
    for number, row in enumerate(cells, 1):
        place = f"{argument} row {number}" if len(cells) > 1 else argument
        for cell in row:
            if not (is_blank(cell) or is_zero(cell)):
                text = scalars.text(place, cell, 'names such as "beta, gamma"')
                found += [(name, place) for name in re.findall(r"[^\s,;]+", text)]
    return found
