"""Writes each loss as residuals whose squares add up to it, so that one optimiser serves them all.

Least squares has plain differences. The Poisson and negative binomial likelihoods have deviance
residuals (McCullagh and Nelder, Generalized Linear Models, 2nd ed., section 2.4). Every function
here works element by element, on `expected` and `observed` values of shape (observations,).
Residuals may also be asked for several curves at once, with `expected` of (curves, observations).
"""

import math
from dataclasses import dataclass

import numpy as np

from sir_xl.solver.core.errors import FitFailed
from sir_xl.solver.core.table import Floats

LOSSES = ("least_squares", "poisson", "negative_binomial")
LEAST_SQUARES, POISSON, NEGATIVE_BINOMIAL = LOSSES

# The least that a model may expect, so that a count it cannot explain costs much but not infinity.
LEAST_EXPECTED = 1e-290
# The search for k starts here, where nearly every count would be zero.
_SMALLEST_K = 1e-3
# With k this many times the largest count, the extra variance is a thousandth of Poisson's.
_AS_GOOD_AS_POISSON = 1e3
# So many values of k are tried between those two, to bracket the best.
_K_GRID = 16


def differences(expected: Floats, observed: Floats) -> Floats:
    """Gives the residuals of least squares."""
    return expected - observed


def log_ratios(expected: Floats, observed: Floats) -> Floats:
    """Gives differences of logarithms, softened near zero by the inverse hyperbolic sine.

    A curve whose peak misses the data's gives plain differences no slope to follow. Ratios keep
    one, which is why the search starts on them.
    """
    sizes = np.abs(observed)
    # Below this size the scale is linear, so zeros and negative corrections do no harm.
    small = max(sizes[sizes > 0].min(), 1e-9 * sizes.max(), -observed.min())
    residuals: Floats = np.arcsinh(expected / small) - np.arcsinh(observed / small)
    return residuals


@dataclass(frozen=True)
class CountNoise:
    """Describes how counts scatter about their mean mu: with the variance mu + mu^2 / k.

    That is the negative binomial distribution, or Poisson's when the dispersion k is infinite.
    """

    k: float = math.inf

    @property
    def is_poisson(self) -> bool:
        """Tells whether the counts have no more than chance spread."""
        return self.k == math.inf

    def variances(self, expected: Floats) -> Floats:
        """Gives the variance of each count."""
        return expected + expected**2 / self.k

    def deviances(self, expected: Floats, observed: Floats) -> Floats:
        """Gives residuals whose squares sum to twice the negative log-likelihood, less a constant.

        The constant depends on k, so costs under different k must be compared through `loss`.
        """
        expected = np.maximum(expected, LEAST_EXPECTED)
        half = _half_poisson_deviance(expected, observed)
        if not self.is_poisson:
            excused = _half_poisson_deviance(expected + self.k, observed + self.k)
            half = np.maximum(half - excused, 0.0)
        signed: Floats = np.sign(expected - observed) * np.sqrt(2 * half)
        return signed

    def loss(self, expected: Floats, observed: Floats) -> float:
        """Gives the negative log-likelihood, with its constant."""
        from scipy.special import betaln, gammaln, xlog1py, xlogy

        # The saturated model is the one that expects each count exactly.
        y, k = observed, self.k
        if self.is_poisson:
            saturated = y - xlogy(y, y) + gammaln(y + 1)
        else:
            saturated = betaln(y + 1, k) + np.log(y + k) + xlog1py(k, y / k) - xlogy(y, y / (y + k))
        return float(saturated.sum() + (self.deviances(expected, observed) ** 2).sum() / 2)


def above_zero(expected: Floats) -> Floats:
    """Raises expected counts to a millionth of the largest, for use as weights.

    A count that is expected to be next to nothing would otherwise swamp all the other residuals.
    """
    return np.maximum(expected, 1e-6 * float(expected.max()))


def likeliest_noise(expected: Floats, observed: Floats) -> CountNoise:
    """Estimates k by maximum likelihood, for fixed expected values.

    A grid in log k brackets the best, and Brent's method then finds it. The result is Poisson
    unless some finite k does better.
    """
    from scipy.optimize import minimize_scalar

    def loss(log_k: float) -> float:
        value = CountNoise(math.exp(log_k)).loss(expected, observed)
        if math.isnan(value):  # it would compare as neither better nor worse, and steer the search
            raise FitFailed(
                "the negative binomial's likelihood cannot be worked out for these counts. "
                'Check them, or set loss to "poisson".'
            )
        return value

    poisson = CountNoise()
    largest_k = _AS_GOOD_AS_POISSON * max(observed.max(), 1.0)
    grid = np.linspace(math.log(_SMALLEST_K), math.log(largest_k), _K_GRID)
    best = int(np.argmin([loss(log_k) for log_k in grid]))
    if best == _K_GRID - 1:
        return poisson
    bracket = grid[[max(best - 1, 0), best + 1]]
    minimum = minimize_scalar(loss, bounds=bracket, options={"xatol": 1e-5})
    if minimum.fun < poisson.loss(expected, observed):
        return CountNoise(math.exp(minimum.x))
    return poisson


def _half_poisson_deviance(expected: Floats, observed: Floats) -> Floats:
    """Gives mu - y - y ln(mu / y), with its digits kept when mu is near y."""
    counts = np.where(observed > 0, observed, 1.0)
    excess = (expected - counts) / counts
    near = np.log1p(np.maximum(excess, -0.5))
    log_ratio = np.where(excess > -0.5, near, np.log(expected / counts))
    return np.where(observed > 0, counts * np.maximum(excess - log_ratio, 0.0), expected)
