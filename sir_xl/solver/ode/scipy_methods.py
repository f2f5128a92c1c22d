"""Steps one of SciPy's six `solve_ivp` methods, under a budget of derivative evaluations.

`solve_ivp` itself has no limit on its work, and shows its caller no step. The loop here takes the
same steps, and so gives the same numbers.
"""

import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from sir_xl.solver.core.budget import WorkBudget
from sir_xl.solver.core.errors import IntegrationFailed, InvalidInput
from sir_xl.solver.core.table import Derivative, Floats

# Evaluations allowed in one call: about a second's work each, as SciPy's overhead varies.
EVALUATIONS = {
    "RK45": 100_000,
    "RK23": 60_000,
    "DOP853": 100_000,
    "Radau": 20_000,
    "BDF": 15_000,
    "LSODA": 100_000,
}
SCIPY_METHODS = tuple(EVALUATIONS)

# solve_ivp's defaults, which the published tables were made with.
DEFAULT_RTOL = 1e-3
_DEFAULT_ATOL = 1e-6
# SciPy raises any rtol below 100 machine epsilons to that.
_TIGHTEST_RTOL = 1e-13
# A dip below zero of more than this share of the population is a wrong answer, not round-off.
WORST_DIP = 1e-3


class Stalled(IntegrationFailed):
    """A solver gave up `elapsed` after its start. The caller knows the remedy."""

    def __init__(self, elapsed: float, reason: str) -> None:
        super().__init__(reason)
        self.elapsed = elapsed
        self.reason = reason


def tolerances(tolerance: float | None, seed: float) -> tuple[float, float]:
    """Returns rtol and atol, for an outbreak that starts from `seed` infected people.

    A fixed atol would take a seed given as a small fraction for zero and miss the epidemic.
    """
    rtol = DEFAULT_RTOL if tolerance is None else tolerance
    if not _TIGHTEST_RTOL <= rtol < 1:
        raise InvalidInput(
            f"tolerance is {rtol:g}. Enter a number from 1E-13 to below 1, such as 1E-6, "
            "or leave it blank."
        )
    scale = min(1.0, seed) or 1.0
    return rtol, _DEFAULT_ATOL * (rtol / DEFAULT_RTOL) * scale


def integrate(
    method: str,
    derivative: Derivative,
    state: Sequence[float],
    elapsed: Floats,
    length: float,
    rtol: float,
    atol: float | Floats,
    budget: WorkBudget,
    after_step: Callable[[Any], None] | None = None,
) -> Floats:
    """Returns the (elapsed, columns) states that `solve_ivp` gives from time 0 to `length`.

    It calls derivative(t, *state), and passes SciPy's solver to `after_step` after each accepted
    step. It raises Stalled if the solver fails or the budget runs out.
    """
    import scipy.integrate  # slow to import, and most functions never need it

    def counted(t: float, y: Floats) -> Sequence[float]:
        budget.spend(1)
        if budget.left < 0:
            raise Stalled(reached, "needs too many steps")
        return derivative(t, *y.tolist())

    states = np.empty((len(elapsed), len(state)))
    done = int(elapsed.searchsorted(0.0, "right"))  # rows at the very start need no step
    states[:done] = state
    reached = 0.0
    with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
        solver = getattr(scipy.integrate, method)(counted, 0.0, state, length, rtol=rtol, atol=atol)
        while done < len(elapsed):
            try:
                failure = solver.step()
            except ValueError:  # the implicit methods' linear algebra refuses an overflowed matrix
                raise Stalled(reached, "overflowed") from None
            if failure:
                raise Stalled(reached, "cannot keep its accuracy")
            if after_step:
                after_step(solver)
            reached = solver.t
            ready = int(elapsed.searchsorted(reached, "right"))
            if ready > done:
                states[done:ready] = solver.dense_output()(elapsed[done:ready]).T
                done = ready
    if not np.isfinite(states).all():
        raise Stalled(reached, "overflowed")
    return states
