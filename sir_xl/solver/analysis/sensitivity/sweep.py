"""Measures one metric for many values of one name, or of two."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sir_xl.solver.analysis.metric_formula import read_metric
from sir_xl.solver.analysis.sensitivity.points import count_that_fits, measure_points
from sir_xl.solver.core.errors import InvalidInput
from sir_xl.solver.core.limits import MAX_POINTS
from sir_xl.solver.core.table import Floats
from sir_xl.solver.core.times import span
from sir_xl.solver.model.inputs import Change
from sir_xl.solver.model.model import Model


def sweep(
    model: Model,
    t_start: float,
    t_end: float,
    metric: str,
    name: str,
    tries: ArrayLike,
    name_2: str | None = None,
    tries_2: ArrayLike | None = None,
    changes: Sequence[Change] = (),
) -> NDArray[Any]:
    """Measures one metric for many values of one name, or of two, to 1e-5 relative.

    Parameters
    ----------
    model : Model
        The model, with the values that are not varied.
    t_start, t_end : float
        The span of each run.
    metric : str
        A label or a formula, as in `summarize_model`.
    name : str
        The parameter or initial value to vary.
    tries : array_like
        The values to give it.
    name_2 : str, optional
        A second name to vary.
    tries_2 : array_like, optional
        Its values, which broadcast with `tries`: a column and a row make a grid.
    changes : sequence of Change, optional
        Timed changes to the model's parameters or compartments.

    Returns
    -------
    ndarray
        The metric, in the shape of the values tried. A point that cannot be solved is NaN. A metric
        that is text gives an array of objects.

    Raises
    ------
    InvalidInput
        If an argument cannot be used, or the sweep would take too long.

    Examples
    --------
    >>> model = Model("SIR", {"S": 990, "I": 10, "R": 0, "beta": 0.3, "gamma": 0.1})
    >>> sweep(model, 0, 120, "peak I", "beta", [0.2, 0.3, 0.4]).round().tolist()
    [158.0, 304.0, 406.0]
    >>> sweep(model, 0, 120, "r0", "beta", [[0.2], [0.4]], "gamma", [0.1, 0.2]).round(3).tolist()
    [[2.0, 1.0], [4.0, 2.0]]
    """
    span(t_start, t_end)
    if (name_2 is None) != (tries_2 is None):
        missing = "name_2" if name_2 is None else "tries_2"
        raise InvalidInput(f"{missing} is missing. Give both name_2 and tries_2, or neither.")
    grid = _grid([tries] if tries_2 is None else [tries, tries_2])
    varied = [(name, "name")]
    if name_2 is not None:
        varied.append((name_2, "name_2"))
    formula = read_metric(model, metric, t_start, t_end, changes, varied)
    points = grid.reshape(len(varied), -1)
    results = measure_points(formula, points, "tries", partial(_too_many, points.shape[1]))
    return results.reshape(grid.shape[1:])


def _grid(tries_by_name: Sequence[ArrayLike]) -> Floats:
    """Checks each name's values, and broadcasts them into one array (names, *common shape)."""
    arrays = [np.asarray(tries, dtype=float) for tries in tries_by_name]
    try:
        shape = np.broadcast_shapes(*(array.shape for array in arrays))
    except ValueError:
        sizes = " and ".join(" x ".join(map(str, array.shape)) for array in arrays)
        raise InvalidInput(
            f"tries and tries_2 are {sizes}, which do not fit together. Make them one size, or a "
            "row and a column."
        ) from None
    count = math.prod(shape)
    if not 1 <= count <= MAX_POINTS:
        raise InvalidInput(f"tries makes {count:,} points. Use from 1 to {MAX_POINTS:,}.")
    if not all(np.isfinite(array).all() for array in arrays):
        raise InvalidInput("tries holds something that is not a number. Give finite numbers.")
    return np.stack(np.broadcast_arrays(*arrays))


def _too_many(count: int, seconds: float) -> InvalidInput:
    return InvalidInput(
        f"tries has {count:,} points, too many for this model and metric. Try "
        f"{count_that_fits(count, seconds):,} or fewer, or an earlier t_end."
    )
