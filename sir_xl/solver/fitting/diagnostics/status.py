"""The warnings that void a fit's estimates: the wrong question, or too little to answer it with."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from sir_xl.solver.core.diagnosis import Diagnosis, Kind
from sir_xl.solver.core.series import falls
from sir_xl.solver.core.table import Floats
from sir_xl.solver.fitting.data import AlignedSeries, Data
from sir_xl.solver.fitting.diagnostics import advice
from sir_xl.solver.fitting.problem import Problem, Starts
from sir_xl.solver.fitting.search.optimum import Optimum, lowest_descent
from sir_xl.solver.fitting.uncertainty.covariance import Uncertainty

# A logarithm this close to a bound is on it.
_ON_BOUND = 0.05
# A cautious standard error above this, in a logarithm, is 95% limits of a factor of 5 either way.
_UNDETERMINED = 0.82
# The share of the data's variation below which the curve does not describe them.
_LEAST_EXPLAINED = 0.5
# An outbreak is in early growth until some column has fallen to this share of its highest value.
_TURNED = 0.75
# Estimates correlated more closely than this are known only through their difference or ratio.
_IN_STEP = 0.98
# Only with R0 below 1.09 does an outbreak end, unaided, having reached fewer than this share.
_TINY_OUTBREAK = 0.16
# The gain in twice the log-likelihood at which the other reading of the intervals is believed.
_BETTER_READING = 6.0
# The believable shares of people reported, with room for round-off in one that is on its bound.
_LEAST_SHARE, _MOST_SHARE = 1e-4 * (1 - 1e-6), 1 + 1e-6
# Compartments that add up to no more than this hold shares, and a factor turns them into people.
_IN_SHARES = 1.5
# The share of the budget for fitting the other reading of the intervals.
_FOR_THE_OTHER_READING = 0.5

_SHOWN_BY_THE_DATA_ALONE = {
    Kind.SHARES_AS_COUNTS,
    Kind.NET_GAIN,
    Kind.FALLING_TOTAL,
    Kind.TOTAL_TAKEN_FOR_ILL,
}

NOT_CONVERGED = Diagnosis(
    Kind.NOT_CONVERGED,
    "the search did not converge, so these are not the best estimates. "
    "Fit fewer names, or start from better guesses.",
)


def cut_short(problem: Problem, other: Diagnosis | None, is_at_optimum: bool) -> Diagnosis:
    """The status of a fit in which some stage ran out of work.

    An `other` warning is kept only if the data alone show it, as no further search would mend that.
    """
    if other and other.kind in _SHOWN_BY_THE_DATA_ALONE:
        remarked = other.with_remark("The work budget also ran out.")
        if remarked != other:
            return remarked
    if is_at_optimum:
        finding = "no values nearby fit better, but the work budget ran out before all the checks"
    else:
        finding = "stopped on its work budget, so these may not be the best estimates"
    return Diagnosis(Kind.CUT_SHORT, f"{finding}. {advice.for_less_work(problem)}")


def wrong_question(problem: Problem, optimum: Optimum, other_starts: Starts) -> Diagnosis | None:
    """Signs that the data are not what the fit took them for."""
    data = problem.data
    if optimum.noise and data.observed.max() < 1:
        return Diagnosis(
            Kind.SHARES_AS_COUNTS,
            "these are shares, and this loss is for counts. Multiply the data and the "
            "initial values by the population.",
        )
    for track in data.series:
        what, observed = track.observable, data.observed[track.part]
        if what.net_gain_of and observed.min() >= 0:
            name = what.net_gain_of[:20]
            return Diagnosis(
                Kind.NET_GAIN,
                f"new {name} is the net gain of {name}, after those who leave. For "
                f'arrivals, count the flow into {name} and fit that counter, as in "new Cases".',
            )
        if what.is_total and falls(observed):
            label = what.label[:20]
            return Diagnosis(
                Kind.FALLING_TOTAL,
                f"{label} is a running total, but these counts fall. For counts per day "
                f'or week, observe "{what.gain_label[:40]}"; for people ill at the time, "I".',
            )
    if _fit_even_intervals_better(problem, optimum, other_starts):
        return Diagnosis(
            Kind.UNEVEN_INTERVALS,
            "the counts do not fit the uneven intervals, as each is taken to cover all "
            "the time since the row before. Add the missing times with blank counts, one just "
            "before the first count included.",
        )
    return problem.diagnose_values(problem.values(optimum.point)) or _unlikely_share(
        problem, optimum
    )


def undetermined(problem: Problem, optimum: Optimum, uncertainty: Uncertainty) -> Diagnosis | None:
    best, data, rows = optimum.descents[0], problem.data, optimum.trajectory.rows

    def marked(marks: Iterable[bool]) -> list[str]:
        return [name for name, mark in zip(problem.names, marks, strict=True) if mark]

    def warning(kind: Kind, finding: str, names: list[str]) -> Diagnosis:
        remedy = advice.fix_one(data, problem.names, names, is_over)
        return Diagnosis(kind, f"{finding.format(', '.join(names)[:50])}. {remedy}")

    is_over, explained = has_passed(data), _explained(data, optimum)
    if is_over and problem.is_autonomous and _is_tiny(data, rows, explained):
        return Diagnosis(
            Kind.TINY_OUTBREAK,
            "the outbreak is over, yet far too small for the population given. "
            + advice.for_tiny_outbreak(data),
        )
    if not explained >= _LEAST_EXPLAINED:
        return Diagnosis(
            Kind.POOR_FIT,
            f"the best curve explains only {max(explained, 0):.0%} of the variation in "
            "the data. Check the initial values, t_start and what the data observe. "
            + advice.for_misfit(data, optimum.expected, is_over),
        )
    room = np.minimum(best.point - problem.lower, problem.upper - best.point)
    if bound := marked(room < _ON_BOUND):
        return warning(
            Kind.ON_SEARCH_BOUND,
            "{} ended on a bound of the search, so the data do not determine it",
            bound,
        )
    errors, quantile = uncertainty.errors, uncertainty.quantile
    in_step = (uncertainty.covariance / np.outer(errors, errors) > _IN_STEP).sum(axis=0) > 1
    is_early = not is_over and (rows[-1] >= _TURNED * rows.max(axis=0)).all()
    if is_early and (tied := marked(in_step)):
        return warning(
            Kind.EARLY_GROWTH, "before the peak, early growth alone cannot tell {} apart", tied
        )
    if loose := marked(~(uncertainty.robust_errors < _UNDETERMINED)):
        return warning(
            Kind.LOOSE, "the data cannot pin down {}, as other values fit about as well", loose
        )
    for rival in optimum.descents[1:]:
        as_good = rival.cost - best.cost < quantile**2 * uncertainty.variance
        apart = marked(np.abs(rival.point - best.point) > 2 * quantile * errors + 0.05)
        if as_good and apart:
            return warning(Kind.RIVAL, "quite different values of {} fit as well", apart)
    return None


def total_taken_for_ill(data: Data) -> Diagnosis | None:
    """For the closed model, in which I cannot level off."""
    (track,) = data.series
    as_total = replace(track, observable=track.observable._replace(is_monotone=True))
    never_falls = (np.diff(data.observed) >= 0).all()
    if track.observable.label == "I" and never_falls and _is_over(as_total, data):
        return Diagnosis(
            Kind.TOTAL_TAKEN_FOR_ILL,
            "the counts level off and never fall, so as I they make gamma nearly 0. If "
            'they are a running total, set observes to "Cases".',
        )
    return None


def has_passed(data: Data) -> bool:
    """Whether any series shows a whole wave."""
    return any(_is_over(track, data) for track in data.series)


def _unlikely_share(problem: Problem, optimum: Optimum) -> Diagnosis | None:
    """A share means nothing if the search was cut short or the curve misses the data."""
    data, rows = problem.data, optimum.trajectory.rows
    if optimum.descents[0].interrupted:
        return None
    if rows[0].sum() <= _IN_SHARES or not _explained(data, optimum) >= _LEAST_EXPLAINED:
        return None
    for roles in (track.observable.structure for track in data.series):
        for share in roles.reporting_fractions:
            least, most = sorted(share.readings(problem.values(optimum.point)))
            if least > _MOST_SHARE:
                finding = f"{least:.4g}, more than everybody"
            elif most < _LEAST_SHARE:
                finding = f"{most:.2g}, under 1 in 10,000"
            else:
                continue
            if roles.infections:
                count = float(f"{roles.infections(rows):.3g}")
                finding += f", and the fit implies {count:,.12g} infections"
            name = share.names[0][:16]
            remedy = advice.for_share(data, name, least > _MOST_SHARE)
            message = f"{name} makes the share reported {finding}. {remedy}"
            return Diagnosis(Kind.UNLIKELY_SHARE, message)
    return None


def _explained(data: Data, optimum: Optimum) -> float:
    explained = 1 - ((optimum.expected - data.observed) ** 2).sum() / (data.deviations() ** 2).sum()
    if optimum.noise:  # the noise of the largest counts would swamp the plain figure
        explained = max(explained, _deviance_explained(data, optimum))
    return float(explained)


def _is_over(track: AlignedSeries, data: Data) -> bool:
    """Whether the counts, or a total's rate of growth, rose and then fell well back."""
    values, when = data.observed[track.part], data.when[track.part]
    if track.observable.is_monotone:
        when, first = np.unique(when, return_index=True)
        values = np.abs(np.diff(values[first])) / np.diff(when)
    if len(values) < 5:
        return False
    means = np.array([part.mean() for part in np.array_split(values, min(len(values), 8))])
    return bool(means.max() > 2 * max(means[0], means[-1]))


