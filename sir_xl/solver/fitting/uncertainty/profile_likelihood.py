"""Follows the profile likelihood along its ridge, which is its flattest direction.

At each distance along it the deviance is minimised over the other directions. A point is plausible
while that is within the squared quantile of the optimum's (Venzon and Moolgavkar 1988, Appl.
Statist. 37:87).

Noisy counts of new cases fix the rates of growth and of decline, and two quite different values of
gamma can give nearly the same pair. The curvature at the optimum knows nothing of the ridge between
them, so intervals from it alone miss about one time in eight.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sir_xl.solver.core.table import Floats
from sir_xl.solver.fitting.problem import Problem
from sir_xl.solver.fitting.search.optimum import Optimum
from sir_xl.solver.fitting.uncertainty.covariance import Uncertainty

# Where the profile is measured, in half-widths of the plain interval.
_DISTANCES = (1.0, 1.6, 2.4, 3.5, 5.0, 7.0)
# The walk goes on until the deviance has risen by this many times as much as ends an interval,
# since it may come down again.
_HIGHEST_BARRIER = 2.0
# So many Gauss-Newton steps bring a point back to the ridge, with this step for their Jacobians.
_MOST_CORRECTIONS, _DIFFERENCE_STEP = 4, 1e-5
# A smaller change in the deviance than this does not matter.
_NEGLIGIBLE = 0.1
_SHARE_OF_BUDGET = 0.3


class Ridge(NamedTuple):
    """Holds the `plausible` points, which belong in the intervals, and any `better` point."""

    plausible: list[Floats]
    better: Floats | None


class _Step(NamedTuple):
    """Holds a point on the ridge, and how far its deviance lies above the optimum's."""

    point: Floats
    rise: float

    @property
    def height(self) -> float:
        """Gives the root of the rise, which grows nearly in step with the distance."""
        return math.sqrt(max(self.rise, 0.0))


def follow_ridge(problem: Problem, optimum: Optimum, uncertainty: Uncertainty) -> Ridge:
    """Walks both ways along the ridge from the optimum, as far as the budget allows."""
    if not np.isfinite(uncertainty.covariance).all():
        return Ridge([], None)
    variances, directions = np.linalg.eigh(uncertainty.covariance)
    along, across = directions[:, -1], directions[:, :-1].T
    quantile = uncertainty.quantile
    half_width = min(quantile * math.sqrt(variances[-1]), 1.0)

    plausible = []
    better, lowest_rise = None, -_NEGLIGIBLE
    with problem.budget.stage(_SHARE_OF_BUDGET):
        for side in (-1, 1):
            last = _Step(optimum.point, 0.0)
            for step in _walk(problem, optimum, side * half_width * along, across):
                if step.rise < lowest_rise:
                    better, lowest_rise = step.point, step.rise
                if step.height <= quantile:
                    plausible.append(step.point)
                elif last.height < quantile:
                    plausible.append(_crossing(last, step, quantile))
                if step.rise > _HIGHEST_BARRIER * quantile**2:
                    break
                last = step
    return Ridge(plausible, better)


def _walk(problem: Problem, optimum: Optimum, heading: Floats, across: Floats) -> Iterator[_Step]:
    """Yields the ridge at each of _DISTANCES, until the model cannot be solved.

    `heading` is the first unit of distance. Each later step goes on as the one before went.
    """
    point, distance = optimum.point, 0.0
    for next_distance in _DISTANCES:
        stride = next_distance - distance
        step = _back_to_ridge(problem, optimum, point + heading * stride, across)
        if not math.isfinite(step.rise):
            return
        yield step
        heading = (step.point - point) / stride
        point, distance = step.point, next_distance


def _crossing(inside: _Step, outside: _Step, quantile: float) -> Floats:
    """Interpolates the point between two steps at which the interval ends."""
    move = outside.point - inside.point
    return inside.point + move * (quantile - inside.height) / (outside.height - inside.height)


def _back_to_ridge(problem: Problem, optimum: Optimum, point: Floats, across: Floats) -> _Step:
    """Minimises the deviance by Gauss-Newton steps in the directions `across`, a row each."""

    def residuals_at(point: Floats) -> Floats:
        inside = np.clip(point, *problem.limits)
        return optimum.residuals(problem.expected(inside), problem.data.observed)

    residuals = residuals_at(point)
    cost = float(residuals @ residuals)
    if len(across) == 0 or not math.isfinite(cost):
        return _Step(point, cost - optimum.best.cost)
    for _ in range(_MOST_CORRECTIONS):
        nudged = np.array([residuals_at(point + _DIFFERENCE_STEP * way) for way in across])
        changes = (nudged - residuals).T
        if not np.isfinite(changes).all():
            break
        jacobian = changes / _DIFFERENCE_STEP
        move = np.linalg.lstsq(jacobian, -residuals)[0]
        predicted_gain = float(((jacobian @ move) ** 2).sum())
        if predicted_gain < _NEGLIGIBLE:
            break
        moved = point + move @ across
        moved_residuals = residuals_at(moved)
        moved_cost = float(moved_residuals @ moved_residuals)
        if math.isnan(moved_cost) or moved_cost >= cost:
            break
        point, residuals, cost = moved, moved_residuals, moved_cost
    return _Step(point, cost - optimum.best.cost)
