"""Estimates the covariance of an optimum's coordinates, and how far it can be believed.

Under least squares it is the residual variance times the inverse of J'J, as in R's `nls`. J is the
Jacobian of the expected values, of shape (observations, names). Under a loss for counts it is the
inverse of the observed information, which is the Hessian of the negative log-likelihood.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from sir_xl.solver.core import losses
from sir_xl.solver.core.losses import CountNoise
from sir_xl.solver.core.quantiles import Z_95, student_t_quantile
from sir_xl.solver.core.table import Floats, Mask
from sir_xl.solver.fitting.problem import Problem
from sir_xl.solver.fitting.search.optimum import Optimum

# The share of the budget for one call of `uncertainty_at`.
FOR_ERRORS = 0.25
# A standard error above this, in a logarithm, is itself only noise, and is not shown.
VAST_ERROR = 3.0
# A relative standard error above this is 95% limits of a factor of 5 either way.
_LOOSE = 0.82

# The step for first derivatives: well above the solvers' noise, and well below any curvature.
_DIFFERENCE_STEP = 2e-5
# The step for second derivatives is a share of the standard error, kept within these limits.
_CURVATURE_STEP, _CURVATURE_STEP_LIMITS = 0.05, (2e-5, 2e-3)
_LOG_K_STEP = 0.02
# Real counts are never better than this share of their typical size. Without such a floor,
# noise-free data would seem to pin down what no real data could.
_LEAST_NOISE = 0.001
# Residuals are divided by one less their leverage, so it is kept below 1.
_MOST_LEVERAGE = 0.99


@dataclass(frozen=True)
class Uncertainty:
    """Holds the uncertainty of an optimum's coordinates. `uncertainty_at` makes one."""

    # What is reported: shapes (names, names) and (names,).
    covariance: Floats
    errors: Floats
    # The variance of log k, which is NaN unless a finite k was fitted.
    log_k_variance: float
    # So many standard errors either way make a 95% interval.
    quantile: float
    # The Pearson residuals, which are in units of the loss's noise: shape (observations,).
    residuals: Floats
    # Their variance: it is estimated under least squares, and is 1 under a loss for counts.
    variance: float
    # The Jacobian in those units, and how far each residual moves each estimate. Both have the
    # shape (observations, names).
    jacobian: Floats
    influence: Floats
    # How far each observation pulls the curve to itself, from 0 to nearly 1.
    leverage: Floats
    # Relative standard errors for the warnings. They allow for uneven noise, and for too little.
    robust_errors: Floats

    @property
    def is_stationary(self) -> bool:
        """Tells whether another Gauss-Newton step would move nothing by a tenth of its error."""
        step = self.residuals @ self.influence
        return bool((np.abs(step) < 0.1 * self.errors + 1e-6).all())

    @property
    def is_loose(self) -> Mask:
        """Marks each estimate that the data cannot pin down, or whose error is NaN."""
        is_tight: Mask = self.robust_errors < _LOOSE
        return ~is_tight

    @property
    def critical_rise(self) -> float:
        """Gives the rise in cost, from the optimum's, at which a 95% interval ends."""
        return self.quantile**2 * self.variance


def uncertainty_at(problem: Problem, optimum: Optimum) -> Uncertainty:
    """Measures the uncertainty by finite differences. It may raise OutOfBudget."""
    observed, expected, noise = problem.data.observed, optimum.expected, optimum.noise
    size = len(optimum.point)
    jacobian = central_jacobian(problem.expected, optimum.point)
    log_k_variance = math.nan
    if noise is None:
        freedom = float(len(observed) - size)
        variance = float(((expected - observed) ** 2).sum()) / freedom
        covariance = variance * _inverse(jacobian.T @ jacobian)
        quantile = student_t_quantile(freedom, 0.975)
        weights = np.ones_like(observed)
    else:
        means = np.maximum(expected, losses.LEAST_EXPECTED)
        with_k = _inverse(_observed_information(problem, optimum, noise, jacobian, means))
        variance = 1.0
        covariance = with_k[:size, :size]
        if noise.is_poisson:
            quantile = Z_95
        else:
            quantile = student_t_quantile(_freedom_of_k(means, noise.k, size), 0.975)
            log_k_variance = float(with_k[size, size])
        weights = 1 / np.sqrt(noise.variances(losses.above_zero(expected)))

    jacobian = jacobian * weights[:, None]
    residuals = (observed - expected) * weights
    influence = jacobian @ _inverse(jacobian.T @ jacobian)
    leverage = np.minimum((influence * jacobian).sum(axis=1), _MOST_LEVERAGE)
    # The HC3 sandwich estimate, which is large when a few points decide the fit (MacKinnon and
    # White 1985, J. Econometrics 29:305).
    floor = _LEAST_NOISE**2 * np.mean((observed * weights) ** 2)
    sandwich = ((residuals / (1 - leverage)) ** 2 + floor) @ influence**2
    slopes = [axis.relative_slope(x) for axis, x in zip(problem.axes, optimum.point, strict=True)]
    return Uncertainty(
        covariance=covariance,
        errors=np.sqrt(np.diag(covariance)),
        log_k_variance=log_k_variance,
        quantile=quantile,
        residuals=residuals,
        variance=variance,
        jacobian=jacobian,
        influence=influence,
        leverage=leverage,
        robust_errors=np.array(slopes) * np.sqrt(np.maximum(sandwich, np.diag(covariance))),
    )


