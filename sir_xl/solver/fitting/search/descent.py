"""Minimises a cost from one start at a time, with Levenberg-Marquardt (SciPy's `leastsq`).

That has no bounds, so within a user's the method is SciPy's trust-region reflective.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from sir_xl.solver.core.table import Floats
from sir_xl.solver.fitting.problem import Problem, Residuals

# Well above the solvers' noise (1e-9 or less), and well below the scale of any curvature.
_DIFFERENCE_STEP = 1e-5
_MAX_ITERATIONS = 80
# A descent that comes this close to an optimum already found would only find it again.
_SAME_POINT = 0.025
# Each residual where the model cannot be solved. Its square is still finite.
_UNSOLVED = 1e150
# MINPACK's code for too many iterations.
_TOO_MANY_ITERATIONS = 5


class _AlreadyFound(Exception):
    """A descent has come to where an earlier one ended."""


@dataclass
class Descent:
    """Holds the best point that one local search has reached, with its cost.

    It is updated as the search goes, so that its progress survives OutOfBudget. It was
    `interrupted` if the budget ended it. One that ran out of iterations or gave up is neither that
    nor `converged`.
    """

    point: Floats
    cost: float = math.inf
    converged: bool = False
    interrupted: bool = False


def multistart(problem: Problem, starts: Iterable[Floats], residuals: Residuals) -> list[Descent]:
    """Descends from each start as the budget allows, and gives the distinct ends, best first."""
    descents: list[Descent] = []
    with problem.budget.until_spent():
        for start in starts:
            known_optima = [descent.point for descent in descents if descent.converged]
            descent = Descent(start)
            descents.append(descent)
            try:
                descend(problem, descent, residuals, known_optima)
            except _AlreadyFound:
                descents.pop()
    return distinct(descents)


def distinct(descents: Iterable[Descent]) -> list[Descent]:
    """Sorts descents best first, without those that failed or that ended beside a better one."""
    kept: list[Descent] = []
    for descent in sorted(descents, key=lambda descent: descent.cost):
        is_repeat = any(_is_same_point(better.point, descent.point) for better in kept)
        if descent.cost < math.inf and not is_repeat:
            kept.append(descent)
    return kept


def descend(
    problem: Problem,
    descent: Descent,
    residuals: Residuals,
    known_optima: Sequence[Floats] = (),
    tolerance: float = 1e-9,
) -> None:
    """Moves `descent` downhill to a local minimum. It may raise OutOfBudget."""
    objective = _Objective(problem, descent, residuals, known_optima)
    descent.interrupted = True  # this stays if OutOfBudget is raised
    if problem.is_bounded:
        descent.converged = _trust_region_reflective(objective, tolerance)
    else:
        descent.converged = _levenberg_marquardt(objective, tolerance)
    descent.interrupted = False


class _Objective:
    """Gives SciPy the residuals after a move from the start, and records the best in the descent.

    There is a residual for each observation, and then a penalty for each coordinate.
    """

    def __init__(
        self,
        problem: Problem,
        descent: Descent,
        residuals: Residuals,
        known_optima: Sequence[Floats],
    ) -> None:
        self.problem, self.descent = problem, descent
        self.residuals_of, self.known_optima = residuals, known_optima
        self.start = np.clip(descent.point, *problem.limits)
        # A larger beta and a smaller gamma give one R0, which the closed model then solves once.
        self.nudges = np.resize([_DIFFERENCE_STEP, -_DIFFERENCE_STEP], len(self.start))
        # MINPACK asks twice for each point that it accepts, so the last answers are kept.
        self._last_move = b""
        self._last_residuals: Floats = np.empty(0)
        self._last_jacobian: Floats | None = None

    def residuals(self, move: Floats) -> Floats:
        """Gives the residuals, of shape (observations + names,)."""
        if move.tobytes() != self._last_move:
            self._last_residuals = self._evaluate(self.start + move)
            self._last_jacobian = None
            self._last_move = move.tobytes()
        return self._last_residuals

    def jacobian(self, move: Floats) -> Floats:
        """Gives their one-sided differences, of shape (names, observations + names)."""
        here = self.residuals(move)
        if self._last_jacobian is None:
            point = self.start + move
            steps = self.nudges
            if self.problem.is_bounded:  # a nudge that would cross a bound goes the other way
                is_blocked = np.clip(point + steps, *self.problem.limits) != point + steps
                steps = np.where(is_blocked, -steps, steps)
            nudged = np.array([self._evaluate(point + step) for step in np.diag(steps)])
            self._last_jacobian = (nudged - here) / steps[:, None]
        return self._last_jacobian

    def _evaluate(self, wanted: Floats) -> Floats:
        point = np.clip(wanted, *self.problem.limits)
        if any(_is_same_point(point, optimum) for optimum in self.known_optima):
            raise _AlreadyFound
        residuals = self.residuals_of(self.problem.expected(point), self.problem.data.observed)
        cost = float(residuals @ residuals)
        if not math.isfinite(cost):
            return np.full(len(residuals) + len(point), _UNSOLVED)
        if cost < self.descent.cost:
            self.descent.point, self.descent.cost = point, cost
        # MINPACK has no bounds, so a step beyond one is charged for and gains nothing.
        penalties = (wanted - point) * math.sqrt(cost) * 0.1
        return np.concatenate([residuals, penalties])


def _is_same_point(point: Floats, other: Floats) -> bool:
    return bool(np.abs(point - other).max() < _SAME_POINT)


def _levenberg_marquardt(objective: _Objective, tolerance: float) -> bool:
    """Runs the search without bounds, and tells whether it converged."""
    from scipy.optimize import leastsq

    size = len(objective.start)
    # Moves start from zero, for which `factor` is the longest first step.
    *_, outcome = leastsq(
        objective.residuals,
        np.zeros(size),
        Dfun=objective.jacobian,
        col_deriv=True,
        full_output=True,
        ftol=tolerance,
        xtol=tolerance,
        maxfev=_MAX_ITERATIONS,
        factor=0.5,
        diag=np.ones(size),
    )
    return bool(outcome != _TOO_MANY_ITERATIONS)


def _trust_region_reflective(objective: _Objective, tolerance: float) -> bool:
    """Runs the search within the problem's limits, and tells whether it converged."""
    from scipy.optimize import least_squares

    size = len(objective.start)
    norm = float(np.linalg.norm(objective.residuals(np.zeros(size))))
    if norm == 0:
        return True
    if norm >= _UNSOLVED:
        return False
    # SciPy takes the length of its first step from the size of its start, so moves are offset.
    offset = np.full(size, 0.5)
    lower, upper = objective.problem.limits

    # Residuals are scaled to start at a length of 1, and capped so that nothing overflows.
    def residuals(x: Floats) -> Floats:
        return np.clip(objective.residuals(x - offset) / norm, -1e30, 1e30)

    def jacobian(x: Floats) -> Floats:
        return np.clip(objective.jacobian(x - offset).T / norm, -1e30, 1e30)

    result = least_squares(
        residuals,
        offset,
        jacobian,
        bounds=(offset + (lower - objective.start), offset + (upper - objective.start)),
        ftol=tolerance,
        xtol=tolerance,
        gtol=1e-15,
        max_nfev=_MAX_ITERATIONS,
    )
    return bool(result.success)
