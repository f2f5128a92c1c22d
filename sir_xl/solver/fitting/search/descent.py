"""Minimises a loss from several starts with Levenberg-Marquardt (SciPy's `leastsq`).

That has no bounds, so within a user's the method is SciPy's trust-region reflective.
"""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from sir_xl.solver.core.table import Floats
from sir_xl.solver.fitting.problem import Problem, Residuals

# Well above the solvers' noise (1e-9 or less), and well below the scale of any curvature.
_DIFFERENCE_STEP = 1e-5
_MAX_ITERATIONS = 80
# A descent that comes this close to an optimum already found would only find it again.
_SAME_POINT = 0.025
# Each residual where the model cannot be solved.
_UNSOLVED = 1e150

_OfMove = Callable[[Floats], Floats]


class _Retraced(Exception):
    """A descent has joined an earlier one."""


@dataclass
class Descent:
    """The best point that one start has reached."""

    point: Floats
    cost: float = math.inf
    converged: bool = False
    interrupted: bool = False


def search(problem: Problem, starts: Iterable[Floats], residuals: Residuals) -> list[Descent]:
    """The distinct descents, best first, as far as the budget allows."""
    descents: list[Descent] = []
    with problem.budget.until_spent():
        for start in starts:
            known = [descent.point for descent in descents if descent.converged]
            descents.append(Descent(start))
            try:
                descend(problem, descents[-1], residuals, known)
            except _Retraced:
                descents.pop()
    return distinct(descents)


def distinct(descents: Iterable[Descent]) -> list[Descent]:
    kept: list[Descent] = []
    for descent in sorted(descents, key=lambda descent: descent.cost):
        twins = [other for other in kept if np.abs(other.point - descent.point).max() < _SAME_POINT]
        if descent.cost < math.inf and not twins:
            kept.append(descent)
    return kept


def descend(
    problem: Problem,
    descent: Descent,
    residuals: Residuals,
    known: Sequence[Floats] = (),
    tolerance: float = 1e-9,
) -> None:
    """Updates `descent` as it goes, so that its progress survives OutOfBudget."""
    origin = np.clip(descent.point, *problem.limits)
    observed = problem.data.observed
    # A larger beta and a smaller gamma give one R0, which the closed model then solves once.
    nudges = np.resize([_DIFFERENCE_STEP, -_DIFFERENCE_STEP], len(origin))
    descent.interrupted = True
    latest: dict[object, Floats] = {}

    def misfit(move: Floats) -> Floats:
        if move.tobytes() not in latest:  # MINPACK asks twice for each point that it accepts
            latest.clear()
            latest[move.tobytes()] = measure(origin + move)
        return latest[move.tobytes()]

    def measure(wanted: Floats) -> Floats:
        point = np.clip(wanted, *problem.limits)
        if any(np.abs(point - other).max() < _SAME_POINT for other in known):
            raise _Retraced
        values = residuals(problem.expected(point), observed)
        cost = float(values @ values)
        if not math.isfinite(cost):
            return np.full(len(observed) + len(point), _UNSOLVED)
        if cost < descent.cost:
            descent.point, descent.cost = point, cost
        # MINPACK has no bounds, so a step beyond one is charged for and gains nothing.
        return np.concatenate([values, (wanted - point) * math.sqrt(cost) * 0.1])

    def jacobian(move: Floats) -> Floats:
        here = misfit(move)
        if (move.tobytes(), "jacobian") not in latest:
            point = origin + move
            is_blocked = np.clip(point + nudges, *problem.limits) != point + nudges
            steps = np.where(is_blocked & problem.is_bounded, -nudges, nudges)
            nudged = [measure(point + step) for step in np.diag(steps)]
            latest[move.tobytes(), "jacobian"] = (np.array(nudged) - here) / steps[:, None]
        return latest[move.tobytes(), "jacobian"]

    if problem.is_bounded:
        lower, upper = problem.limits
        converged = _reflective(misfit, jacobian, lower - origin, upper - origin, tolerance)
    else:
        converged = _levenberg_marquardt(misfit, jacobian, len(origin), tolerance)
    descent.interrupted, descent.converged = False, converged


def _levenberg_marquardt(misfit: _OfMove, jacobian: _OfMove, size: int, tolerance: float) -> bool:
    from scipy.optimize import leastsq

    # Moves start from zero, for which `factor` is the longest first step.
    *_, outcome = leastsq(
        misfit,
        np.zeros(size),
        Dfun=jacobian,
        col_deriv=True,
        full_output=True,
        ftol=tolerance,
        xtol=tolerance,
        maxfev=_MAX_ITERATIONS,
        factor=0.5,
        diag=np.ones(size),
    )
    return bool(outcome != 5)  # MINPACK's code for too many iterations


def _reflective(
    misfit: _OfMove, jacobian: _OfMove, lower: Floats, upper: Floats, tolerance: float
) -> bool:
    from scipy.optimize import least_squares

    # SciPy takes the length of its first step from the size of the start.
    start = np.full(len(lower), 0.5)
    if (size := float(np.linalg.norm(misfit(start - start)))) >= _UNSOLVED or not size:
        return not size
    found = least_squares(
        lambda x: np.clip(misfit(x - start) / size, -1e30, 1e30),
        start,
        lambda x: np.clip(jacobian(x - start).T / size, -1e30, 1e30),
        bounds=(start + lower, start + upper),
        ftol=tolerance,
        xtol=tolerance,
        gtol=1e-15,
        max_nfev=_MAX_ITERATIONS,
    )
    return bool(found.success)
