"""Estimates that a user's min or max has stopped, or that zero has."""

import math
from collections.abc import Iterator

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


def stopped(problem: Problem, optimum: Optimum) -> dict[int, float]:
    """The position of each such estimate, with its bound."""
    found = {}
    with problem.budget.stage(_SHARE_OF_BUDGET):
        for k, bound, point in _bounds_nearby(problem, optimum.point):
            if problem.cost(point, optimum.residuals) <= optimum.descents[0].cost * (1 + _NO_WORSE):
                found[k] = bound
    return found


def pressed_against_zero(problem: Problem, optimum: Optimum) -> Diagnosis | None:
    """The warning for an estimate that fits no worse at zero, and would fit better below it."""
    best = optimum.descents[0].cost

    def cost_with(position: int, value: float) -> float:
        values = problem.values(optimum.point)
        values[position] = value
        return problem.cost_of_values(values, optimum.residuals)

    with problem.budget.stage(_SHARE_OF_BUDGET):
        for k, axis in enumerate(problem.axes):
            if not axis.could_be_negative or cost_with(k, 0.0) > best * (1 + _NO_WORSE):
                continue
            guess = axis.value(problem.guess[k])
            if any(cost_with(k, share * guess) < best * (1 - _NO_WORSE) for share in _BELOW_ZERO):
                name = problem.names[k][:20]
                return Diagnosis(
                    Kind.PRESSED_AGAINST_ZERO,
                    f"{name} ended at 0, and would fit better below it. If it may be negative, add "
                    "a column headed min to values, and give it a negative min. If not, set it to "
                    "0 and take it out of fit.",
                )
    return None


def _bounds_nearby(problem: Problem, point: Floats) -> Iterator[tuple[int, float, Floats]]:
    for k, axis in enumerate(problem.axes):
        for bound in filter(math.isfinite, (axis.minimum, axis.maximum)):
            moved = point.copy()
            moved[k] = axis.coordinate(bound)
            # A logarithm never reaches a min of 0, so there the guess sets the scale.
            is_at_zero = moved[k] == -math.inf and point[k] < problem.guess[k] + math.log(_NEAR)
            if is_at_zero or abs(moved[k] - point[k]) < _NEAR:
                yield k, bound, moved


def warning(problem: Problem, held: dict[int, float]) -> Diagnosis:
    k, bound = next(iter(held.items()))
    name, side = problem.names[k][:20], "min" if bound == problem.axes[k].minimum else "max"
    shown = dates.shown_time(bound) if problem.axes[k].origin else f"{bound:.6g}"
    also = ", ".join(problem.names[j] for j in held if j != k)[:24]
    remedy = f"set {name} to that and take it out of fit"
    if bound or problem.axes[k].unit:
        remedy = f"{'lower' if side == 'min' else 'raise'} its {side}, or {remedy}"
    return Diagnosis(
        Kind.ON_USERS_BOUND,
        f"{name} ended on its {side}, {shown}{f' ({also} on a bound too)' * bool(also)}, "
        "so the bound set it, not the data. Other intervals take it as exact. "
        f"{remedy[0].upper()}{remedy[1:]}.",
    )
