"""The covariance of an estimate's coordinates, and whether it can be believed."""

import math
from collections.abc import Callable
from itertools import combinations

import numpy as np

from sir_xl.solver.core import losses
from sir_xl.solver.core.losses import CountNoise
from sir_xl.solver.core.quantiles import Z_95, student_t_quantile
from sir_xl.solver.core.table import Floats
from sir_xl.solver.fitting.problem import Problem
from sir_xl.solver.fitting.search.optimum import Optimum

_DIFFERENCE_STEP = 2e-5
# A share of the standard error, and the least and the most that this may be.
_CURVATURE_STEP, _CURVATURE_STEPS = 0.05, (2e-5, 2e-3)
_K_STEP = 0.02
# Real counts are never better than this share of their typical size. Without such a floor,
# noise-free data would seem to pin down what no real data could.
_LEAST_NOISE = 0.001


class Uncertainty:
    """`covariance`, `errors` and `k_variance` are those reported; `quantile` makes them intervals.

    `caution` is a relative standard error that allows for uneven noise and for too little of it.
    `gaps` are the residuals in units of the loss's noise, to within the scale `variance`, and
    `influence` is how far each moves each estimate.
    """

    def __init__(self, problem: Problem, optimum: Optimum) -> None:
        observed, expected, counts = problem.data.observed, optimum.expected, optimum.noise
        size, self.k_variance = len(optimum.point), math.nan
        jacobian = central_jacobian(problem.expected, optimum.point)
        freedom = float(len(observed) - size)
        if counts:
            means = np.maximum(expected, losses.LEAST_EXPECTED)
            covariance = _inverse(_information(problem, optimum, counts, jacobian, means))
            self.variance, self.covariance = 1.0, covariance[:size, :size]
            scale = 1 / np.sqrt(counts.variances(losses.above_zero(expected)))
            if counts.k < math.inf:
                self.k_variance = float(covariance[size, size])
                # Only a count well above k says much about k.
                shares = means / (means + counts.k)
                freedom = max(float(shares.sum() ** 2 / (shares**2).sum()) - size - 1, 3.0)
                freedom /= float(shares.max()) ** 2
        else:
            self.variance = float(((expected - observed) ** 2).sum()) / freedom
            self.covariance = self.variance * _inverse(jacobian.T @ jacobian)
            scale = np.ones_like(observed)
        is_poisson = counts == CountNoise()
        self.quantile = Z_95 if is_poisson else student_t_quantile(freedom, 0.975)
        self.errors = np.sqrt(np.diag(self.covariance))
        self.jacobian, self.residuals = jacobian * scale[:, None], (observed - expected) * scale
        self.influence = self.jacobian @ _inverse(self.jacobian.T @ self.jacobian)
        self.leverage = np.minimum((self.influence * self.jacobian).sum(axis=1), 0.99)
        # The HC3 sandwich estimate, which is large when a few points decide the fit.
        floor = _LEAST_NOISE**2 * np.mean((observed * scale) ** 2)
        cautious = ((self.residuals / (1 - self.leverage)) ** 2 + floor) @ self.influence**2
        shares = np.array([a.relative(x) for a, x in zip(problem.axes, optimum.point, strict=True)])
        self.robust_errors = shares * np.sqrt(np.maximum(cautious, np.diag(self.covariance)))

    @property
    def is_at_optimum(self) -> bool:
        """Whether another Gauss-Newton step would move no estimate by a tenth of its error."""
        return bool((np.abs(self.residuals @ self.influence) < 0.1 * self.errors + 1e-6).all())


def central_jacobian(function: Callable[[Floats], Floats], point: Floats) -> Floats:
    steps = _DIFFERENCE_STEP * np.eye(len(point))
    changes = np.array([function(point + h) - function(point - h) for h in steps])
    return changes.T / (2 * _DIFFERENCE_STEP)


def _information(
    problem: Problem, optimum: Optimum, counts: CountNoise, jacobian: Floats, means: Floats
) -> Floats:
    """The observed information. A finite k adds a last row and column, for its logarithm."""
    observed, k = problem.data.observed, counts.k
    weighted = jacobian * (np.sqrt(observed) / means)[:, None]
    pulls = (1 - observed / means) / (1 + means / k)
    scaled = jacobian / np.sqrt(counts.variances(means))[:, None]
    bends = _curvature(problem, optimum, pulls, scaled.T @ scaled)
    information: Floats = weighted.T @ weighted + bends
    if k == math.inf:
        return information
    information -= jacobian.T @ (jacobian * ((observed + k) / (means + k) ** 2)[:, None])
    mixed = jacobian.T @ ((means - observed) * k / (means + k) ** 2)
    down, here, up = (
        CountNoise(k * math.exp(h)).loss(means, observed) for h in (-_K_STEP, 0, _K_STEP)
    )
    return np.block([[information, mixed[:, None]], [mixed, (down - 2 * here + up) / _K_STEP**2]])


def _curvature(problem: Problem, optimum: Optimum, weights: Floats, usual: Floats) -> Floats:
    """The Hessian of weights . expected, which turns the `usual` information into the observed.

    It is measured along the usual information's own axes: steps in beta or gamma alone would bury
    the flattest direction under the error of the steepest. The curve has a kink in a switching
    time, so that one is left out.
    """
    point, hessian = optimum.point, np.zeros_like(usual)
    smooth = [k for k in range(len(point)) if k not in problem.switches]
    if not smooth or not np.isfinite(usual).all():
        return hessian
    sizes, axes = np.linalg.eigh(usual[np.ix_(smooth, smooth)])
    lengths = np.clip(_CURVATURE_STEP / np.sqrt(np.abs(sizes) + 1e-300), *_CURVATURE_STEPS)
    steps = np.zeros((len(smooth), len(point)))
    steps[:, smooth] = (axes * lengths).T

    def along(step: Floats) -> float:
        ends = problem.expected(point + step) + problem.expected(point - step)
        return float(weights @ (ends - 2 * optimum.expected))

    bends = np.diag([along(step) for step in steps])
    for j, k in combinations(range(len(steps)), 2):
        bends[j, k] = bends[k, j] = (along(steps[j] + steps[k]) - bends[j, j] - bends[k, k]) / 2
    hessian[np.ix_(smooth, smooth)] = (axes / lengths) @ bends @ (axes / lengths).T
    return hessian


def _inverse(information: Floats) -> Floats:
    """A direction that the data say nothing about gets a huge variance, and not an exception."""
    if not np.isfinite(information).all():
        return information * np.nan
    sizes, directions = np.linalg.eigh(information)
    inverse: Floats = (directions / np.maximum(sizes, 1e-16 * sizes.max() + 1e-300)) @ directions.T
    return inverse
