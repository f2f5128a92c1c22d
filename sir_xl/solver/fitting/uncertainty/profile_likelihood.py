"""The profile likelihood along the flattest direction.

At each distance along it the deviance is minimised over the other directions. A point is plausible
while that is within the squared quantile of the optimum's (Venzon and Moolgavkar 1988, Appl.
Statist. 37:87).

Noisy counts of new cases fix the rates of growth and of decline, and two quite different values of
gamma can give nearly the same pair. The curvature at the optimum knows nothing of the ridge between
them, so intervals from it alone miss about one time in eight.
"""

import math
from collections.abc import Iterator

import numpy as np

from sir_xl.solver.core.table import Floats
from sir_xl.solver.fitting.problem import Problem
from sir_xl.solver.fitting.search.optimum import Optimum
from sir_xl.solver.fitting.uncertainty.covariance import Uncertainty

# Where the profile is measured, in half-widths of the plain interval.
_STATIONS = (1.0, 1.6, 2.4, 3.5, 5.0, 7.0)
# The walk goes on through a dip this much deeper than the interval's edge.
_DEEPEST_DIP = 2.0
_CORRECTIONS, _SETTLED, _NUDGE = 4, 0.1, 1e-5
_SHARE_OF_BUDGET = 0.3


class ProfileLikelihood:
    """`plausible` points belong in the intervals. A `better` one beats the optimum."""

    def __init__(self, problem: Problem, optimum: Optimum, uncertainty: Uncertainty) -> None:
        self.problem, self.optimum, self.edge = problem, optimum, uncertainty.quantile
        self.plausible = [optimum.point]
        self.better: Floats | None = None
        self._lowest = -_SETTLED
        if not np.isfinite(uncertainty.covariance).all():
            return
        variances, axes = np.linalg.eigh(uncertainty.covariance)
        self.across = axes[:, :-1].T
        reach = min(self.edge * math.sqrt(variances[-1]), 1.0)
        with problem.budget.stage(_SHARE_OF_BUDGET):
            for side in (-1, 1):
                self.plausible += self._walk(side * reach * axes[:, -1])

    def _walk(self, half_width: Floats) -> Iterator[Floats]:
        point, station, height, heading = self.optimum.point, 0.0, 0.0, half_width
        for next_station in _STATIONS:
            reached, rise = self._profile_at(point + heading * (next_station - station))
            if not math.isfinite(rise):
                return
            if rise < self._lowest:
                self.better, self._lowest = reached, rise
            next_height = math.sqrt(max(rise, 0.0))
            if next_height <= self.edge:
                yield reached
            elif height < self.edge:
                yield point + (reached - point) * (self.edge - height) / (next_height - height)
            if rise > _DEEPEST_DIP * self.edge**2:
                return
            heading = (reached - point) / (next_station - station)
            point, station, height = reached, next_station, next_height

    def _profile_at(self, point: Floats) -> tuple[Floats, float]:
        """Gauss-Newton steps across the ridge; and how much worse than the optimum it is there."""
        best, here = point, self._residuals(point)
        cost = float(here @ here)
        for _ in range(_CORRECTIONS * (len(self.across) > 0 and math.isfinite(cost))):
            jacobian = np.array([self._residuals(best + _NUDGE * a) - here for a in self.across]).T
            if not np.isfinite(jacobian).all():
                break
            move = np.linalg.lstsq(jacobian / _NUDGE, -here)[0]
            gain = float(((jacobian / _NUDGE @ move) ** 2).sum())
            if gain < _SETTLED:
                break
            there = self._residuals(best + move @ self.across)
            if not there @ there < cost:
                break
            best, here, cost = best + move @ self.across, there, float(there @ there)
        return best, cost - self.optimum.descents[0].cost

    def _residuals(self, point: Floats) -> Floats:
        inside = np.clip(point, *self.problem.limits)
        return self.optimum.residuals(self.problem.expected(inside), self.problem.data.observed)
