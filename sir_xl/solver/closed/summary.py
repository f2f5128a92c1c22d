"""Summarises one closed SIR outbreak, or a grid of them, after checking the inputs."""

from dataclasses import fields
from typing import NoReturn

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
    "r0",
    "r_effective",
    "growth_rate",
    "doubling_time",
    "herd_immunity_threshold",
    "peak_time",
    "peak_infected",
    "final_susceptible",
    "final_recovered",
    "new_infections",
    "attack_rate",
)

_INPUTS = tuple(field.name for field in fields(Outbreak))
# Cells at once: few enough to stay in the processor's cache.
_BLOCK = 2048
# The final size needs the square of R0, which must not overflow.
_LARGEST_R0 = 1e150


def summarize(outbreak: Outbreak) -> dict[str, float]:
    """Gives a closed SIR outbreak's thresholds, peak and final size, to 1e-7 relative.

    Parameters
    ----------
    outbreak : Outbreak
        The initial values and the two rates.

    Returns
    -------
    dict
        r0, r_effective, growth_rate, doubling_time, herd_immunity_threshold, peak_time,
        peak_infected, final_susceptible, final_recovered, new_infections and attack_rate.
        `peak_time` counts from the start. `doubling_time` is NaN without growth.

    Raises
    ------
    InvalidInput
        If R0 or a time is too large to compute with.

    Examples
    --------
    >>> summary = summarize(Outbreak(990, 10, 0, beta=0.3, gamma=0.1))
    >>> round(summary["r0"], 3), round(summary["peak_infected"], 1)
    (3.0, 303.8)
    """
    grid = _checked_grid(*outbreak.state, outbreak.beta, outbreak.gamma)
    theory = Theory(*grid.reshape(len(_INPUTS), 1))
    return {metric: float(theory.measure(metric)[0]) for metric in METRICS}


def summary_grid(
    metric: str,
    s_initial: ArrayLike,
    i_initial: ArrayLike,
    r_initial: ArrayLike,
    beta: ArrayLike,
    gamma: ArrayLike,
) -> Floats:
    """Gives one metric of the closed SIR model for many outbreaks at once.

    Parameters
    ----------
    metric : str
        One of the keys that `summarize` gives.
    s_initial, i_initial, r_initial, beta, gamma : array_like
        As in `Outbreak`. They broadcast together, so a column and a row make a grid.

    Returns
    -------
    ndarray
        The metric, in the inputs' common shape.

    Raises
    ------
    InvalidInput
        If the inputs do not fit together, or any one outbreak cannot be summarised.

    Examples
    --------
    >>> summary_grid("r0", 990, 10, 0, [[0.2], [0.4]], [0.1, 0.2]).round(3).tolist()
    [[2.0, 1.0], [4.0, 2.0]]
    """
    metric = checks.choice("metric", metric, METRICS)
    grid = _checked_grid(s_initial, i_initial, r_initial, beta, gamma)
    cells = grid.reshape(len(_INPUTS), -1)
    blocks = []
    for first in range(0, cells.shape[1], _BLOCK):
        blocks.append(Theory(*cells[:, first : first + _BLOCK]).measure(metric))
    return np.concatenate(blocks).reshape(grid.shape[1:])


def _checked_grid(*inputs: ArrayLike) -> Floats:
    """Checks the five inputs, and broadcasts them into one array (5, *common shape)."""
    grid = _broadcast([np.asarray(given, dtype=float) for given in inputs])
    cells = grid.reshape(len(_INPUTS), -1)
    s, i, r, beta, gamma = cells
    # These are the checks of `Outbreak` and `r0`, made on every cell at once.
    with np.errstate(all="ignore"):
        is_usable = (cells >= 0).all(axis=0) & np.isfinite(s + i + r + gamma)
        is_usable &= beta / gamma < _LARGEST_R0
        is_usable &= (i == 0) | (i >= SMALLEST_SHARE * (s + i + r))
    if not is_usable.all():
        _refuse_cell(cells[:, is_usable.argmin()])
    np.abs(grid, out=grid)  # no -0.0
    return grid


def _broadcast(arrays: list[Floats]) -> Floats:
    sizes = ", ".join(
        f"{name} is {' x '.join(map(str, array.shape))}"
        for name, array in zip(_INPUTS, arrays, strict=True)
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
    return np.stack(np.broadcast_arrays(*arrays))


def _refuse_cell(inputs: Floats) -> NoReturn:
    """Raises what is wrong with one outbreak. If `Outbreak` and `r0` pass it, R0 is too large."""
    outbreak = Outbreak(*inputs.tolist())
    basic = r0(outbreak.beta, outbreak.gamma)
    raise InvalidInput(f"beta / gamma is {basic:g}, too large to compute with. Check both.")
