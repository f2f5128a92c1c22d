"""Shows how the errors of Euler and RK4 fall as the step is halved."""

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
    """Measures the errors of Euler and RK4 as the step is halved, and their orders of convergence.

    Parameters
    ----------
    outbreak : Outbreak
        The initial values and the two rates.
    t_start, t_end : float
        The first and the last time.
    dt : float
        The first and longest step.
    halvings : int, optional
        The number of times to halve it.

    Returns
    -------
    Table
        A row for each step, with dt, euler_error, euler_order, rk4_error and rk4_order. An error is
        the largest gap to the precise solution, as a share of N. It is infinite if the run blows
        up, so that the gap exceeds N. An order is log2 of the error above over this one, or NaN if
        there is nothing to compare.

    Raises
    ------
    InvalidInput
        If an argument cannot be used, or there would be too many steps.

    Examples
    --------
    >>> outbreak = Outbreak(990, 10, 0, beta=0.3, gamma=0.1)
    >>> table = check_steps(outbreak, 0, 50, dt=0.5, halvings=1)
    >>> round(float(table["euler_order"][1])), round(float(table["rk4_order"][1]))
    (1, 4)
    """
    count = checks.whole("halvings", halvings, 0, _MOST_HALVINGS)
    checks.positive("dt", dt)
    sizes = [dt / 2**k for k in range(count + 1)]
    # Both methods take each step. A size that has underflowed to 0 is counted as dt.
    total = 2 * sum(count_steps(t_start, t_end, size or dt) for size in sizes)
    if total > MAX_FIXED_STEPS:
        raise InvalidInput(
            f"dt = {dt:g} with halvings = {count} takes {total:.4g} steps in all; the "
            f"limit is {MAX_FIXED_STEPS:,}. Use a larger dt or fewer halvings."
        )
    errors = np.array([_errors(outbreak, plan_steps(t_start, t_end, size)) for size in sizes])
    euler, rk4 = errors.T
    return Table(_COLUMNS, np.column_stack([sizes, euler, _orders(euler), rk4, _orders(rk4)]))


def _orders(errors: Floats) -> Floats:
    """Returns log2 of each error's fall from the one before. The first is NaN."""
    is_usable = (errors > _NOISE) & (errors < math.inf)
    logarithms = np.log2(np.where(is_usable, errors, np.nan))
    orders: Floats = -np.diff(logarithms, prepend=np.nan) + 0.0  # adding 0.0 turns -0.0 into 0.0
    return orders


def _errors(outbreak: Outbreak, steps: Steps) -> list[float]:
    """Returns the errors of Euler and of RK4 in these steps."""
    # Counted from the start, since differences of large times, such as dates, would lose digits.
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
    if gap > outbreak.population:
        return math.inf
    return gap / (outbreak.population or 1.0)
