"""States what is to be fitted, to what, and with how much work.

These words are used throughout the fits:

- The *values* are the fitted parameters in the user's units, of shape (names,).
- A *point* is the same as coordinates on the axes, mostly logarithms. The search moves points.
- What a point *expects* is the model's figure for each observation, of shape (observations,).
- A point's *cost* is the sum of its squared residuals (see `core.losses`).
"""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from sir_xl.solver.core.budget import WorkBudget
from sir_xl.solver.core.diagnosis import Diagnosis
from sir_xl.solver.core.table import Floats
from sir_xl.solver.fitting.axes import Axis
from sir_xl.solver.fitting.data import Data
from sir_xl.solver.fitting.observable import Trajectory

# Called as residuals(expected, observed).
Residuals = Callable[[Floats, Floats], Floats]
# Called as solve(values, times). It spends from the budget, and gives None if it fails.
Solve = Callable[[Floats, Floats], Trajectory | None]

# Keeps a batch's arrays to some tens of megabytes.
_MOST_ROWS_AT_ONCE = 100_000


@dataclass(frozen=True)
class Problem:
    """Holds all that the engine knows of a fit. A front end makes it.

    Each method that solves the model first checks the budget, and so may raise OutOfBudget.
    """

    names: Sequence[str]
    axes: Sequence[Axis]
    data: Data
    solve: Solve
    budget: WorkBudget
    # The coordinates beyond which the search may not run off. The guess lies midway between them.
    lower: Floats
    upper: Floats
    # diagnose_values(values) may give a warning that only the front end can.
    diagnose_values: Callable[[Floats], Diagnosis | None]
    # For each fitted value that is a switching time, by its position: the coordinates of the
    # observations' times, at which the loss has kinks.
    switches: Mapping[int, Floats] = field(default_factory=dict)
    # Further results, each a product of powers of the fitted values: beta / gamma is (1, -1).
    products: Mapping[str, Sequence[float]] = field(default_factory=dict)
    # Whether no rate changes with time.
    is_autonomous: bool = True
    # A quicker solve, which is good enough to rank starting points.
    solve_roughly: Solve | None = None
    # solve_together(rows of values, times, only_to_rank) gives rough trajectories, stacked end to
    # end. Those that only serve to rank points may be rougher still.
    solve_together: Callable[[Floats, Floats, bool], Trajectory] | None = None

    def values(self, point: Floats) -> Floats:
        """Gives the values at a point."""
        return np.array([axis.value(x) for axis, x in zip(self.axes, point, strict=True)])

    @property
    def guess(self) -> Floats:
        """Gives the point about which the search may range."""
        return (self.lower + self.upper) / 2

    @cached_property
    def limits(self) -> tuple[Floats, Floats]:
        """Gives `lower` and `upper`, drawn in to the user's bounds."""
        minima = _point(self.axes, [axis.minimum for axis in self.axes])
        maxima = _point(self.axes, [axis.maximum for axis in self.axes])
        return np.maximum(self.lower, minima), np.minimum(self.upper, maxima)

    @property
    def is_bounded(self) -> bool:
        """Tells whether any of the user's bounds narrows the search."""
        lower, upper = self.limits
        return bool((lower > self.lower).any() or (upper < self.upper).any())

    def restricted(self, free: list[int], through: Floats, directions: Floats) -> "Problem":
        """Gives the problem in the values at the positions `free` alone.

        Its points lie on a plane `through` a point of this problem. Each free coordinate moves
        along its row of `directions`, of shape (free, names). Rows of the identity matrix simply
        hold the other values fixed.
        """
        free_axes = [self.axes[k] for k in free]

        def all_values(free_values: Floats) -> Floats:
            move = _point(free_axes, free_values) - through[free]
            return self.values(through + move @ directions)

        return replace(
            self,
            names=[self.names[k] for k in free],
            axes=free_axes,
            solve=lambda values, times: self.solve(all_values(values), times),
            lower=self.lower[free],
            upper=self.upper[free],
            diagnose_values=lambda values: self.diagnose_values(all_values(values)),
            switches={j: self.switches[k] for j, k in enumerate(free) if k in self.switches},
            products={},
            solve_roughly=None,
            solve_together=None,
        )

    def expected(self, point: Floats) -> Floats:
        """Gives what a point expects, which is NaN if the model cannot be solved there."""
        return self._expected(self.solve, self.values(point))

    def expected_roughly(self, point: Floats) -> Floats:
        """Gives what a point expects, well enough to rank it as a start."""
        return self._expected(self.solve_roughly or self.solve, self.values(point))

    def expected_together(self, points: Floats, only_to_rank: bool = False) -> Floats:
        """Gives a row for each of `points`, roughly and from the batch solver if there is one."""
        if self.solve_together is None:
            return np.array([self.expected(point) for point in points])
        values = np.column_stack([axis.values(points[:, k]) for k, axis in enumerate(self.axes)])
        batches = math.ceil(len(points) * len(self.data.times) / _MOST_ROWS_AT_ONCE)
        expected = []
        for batch in np.array_split(values, min(batches, len(points))):
            self.budget.check()
            stacked = self.solve_together(batch, self.data.times, only_to_rank)
            expected.append(self.data.expected_of_each(stacked))
        return np.vstack(expected)

    def residuals_together(self, residuals: Residuals) -> Callable[[Floats], Floats]:
        """Makes the function that gives a rough row of residuals for each of many points."""
        return lambda points: residuals(self.expected_together(points), self.data.observed)

    def cost(self, point: Floats, residuals: Residuals) -> float:
        """Gives a point's cost, which is infinite if the model cannot be solved there."""
        return self.cost_of_values(self.values(point), residuals)

    def cost_of_values(self, values: Floats, residuals: Residuals) -> float:
        """Gives the cost of any values, even those that no point reaches, such as zero."""
        expected = self._expected(self.solve, values)
        cost = float((residuals(expected, self.data.observed) ** 2).sum())
        return cost if math.isfinite(cost) else math.inf

    def _expected(self, solve: Solve, values: Floats) -> Floats:
        self.budget.check()
        trajectory = solve(values, self.data.times)
        if trajectory is None:
            return np.full(len(self.data.observed), np.nan)
        return self.data.expected(trajectory)


# Gives the points from which to search a problem.
Starts = Callable[[Problem], Iterable[Floats]]


def _point(axes: Sequence[Axis], values: Iterable[float]) -> Floats:
    return np.array([axis.coordinate(value) for axis, value in zip(axes, values, strict=True)])
