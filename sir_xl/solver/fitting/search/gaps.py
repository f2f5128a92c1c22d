"""The gaps between observations, in which a switching time such as a lockdown's day may lie.

The loss has a kink wherever that time passes an observation. Within one gap it is smooth, and may
have an optimum of its own. `problem.switches` has the edges of each switching time's gaps.
"""

from collections.abc import Iterable, Mapping
from itertools import product

import numpy as np

from sir_xl.solver.core.table import Floats
from sir_xl.solver.fitting.axes import Axis
from sir_xl.solver.fitting.data import Data
from sir_xl.solver.fitting.problem import Problem
from sir_xl.solver.fitting.search.trust_region import Box

# The gap of each switching time, by its position among the fitted values. Gap k ends at edge k, so
# the first lies before every observation and the last after them all.
Cell = Mapping[int, int]

# A box stops this far short of an observation, at which a change would already have acted.
_MARGIN = 1e-10
# Starting times across the span, for one switching time and for each of two.
_GRID_SIZES = {1: 8, 2: 5}
# More switching times than two get this many sets, scattered over the span.
_SCATTERED = 24


def observation_edges(data: Data, guess: float, axis: Axis) -> Floats:
    """The coordinates of the observations' times, as far as the user's bounds allow.

    A guess before the first time is a duration, or is compared with `elapsed`.
    """
    is_duration = not axis.origin and guess < data.t_start
    times = data.listed - data.t_start if is_duration else data.listed
    allowed = times[(times > axis.minimum) & (times < axis.maximum)]
    coordinates = np.array([axis.coordinate(time) for time in allowed])
    finite: Floats = coordinates[np.isfinite(coordinates)]
    return finite


def cell_of(problem: Problem, point: Floats) -> Cell:
    """The gap in which each of the point's switching times lies."""
    return {k: int(edges.searchsorted(point[k])) for k, edges in problem.switches.items()}


def box_of(problem: Problem, cell: Cell) -> Box:
    """The search's limits, with the cell's switching times kept within their gaps."""
    lower, upper = (limit.copy() for limit in problem.limits)
    for k, gap in cell.items():
        edges, limits = problem.switches[k], (lower[k], upper[k])
        if gap > 0:
            lower[k] = np.clip(edges[gap - 1] + _MARGIN, *limits)
        if gap < len(edges):
            upper[k] = np.clip(edges[gap] - _MARGIN, lower[k], limits[1])
    return Box(lower, upper)


def at_times_across_the_span(problem: Problem, points: Iterable[Floats]) -> list[Floats]:
    """Each point as it is, and with its switching times at each place on a coarse grid."""
    grid, starts = _shares_of_the_span(len(problem.switches)), []
    for point in points:
        starts.append(point)
        for shares in grid:
            start = point.copy()
            for share, (k, edges) in zip(shares, problem.switches.items(), strict=True):
                start[k] = np.interp(share * (len(edges) - 1), np.arange(len(edges)), edges)
            starts.append(start)
    return starts


def _shares_of_the_span(times: int) -> list[tuple[float, ...]]:
    """Sets of places for this many times. No two coincide, as two changes at once may clash."""
    if times in _GRID_SIZES:
        shares = (np.arange(_GRID_SIZES[times]) + 0.5) / _GRID_SIZES[times]
        return [places for places in product(shares, repeat=times) if len(set(places)) == times]
    # Multiples of the square roots of primes never line up, so they fill a cube evenly.
    roots = np.sqrt([2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37][:times])
    return [tuple(np.sort(k * roots % 1)) for k in range(1, _SCATTERED + 1)]
