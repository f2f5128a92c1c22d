"""Finds the estimates that a user's min or max has stopped, or that zero has."""

import math

from sir_xl.solver.core import dates
from sir_xl.solver.core.diagnosis import Diagnosis, Kind
from sir_xl.solver.core.table import Floats
from sir_xl.solver.fitting.problem import Problem
from sir_xl.solver.fitting.search.optimum import Optimum

# The search stays just inside a bound: by less than this in a coordinate, and this share in cost.
_NEAR, _NO_WORSE = 1e-3, 1e-6
_SHARE_OF_BUDGET = 0.1
# The negative values that are tried, as shares of the guess.
_BELOW_ZERO = (-1e-4, -1e-2, -1.0)


def active_bounds(problem: Problem, optimum: Optimum) -> dict[int, float]:
    """Gives the bound of each estimate that ended on one, by the estimate's position.

    An estimate is on a bound if it is near it, and fits no worse when it is moved there.
    """
    held = {}
    with problem.budget.stage(_SHARE_OF_BUDGET):
        for k, axis in enumerate(problem.axes):
            for bound in (axis.minimum, axis.maximum):
                if not _is_near(problem, optimum.point, k, bound):
                    continue
                moved = optimum.point.copy()
                moved[k] = axis.coordinate(bound)
                if problem.cost(moved, optimum.residuals) <= optimum.best.cost * (1 + _NO_WORSE):
                    held[k] = bound
    return held


def on_users_bound(problem: Problem, held: dict[int, float]) -> Diagnosis | None:
    """Warns of the estimates that `active_bounds` found, with a remedy for the first."""
    if not held:
        return None
    first, *others = held
    name, axis, bound = problem.names[first][:20], problem.axes[first], held[first]
    if bound == axis.minimum:
        side, widen = "min", "Lower"
    else:
        side, widen = "max", "Raise"
    shown = dates.shown_time(bound) if axis.is_date else f"{bound:.6g}"
    if others:
        other_names = ", ".join(problem.names[k] for k in others)[:24]
        shown += f" ({other_names} on a bound too)"
    if bound == 0 and not axis.is_linear:
        remedy = f"Set {name} to that and take it out of fit."
    else:
        remedy = f"{widen} its {side}, or set {name} to that and take it out of fit."
    return Diagnosis(
        Kind.ON_USERS_BOUND,
        f"{name} ended on its {side}, {shown}, so the bound set it, not the data. "
        f"Other intervals take it as exact. {remedy}",
    )


def pressed_against_zero(problem: Problem, optimum: Optimum) -> Diagnosis | None:
    """Warns of an estimate that fits no worse at zero, and would fit better below it."""
    with problem.budget.stage(_SHARE_OF_BUDGET):
        for k, axis in enumerate(problem.axes):
            if axis.could_be_negative and _fits_better_below_zero(problem, optimum, k):
                name = problem.names[k][:20]
                return Diagnosis(
                    Kind.PRESSED_AGAINST_ZERO,
                    f"{name} ended at 0, and would fit better below it. If it may be negative, add "
                    "a column headed min to values, and give it a negative min. If not, set it to "
                    "0 and take it out of fit.",
                )
    return None


def _is_near(problem: Problem, point: Floats, position: int, bound: float) -> bool:
    """Tells whether one coordinate of the point is next to a bound."""
    if not math.isfinite(bound):
        return False
    coordinate = problem.axes[position].coordinate(bound)
    if coordinate == -math.inf:
        # A logarithm never reaches a min of 0, so there the guess sets the scale.
        return bool(point[position] < problem.guess[position] + math.log(_NEAR))
    return bool(abs(coordinate - point[position]) < _NEAR)


def _fits_better_below_zero(problem: Problem, optimum: Optimum, position: int) -> bool:
    """Tries one estimate at zero and at a few negative values, with the others as they are."""

    def cost_with(value: float) -> float:
        values = problem.values(optimum.point)
        values[position] = value
        return problem.cost_of_values(values, optimum.residuals)

    best = optimum.best.cost
    if cost_with(0.0) > best * (1 + _NO_WORSE):
        return False
    guess = problem.axes[position].value(problem.guess[position])
    return any(cost_with(share * guess) < best * (1 - _NO_WORSE) for share in _BELOW_ZERO)
