"""Finds intervals from the profile likelihood, for the estimates that stand beside a loose one.

A loose estimate spoils the curvature at the optimum as a guide to the rest. So each of those is
moved by steps, with all the others fitted again, until the loss has risen by the squared quantile.

The rise is measured as a *height*: its square root, scaled to be 0 at the optimum and 1 at the
interval's end. That is nearly straight in the distance, so the end can be found by interpolation.
"""

import math
from typing import NamedTuple

import numpy as np

from sir_xl.solver.core.table import Floats
from sir_xl.solver.fitting.problem import Problem
from sir_xl.solver.fitting.search.descent import Descent, descend
from sir_xl.solver.fitting.search.optimum import Optimum
from sir_xl.solver.fitting.uncertainty.covariance import Uncertainty

# With a relative standard error above this, a value has run off to where it no longer matters.
_ADRIFT = 10.0
# An interval that reaches beyond a factor of 5 is itself loose, and is not shown.
_FARTHEST = math.log(5)
# An end gets this many steps. Each is at most so many times as far out as the last.
_MOST_STEPS, _LONGEST_FIRST_STEP, _MOST_GROWTH = 12, 0.2, 2.5
# How near to 1 a height must come, and the tolerance of each fit on the way.
_CLOSE, _TOLERANCE = 0.03, 1e-4
_SHARE_OF_BUDGET = 0.3


def profile_intervals(
    problem: Problem, optimum: Optimum, uncertainty: Uncertainty
) -> dict[str, tuple[float, float]]:
    """Gives the ends, as coordinates, for each name that the data and the budget let it find."""
    identity = np.eye(len(problem.names))
    is_loose = uncertainty.is_loose
    wanted = {name: identity[k] for k, name in enumerate(problem.names) if not is_loose[k]}
    for name, powers in problem.products.items():
        wanted[name] = np.array(powers, dtype=float)
    intervals = {}
    with problem.budget.stage(_SHARE_OF_BUDGET):
        for name in wanted:
            profile = _Profile(problem, optimum, uncertainty, wanted[name])
            lower = profile.end(-1)
            if lower is None:
                continue
            upper = profile.end(1)
            if upper is not None:
                intervals[name] = lower, upper
    return intervals


class _Probe(NamedTuple):
    """Holds the profile's height at a distance from where a walk began."""

    distance: float
    height: float


class _Profile:
    """Profiles the quantity powers . point, such as one coordinate, or log beta - log gamma.

    The quantity is held by tying one coordinate, the pivot, to the others, which stay free.
    """

    def __init__(
        self, problem: Problem, optimum: Optimum, uncertainty: Uncertainty, powers: Floats
    ) -> None:
        self.problem, self.optimum, self.powers = problem, optimum, powers
        self.critical_rise = uncertainty.critical_rise
        self.pivot = int(np.abs(powers).argmax())
        self.free = [k for k in range(len(powers)) if k != self.pivot]
        # A row for each free coordinate: the move that changes it, but not the quantity.
        self.directions = np.eye(len(powers))[self.free]
        self.directions[:, self.pivot] = -powers[self.free] / powers[self.pivot]
        self.is_adrift = ~(uncertainty.robust_errors[self.free] < _ADRIFT)  # NaN is adrift too
        error = math.sqrt(abs(powers @ uncertainty.covariance @ powers))
        self.first_step = float(np.fmin(uncertainty.quantile * error, _LONGEST_FIRST_STEP))

    def end(self, side: int) -> float | None:
        """Finds the lower end if `side` is -1, or the upper if it is 1. It is None if that fails.

        The end is the farthest from the optimum, or from any rival that fits about as well.
        """
        ends = [self._walk(descent, side) for descent in self._origins()]
        reached = [end for end in ends if end is not None]
        if not ends or len(reached) < len(ends):
            return None
        return max(reached) if side > 0 else min(reached)

    def _origins(self) -> list[Descent]:
        """Lists the descents that end inside the interval, at distinct values of the quantity."""
        origins = []
        values: list[float] = []
        for descent in self.optimum.descents:
            value = float(self.powers @ descent.point)
            is_new = all(abs(value - other) > self.first_step / 10 for other in values)
            if is_new and self._height(descent.cost) < 1:
                origins.append(descent)
                values.append(value)
        return origins

    def _height(self, cost: float) -> float:
        rise = max(cost - self.optimum.best.cost, 0.0)
        return math.sqrt(rise / max(self.critical_rise, 1e-300))

    def _walk(self, origin: Descent, side: int) -> float | None:
        """Steps out until the height passes 1, and then closes in on where it is 1."""
        point = origin.point
        start = float(self.powers @ point)
        axis = self.problem.axes[self.pivot]
        farthest = _FARTHEST / axis.relative_slope(point[self.pivot])
        to_bound = math.inf
        if np.count_nonzero(self.powers) == 1:  # a product has no bounds
            to_bound = abs(axis.coordinate(axis.maximum if side > 0 else axis.minimum) - start)

        inside = _Probe(0.0, self._height(origin.cost))
        outside = None
        distance = self.first_step
        for _ in range(_MOST_STEPS):
            distance = min(distance, to_bound, farthest)
            reached, height = self._refitted(point, start + side * distance)
            if abs(height - 1) < _CLOSE:
                return start + side * distance / height
            if height >= 1:
                outside = _Probe(distance, min(height, 2 * _MOST_GROWTH))
            elif distance == to_bound:
                return start + side * to_bound
            elif distance == farthest:
                return None
            else:
                point = reached
                inside = _Probe(distance, height)
            if outside is None:
                distance /= max(height, 1 / _MOST_GROWTH)
            else:
                distance = _between(inside, outside)
        return None if outside is None else start + side * outside.distance

    def _refitted(self, point: Floats, target: float) -> tuple[Floats, float]:
        """Holds the quantity at `target`, and gives the best point there with its height."""
        moved = point.copy()
        moved[self.pivot] += (target - self.powers @ point) / self.powers[self.pivot]
        free_problem = self.problem.restricted(self.free, moved, self.directions)
        descent = Descent(moved[self.free])
        descend(free_problem, descent, self.optimum.residuals, tolerance=_TOLERANCE)
        if self.is_adrift.any() and self._height(descent.cost) > 1 - _CLOSE:
            # No slope leads back from there, so such values start again from their guesses.
            again = Descent(np.where(self.is_adrift, free_problem.guess, descent.point))
            descend(free_problem, again, self.optimum.residuals, tolerance=_TOLERANCE)
            if again.cost < descent.cost:
                descent = again
        reached = moved + (descent.point - moved[self.free]) @ self.directions
        return reached, self._height(descent.cost)


def _between(inside: _Probe, outside: _Probe) -> float:
    """Interpolates the distance of height 1, but not so near either probe that progress stalls."""
    share = (1 - inside.height) / (outside.height - inside.height)
    return inside.distance + (outside.distance - inside.distance) * min(max(share, 0.2), 0.8)
