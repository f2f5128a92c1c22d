"""Partial rank correlation coefficients over a Latin hypercube (Blower and Dowlatabadi, 1994)."""

import inspect
import math
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from sir_xl.solver.analysis.metric_formula import read_metric
from sir_xl.solver.analysis.sensitivity.points import measure_points, share_that_fits
from sir_xl.solver.core import checks
from sir_xl.solver.core.errors import InvalidInput, quoted
from sir_xl.solver.core.limits import MAX_POINTS
from sir_xl.solver.core.quantiles import Z_95
from sir_xl.solver.core.table import Floats, Table
from sir_xl.solver.core.times import span
from sir_xl.solver.model import names as spelling
from sir_xl.solver.model.bounds import bounds_of
from sir_xl.solver.model.compile.varied import Names, with_places
from sir_xl.solver.model.inputs import Change
from sir_xl.solver.model.model import Model

# Results that differ by less than a sweep's accuracy have no order.
_ACCURACY = 1e-5
# Residuals below this share of the ranks' own spread are round-off.
_EXPLAINED = 1e-9
# Fisher's interval needs this many more samples than names.
_SPARE_SAMPLES = 3


class RankCorrelation(NamedTuple):
    """The last three are NaN if the metric is the same in every sample."""

    minimum: float
    maximum: float
    prcc: float
    lower_95: float
    upper_95: float


def sample_metric(
    model: Model,
    t_start: float,
    t_end: float,
    metric: str,
    names: Names = (),
    samples: float = 1000,
    seed: float = 1,
    changes: Sequence[Change] = (),
) -> Table:
    """A row for each point of a Latin hypercube, with the metric last: NaN if it has none.

    The points lie between the bounds of `names`, or else of every value that has any.
    """
    span(t_start, t_end)
    ranges, places = _ranges(model, names)
    count = checks.whole("samples", samples, len(ranges) + _SPARE_SAMPLES, MAX_POINTS)
    lower, upper = np.array(list(ranges.values())).T
    points = lower + (upper - lower) * latin_hypercube(count, len(ranges), checks.seed(seed))
    read = partial(read_metric, model, metric, t_start, t_end, changes)
    # A value that nothing uses is sampled too: it is the usual control, and shows what chance does.
    in_use = model.reading_with(changes, read().observed).values_in_use
    used = [k for k, name in enumerate(ranges) if name in in_use]
    if not used:
        raise InvalidInput(
            f"the model does not use {quoted(next(iter(ranges)))}. Give a min and a max to values "
            "that it uses."
        )
    formula = read([places[k] for k in used])
    formula.refuse_text()
    found = measure_points(formula, points.T[used], "values", partial(_too_many, count))
    return Table((*ranges, formula.label), np.column_stack([points, found]))


def rank_correlations(
    model: Model,
    t_start: float,
    t_end: float,
    metric: str,
    names: Names = (),
    samples: float = 1000,
    seed: float = 1,
    changes: Sequence[Change] = (),
) -> dict[str, RankCorrelation]:
    """The PRCC of each name in `sample_metric`'s table, with Fisher's 95% interval."""
    table = sample_metric(model, t_start, t_end, metric, names, samples, seed, changes)
    _refuse_gaps(table)
    ranges, _ = _ranges(model, names)
    with np.errstate(divide="ignore"):
        centres = np.arctanh(found := _partial_rank_correlations(table.values))
    margin = Z_95 / math.sqrt(len(table.values) - 3 - (len(ranges) - 1))
    rows = np.column_stack([found, np.tanh(centres - margin), np.tanh(centres + margin)]).tolist()
    return {
        name: RankCorrelation(*ends, *row)
        for (name, ends), row in zip(ranges.items(), rows, strict=True)
    }


def latin_hypercube(count: int, dimensions: int, seed: int) -> Floats:
    from scipy.stats import qmc

    # SciPy 1.15 renamed the argument. Given a generator, both draw the same points.
    keyword = "rng" if "rng" in inspect.signature(qmc.LatinHypercube).parameters else "seed"
    sampler = qmc.LatinHypercube(dimensions, **{keyword: np.random.default_rng(seed)})
    return np.asarray(sampler.random(count), dtype=float)


def _partial_rank_correlations(table: Floats) -> Floats:
    """Between what is left of each input's ranks and the last column's, given the other inputs."""
    from scipy.stats import rankdata

    count = table.shape[1] - 1
    if np.ptp(table[:, -1]) <= _ACCURACY * np.abs(table[:, -1]).min():
        return np.full(count, np.nan)
    ranks = rankdata(table, axis=0)
    # The triangle of a QR factorisation has the same inner products, in far fewer rows.
    ranks = np.asarray(np.linalg.qr(ranks - ranks.mean(axis=0), mode="r"))
    found = np.zeros(count)
    for k in range(count):
        others, pair = np.delete(ranks, [k, count], axis=1), ranks[:, [k, count]]
        residuals = pair - others @ np.linalg.lstsq(others, pair)[0]
        sizes = np.linalg.norm(residuals, axis=0)
        if (sizes > _EXPLAINED * np.linalg.norm(pair, axis=0)).all():
            found[k] = residuals[:, 0] @ residuals[:, 1] / sizes.prod()
    return found.clip(-1, 1)


def _ranges(
    model: Model, names: Names
) -> tuple[dict[str, tuple[float, float]], list[tuple[str, str]]]:
    """The bounds of each name to sample; and each name with the place that asks for it."""
    entries = model.source.values
    listed = with_places(names) or [
        (name, one.place)
        for name, one in entries.items()
        if one.fault_in_bounds or (one.minimum, one.maximum) != (None, None)
    ]
    if not listed:
        raise InvalidInput(
            "no value has a range. Head the columns of values name, value, min and max, and fill "
            "in both for each value to vary."
        )
    ranges = {}
    for typed, place in listed:
        name = spelling.find(typed, entries)
        if name is None:
            hint = spelling.suggestion(typed, entries)
            raise InvalidInput(
                f"{place} lists {quoted(typed, 24)}, which has no row in values{hint}. Give it "
                "one, with a min and a max."
            )
        if name in ranges:
            raise InvalidInput(f"{place} lists {quoted(name)} twice. Remove one.")
        ranges[name] = _range(model, name)
    return ranges, [(name, place) for name, (_, place) in zip(ranges, listed, strict=True)]


def _range(model: Model, name: str) -> tuple[float, float]:
    lower, upper, place = bounds_of(model, name)
    subject = f"{quoted(name, 24)} in {place}"
    if lower is None or upper is None or not math.isfinite(upper - lower):
        missing = "min" if lower is None else "max"
        raise InvalidInput(
            f"{subject} has no {missing}. Give it one, or list only others in names."
        )
    if lower == upper:
        raise InvalidInput(f"{subject} has the same min and max. Widen them, or delete both.")
    return lower, upper


def _refuse_gaps(table: Table) -> None:
    gaps = np.flatnonzero(np.isnan(table.values[:, -1]))
    if gaps.size:
        raise InvalidInput(
            f"{quoted(table.columns[-1], 24)} is n/a for {gaps.size:,} of {len(table.values):,} "
            'samples, and leaving them out would bias the result. Set show to "samples" to see '
            "which, and narrow min and max to avoid them."
        )


def _too_many(count: int, seconds: float) -> InvalidInput:
    return InvalidInput(
        f"samples is {count:,}, too many for this model and metric. Try "
        f"{share_that_fits(count, seconds):,} or fewer, or an earlier t_end."
    )
