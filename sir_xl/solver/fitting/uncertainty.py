"""The covariance of an estimate's logarithms, and whether it can be believed."""

from itertools import combinations

import numpy as np

from sir_xl.solver.fitting import losses
from sir_xl.solver.fitting.search import Problem
from sir_xl.solver.table import Floats

_SLOPE_STEP = 2e-5
_CURVATURE_STEP = 5e-4
# Real counts are never better than this share of their typical size. Without such a floor,
# noise-free data would seem to pin down what no real data could.
_LEAST_NOISE = 0.001


class Uncertainty:
    """`covariance` and `errors` are those reported. `caution` is a standard error that also
    allows for uneven noise and for too little of it; it decides the status.
    """

    def __init__(self, problem: Problem, point: Floats, expected: Floats, loss: str) -> None:
        observed = problem.data.observed
        steps = _SLOPE_STEP * np.eye(len(point))
        slopes = np.array(
            [problem.expected(point + h) - problem.expected(point - h) for h in steps]
        )
        slopes = slopes.T / (2 * _SLOPE_STEP)
        if loss == losses.POISSON:
            means = np.maximum(expected, losses.LEAST_EXPECTED)
            weighted = slopes * (np.sqrt(observed) / means)[:, None]
            curvature = _curvature(problem, point, expected, 1 - observed / means)
            self.variance = 1.0
            self.covariance = _inverse(weighted.T @ weighted + curvature)
            scale = 1 / np.sqrt(np.maximum(expected, 1e-6 * expected.max()))
        else:
            self.variance = float(((expected - observed) ** 2).sum()) / (len(observed) - len(point))
            self.covariance = self.variance * _inverse(slopes.T @ slopes)
            scale = np.ones_like(observed)
        self.errors = np.sqrt(np.diag(self.covariance))
        cautious = _cautious_variances(slopes * scale[:, None], expected * scale, observed * scale)
        self.caution = np.sqrt(np.maximum(cautious, np.diag(self.covariance)))


def _curvature(problem: Problem, point: Floats, expected: Floats, weights: Floats) -> Floats:
    """The Hessian of weights . expected, which turns expected into observed information."""
    size = len(point)
    steps = _CURVATURE_STEP * np.eye(size)

    def along(step: Floats) -> float:
        bend = problem.expected(point + step) - 2 * expected + problem.expected(point - step)
        return float(weights @ bend) / _CURVATURE_STEP**2

    hessian = np.diag([along(step) for step in steps])
    for j, k in combinations(range(size), 2):
        mixed = (along(steps[j] + steps[k]) - hessian[j, j] - hessian[k, k]) / 2
        hessian[j, k] = hessian[k, j] = mixed
    return hessian


def _cautious_variances(slopes: Floats, expected: Floats, observed: Floats) -> Floats:
    """The HC3 sandwich estimate, which is large when a few points decide the fit."""
    influence = slopes @ _inverse(slopes.T @ slopes)
    leverage = np.minimum((influence * slopes).sum(axis=1), 0.99)
    noise = ((expected - observed) / (1 - leverage)) ** 2
    variances: Floats = (noise + _LEAST_NOISE**2 * np.mean(observed**2)) @ influence**2
    return variances


def _inverse(information: Floats) -> Floats:
    """A direction that the data say nothing about gets a huge variance, and not an exception."""
    if not np.isfinite(information).all():
        return information * np.nan
    sizes, directions = np.linalg.eigh(information)
    inverse: Floats = (directions / np.maximum(sizes, 1e-16 * sizes.max() + 1e-300)) @ directions.T
    return inverse
