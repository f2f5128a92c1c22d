"""Minimises a loss from several starts with Levenberg-Marquardt (SciPy's `leastsq`).

A point holds the logarithms of the values being fitted, which keeps them positive and makes the
search the same in any unit.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from sir_xl.solver.adaptive import Budget
from sir_xl.solver.fitting.data import Data
from sir_xl.solver.table import Floats

Residuals = Callable[[Floats, Floats], Floats]

# Well above the solvers' noise (1e-9 or less), and well below the scale of any curvature.
_SLOPE_STEP = 1e-5
_MAX_ITERATIONS = 80
# A descent that comes this close to an optimum already found would only find it again.
_SAME_POINT = 0.01
# The share of the budget that the search leaves for the standard errors.
_RESERVE = 0.2


class OutOfBudget(Exception):
    """The fit has done all the work that it may."""


class _Retraced(Exception):
    """A descent has joined an earlier one."""


class Problem:
    """`solve` turns values into a model's rows at `data.times`, or None, and spends the budget."""

    def __init__(
        self,
        names: Sequence[str],
        data: Data,
        solve: Callable[[Floats], Floats | None],
        lowest: Floats,
        highest: Floats,
        budget: Budget,
    ) -> None:
        self.names, self.data, self.solve = names, data, solve
        self.lower, self.upper = np.log(lowest), np.log(highest)
        self.budget = budget
        self.reserve = _RESERVE * budget.left

    def expected(self, point: Floats) -> Floats:
        """NaN where the model cannot be solved."""
        if self.budget.left <= self.reserve:
            raise OutOfBudget
        curves = self.solve(np.exp(point))
        return self.data.observed * np.nan if curves is None else self.data.expected(curves)

    def cost(self, point: Floats, residuals: Residuals) -> float:
        total = float((residuals(self.expected(point), self.data.observed) ** 2).sum())
        return total if math.isfinite(total) else math.inf


@dataclass
class Descent:
    """The best point that one start has reached."""

    point: Floats
    cost: float = math.inf
    converged: bool = False


def search(
    problem: Problem, starts: Iterable[Floats], residuals: Residuals
) -> tuple[list[Descent], bool]:
    """The distinct descents, best first; and whether the budget cut the search short."""
    descents: list[Descent] = []
    finished = 0
    try:
        for start in starts:
            known = [descent.point for descent in descents if descent.converged]
            descents.append(Descent(start))
            try:
                descend(problem, descents[-1], residuals, known)
            except _Retraced:
                descents.pop()
            finished += 1
        cut_short = False
    except OutOfBudget:
        cut_short = finished < 2  # with two starts seen through, the rest are a precaution
    return sorted((d for d in descents if d.cost < math.inf), key=lambda d: d.cost), cut_short


def descend(
    problem: Problem,
    descent: Descent,
    residuals: Residuals,
    known: Sequence[Floats] = (),
    tolerance: float = 1e-9,
) -> None:
    """Updates `descent` as it goes, so that its progress survives OutOfBudget."""
    from scipy.optimize import leastsq

    origin = np.clip(descent.point, problem.lower, problem.upper)
    observed = problem.data.observed
    latest: dict[object, Floats] = {}

    def misfit(move: Floats) -> Floats:
        if move.tobytes() not in latest:  # MINPACK asks twice for each point that it accepts
            latest.clear()
            latest[move.tobytes()] = measure(origin + move)
        return latest[move.tobytes()]

    def measure(wanted: Floats) -> Floats:
        point = np.clip(wanted, problem.lower, problem.upper)
        if any(np.abs(point - other).max() < _SAME_POINT for other in known):
            raise _Retraced
        values = residuals(problem.expected(point), observed)
        cost = float(values @ values)
        if not math.isfinite(cost):
            return np.full(len(observed) + len(point), 1e150)
        if cost < descent.cost:
            descent.point, descent.cost = point, cost
        # MINPACK has no bounds, so a step beyond one is charged for and gains nothing.
        return np.concatenate([values, (wanted - point) * math.sqrt(cost) * 0.1])

    def slopes(move: Floats) -> Floats:
        here = misfit(move)
        if (move.tobytes(), "slopes") not in latest:
            nudged = [measure(origin + move + step) for step in _SLOPE_STEP * np.eye(len(move))]
            latest[move.tobytes(), "slopes"] = (np.array(nudged) - here) / _SLOPE_STEP
        return latest[move.tobytes(), "slopes"]

    # Moves start from zero, for which `factor` is the longest first step.
    *_, outcome = leastsq(
        misfit,
        np.zeros_like(origin),
        Dfun=slopes,
        col_deriv=True,
        full_output=True,
        ftol=tolerance,
        xtol=tolerance,
        maxfev=_MAX_ITERATIONS,
        factor=0.5,
        diag=np.ones_like(origin),
    )
    descent.converged = outcome != 5  # MINPACK's code for too many iterations
