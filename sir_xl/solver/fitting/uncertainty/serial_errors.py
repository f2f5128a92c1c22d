"""The noise, and the estimates' covariance, when each error carries part of the one before.

The errors are taken as a first-order autoregression. A fitted curve absorbs its slowest swings, so
the residuals understate both its correlation and its size. The restricted likelihood allows for
that (Patterson and Thompson 1971, Biometrika 58:545). The correlation is itself uncertain, so the
results are averaged over it.
"""

import math
from typing import NamedTuple

import numpy as np

from sir_xl.solver.core import losses
from sir_xl.solver.core.quantiles import student_t_quantile
from sir_xl.solver.core.table import Floats
from sir_xl.solver.fitting.data import Data
from sir_xl.solver.fitting.search.optimum import Optimum
from sir_xl.solver.fitting.uncertainty.covariance import Uncertainty

_CORRELATIONS_TRIED = 24


class PredictiveVariance(NamedTuple):
    """New data vary `variance` times as much as counts with this `k`, or as a unit of even noise.

    `covariance` is the estimates', and `quantile` makes a band of the two.
    """

    variance: float
    k: float
    covariance: Floats
    quantile: float


def independent(optimum: Optimum, uncertainty: Uncertainty) -> PredictiveVariance:
    k = optimum.noise.k if optimum.noise else math.inf
    return PredictiveVariance(uncertainty.variance, k, uncertainty.covariance, uncertainty.quantile)


def running_together(data: Data, optimum: Optimum, uncertainty: Uncertainty) -> PredictiveVariance:
    plain, sizes = independent(optimum, uncertainty), np.ones(len(data.observed))
    if optimum.noise:  # this warning hides the one for more spread than Poisson allows
        counts = losses.likeliest_noise(optimum.expected, data.observed)
        means = losses.above_zero(optimum.expected)
        sizes = np.sqrt(counts.variances(means) / optimum.noise.variances(means))
        plain = plain._replace(k=counts.k)
    table = np.column_stack([uncertainty.jacobian, uncertainty.residuals]) / sizes[:, None]
    influence = uncertainty.influence * sizes[:, None]
    parts = [track.part for track in data.series]
    # An error that outlasts the data cannot be told from the curve.
    correlations = np.linspace(0, 1 - len(parts) / len(table), _CORRELATIONS_TRIED)
    likelihoods, variances = np.array([_restricted(table, parts, r) for r in correlations]).T
    weights = np.exp(likelihoods - likelihoods.max())
    weights /= weights.sum()
    covariance = sum(
        weight * variance * _sandwich(influence[part], correlation)
        for weight, variance, correlation in zip(weights, variances, correlations, strict=True)
        for part in parts
    )
    # Bartlett's (1946) count of the independent errors that would tell as much of the variance.
    squared = float(weights @ correlations) ** 2
    freedom = max(len(table) * (1 - squared) / (1 + squared), 3.0)
    quantile = max(student_t_quantile(freedom, 0.975), plain.quantile)
    variance = max(float(weights @ variances), plain.variance)
    return PredictiveVariance(variance, plain.k, np.asarray(covariance), quantile)


def _restricted(table: Floats, parts: list[slice], correlation: float) -> tuple[float, float]:
    """The restricted log-likelihood, and the errors' variance. The last column has the gaps."""
    fresh, whitened = math.sqrt(1 - correlation**2), table.copy()
    for part in parts:
        whitened[part][1:] = (table[part][1:] - correlation * table[part][:-1]) / fresh
    lengths = np.maximum(np.abs(np.diag(np.linalg.qr(whitened, mode="r"))), 1e-150)
    freedom = len(table) - len(lengths) + 1
    variance = lengths[-1] ** 2 / freedom
    determinants = np.log(lengths[:-1]).sum() + (len(table) - len(parts)) * math.log(fresh)
    return -freedom / 2 * math.log(variance) - determinants, variance


def _sandwich(influence: Floats, correlation: float) -> Floats:
    """influence' R influence, where R[i, j] is the correlation to the power |i - j|."""
    carried = influence.copy()
    lag = 1
    while lag < len(carried):  # each pass doubles the number of earlier rows taken in
        carried[lag:] += correlation**lag * carried[:-lag]
        lag *= 2
    half = influence.T @ carried
    whole: Floats = half + half.T - influence.T @ influence
    return whole
