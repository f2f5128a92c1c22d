"""The reproduction number over time, from the renewal equation (Cori and others, 2013).

Counts are Poisson with mean R times the infectiousness, which is the earlier counts weighted by
the generation time. With R constant over a window and a gamma prior, the posterior is gamma.
"""

import numpy as np

from sir_xl.solver import checks
from sir_xl.solver.errors import InvalidInput
from sir_xl.solver.fitting.data import Series
from sir_xl.solver.incidence.curve import EpidemicCurve
from sir_xl.solver.incidence.generation_time import GenerationTime
from sir_xl.solver.table import Floats, Table, timeline

# EpiEstim's default prior, which has a mean and a standard deviation of 5.
_PRIOR_SHAPE, _PRIOR_SCALE = 1.0, 5.0
# With fewer cases in a window, the posterior's coefficient of variation is above 0.3.
_FEWEST_CASES = 11
# A missing count stops mattering once it has less than this share of the generation time left.
_NEGLIGIBLE_WEIGHT = 0.01
# Below this much infectiousness, in cases, the answer would be the prior's.
_LEAST_INFECTIOUSNESS = 1 / _PRIOR_SCALE


def estimate_rt(
    series: Series, generation_time: float, generation_sd: float | None = None, window: float = 7
) -> Table:
    """t, Rt, lower_95 and upper_95 for the `window` rows that end at each time, or NaN."""
    from scipy.special import gammaincinv

    curve, generation = EpidemicCurve.of(series), GenerationTime.of(generation_time, generation_sd)
    rows = checks.whole("window", window, 1)
    if fault := curve.unevenness():
        raise InvalidInput(fault)
    interval = float(np.ptp(curve.times)) / (len(curve.times) - 1)
    if generation.mean <= interval * (1 + 1e-9):
        raise InvalidInput(
            f"generation_time is {generation.mean:.4g}, no longer than the {interval:.4g} between "
            "rows, so the counts cannot show who infected whom. Give it in the unit of the "
            "times; if it is, use counts over shorter intervals, or SIR_GROWTH."
        )
    first = int(np.isnan(curve.counts).argmin())  # blank rows may lead up to the first count
    counts = curve.counts[first:]
    if rows >= len(counts):
        raise InvalidInput(
            f"window is {rows:,} rows, and the counts have only {len(counts) - 1:,} after the "
            "first. Give a shorter window, or more counts."
        )
    cases, infectiousness = _window_sums(counts, generation.weights(interval, len(counts)), rows)
    row = np.arange(1, len(counts) + 1)
    is_late_enough = (row > rows) & (row > generation.mean / interval)
    is_known = is_late_enough & (cases >= _FEWEST_CASES) & (infectiousness > _LEAST_INFECTIOUSNESS)
    shape = _PRIOR_SHAPE + cases[is_known, None]
    rate = 1 / _PRIOR_SCALE + infectiousness[is_known, None]
    found = np.full((len(curve.times), 3), np.nan)
    found[first:][is_known] = np.hstack([shape, gammaincinv(shape, [0.025, 0.975])]) / rate
    return timeline(curve.times, ("Rt", "lower_95", "upper_95"), found)


def _window_sums(counts: Floats, weights: Floats, window: int) -> tuple[Floats, Floats]:
    """The cases and the infectiousness in each window; NaN where a missing count would matter."""
    is_missing = np.isnan(counts)
    infectiousness = _weighted_past(np.where(is_missing, 0.0, counts), weights)
    if is_missing.any():
        unknown = _weighted_past(is_missing.astype(float), weights)
        infectiousness[unknown > _NEGLIGIBLE_WEIGHT] = np.nan
    ones = np.ones(window)
    return _weighted_past(counts, ones), _weighted_past(infectiousness, ones)


def _weighted_past(values: Floats, weights: Floats) -> Floats:
    return np.asarray(np.convolve(values, weights)[: len(values)], dtype=float)
