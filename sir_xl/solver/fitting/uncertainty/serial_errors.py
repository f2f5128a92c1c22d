"""Gives the variances for a band, whether the errors are independent or run together.

Errors that run together are taken as a first-order autoregression. A fitted curve absorbs its
slowest swings, so the residuals understate both its correlation and its size. The restricted
likelihood allows for that (Patterson and Thompson 1971, Biometrika 58:545). The correlation is
itself uncertain, so the results are averaged over it.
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
    """Holds the two reasons for which a new observation misses the fitted curve.

    One is noise. Under least squares it has this `variance`, and otherwise it varies `variance`
    times as much as counts with this `k`. The other is the `covariance` of the estimates, of shape
    (names, names). `quantile` makes a band of the two.
    """

    variance: float
    k: float
    covariance: Floats
    quantile: float


def if_independent(optimum: Optimum, uncertainty: Uncertainty) -> PredictiveVariance:
    """Gives the variances that the loss itself implies."""
    k = optimum.noise.k if optimum.noise else math.inf
    return PredictiveVariance(uncertainty.variance, k, uncertainty.covariance, uncertainty.quantile)


def if_autocorrelated(data: Data, optimum: Optimum, uncertainty: Uncertainty) -> PredictiveVariance:
    """Gives the variances if each error carries part of the one before it in its series."""
    count = len(data.observed)
    k = math.inf
    noise_ratios = np.ones(count)
    if optimum.noise:
        # This warning hides the one for more spread than Poisson allows, so k is fitted here.
        likeliest = losses.likeliest_noise(optimum.expected, data.observed)
        k = likeliest.k
        means = losses.above_zero(optimum.expected)
        noise_ratios = np.sqrt(likeliest.variances(means) / optimum.noise.variances(means))
    columns = np.column_stack([uncertainty.jacobian, uncertainty.residuals]) / noise_ratios[:, None]
    influence = uncertainty.influence * noise_ratios[:, None]
    parts = [series.part for series in data.series]

    # An error that outlasts the data cannot be told from the curve.
    correlations = np.linspace(0, 1 - len(parts) / count, _CORRELATIONS_TRIED)
    fits = [_restricted_likelihood(columns, parts, correlation) for correlation in correlations]
    log_likelihoods, variances = np.array(fits).T
    weights = np.exp(log_likelihoods - log_likelihoods.max())
    weights /= weights.sum()
    covariance = np.zeros(uncertainty.covariance.shape)
    for weight, variance, correlation in zip(weights, variances, correlations, strict=True):
        for part in parts:
            covariance += weight * variance * _sandwich(influence[part], correlation)

    # Bartlett's (1946) count of the independent errors that would tell as much of the variance.
    squared = float(weights @ correlations) ** 2
    freedom = max(count * (1 - squared) / (1 + squared), 3.0)
    return PredictiveVariance(
        variance=max(float(weights @ variances), uncertainty.variance),
        k=k,
        covariance=covariance,
        quantile=max(student_t_quantile(freedom, 0.975), uncertainty.quantile),
    )


def _restricted_likelihood(
    columns: Floats, parts: list[slice], correlation: float
) -> tuple[float, float]:
    """Gives the restricted log-likelihood of a correlation, and the errors' variance under it.

    `columns` is the Jacobian and then the residuals, of shape (observations, names + 1). Once the
    correlation is taken out of them, the diagonal of their QR factorisation has both the
    determinant and, last, the length of the residuals that the fit cannot absorb.
    """
    innovation = math.sqrt(1 - correlation**2)
    whitened = columns.copy()
    for part in parts:
        whitened[part][1:] = (columns[part][1:] - correlation * columns[part][:-1]) / innovation
    lengths = np.maximum(np.abs(np.diag(np.linalg.qr(whitened, mode="r"))), 1e-150)
    freedom = len(columns) - len(lengths) + 1
    variance = lengths[-1] ** 2 / freedom
    determinants = np.log(lengths[:-1]).sum() + (len(columns) - len(parts)) * math.log(innovation)
    return -freedom / 2 * math.log(variance) - determinants, variance


def _sandwich(influence: Floats, correlation: float) -> Floats:
    """Gives influence' R influence, where R[i, j] is the correlation to the power |i - j|.

    R is never built, as it would have a row and a column for every observation.
    """
    carried = influence.copy()
    lag = 1
    while lag < len(carried):  # each pass doubles the number of earlier rows taken in
        carried[lag:] += correlation**lag * carried[:-lag]
        lag *= 2
    lower_triangle = influence.T @ carried
    whole: Floats = lower_triangle + lower_triangle.T - influence.T @ influence
    return whole
