"""Looks for signs that the data or the values are not what the fit took them for.

Such a fit may be excellent, and still answer the wrong question. `status` has the checks' order.
"""

from dataclasses import replace

import numpy as np

from sir_xl.solver.core.diagnosis import Diagnosis, Kind
from sir_xl.solver.core.series import falls
from sir_xl.solver.fitting.data import Data
from sir_xl.solver.fitting.diagnostics import advice, measures
from sir_xl.solver.fitting.problem import Problem, Starts
from sir_xl.solver.fitting.search.optimum import Optimum, lowest_descent
from sir_xl.solver.fitting.structure import ModelStructure, ReportingFraction

# The gain in twice the log-likelihood at which the other reading of the intervals is believed.
_BETTER_READING = 6.0
# The share of the budget for fitting that other reading.
_FOR_THE_OTHER_READING = 0.5
# The believable shares of people reported, with room for round-off in one that is on its bound.
_LEAST_REPORTED, _MOST_REPORTED = 1e-4 * (1 - 1e-6), 1 + 1e-6
# Compartments that add up to no more than this hold shares, and a factor turns them into people.
_IN_SHARES = 1.5


def shares_as_counts(data: Data, optimum: Optimum) -> Diagnosis | None:
    """Warns if a loss for counts was given values that are all below 1."""
    if optimum.noise and data.observed.max() < 1:
        return Diagnosis(
            Kind.SHARES_AS_COUNTS,
            "these are shares, and this loss is for counts. Multiply the data and the "
            "initial values by the population.",
        )
    return None


def wrong_observable(data: Data) -> Diagnosis | None:
    """Warns of the first series that belies its header.

    A net gain that is never negative is probably arrivals, and a running total cannot fall.
    """
    for series in data.series:
        observable, observed = series.observable, data.observed[series.part]
        if observable.net_gain_of and observed.min() >= 0:
            name = observable.net_gain_of[:20]
            return Diagnosis(
                Kind.NET_GAIN,
                f"new {name} is the net gain of {name}, after those who leave. For "
                f'arrivals, count the flow into {name} and fit that counter, as in "new Cases".',
            )
        if observable.is_total and falls(observed):
            label, gain_label = observable.label[:20], observable.gain_label[:40]
            return Diagnosis(
                Kind.FALLING_TOTAL,
                f"{label} is a running total, but these counts fall. For counts per day "
                f'or week, observe "{gain_label}"; for people ill at the time, "I".',
            )
    return None


def uneven_intervals(problem: Problem, optimum: Optimum, starts: Starts) -> Diagnosis | None:
    """Warns if the gains fit much better when each covers only the usual interval.

    Rows for weekends may have been deleted, or counting may have begun long after t_start. To find
    out, the model is fitted again to that reading of the data.
    """
    data = problem.data
    if not data.has_long_intervals:
        return None
    evened = replace(problem, data=data.with_even_intervals())
    points = [optimum.point, *starts(evened)]
    other = None
    with problem.budget.stage(_FOR_THE_OTHER_READING):
        other = lowest_descent(evened, points, optimum.residuals)
    if other is None:
        return None
    variance = other.cost / (len(data.observed) - len(other.point))
    # Without a floor, any gain at all would be believed of data that have no noise.
    least_variance = 0.1 if optimum.noise else 1e-9 * (data.observed**2).mean()
    if optimum.best.cost - other.cost > _BETTER_READING * max(variance, least_variance):
        return Diagnosis(
            Kind.UNEVEN_INTERVALS,
            "the counts do not fit the uneven intervals, as each is taken to cover all "
            "the time since the row before. Add the missing times with blank counts, one just "
            "before the first count included.",
        )
    return None


def total_taken_for_ill(data: Data) -> Diagnosis | None:
    """Warns if counts of I rise and level off, which I cannot do in the closed SIR model."""
    (series,) = data.series
    never_falls = (np.diff(data.observed) >= 0).all()
    if series.observable.label != "I" or not never_falls:
        return None
    if measures.is_whole_wave(measures.rates_of_change(data.observed_at, data.observed)):
        return Diagnosis(
            Kind.TOTAL_TAKEN_FOR_ILL,
            "the counts level off and never fall, so as I they make gamma nearly 0. If "
            'they are a running total, set observes to "Cases".',
        )
    return None


def unlikely_reporting_fraction(problem: Problem, optimum: Optimum) -> Diagnosis | None:
    """Warns if the fitted share of cases reported is above 1, or under 1 in 10,000."""
    # The share means nothing if the search was cut short, or if the curve misses the data.
    if optimum.best.interrupted or not measures.curve_describes(problem.data, optimum):
        return None
    if optimum.trajectory.rows[0].sum() <= _IN_SHARES:
        return None
    for series in problem.data.series:
        structure = series.observable.structure
        for fraction in structure.reporting_fractions:
            diagnosis = _unlikely_fraction(problem, optimum, structure, fraction)
            if diagnosis:
                return diagnosis
    return None


def _unlikely_fraction(
    problem: Problem, optimum: Optimum, structure: ModelStructure, fraction: ReportingFraction
) -> Diagnosis | None:
    """Warns of one fraction, if both of its readings are too large or both are too small."""
    least, most = sorted(fraction.readings(problem.values(optimum.point)))
    is_too_large = least > _MOST_REPORTED
    if is_too_large:
        finding = f"{least:.4g}, more than everybody"
    elif most < _LEAST_REPORTED:
        finding = f"{most:.2g}, under 1 in 10,000"
    else:
        return None
    if structure.count_infections:
        infections = structure.count_infections(optimum.trajectory.rows)
        to_three_digits = float(f"{infections:.3g}")
        finding += f", and the fit implies {to_three_digits:,.12g} infections"
    name = fraction.names[0][:16]
    remedy = advice.for_reporting_fraction(problem.data, name, is_too_large)
    return Diagnosis(Kind.UNLIKELY_SHARE, f"{name} makes the share reported {finding}. {remedy}")
