"""What is to be fitted, to what, and with how much work.

A point holds the logarithms of the values being fitted, which keeps them positive and makes the
search the same in any unit.
"""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from sir_xl.solver.fitting.data import Data
from sir_xl.solver.fitting.observable import Run
from sir_xl.solver.ode.scipy_methods import Budget
from sir_xl.solver.table import Floats

Residuals = Callable[[Floats, Floats], Floats]


class OutOfBudget(Exception):
    """The fit has done all the work that it may."""


@dataclass
class Problem:
    """solve(values, times) gives a run, or None, and spends the budget down to `reserve`.

    A date is fitted as the time since its entry in `origins`. `switches` gives, for each value that
    is a switching time, a logarithm in each gap between observations. `products` names further
    results as powers of the fitted values: beta / gamma is (1, -1). objection(values) may give a
    warning that only the model's owner can. In a `steady` model no rate changes with time.
    """

    names: Sequence[str]
    data: Data
    solve: Callable[[Floats, Floats], Run | None]
    lower: Floats
    upper: Floats
    budget: Budget
    reserve: float = 0.0
    origins: Floats | float = 0.0
    switches: Mapping[int, Floats] = field(default_factory=dict)
    products: Mapping[str, Sequence[float]] = field(default_factory=dict)
    objection: Callable[[Floats], str | None] = lambda _: None
    steady: bool = True
    solve_roughly: Callable[[Floats, Floats], Run | None] | None = None

    def values(self, point: Floats) -> Floats:
        values: Floats = self.origins + np.exp(point)
        return values

    def expected(self, point: Floats, roughly: bool = False) -> Floats:
        """NaN where the model cannot be solved."""
        if self.budget.left <= self.reserve:
            raise OutOfBudget
        solve = (self.solve_roughly if roughly else None) or self.solve
        run = solve(self.values(point), self.data.times)
        return self.data.observed * np.nan if run is None else self.data.expected(run)

    def cost(self, point: Floats, residuals: Residuals) -> float:
        total = float((residuals(self.expected(point), self.data.observed) ** 2).sum())
        return total if math.isfinite(total) else math.inf


Starts = Callable[[Problem], Iterable[Floats]]
