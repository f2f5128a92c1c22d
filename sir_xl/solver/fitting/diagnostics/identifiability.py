"""Looks for signs that the data do not determine the estimates. `status` has the checks' order."""

import numpy as np

from sir_xl.solver.core.diagnosis import Diagnosis, Kind
from sir_xl.solver.core.table import Mask
from sir_xl.solver.fitting.data import Data
from sir_xl.solver.fitting.diagnostics import advice, measures
from sir_xl.solver.fitting.problem import Problem
from sir_xl.solver.fitting.search.optimum import Optimum
from sir_xl.solver.fitting.uncertainty.covariance import Uncertainty

# Only with R0 below 1.09 does an outbreak end, unaided, having reached fewer than this share.
_TINY_OUTBREAK = 0.16
# A logarithm this close to a bound is on it.
_ON_BOUND = 0.05
# An outbreak is in early growth until some column has fallen to this share of its highest value.
_TURNED = 0.75
# Estimates correlated more closely than this are known only through their difference or ratio.
_CORRELATED = 0.98
# A rival must lie this far, in a logarithm, beyond the intervals: they may have no width at all.
_LEAST_APART = 0.05


def tiny_outbreak(problem: Problem, optimum: Optimum) -> Diagnosis | None:
    """Warns if the wave is over having reached few people, in a model with no change to end it."""
    data = problem.data
    if problem.is_autonomous and measures.wave_is_over(data) and _reached_few(data, optimum):
        return Diagnosis(
            Kind.TINY_OUTBREAK,
            "the outbreak is over, yet far too small for the population given. "
            + advice.for_tiny_outbreak(data),
        )
    return None


def poor_fit(data: Data, optimum: Optimum) -> Diagnosis | None:
    """Warns if the best curve explains under half of the variation in the data."""
    if measures.curve_describes(data, optimum):
        return None
    explained = max(measures.share_explained(data, optimum), 0)
    return Diagnosis(
        Kind.POOR_FIT,
        f"the best curve explains only {explained:.0%} of the variation in "
        "the data. Check the initial values, t_start and what the data observe. "
        + advice.for_misfit(data, optimum.expected),
    )


def on_search_bound(problem: Problem, optimum: Optimum) -> Diagnosis | None:
    """Warns if an estimate ran off as far as the search allows."""
    room = np.minimum(optimum.point - problem.lower, problem.upper - optimum.point)
    return _warning(
        Kind.ON_SEARCH_BOUND,
        "{} ended on a bound of the search, so the data do not determine it",
        problem,
        room < _ON_BOUND,
    )


def early_growth(problem: Problem, optimum: Optimum, uncertainty: Uncertainty) -> Diagnosis | None:
    """Warns if the data end before the peak, and some estimates are known only together."""
    rows = optimum.trajectory.rows
    is_before_the_peak = (rows[-1] >= _TURNED * rows.max(axis=0)).all()
    if measures.wave_is_over(problem.data) or not is_before_the_peak:
        return None
    correlations = uncertainty.covariance / np.outer(uncertainty.errors, uncertainty.errors)
    has_partner = (correlations > _CORRELATED).sum(axis=0) > 1  # one is with itself
    return _warning(
        Kind.EARLY_GROWTH,
        "before the peak, early growth alone cannot tell {} apart",
        problem,
        has_partner,
    )


def loose(problem: Problem, uncertainty: Uncertainty) -> Diagnosis | None:
    """Warns if an estimate is uncertain by more than a factor of about 5 either way."""
    return _warning(
        Kind.LOOSE,
        "the data cannot pin down {}, as other values fit about as well",
        problem,
        uncertainty.is_loose,
    )


def rival_optimum(problem: Problem, optimum: Optimum, uncertainty: Uncertainty) -> Diagnosis | None:
    """Warns if another descent ended far outside the intervals, and fits about as well."""
    far = 2 * uncertainty.quantile * uncertainty.errors + _LEAST_APART
    for rival in optimum.descents[1:]:
        fits_as_well = rival.cost - optimum.best.cost < uncertainty.critical_rise
        is_apart = np.abs(rival.point - optimum.point) > far
        if fits_as_well and is_apart.any():
            return _warning(
                Kind.RIVAL, "quite different values of {} fit as well", problem, is_apart
            )
    return None


def _reached_few(data: Data, optimum: Optimum) -> bool:
    """Tells whether the outbreak was tiny: by the curve if that fits, and else by the counts."""
    rows = optimum.trajectory.rows
    # The column that starts largest stands for the susceptibles.
    people = rows[:, rows[0].argmax()]
    if measures.curve_describes(data, optimum):
        return bool(np.ptp(people) < _TINY_OUTBREAK * people[0])
    if any(series.observable.structure.reporting_fractions for series in data.series):
        return False  # few counted need not be few infected
    return bool(np.abs(data.observed).sum() < _TINY_OUTBREAK * people[0])


def _warning(kind: Kind, finding: str, problem: Problem, is_affected: Mask) -> Diagnosis | None:
    """Words a warning about the affected estimates, if there are any. Their names fill the {}."""
    names = [name for k, name in enumerate(problem.names) if is_affected[k]]
    if not names:
        return None
    remedy = advice.for_undetermined(problem.data, problem.names, names)
    listed = ", ".join(names)[:50]
    return Diagnosis(kind, f"{finding.format(listed)}. {remedy}")
