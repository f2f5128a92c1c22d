"""What is to be fitted, to what, and with how much work."""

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

Residuals = Callable[[Floats, Floats], Floats]

# Keeps a batch's arrays to some tens of megabytes.
_MOST_ROWS_AT_ONCE = 100_000


@dataclass
class Problem:
    """solve(values, times) gives a run, or None, and spends from the budget.

    A point has a coordinate on each of `axes`, by default the logarithms of the values. `lower` and
    `upper` keep the search from running off. `switches` gives, for each value that is a switching
    time, the coordinates of the observations' times. `products` names further results as powers
    of the fitted values: beta / gamma is (1, -1). diagnose_values(values) may give a warning that only
    the model's owner can. In a `is_autonomous` model no rate changes with time.

    solve_together(rows of values, times, only_to_rank) gives their runs roughly, one after another
    in one Trajectory. Runs that only serve to rank points may be rougher still.
    """

    names: Sequence[str]
    data: Data
    solve: Callable[[Floats, Floats], Trajectory | None]
    lower: Floats
    upper: Floats
    budget: WorkBudget
    axes: Sequence[Axis] = ()
    switches: Mapping[int, Floats] = field(default_factory=dict)
    products: Mapping[str, Sequence[float]] = field(default_factory=dict)
    diagnose_values: Callable[[Floats], Diagnosis | None] = lambda _: None
    is_autonomous: bool = True
    solve_roughly: Callable[[Floats, Floats], Trajectory | None] | None = None
    solve_together: Callable[[Floats, Floats, bool], Trajectory] | None = None

    def __post_init__(self) -> None:
        self.axes = self.axes or [Axis()] * len(self.names)

    def values(self, point: Floats) -> Floats:
        return np.array([axis.value(x) for axis, x in zip(self.axes, point, strict=True)])

    def point(self, values: Iterable[float]) -> Floats:
        return np.array([axis.coordinate(x) for axis, x in zip(self.axes, values, strict=True)])

    @property
    def guess(self) -> Floats:
        """The guess, about which the search may range."""
        return (self.lower + self.upper) / 2

    @cached_property
    def limits(self) -> tuple[Floats, Floats]:
        """`lower` and `upper`, drawn in to the user's bounds."""
        return (
            np.maximum(self.lower, self.point(axis.minimum for axis in self.axes)),
            np.minimum(self.upper, self.point(axis.maximum for axis in self.axes)),
        )

    @property
    def is_bounded(self) -> bool:
        lower, upper = self.limits
        return bool((lower > self.lower).any() or (upper < self.upper).any())

    def restricted(self, free: list[int], through: Floats, directions: Floats) -> "Problem":
        """The problem in the `free` values alone. Each moves the point along its direction."""

        def whole(values: Floats) -> Floats:
            return self.values(through + (part.point(values) - through[free]) @ directions)

        part = replace(
            self,
            names=[self.names[k] for k in free],
            solve=lambda values, times: self.solve(whole(values), times),
            lower=self.lower[free],
            upper=self.upper[free],
            axes=[self.axes[k] for k in free],
            switches={j: self.switches[k] for j, k in enumerate(free) if k in self.switches},
            products={},
            diagnose_values=lambda values: self.diagnose_values(whole(values)),
            solve_roughly=None,
            solve_together=None,
        )
        return part

    def expected(self, point: Floats, roughly: bool = False) -> Floats:
        """NaN where the model cannot be solved."""
        return self._expected_of_values(self.values(point), roughly)

    def expected_roughly(self, points: Floats, only_to_rank: bool = False) -> Floats:
        """A row for each point, from the batch solver if there is one."""
        if self.solve_together is None:
            return np.array([self.expected(point) for point in points])
        values = np.column_stack([axis.values(points[:, k]) for k, axis in enumerate(self.axes)])
        batches = math.ceil(len(points) * len(self.data.times) / _MOST_ROWS_AT_ONCE)
        expected = []
        for batch in np.array_split(values, min(batches, len(points))):
            self.budget.check()
            runs = self.solve_together(batch, self.data.times, only_to_rank)
            expected.append(self.data.expected_of_each(runs))
        return np.vstack(expected)

    def rough_residuals(self, residuals: Residuals) -> Callable[[Floats], Floats]:
        """The function that gives a row of residuals for each point."""
        return lambda points: residuals(self.expected_roughly(points), self.data.observed)

    def cost(self, point: Floats, residuals: Residuals) -> float:
        return self.cost_of_values(self.values(point), residuals)

    def cost_of_values(self, values: Floats, residuals: Residuals) -> float:
        """The sum of the squared residuals, which is infinite where the model cannot be solved."""
        total = float((residuals(self._expected_of_values(values), self.data.observed) ** 2).sum())
        return total if math.isfinite(total) else math.inf

    def _expected_of_values(self, values: Floats, roughly: bool = False) -> Floats:
        self.budget.check()
        solve = (self.solve_roughly if roughly else None) or self.solve
        run = solve(values, self.data.times)
        return self.data.observed * np.nan if run is None else self.data.expected(run)


Starts = Callable[[Problem], Iterable[Floats]]