def central_jacobian(function: Callable[[Floats], Floats], point: Floats) -> Floats:
    """Differentiates a function by central differences: shape (outputs, coordinates)."""
    steps = _DIFFERENCE_STEP * np.eye(len(point))
    changes = np.array([function(point + step) - function(point - step) for step in steps])
    return changes.T / (2 * _DIFFERENCE_STEP)


def _freedom_of_k(means: Floats, k: float, fitted: int) -> float:
    """Gives the degrees of freedom with which a negative binomial's variance is known.

    Only a count well above k says much about k, so each is weighted by the share of its variance
    that k explains. If that is small even for the largest, then doubt about k matters little.
    """
    shares = means / (means + k)
    effective_count = float(shares.sum() ** 2 / (shares**2).sum())
    return max(effective_count - fitted - 1, 3.0) / float(shares.max()) ** 2


def _observed_information(
    problem: Problem, optimum: Optimum, noise: CountNoise, jacobian: Floats, means: Floats
) -> Floats:
    """Gives the Hessian of the negative log-likelihood, of shape (names, names).

    By the chain rule it has a part from the slopes of the expected values, and a part from their
    curvature. A finite k adds a last row and column, for its logarithm.
    """
    observed, k = problem.data.observed, noise.k
    weighted = jacobian * (np.sqrt(observed) / means)[:, None]
    loss_slopes = (1 - observed / means) / (1 + means / k)
    standardised = jacobian / np.sqrt(noise.variances(means))[:, None]
    curvature = _curvature(problem, optimum, loss_slopes, standardised.T @ standardised)
    information: Floats = weighted.T @ weighted + curvature
    if noise.is_poisson:
        return information
    information -= jacobian.T @ (jacobian * ((observed + k) / (means + k) ** 2)[:, None])
    mixed = jacobian.T @ ((means - observed) * k / (means + k) ** 2)
    steps = (-_LOG_K_STEP, 0, _LOG_K_STEP)
    down, here, up = [CountNoise(k * math.exp(step)).loss(means, observed) for step in steps]
    of_log_k = (down - 2 * here + up) / _LOG_K_STEP**2
    return np.block([[information, mixed[:, None]], [mixed, of_log_k]])


def _curvature(problem: Problem, optimum: Optimum, weights: Floats, fisher: Floats) -> Floats:
    """Gives the Hessian of weights . expected, by second differences.

    It is measured along the eigenvectors of the `fisher` information: steps in beta or gamma alone
    would bury the flattest direction under the error of the steepest. The curve has a kink in a
    switching time, so that one is left out.
    """
    point = optimum.point
    hessian = np.zeros_like(fisher)
    smooth = [k for k in range(len(point)) if k not in problem.switches]
    if not smooth or not np.isfinite(fisher).all():
        return hessian
    eigenvalues, eigenvectors = np.linalg.eigh(fisher[np.ix_(smooth, smooth)])
    lengths = _CURVATURE_STEP / np.sqrt(np.abs(eigenvalues) + 1e-300)
    lengths = np.clip(lengths, *_CURVATURE_STEP_LIMITS)
    steps = np.zeros((len(smooth), len(point)))
    steps[:, smooth] = (eigenvectors * lengths).T

    def second_difference(step: Floats) -> float:
        ends = problem.expected(point + step) + problem.expected(point - step)
        return float(weights @ (ends - 2 * optimum.expected))

    in_steps = np.diag([second_difference(step) for step in steps])
    for j, k in combinations(range(len(steps)), 2):
        along_both = second_difference(steps[j] + steps[k])
        in_steps[j, k] = in_steps[k, j] = (along_both - in_steps[j, j] - in_steps[k, k]) / 2
    per_step = eigenvectors / lengths
    hessian[np.ix_(smooth, smooth)] = per_step @ in_steps @ per_step.T
    return hessian


def _inverse(information: Floats) -> Floats:
    """Inverts a symmetric matrix.

    A direction that the data say nothing about gets a huge variance, and not an exception.
    """
    if not np.isfinite(information).all():
        return information * np.nan
    eigenvalues, eigenvectors = np.linalg.eigh(information)
    floored = np.maximum(eigenvalues, 1e-16 * eigenvalues.max() + 1e-300)
    inverse: Floats = (eigenvectors / floored) @ eigenvectors.T
    return inverse
