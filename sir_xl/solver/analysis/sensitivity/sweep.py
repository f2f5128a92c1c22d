"""One metric for many values of one name, or of two."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sir_xl.solver.analysis.metric_formula import read_metric
from sir_xl.solver.analysis.sensitivity.points import measure_points, share_that_fits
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
    """The metric in the shape of `tries`, which broadcasts with `tries_2`, to 1e-5 relative.

    A point that cannot be solved is NaN. A metric that is text gives an array of objects.
    """
    span(t_start, t_end)
    grid = _grid(tries, name_2, tries_2)
    varied = [(name, "name"), *([] if name_2 is None else [(name_2, "name_2")])]
    formula = read_metric(model, metric, t_start, t_end, changes, varied)
    points = grid.reshape(len(grid), -1)
    found = measure_points(formula, points, "tries", partial(_too_many, points.shape[1]))
    return found.reshape(grid.shape[1:])


def _too_many(points: int, seconds: float) -> InvalidInput:
    return InvalidInput(
        f"tries has {points:,} points, too many for this model and metric. Try "
        f"{share_that_fits(points, seconds):,} or fewer, or an earlier t_end."
    )


def _grid(tries: ArrayLike, name_2: str | None, tries_2: ArrayLike | None) -> Floats:
    if (name_2 is None) != (tries_2 is None):
        missing = "name_2" if name_2 is None else "tries_2"
        raise InvalidInput(f"{missing} is missing. Give both name_2 and tries_2, or neither.")
    given = [np.asarray(one, dtype=float) for one in (tries, tries_2) if one is not None]
    sizes = " and ".join(" x ".join(map(str, one.shape)) or "1" for one in given)
    try:
        count = math.prod(np.broadcast_shapes(*(one.shape for one in given)))
    except ValueError:
        raise InvalidInput(
            f"tries and tries_2 are {sizes}, which do not fit together. Make them one size, or a "
            "row and a column."
        ) from None
    if not 1 <= count <= MAX_POINTS:
        raise InvalidInput(f"tries makes {count:,} points. Use from 1 to {MAX_POINTS:,}.")
    if not all(np.isfinite(one).all() for one in given):
        raise InvalidInput("tries holds something that is not a number. Give finite numbers.")
    return np.stack(np.broadcast_arrays(*given))
