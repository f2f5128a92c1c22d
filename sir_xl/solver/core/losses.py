"""Each loss as residuals whose squares add up to it, so that one optimiser serves them all."""

import math
from dataclasses import dataclass

import numpy as np

from sir_xl.solver.core.errors import FitFailed
from sir_xl.solver.core.table import Floats

LOSSES = ("least_squares", "poisson", "negative_binomial")
LEAST_SQUARES, POISSON, NEGATIVE_BINOMIAL = LOSSES

# The least that a model may expect, so that a count it cannot explain costs much but not infinity.
LEAST_EXPECTED = 1e-290
_SMALLEST_K = 1e-3
# With k this many times the largest count, the extra variance is a thousandth of Poisson's.
_AS_GOOD_AS_POISSON = 1e3
_K_GRID = 16


def differences(expected: Floats, observed: Floats) -> Floats:
    return expected - observed


def log_ratios(expected: Floats, observed: Floats) -> Floats:
    """Differences of logarithms, softened near zero.

    A curve whose peak misses the data's gives plain differences no slope to follow. Ratios keep
    one, which is why the search starts on them.
    """
    sizes = np.abs(observed)
    small = max(sizes[sizes > 0].min(), 1e-9 * sizes.max(), -observed.min())
    gaps: Floats = np.arcsinh(expected / small) - np.arcsinh(observed / small)
    return gaps


@dataclass(frozen=True)
class CountNoise:
    """Counts with variance mu + mu^2 / k: negative binomial, or Poisson when k is infinite."""

    k: float = math.inf

    def variances(self, expected: Floats) -> Floats:
        return expected + expected**2 / self.k

    def deviances(self, expected: Floats, observed: Floats) -> Floats:
        """Their squares sum to twice the negative log-likelihood, less a constant."""
        expected = np.maximum(expected, LEAST_EXPECTED)
        half = _divergence(expected, observed)
        if self.k < math.inf:
            half = np.maximum(half - _divergence(expected + self.k, observed + self.k), 0.0)
        signed: Floats = np.sign(expected - observed) * np.sqrt(2 * half)
        return signed

    def loss(self, expected: Floats, observed: Floats) -> float:
        """The negative log-likelihood, with its constant."""
        from scipy.special import betaln, gammaln, xlog1py, xlogy

        y, k = observed, self.k
        if k < math.inf:
            at_best = betaln(y + 1, k) + np.log(y + k) + xlog1py(k, y / k) - xlogy(y, y / (y + k))
        else:
            at_best = y - xlogy(y, y) + gammaln(y + 1)
        return float(at_best.sum() + (self.deviances(expected, observed) ** 2).sum() / 2)


def above_zero(expected: Floats) -> Floats:
    """For weighing residuals, which a count expected to be next to nothing would swamp."""
    return np.maximum(expected, 1e-6 * float(expected.max()))


def likeliest_noise(expected: Floats, observed: Floats) -> CountNoise:
    """The k that suits the counts best, for these expected values."""
    from scipy.optimize import minimize_scalar

    def loss(logarithm: float) -> float:
        value = CountNoise(math.exp(logarithm)).loss(expected, observed)
        if math.isnan(value):  # it would compare as neither better nor worse, and steer the search
            raise FitFailed(
                "the negative binomial's likelihood cannot be worked out for these counts. "
                'Check them, or set loss to "poisson".'
            )
        return value

    largest = _AS_GOOD_AS_POISSON * max(observed.max(), 1.0)
    grid = np.linspace(math.log(_SMALLEST_K), math.log(largest), _K_GRID)
    best = int(np.argmin([loss(x) for x in grid]))
    if best == _K_GRID - 1:
        return CountNoise()
    found = minimize_scalar(
        loss, bounds=grid[[max(best - 1, 0), best + 1]], options={"xatol": 1e-5}
    )
    return CountNoise(
        math.exp(found.x) if found.fun < CountNoise().loss(expected, observed) else math.inf
    )


def _divergence(expected: Floats, observed: Floats) -> Floats:
    """mu - y - y ln(mu / y), with its digits kept when mu is near y."""
    counts = np.where(observed > 0, observed, 1.0)
    excess = (expected - counts) / counts
    near = np.log1p(np.maximum(excess, -0.5))
    log_ratio = np.where(excess > -0.5, near, np.log(expected / counts))
    return np.where(observed > 0, counts * np.maximum(excess - log_ratio, 0.0), expected)