def _is_tiny(data: Data, rows: Floats, explained: float) -> bool:
    people = rows[:, rows[0].argmax()]
    if explained >= _LEAST_EXPLAINED:
        return bool(np.ptp(people) < _TINY_OUTBREAK * people[0])
    if any(track.observable.structure.reporting_fractions for track in data.series):
        return False  # few counted need not be few infected
    return bool(np.abs(data.observed).sum() < _TINY_OUTBREAK * people[0])


def _deviance_explained(data: Data, optimum: Optimum) -> float:
    means = data.observed - data.deviations()
    left, whole = (
        (optimum.residuals(x, data.observed) ** 2).sum() for x in (optimum.expected, means)
    )
    return float(1 - left / whole)


def _fit_even_intervals_better(problem: Problem, optimum: Optimum, starts: Starts) -> bool:
    """Rows for weekends may have been deleted, or counting may have begun long after t_start."""
    if (even := problem.data.with_even_intervals()) is None:
        return False
    other = replace(problem, data=even)
    points = [optimum.point, *starts(other)]
    best = None
    with problem.budget.stage(_FOR_THE_OTHER_READING):
        best = lowest_descent(other, points, optimum.residuals)
    if best is None:
        return False
    noise = best.cost / (len(even.observed) - len(best.point))
    floor = 0.1 if optimum.noise else 1e-9 * (even.observed**2).mean()
    return bool(optimum.descents[0].cost - best.cost > _BETTER_READING * max(noise, floor))
