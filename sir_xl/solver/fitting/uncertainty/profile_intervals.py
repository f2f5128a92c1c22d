"""Intervals from the profile likelihood, for the estimates that stand beside a loose one.

A loose estimate spoils the curvature at the optimum as a guide to the rest. So each of those is
moved by steps, with all the others fitted again, until the loss has risen by the squared quantile.
"""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from sir_xl.solver.core.table import Floats
from sir_xl.solver.fitting.problem import Problem
from sir_xl.solver.fitting.search.descent import Descent, descend
from sir_xl.solver.fitting.search.optimum import Optimum
from sir_xl.solver.fitting.uncertainty.covariance import Uncertainty

# A relative standard error above this is 95% limits of a factor of 5 either way.
_LOOSE = 0.82
# With one above this, a value has run off to where it no longer matters.
_ADRIFT = 10.0
_FARTHEST = math.log(5)
_MOST_STEPS, _LONGEST_FIRST_STEP, _MOST_GROWTH = 12, 0.2, 2.5
# How near the edge, as a share of the quantile, a step must come; and the refits' tolerance.
_CLOSE, _ROUGH = 0.03, 1e-4
_SHARE_OF_BUDGET = 0.3


def loose(uncertainty: Uncertainty) -> NDArray[np.bool_]:
    is_loose: NDArray[np.bool_] = ~(uncertainty.robust_errors < _LOOSE)
    return is_loose


def profile_intervals(
    problem: Problem, optimum: Optimum, uncertainty: Uncertainty
) -> dict[str, tuple[float, float]]:
    """The ends, as coordinates, for each name that the data and the budget let it find."""
    size, found = len(problem.names), {}
    is_loose = loose(uncertainty)
    wanted = {name: np.eye(size)[k] for k, name in enumerate(problem.names) if not is_loose[k]}
    wanted |= {name: np.array(powers, dtype=float) for name, powers in problem.products.items()}
    with problem.budget.stage(_SHARE_OF_BUDGET):
        for name, powers in wanted.items():
            profile = _Profile(problem, optimum, uncertainty, powers)
            if (lower := profile.end(-1)) is not None and (upper := profile.end(1)) is not None:
                found[name] = lower, upper
    return found


class _Profile:
    """The profile of powers . point, which is held by tying one value, the pivot, to the rest."""

    def __init__(
        self, problem: Problem, optimum: Optimum, uncertainty: Uncertainty, powers: Floats
    ) -> None:
        self.problem, self.optimum, self.powers = problem, optimum, powers
        self.edge = uncertainty.quantile**2 * uncertainty.variance
        self.pivot = int(np.abs(powers).argmax())
        self.free = [k for k in range(len(powers)) if k != self.pivot]
        self.directions = np.eye(len(powers))[self.free]
        self.directions[:, self.pivot] = -powers[self.free] / powers[self.pivot]
        self.adrift = ~(uncertainty.robust_errors[self.free] < _ADRIFT)
        error = math.sqrt(abs(powers @ uncertainty.covariance @ powers))
        self.first_step = float(np.fmin(uncertainty.quantile * error, _LONGEST_FIRST_STEP))

    def end(self, side: int) -> float | None:
        """The farthest from the optimum, or from any rival that fits about as well."""
        ends = [self._walk(point, height, side) for point, height in self._rivals()]
        found = [side * end for end in ends if end is not None]
        return side * max(found) if ends and len(found) == len(ends) else None

    def _rivals(self) -> Iterator[tuple[Floats, float]]:
        seen: list[float] = []
        for descent in self.optimum.descents:
            height, at = self._height(descent.cost), float(self.powers @ descent.point)
            if height < 1 and all(abs(at - other) > self.first_step / 10 for other in seen):
                seen.append(at)
                yield descent.point, height

    def _height(self, cost: float) -> float:
        """0 at the optimum and 1 at the interval's end, and nearly straight between them."""
        return math.sqrt(max(cost - self.optimum.descents[0].cost, 0.0) / max(self.edge, 1e-300))

    def _walk(self, point: Floats, height: float, side: int) -> float | None:
        start, axis = float(self.powers @ point), self.problem.axes[self.pivot]
        farthest, room = _FARTHEST / axis.relative(point[self.pivot]), math.inf
        if np.count_nonzero(self.powers) == 1:
            room = abs(axis.coordinate(axis.maximum if side > 0 else axis.minimum) - start)
        inside, outside, distance = (0.0, height), None, self.first_step
        for _ in range(_MOST_STEPS):
            distance = min(distance, room, farthest)
            reached, height = self._refitted(point, start + side * distance)
            if abs(height - 1) < _CLOSE:
                return start + side * distance / height
            if height >= 1:
                outside = distance, min(height, 2 * _MOST_GROWTH)
            elif distance in (room, farthest):
                return start + side * room if distance == room else None
            else:
                point, inside = reached, (distance, height)
            if outside:
                share = (1 - inside[1]) / (outside[1] - inside[1])
                distance = inside[0] + (outside[0] - inside[0]) * min(max(share, 0.2), 0.8)
            else:
                distance /= max(height, 1 / _MOST_GROWTH)
        return start + side * outside[0] if outside else None

    def _refitted(self, point: Floats, target: float) -> tuple[Floats, float]:
        moved = point.copy()
        moved[self.pivot] += (target - self.powers @ point) / self.powers[self.pivot]
        descent = Descent(moved[self.free])
        rest = self.problem.restricted(self.free, moved, self.directions)
        descend(rest, descent, self.optimum.residuals, tolerance=_ROUGH)
        if self.adrift.any() and self._height(descent.cost) > 1 - _CLOSE:
            # No slope leads back from there, so such values start again from their guesses.
            again = Descent(np.where(self.adrift, rest.guess, descent.point))
            descend(rest, again, self.optimum.residuals, tolerance=_ROUGH)
            descent = min(descent, again, key=lambda one: one.cost)
        reached = moved + (descent.point - moved[self.free]) @ self.directions
        return reached, self._height(descent.cost)
