"""How the errors of Euler and RK4 fall as the step is halved."""

import math

import numpy as np

from sir_xl.solver.closed.outbreak import Outbreak
from sir_xl.solver.closed.taylor import solve_precisely
from sir_xl.solver.core import checks
from sir_xl.solver.core.errors import InvalidInput
from sir_xl.solver.core.limits import MAX_FIXED_STEPS
from sir_xl.solver.core.table import Floats, Table
from sir_xl.solver.dynamics.step_grid import Steps, count_steps, plan_steps
from sir_xl.solver.ode import fixed_step

_COLUMNS = ("dt", "euler_error", "euler_order", "rk4_error", "rk4_order")
# Each halving doubles the steps, so no more than this can fit the limit on them.
_MOST_HALVINGS = 20
# A smaller error is as much the precise solution's as the method's, so it shows no order.
_NOISE = 1e-11


def check_steps(
    outbreak: Outbreak, t_start: float, t_end: float, dt: float, halvings: float = 5
) -> Table:
    """One row for dt and one per halving.

    An error is the largest gap to the precise solution as a share of N, or infinity when the run
    blows up, so that the gap exceeds N. An order is log2 of successive errors, or NaN when there
    is nothing to compare.
    """
    sizes = [dt / 2**k for k in range(checks.whole("halvings", halvings, 0, _MOST_HALVINGS) + 1)]
    checks.positive("dt", dt)
    total = 2 * sum(count_steps(t_start, t_end, size or dt) for size in sizes)
    if total > MAX_FIXED_STEPS:
        raise InvalidInput(
            f"dt = {dt:g} with halvings = {len(sizes) - 1} takes {total:.4g} steps in all; the "
            f"limit is {MAX_FIXED_STEPS:,}. Use a larger dt or fewer halvings."
        )
    errors = np.array([_errors(outbreak, plan_steps(t_start, t_end, h)) for h in sizes])
    logarithms = np.log2(np.where((errors > _NOISE) & (errors < math.inf), errors, np.nan))
    orders = -np.diff(logarithms, axis=0, prepend=np.nan) + 0.0
    columns = [np.array(sizes), errors[:, 0], orders[:, 0], errors[:, 1], orders[:, 1]]
    return Table(_COLUMNS, np.column_stack(columns))


def _errors(outbreak: Outbreak, steps: Steps) -> list[float]:
    elapsed = np.arange(len(steps.times), dtype=np.float64)
    elapsed *= steps.dt
    elapsed[-1] = steps.times[-1] - steps.times[0]
    precise = solve_precisely(outbreak, elapsed)
    return [_error(method, outbreak, steps, precise) for method in ("EULER", "RK4")]


def _error(method: str, outbreak: Outbreak, steps: Steps, precise: Floats) -> float:
    every = np.ones(len(steps.times), dtype=bool)
    try:
        states = outbreak.march(method, steps, every)
    except fixed_step.Overflowed:
        return math.inf
    with np.errstate(over="ignore"):
        gap = float(np.abs(states - precise).max())
    return math.inf if gap > outbreak.population else gap / (outbreak.population or 1.0)
