"""Judges whether counts that were given as new cases may be running totals.

New cases go down as well as up, by chance, unless they grow fast. Totals only go up. So counts
are in doubt when all of these hold:

1. They never fall, apart from a rare, small correction.
2. New cases that followed the same trend would very likely have fallen more often.
3. It matters. The total of an exponential is an exponential with the same rate, so for steady
   growth both readings give one answer.
"""

import math

import numpy as np

from sir_xl.solver.core.diagnosis import Diagnosis, Kind
from sir_xl.solver.core.errors import FitFailed
from sir_xl.solver.core.losses import CountNoise
from sir_xl.solver.core.quantiles import Z_95
from sir_xl.solver.core.series import Series
from sir_xl.solver.core.table import Floats
from sir_xl.solver.incidence.curve import EpidemicCurve
from sir_xl.solver.incidence.regression import Regression, regress

# A series that observes this has been declared to be no running total.
NEW_CASES = "new Cases"

# A total may be corrected at one step in this many, and by this share of itself.
_STEPS_PER_CORRECTION, _LARGEST_CORRECTION = 20, 0.1
# Reported cases vary by a tenth or more, on top of Poisson chance. Without this limit on the
# fitted noise, totals would vouch for themselves by being smooth.
_LARGEST_K = 100.0
_SIGNIFICANCE = 0.05
# Two growth rates are one answer if they differ by less than this share.
_SAME_RATE = 0.2
# A long series is compared in parts, since rates that differ throughout can agree on average.
_ROWS_PER_PART, _MOST_PARTS = 14, 4
# Rounding to whole cases leaves a root mean square error of 0.29.
_ROUNDING_ERROR = 0.4
_FEWEST_ROWS = 4


def doubt_about_totals(series: Series, curve: EpidemicCurve) -> Diagnosis | None:
    """Says so if the counts may be totals. A series that observes "new Cases" is believed."""
    if series.observes == NEW_CASES:
        return None
    times, counts = _counts_by_time(curve)
    if len(counts) < _FEWEST_ROWS or counts.max() < 1 or not _rise_like_totals(counts):
        return None
    if _chance_of_so_few_falls(times, counts) >= _SIGNIFICANCE:
        return None
    if _readings_agree(times, counts):
        return None
    return Diagnosis(
        Kind.RUNNING_TOTALS,
        "the counts rise too steadily for new cases, and may be running totals. If so, use the "
        'result of SIR_COUNTS with kind "total", headers included. If not, head them "new cases", '
        "and select that header too.",
    )


def _chance_of_so_few_falls(times: Floats, counts: Floats) -> float:
    """Gives the chance that new cases would fall no more often than `counts` do.

    They are taken to scatter about the exponential that fits the counts best. Each step is taken
    as normal, and the steps as independent. That overstates the chance, and so errs towards
    believing the counts: after a high count, a fall is likelier.
    """
    line = _exponential(times, counts)
    variances = CountNoise(min(line.noise.k, _LARGEST_K)).variances(line.expected)
    # A tie is no fall, hence the continuity correction of half a case.
    scores = (np.diff(line.expected) + 0.5) / np.sqrt(variances[:-1] + variances[1:])
    # The Poisson binomial distribution of the number of falls, up to the number seen.
    chances = np.zeros(np.count_nonzero(np.diff(counts) < 0) + 1)
    chances[0] = 1.0
    for score in scores:
        fall = math.erfc(score / math.sqrt(2)) / 2
        chances = np.convolve(chances, [1 - fall, fall])[:-1]
    return float(chances.sum())


def _counts_by_time(curve: EpidemicCurve) -> tuple[Floats, Floats]:
    """Gives the times that have a count, from the first case on, and the sum at each."""
    times, time_of_row = np.unique(curve.times, return_inverse=True)
    # The equal parts of a report that was spread over several rows differ by round-off.
    counts = np.bincount(time_of_row, curve.counts).astype(float).round(6)
    has_begun = np.logical_or.accumulate(counts > 0)
    is_kept = has_begun & ~np.isnan(counts)
    return times[is_kept], counts[is_kept]


def _rise_like_totals(counts: Floats) -> bool:
    """Tells whether the counts never fall, apart from a rare, small correction."""
    steps = np.diff(counts)
    falls_are_rare = np.count_nonzero(steps < 0) <= len(steps) // _STEPS_PER_CORRECTION
    lowest_allowed = (1 - _LARGEST_CORRECTION) * np.maximum.accumulate(counts)
    return bool(falls_are_rare and (counts >= lowest_allowed).all())


def _readings_agree(times: Floats, counts: Floats) -> bool:
    """Tells whether the counts and their differences grow at the same rate throughout."""
    if _is_rounded_exponential(times, counts):
        return True
    gaps = np.diff(times)
    middles = times[:-1] + gaps / 2
    gains = np.maximum(np.diff(counts), 0.0) / gaps * np.median(gaps)
    parts = min(max(len(gains) // _ROWS_PER_PART, 1), _MOST_PARTS)
    for rows in np.array_split(np.arange(len(gains)), parts):
        if np.count_nonzero(gains[rows]) < 2:  # as totals, they have no growth rate
            return False
        with_last = np.append(rows, rows[-1] + 1)
        try:
            as_new, _ = _growth_rate(times[with_last], counts[with_last])
            as_totals, error = _growth_rate(middles[rows], gains[rows])
        except FitFailed:
            return False
        if abs(as_totals - as_new) > _SAME_RATE * abs(as_new):
            return False
        if as_totals < Z_95 * error:  # as totals they may not grow at all, and agree by luck
            return False
    return True


def _is_rounded_exponential(times: Floats, counts: Floats) -> bool:
    """Tells whether the counts are an exact exponential, rounded, as a textbook's are.

    The differences of such counts may be too small to show that they have the same rate.
    """
    design = _design(times)
    # An error in a logarithm, times the count, is the error in the count.
    coefficients = np.linalg.lstsq(design * counts[:, None], np.log(counts) * counts)[0]
    errors = (design @ coefficients - np.log(counts)) * counts
    return math.sqrt(np.mean(errors**2)) < _ROUNDING_ERROR


def _growth_rate(times: Floats, counts: Floats) -> tuple[float, float]:
    """Gives the rate per unit of time, and its standard error."""
    line = _exponential(times, counts)
    span = float(np.ptp(times))
    return float(line.coefficients[1]) / span, math.sqrt(line.covariance[1, 1]) / span


def _exponential(times: Floats, counts: Floats) -> Regression:
    return regress(_design(times), counts, CountNoise())


def _design(times: Floats) -> Floats:
    """Gives the columns of a straight line, with the times scaled to run from 0 to 1."""
    return np.vander((times - times[0]) / np.ptp(times), 2, increasing=True)
