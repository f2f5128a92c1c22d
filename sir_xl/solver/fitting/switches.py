"""Searches across the observations for a switching time, such as the day of a lockdown.

The loss has a kink wherever that time passes an observation, and so may have a local optimum
between each pair of them.
"""

from contextlib import suppress

import numpy as np

from sir_xl.solver.fitting.axes import Axis
from sir_xl.solver.fitting.budget import OutOfBudget
from sir_xl.solver.fitting.data import Data
from sir_xl.solver.fitting.problem import Problem, Residuals
from sir_xl.solver.fitting.search import Descent, descend, distinct
from sir_xl.solver.table import Floats

# Gaps tried across the whole span, and then on each side of the best so far.
_SPREAD, _NEIGHBOURS = 10, 2
_ROUGH = 1e-3


def between_observations(data: Data, guess: float, axis: Axis) -> Floats:
    """A guess before the first time is a duration, or is compared with `elapsed`."""
    middles = (data.listed[1:] + data.listed[:-1]) / 2
    middles -= data.t_start if not axis.origin and guess < data.t_start else 0.0
    coordinates = np.array([axis.coordinate(x) for x in middles[axis.within(middles) == middles]])
    finite: Floats = coordinates[np.isfinite(coordinates)]
    return finite


def across_switches(
    problem: Problem, descents: list[Descent], residuals: Residuals
) -> list[Descent]:
    found = list(descents)

    def best() -> Descent:
        return min(found, key=lambda descent: descent.cost)

    def attempt(position: int, coordinate: float, tolerance: float) -> None:
        found.append(Descent(best().point.copy()))
        found[-1].point[position] = coordinate
        descend(problem, found[-1], residuals, tolerance=tolerance)

    with suppress(OutOfBudget):
        for position, gaps in problem.switches.items():
            for coordinate in gaps[np.unique(np.linspace(0, len(gaps) - 1, _SPREAD).astype(int))]:
                attempt(position, coordinate, _ROUGH)
                found[-1].converged = False
        descend(problem, best(), residuals)
        for position, gaps in problem.switches.items():
            tried: set[int] = set()
            while waiting := sorted(set(_around(gaps, best().point[position])) - tried):
                tried.update(waiting)
                for gap in waiting:
                    attempt(position, gaps[gap], 1e-9)
    return distinct(found)


def _around(gaps: Floats, coordinate: float) -> range:
    nearest = int(np.abs(gaps - coordinate).argmin())
    return range(max(nearest - _NEIGHBOURS, 0), min(nearest + _NEIGHBOURS + 1, len(gaps)))
