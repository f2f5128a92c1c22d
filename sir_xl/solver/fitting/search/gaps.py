"""Describes the gaps between observations, in which a switching time may lie.

The loss has a kink wherever such a time, as the day of a lockdown, passes an observation. Within
one gap it is smooth, and may have an optimum of its own. `problem.switches` has the edges of each
switching time's gaps.
"""

from collections.abc import Mapping

import numpy as np

from sir_xl.solver.core.table import Floats
from sir_xl.solver.fitting.axes import Axis
from sir_xl.solver.fitting.data import Data
from sir_xl.solver.fitting.problem import Problem
from sir_xl.solver.fitting.search.trust_region import Box

# The gap of each switching time, by its position among the fitted values. Gap k ends at edge k, so
# the first lies before every observation and the last after them all.
Placement = Mapping[int, int]

# A box stops this far short of an observation, at which a change would already have acted.
_MARGIN = 1e-10


def observation_edges(data: Data, guess: float, axis: Axis) -> Floats:
    """Gives the coordinates of the observations' times, as far as the user's bounds allow.

    A guess before the first time is a duration, or is compared with `elapsed`.
    """
    is_duration = not axis.is_date and guess < data.t_start
    times = data.listed_times - data.t_start if is_duration else data.listed_times
    allowed = times[(times > axis.minimum) & (times < axis.maximum)]
    coordinates = np.array([axis.coordinate(time) for time in allowed])
    finite: Floats = coordinates[np.isfinite(coordinates)]
    return finite


def placement_of(problem: Problem, point: Floats) -> Placement:
    """Finds the gap in which each of the point's switching times lies."""
    return {k: int(edges.searchsorted(point[k])) for k, edges in problem.switches.items()}


def box_of(problem: Problem, placement: Placement) -> Box:
    """Gives the search's limits, with the placement's switching times kept within their gaps."""
    lower, upper = (limit.copy() for limit in problem.limits)
    for k, gap in placement.items():
        edges = problem.switches[k]
        if gap > 0:
            lower[k] = np.clip(edges[gap - 1] + _MARGIN, lower[k], upper[k])
        if gap < len(edges):
            upper[k] = np.clip(edges[gap] - _MARGIN, lower[k], upper[k])
    return Box(lower, upper)
