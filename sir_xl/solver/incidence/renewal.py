"""Estimates the reproduction number over time, from the renewal equation (Cori and others, 2013).

Counts are Poisson with mean R times the infectiousness, which is the earlier counts weighted by
the generation time. With R constant over a window and a gamma prior, the posterior is gamma.
"""

import numpy as np

from sir_xl.solver.core import checks
from sir_xl.solver.core.diagnosis import Diagnosis, Kind
from sir_xl.solver.core.errors import InvalidInput
from sir_xl.solver.core.series import Series
from sir_xl.solver.core.table import Floats, Table, time_table
from sir_xl.solver.incidence.curve import EpidemicCurve
from sir_xl.solver.incidence.generation_time import GenerationTime
from sir_xl.solver.incidence.running_totals import doubt_about_totals
from sir_xl.solver.incidence.special import refuse_nan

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
    """Estimates the reproduction number at each time, over a sliding window.

    Parameters
    ----------
    series : Series
        Counts over equal intervals. Unless it observes "new Cases", it is checked for being
        running totals.
    generation_time : float
        The mean time from one infection to those that it causes, in the unit of the times. It
        must be longer than one interval.
    generation_sd : float, optional
        That time's standard deviation. By default it equals the mean, as in SIR.
    window : int
        The number of rows over which R is taken to be constant.

    Returns
    -------
    Table
        The columns t, Rt, lower_95 and upper_95, for the window that ends at each time. A row is
        NaN if it is too early or has too few cases.

    Raises
    ------
    InvalidInput
        If the times are uneven, or the counts may be running totals. Also if no row can be
        estimated, unless the counts only await more rows after a late first case.

    Examples
    --------
    Steady counts mean that each case causes one more.

    >>> table = estimate_rt(Series("new Cases", range(40), [100] * 40), 4, generation_sd=2)
    >>> table.values[-1].round(2).tolist()
    [39.0, 1.0, 0.93, 1.08]
    """
    curve = EpidemicCurve.of(series)
    generation = GenerationTime.of(generation_time, generation_sd)
    rows = checks.whole("window", window, 1)
    # Totals come first: the remedy for uneven times would pass them off as new cases.
    fault = doubt_about_totals(series, curve) or curve.uneven_times()
    if fault:
        raise InvalidInput(fault.message)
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
            f"window is {rows:,.10g} rows, and the counts have only {len(counts) - 1:,} after the "
            "first. Give a shorter window, or more counts."
        )
    cases, infectiousness = _window_sums(counts, generation.weights(interval, len(counts)), rows)
    # A row is early until its window is clear of the first case, and a generation has passed.
    early_rows = max(rows, generation.mean / interval)
    rows_before_first_case = int((counts > 0).argmax())
    is_late_enough = np.arange(1, len(counts) + 1) - rows_before_first_case > early_rows
    has_enough = (cases >= _FEWEST_CASES) & (infectiousness > _LEAST_INFECTIOUSNESS)
    is_known = is_late_enough & has_enough
    # Nothing is wrong with a long enough record in which the outbreak has only just begun.
    has_just_begun = len(counts) > early_rows and has_enough.any() and not is_late_enough.any()
    if not is_known.any() and not has_just_begun:
        diagnosis = _why_no_estimate(cases[is_late_enough], infectiousness[is_late_enough])
        raise InvalidInput(f"no row can be estimated, as {diagnosis.message}")
    estimates = np.full((len(curve.times), 3), np.nan)
    estimates[first:][is_known] = _posterior(cases[is_known], infectiousness[is_known])
    return time_table(curve.times, ("Rt", "lower_95", "upper_95"), estimates)


def _posterior(cases: Floats, infectiousness: Floats) -> Floats:
    """Gives the mean and the 95% limits of R, with a row for each window: shape (windows, 3)."""
    from scipy.special import gammaincinv

    shape = _PRIOR_SHAPE + cases[:, None]
    rate = 1 / _PRIOR_SCALE + infectiousness[:, None]
    limits = gammaincinv(shape, [0.025, 0.975])
    refuse_nan(limits, "the interval of Rt")
    return np.asarray(np.hstack([shape, limits]) / rate, dtype=float)


def _why_no_estimate(cases: Floats, infectiousness: Floats) -> Diagnosis:
    """Says what the windows lack, given the sums of those that are not too early."""
    if not cases.size:
        return Diagnosis(
            Kind.TOO_EARLY,
            "the counts end within one window, or one generation_time, of the first case. Check "
            "that generation_time is in the unit of the times. Give a shorter window or more "
            "counts, or use SIR_GROWTH.",
        )
    is_unknown = np.isnan(cases) | np.isnan(infectiousness)
    if is_unknown.all() or (is_unknown & (cases >= _FEWEST_CASES)).any():
        return Diagnosis(
            Kind.MISSING_COUNTS,
            "missing counts lie in or just before the windows. Enter 0 where there were no cases. "
            "If their cases are in the next report, use the result of SIR_COUNTS with absent "
            '"carried".',
        )
    if (cases >= _FEWEST_CASES).any():
        return Diagnosis(
            Kind.NO_EARLIER_CASES,
            "the cases follow no earlier ones that could have infected them. Give more counts, "
            "and check that generation_time is in the unit of the times.",
        )
    return Diagnosis(
        Kind.FEW_CASES,
        f"no complete window holds {_FEWEST_CASES} cases. Give a longer window. If these are "
        "shares or rates, turn them into numbers of cases.",
    )


def _window_sums(counts: Floats, weights: Floats, window: int) -> tuple[Floats, Floats]:
    """Sums the cases and the infectiousness by window. NaN is where a missing count matters."""
    is_missing = np.isnan(counts)
    infectiousness = _weighted_past(np.where(is_missing, 0.0, counts), weights)
    if is_missing.any():
        unknown = _weighted_past(is_missing.astype(float), weights)
        infectiousness[unknown > _NEGLIGIBLE_WEIGHT] = np.nan
    ones = np.ones(window)
    # The fractions of a report that was spread over several rows may add up to a hair less.
    cases = np.round(_weighted_past(counts, ones), 9)
    return cases, _weighted_past(infectiousness, ones)


def _weighted_past(values: Floats, weights: Floats) -> Floats:
    """Gives at each row the sum of weights[lag] times the value `lag` rows before."""
    return np.asarray(np.convolve(values, weights)[: len(values)], dtype=float)
