"""One metric for many values of one name, or of two."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sir_xl.solver.analysis import metrics
from sir_xl.solver.analysis.batch_equilibrium import BatchEquilibrium, is_autonomous
from sir_xl.solver.analysis.batch_metrics import BatchMetric
from sir_xl.solver.analysis.infection import Unknown
from sir_xl.solver.analysis.metrics import Metric, find_metric
from sir_xl.solver.analysis.next_generation import THRESHOLDS
from sir_xl.solver.analysis.summary import Analyst, Value
from sir_xl.solver.errors import IntegrationFailed, InvalidInput
from sir_xl.solver.limits import MAX_POINTS
from sir_xl.solver.model.checks import calendar, typed_fractions
from sir_xl.solver.model.inputs import Change
from sir_xl.solver.model.model import Model
from sir_xl.solver.model.system import System
from sir_xl.solver.ode.batch_course import BatchCourse, Marks
from sir_xl.solver.ode.course import Course, checked_course
from sir_xl.solver.ode.segments import Splitter
from sir_xl.solver.table import Floats
from sir_xl.solver.times import span
from sir_xl.solver.work import BUDGET, Meter

# What each piece of work is worth, in seconds.
_PER_ELEMENT_STEP, _PER_EVALUATION, _PER_POINT_ALONE = 1.2e-8, 1.5e-6, 2e-3
# Numbers in one of a block's arrays: few enough to stay in the processor's cache.
_BLOCK_SIZE = 12_000
# With fewer points than this, arrays do not pay.
_SMALLEST_BATCH = 4

# spend(element steps, share of the block done); and a block's results, with the points in doubt.
_Spend = Callable[[float, float], None]
_Method = Callable[[Floats, _Spend], tuple[Floats, Marks]]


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
    system = model.read_with(changes, varied=varied)
    label, wanted = find_metric(system, metric)
    points = grid.reshape(len(grid), -1)
    _refuse_mixed_times(system, points, t_start, t_end)
    analyst, refusal = Analyst(system, {label: wanted}), partial(_too_many, points.shape[1])
    in_arrays, alone = Meter(refusal), Meter(refusal)
    # Shuffled, so that the first points are a fair sample of the work.
    order = np.random.default_rng(0).permutation(points.shape[1])
    is_text = wanted.kind in (metrics.INFECTED, metrics.STABILITY)
    results = np.full(points.shape[1], np.nan, dtype=object if is_text else float)
    course, splitter = BatchCourse(system, t_start, t_end), Splitter(system)
    method, size = _batch_method(analyst, course, wanted, len(order))
    blocks = np.array_split(order, math.ceil(len(order) / size))
    for done, block in enumerate(blocks):

        def spend(work: float, share: float, done: int = done) -> None:
            in_arrays.spend(_PER_ELEMENT_STEP * work, (done + share) / len(blocks))

        doubtful = block
        if method:
            with np.errstate(all="ignore"):
                results[block], is_doubtful = method(points[:, block], spend)
            doubtful = block[is_doubtful]
        # Straight away, so that too many doubtful points are noticed in the first block.
        alone.before = in_arrays.forecast((done + 1) / len(blocks))
        for solved, k in enumerate(doubtful.tolist(), 1):
            spent = analyst.solver.spent
            results[k] = _alone(analyst, splitter, points[:, k], t_start, t_end)
            evaluations = (analyst.solver.spent - spent) * analyst.solver.cost
            share = (done + solved / len(doubtful)) / len(blocks)
            alone.spend(_PER_POINT_ALONE + _PER_EVALUATION * evaluations, share)
    return results.reshape(grid.shape[1:])


def _too_many(points: int, seconds: float) -> InvalidInput:
    fewer = float(f"{max(0.7 * points * BUDGET / seconds, 1):.1g}")
    return InvalidInput(
        f"tries has {points:,} points, too many for this model and metric. Try "
        f"{fewer:,.0f} or fewer, or an earlier t_end."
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


def _values_at(model: System, point: Floats) -> list[float]:
    values = list(model.parameter_values)
    for position, value in zip(model.varied, point.tolist(), strict=True):
        values[position] = value
    return values


def _refuse_mixed_times(model: System, points: Floats, t_start: float, t_end: float) -> None:
    """What is wrong with the model or the tries as a whole must not hide behind n/a."""
    checked_course(replace(model, events=()), t_start, t_end)
    places = dict.fromkeys(model.parameters, "tries")
    for point in (points.min(axis=1), points.max(axis=1)):
        extreme = replace(model, parameter_values=tuple(_values_at(model, point)))
        typed_fractions.refuse_typed_fractions(extreme, places)
        try:
            extreme.start(t_start)
        except InvalidInput:
            continue
        calendar.check_times(extreme, t_start, t_end)


def _batch_method(
    analyst: Analyst, course: BatchCourse, metric: Metric, count: int
) -> tuple[_Method | None, int]:
    """How arrays can do the metric, if they can, and for how many points at a time."""
    model = analyst.model
    if metric.kind in THRESHOLDS:
        width = max(len(model.columns) ** 2 // 8, 4)
        return partial(_thresholds, analyst, course, metric.kind), max(_BLOCK_SIZE // width, 8)
    if analyst.solver.switching or count < _SMALLEST_BATCH:
        return None, count
    batch: BatchMetric | BatchEquilibrium
    if metric.kind in (metrics.PEAK, metrics.PEAK_TIME, metrics.FINAL):
        batch = BatchMetric(course, metric)
    elif metric.kind == metrics.EQUILIBRIUM and is_autonomous(model):
        batch = BatchEquilibrium(course, metric)
    else:
        return None, count

    def method(points: Floats, spend: _Spend) -> tuple[Floats, Marks]:
        found = batch.measure(points, spend)
        return found, np.isnan(found)

    return method, max(_BLOCK_SIZE // max(len(batch.solver.method.kept), 4), 400)


def _thresholds(
    analyst: Analyst, course: BatchCourse, kind: str, points: Floats, spend: _Spend
) -> tuple[Floats, Marks]:
    parameters, columns, _ = course.begin(points)
    is_doubtful = np.isnan(columns.sum(axis=0))
    try:
        found = analyst.thresholds.measure(kind, course.t_start, parameters, columns)
    except Unknown:
        return np.full(points.shape[1], np.nan), np.zeros_like(is_doubtful)
    spend(points.shape[1] * len(analyst.thresholds.infected) ** 3, 1.0)
    return found, is_doubtful


def _alone(
    analyst: Analyst, splitter: Splitter, point: Floats, t_start: float, t_end: float
) -> Value:
    values = _values_at(analyst.model, point)
    if any(values[k] < 0 for k in analyst.model.unsigned):
        return math.nan
    try:
        (found,) = analyst.measure(Course(splitter, t_start, t_end, values)).values()
    except (InvalidInput, IntegrationFailed):
        return math.nan
    return found
