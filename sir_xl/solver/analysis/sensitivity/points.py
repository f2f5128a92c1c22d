"""A metric at many points, each a set of values of the varied names.

Points are solved side by side in arrays, and alone wherever that leaves a doubt.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sir_xl.solver.analysis import metrics
from sir_xl.solver.analysis.equilibria.batch_equilibrium import BatchEquilibrium, is_autonomous
from sir_xl.solver.analysis.errors import Unknown
from sir_xl.solver.analysis.metric_formula import MetricFormula
from sir_xl.solver.analysis.metrics import Metric
from sir_xl.solver.analysis.peaks.batch_metrics import BatchMetric
from sir_xl.solver.analysis.r0.thresholds import THRESHOLDS
from sir_xl.solver.analysis.summary import Analyst, Value
from sir_xl.solver.core.budget import MOST_SECONDS, ForecastBudget
from sir_xl.solver.core.errors import IntegrationFailed, InvalidInput
from sir_xl.solver.core.table import Floats, Mask
from sir_xl.solver.dynamics import arrays
from sir_xl.solver.dynamics.batch_timeline import BatchTimeline
from sir_xl.solver.dynamics.segments import Splitter
from sir_xl.solver.dynamics.timeline import Timeline, checked_timeline
from sir_xl.solver.model.checks import calendar, typed_fractions
from sir_xl.solver.model.system import System

# What each piece of work is worth, in seconds.
_PER_ELEMENT_STEP, _PER_EVALUATION, _PER_POINT_ALONE = 1.2e-8, 1.5e-6, 2e-3
# Numbers in one of a block's arrays: few enough to stay in the processor's cache.
_BLOCK_SIZE = 12_000
# With fewer points than this, arrays do not pay.
_SMALLEST_BATCH = 4
_WITHOUT_A_RUN = (*THRESHOLDS, metrics.START)

# spend(element steps, share of the block done); and a block's results, with the points in doubt.
_Spend = Callable[[float, float], None]
_Method = Callable[[Floats, _Spend], tuple[Floats, Mask]]


def measure_points(
    formula: MetricFormula,
    points: Floats,
    argument: str,
    refusal: Callable[[float], Exception],
    is_precise: bool = False,
) -> NDArray[Any]:
    """`points` has a column for each, and comes from `argument`. NaN is a point with no answer.

    Results are right to 1e-5 relative or, if `is_precise`, as smooth as a single run's.
    """
    _refuse_mixed_times(formula.system, points, argument, formula.t_start, formula.t_end)
    runs = max(sum(one.kind not in _WITHOUT_A_RUN for one in formula.metrics.values()), 1)
    return formula.combined(
        [
            _measure(
                formula, metric, points, partial(ForecastBudget, refusal, repeats=runs), is_precise
            )
            for metric in formula.metrics.values()
        ]
    )


def share_that_fits(count: int, seconds: float) -> int:
    """How many of `count` pieces of work, which would take `seconds`, are safely in the budget."""
    return int(float(f"{max(0.7 * count * MOST_SECONDS / seconds, 1):.1g}"))


def _measure(
    formula: MetricFormula,
    metric: Metric,
    points: Floats,
    budget: Callable[[], ForecastBudget],
    is_precise: bool,
) -> NDArray[Any]:
    system, t_start, t_end = formula.system, formula.t_start, formula.t_end
    analyst, in_arrays, alone = Analyst(system, {"": metric}), budget(), budget()
    # Shuffled, so that the first points are a fair sample of the work.
    order = np.random.default_rng(0).permutation(points.shape[1])
    results = np.full(len(order), np.nan, dtype=object if metric.kind in metrics.TEXTS else float)
    timeline, splitter = BatchTimeline(system, t_start, t_end), Splitter(system)
    method, size = _batch_method(analyst, timeline, metric, len(order), is_precise)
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
    return results


def _values_at(model: System, point: Floats) -> list[float]:
    values = list(model.parameter_values)
    for position, value in zip(model.varied, point.tolist(), strict=True):
        values[position] = value
    return values


def _refuse_mixed_times(
    model: System, points: Floats, argument: str, t_start: float, t_end: float
) -> None:
    """What is wrong with the model or the points as a whole must not hide behind n/a."""
    checked_timeline(replace(model, events=()), t_start, t_end)
    places = dict.fromkeys(model.parameters, argument)
    for point in (points.min(axis=1), points.max(axis=1)):
        extreme = replace(model, parameter_values=tuple(_values_at(model, point)))
        typed_fractions.refuse_typed_fractions(extreme, places)
        try:
            extreme.start(t_start)
        except InvalidInput:
            continue
        calendar.check_times(extreme, t_start, t_end)


def _batch_method(
    analyst: Analyst, timeline: BatchTimeline, metric: Metric, count: int, is_precise: bool
) -> tuple[_Method | None, int]:
    """How arrays can do the metric, if they can, and for how many points at a time."""
    model = analyst.model
    if metric.kind in THRESHOLDS:
        width = max(len(model.columns) ** 2 // 8, 4)
        return partial(_thresholds, analyst, timeline, metric.kind), max(_BLOCK_SIZE // width, 8)
    if metric.kind == metrics.START:
        return partial(_starts, timeline, metric), _BLOCK_SIZE
    if is_precise or analyst.solver.switching or count < _SMALLEST_BATCH:
        return None, count
    batch: BatchMetric | BatchEquilibrium
    if metric.kind in (metrics.PEAK, metrics.PEAK_TIME, metrics.FINAL):
        batch = BatchMetric(timeline, metric)
    elif metric.kind == metrics.AT and metric.time > timeline.t_start:
        shorter = BatchTimeline(model, timeline.t_start, metric.time)
        batch = BatchMetric(shorter, metric._replace(kind=metrics.FINAL))
    elif metric.kind == metrics.EQUILIBRIUM and is_autonomous(model):
        batch = BatchEquilibrium(timeline, metric)
    else:
        return None, count

    def method(points: Floats, spend: _Spend) -> tuple[Floats, Mask]:
        found = batch.measure(points, spend)
        return found, np.isnan(found)

    return method, max(_BLOCK_SIZE // max(len(batch.solver.method.kept), 4), 400)


def _thresholds(
    analyst: Analyst, timeline: BatchTimeline, kind: str, points: Floats, spend: _Spend
) -> tuple[Floats, Mask]:
    parameters, columns, _ = timeline.begin(points)
    is_doubtful = np.isnan(columns.sum(axis=0))
    try:
        found = analyst.thresholds.measure(kind, timeline.t_start, parameters, columns)
    except Unknown:
        return np.full(points.shape[1], np.nan), np.zeros_like(is_doubtful)
    spend(points.shape[1] * len(analyst.thresholds.infected) ** 3, 1.0)
    return found, is_doubtful


def _starts(
    timeline: BatchTimeline, metric: Metric, points: Floats, _: _Spend
) -> tuple[Floats, Mask]:
    model = timeline.model
    parameters, columns, _times = timeline.begin(points)
    values = arrays.formulas([model.observed[metric.columns[0]]], len(model.compartments))
    (found,) = arrays.stacked(values(timeline.t_start, parameters, columns), points.shape[1:])
    return found, np.isnan(columns.sum(axis=0))


def _alone(
    analyst: Analyst, splitter: Splitter, point: Floats, t_start: float, t_end: float
) -> Value:
    values = _values_at(analyst.model, point)
    if any(values[k] < 0 for k in analyst.model.unsigned):
        return math.nan
    try:
        (found,) = analyst.measure(Timeline(splitter, t_start, t_end, values)).values()
    except (InvalidInput, IntegrationFailed):
        return math.nan
    return found
