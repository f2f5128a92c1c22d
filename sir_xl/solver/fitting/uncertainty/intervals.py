"""Turns an optimum and its uncertainty into the estimates that are reported.

Intervals are found in the coordinates, which are mostly logarithms, and their ends are then turned
into values. A standard error is turned by the axis's slope (the delta method). A product such as
R0 is a weighted sum of logarithms, so it is treated in just the same way.
"""

import math
from collections.abc import Sequence

import numpy as np

from sir_xl.solver.core import losses
from sir_xl.solver.core.estimates import Estimate
from sir_xl.solver.core.table import Floats
from sir_xl.solver.fitting.axes import Axis
from sir_xl.solver.fitting.problem import Problem
from sir_xl.solver.fitting.search.optimum import Optimum
from sir_xl.solver.fitting.uncertainty.covariance import VAST_ERROR, Uncertainty
from sir_xl.solver.fitting.uncertainty.profile_intervals import profile_intervals

_LOGARITHMIC = Axis()


def wald_estimates(
    problem: Problem,
    optimum: Optimum,
    uncertainty: Uncertainty | None,
    loss: str,
    plausible: Sequence[Floats] = (),
) -> dict[str, Estimate]:
    """Gives the estimate of each fitted value, of each product, and of a negative binomial's k.

    Each interval is so many standard errors either way, stretched to hold any `plausible` points.
    Without `uncertainty`, the errors and intervals are NaN.
    """
    size = len(problem.names)
    if uncertainty:
        covariance = uncertainty.covariance
        quantile = uncertainty.quantile
        log_k_variance = uncertainty.log_k_variance
    else:
        covariance = np.full((size, size), np.nan)
        quantile = log_k_variance = math.nan
    points = np.array([optimum.point, *plausible])

    def estimate_of(powers: Floats, axis: Axis) -> Estimate:
        return _estimate(points @ powers, float(powers @ covariance @ powers), quantile, axis)

    estimates = {}
    for name, powers, axis in zip(problem.names, np.eye(size), problem.axes, strict=True):
        estimates[name] = estimate_of(powers, axis)
    for name, product in problem.products.items():
        estimates[name] = estimate_of(np.array(product), _LOGARITHMIC)
    if loss == losses.NEGATIVE_BINOMIAL and optimum.noise:
        if log_k_variance >= VAST_ERROR**2:
            log_k_variance = math.nan
        label = "k (noise)" if "k" in estimates else "k"
        log_k = np.log([optimum.noise.k])
        estimates[label] = _estimate(log_k, log_k_variance, quantile, _LOGARITHMIC)
    return estimates


def profile_estimates(
    problem: Problem, optimum: Optimum, uncertainty: Uncertainty, loss: str
) -> dict[str, Estimate]:
    """Gives the same estimates, with intervals from the profile likelihood where it finds them.

    A standard error here is the one that would give an interval as wide as the profile's.
    """
    estimates = wald_estimates(problem, optimum, uncertainty, loss)
    axes = dict(zip(problem.names, problem.axes, strict=True))
    intervals = profile_intervals(problem, optimum, uncertainty)
    for name in (*problem.names, *problem.products):
        axis = axes.get(name, _LOGARITHMIC)
        value = estimates[name].value
        lower, upper = intervals.get(name, (math.nan, math.nan))
        error = axis.slope(axis.coordinate(value)) * (upper - lower) / (2 * uncertainty.quantile)
        ends = axis.clipped(np.array([axis.value(lower), axis.value(upper)])).tolist()
        estimates[name] = Estimate(value, error, *ends)
    return estimates


def _estimate(coordinates: Floats, variance: float, quantile: float, axis: Axis) -> Estimate:
    """Makes an interval symmetric about the first coordinate, and stretches it over the others."""
    centre = coordinates[0]
    error = math.sqrt(abs(variance))
    covered = np.append(coordinates, [centre - quantile * error, centre + quantile * error])
    values = np.array([axis.value(x) for x in (centre, covered.min(), covered.max())])
    value, lower, upper = axis.clipped(values).tolist()
    return Estimate(value, axis.slope(centre) * error, lower, upper)
