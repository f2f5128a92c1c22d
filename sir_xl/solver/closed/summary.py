"""Summarises one closed SIR outbreak, or a grid of them, after checking the inputs."""

import numpy as np
from numpy.typing import ArrayLike

from sir_xl.solver.closed.curves import r0
from sir_xl.solver.closed.outbreak import SMALLEST_SHARE, Outbreak
from sir_xl.solver.closed.theory import Theory
from sir_xl.solver.core import checks
from sir_xl.solver.core.errors import InvalidInput
from sir_xl.solver.core.limits import MAX_ROWS
from sir_xl.solver.core.table import Floats

METRICS = (
    *("r0", "r_effective", "growth_rate", "doubling_time", "herd_immunity_threshold"),
    *("peak_time", "peak_infected", "final_susceptible", "final_recovered"),
    *("new_infections", "attack_rate"),
)

# Cells at once: few enough to stay in the processor's cache.
_BLOCK = 2048
_LARGEST_R0 = 1e150


def summarize(outbreak: Outbreak) -> dict[str, float]:
    """Every metric, to 1e-7 relative. `doubling_time` is NaN without growth."""
    theory = Theory(*_checked_grid(*vars(outbreak).values()).reshape(5, 1))
    return {metric: float(theory.measure(metric)[0]) for metric in METRICS}


def summary_grid(
    metric: str,
    s_initial: ArrayLike,
    i_initial: ArrayLike,
    r_initial: ArrayLike,
    beta: ArrayLike,
    gamma: ArrayLike,
) -> Floats:
    """One metric for every combination of the inputs, which broadcast together."""
    metric = checks.choice("metric", metric, METRICS)
    grid = _checked_grid(s_initial, i_initial, r_initial, beta, gamma)
    cells = grid.reshape(5, -1)
    blocks = (cells[:, first : first + _BLOCK] for first in range(0, cells.shape[1], _BLOCK))
    return np.concatenate([Theory(*b).measure(metric) for b in blocks]).reshape(grid.shape[1:])


def _checked_grid(*inputs: ArrayLike) -> Floats:
    """The five inputs at their common shape, stacked."""
    arrays = [np.asarray(given, dtype=float) for given in inputs]
    sizes = ", ".join(
        f"{name} is {' x '.join(map(str, array.shape))}"
        for name, array in zip(Outbreak.__annotations__, arrays, strict=True)
        if array.size != 1
    )
    try:
        shape = np.broadcast_shapes(*(array.shape for array in arrays))
    except ValueError:
        raise InvalidInput(
            f"the ranges do not fit together: {sizes}. Make them one size, or a row and a column."
        ) from None
    if not 1 <= np.prod(shape, dtype=float) <= MAX_ROWS:
        raise InvalidInput(f"{sizes}. Use ranges that make a grid of 1 to {MAX_ROWS:,} cells.")
    grid = np.stack(np.broadcast_arrays(*arrays))
    s, i, r, beta, gamma = cells = grid.reshape(5, -1)
    with np.errstate(all="ignore"):
        usable = (cells >= 0).all(axis=0) & np.isfinite(s + i + r + gamma)
        usable &= (beta / gamma < _LARGEST_R0) & ((i == 0) | (i >= SMALLEST_SHARE * (s + i + r)))
    for cell in np.flatnonzero(~usable)[:1]:
        outbreak = Outbreak(*cells[:, cell].tolist())
        basic = r0(outbreak.beta, outbreak.gamma)
        raise InvalidInput(f"beta / gamma is {basic:g}, too large to compute with. Check both.")
    np.abs(grid, out=grid)  # no -0.0
    return grid
