"""Fits a negative binomial regression with a logarithmic link.

The expected counts are exp(design @ coefficients), where `design` has the shape (observations,
coefficients). As in `glm.nb` of R's MASS, the coefficients and the dispersion k are fitted in turn.
"""

from dataclasses import dataclass

import numpy as np

from sir_xl.solver.core.errors import FitFailed
from sir_xl.solver.core.losses import CountNoise, likeliest_noise
from sir_xl.solver.core.table import Floats

# Limits on Newton's steps for one k, and on the rounds that fit k and the coefficients in turn.
_MOST_STEPS, _MOST_ROUNDS = 200, 25
# Changes, in the logarithms of the expected counts, that end Newton's steps and the rounds.
_SETTLED, _ROUND_SETTLED = 1e-10, 1e-4
# No step multiplies an expected count by more than e to this power.
_LONGEST_STEP = 2.0


@dataclass(frozen=True)
class Regression:
    """Holds a fitted regression.

    `covariance` is the inverse of the Fisher information. `dispersion` is Pearson's statistic for
    each degree of freedom, which is near 1 if `noise` describes the counts.
    """

    coefficients: Floats
    covariance: Floats
    expected: Floats
    noise: CountNoise
    dispersion: float


def regress(design: Floats, observed: Floats, noise: CountNoise) -> Regression:
    """Maximises the likelihood, starting from a first guess at the `noise`."""
    # A tenth of the mean gives a count of zero a logarithm.
    coefficients = np.linalg.lstsq(design, np.log(observed + 0.1 * observed.mean()))[0]
    coefficients = _newton(design, observed, noise, coefficients)
    for _ in range(_MOST_ROUNDS):
        noise = likeliest_noise(_expected(design, coefficients), observed)
        before = coefficients
        coefficients = _newton(design, observed, noise, before)
        if np.abs(coefficients - before).max() < _ROUND_SETTLED:
            break
    expected = _expected(design, coefficients)
    variances = noise.variances(expected)
    weights = expected / (1 + expected / noise.k)
    covariance = np.linalg.pinv((design.T * weights) @ design)
    pearson = float(((observed - expected) ** 2 / variances).sum())
    freedom = len(observed) - design.shape[1]
    return Regression(coefficients, covariance.astype(float), expected, noise, pearson / freedom)


def _expected(design: Floats, coefficients: Floats) -> Floats:
    """Gives the expected counts, kept where they are above zero and their squares are finite."""
    return np.exp(np.clip(design @ coefficients, -600, 300))


def _newton(design: Floats, observed: Floats, noise: CountNoise, coefficients: Floats) -> Floats:
    """Fits the coefficients for a fixed k, by Newton's method with a limit on each step.

    The log-likelihood is concave in the coefficients, so there is one maximum at most.
    """
    for _ in range(_MOST_STEPS):
        expected = _expected(design, coefficients)
        inflation = 1 + expected / noise.k
        score = design.T @ ((observed - expected) / inflation)
        curvature = expected * (1 + observed / noise.k) / inflation**2
        step = np.linalg.lstsq((design.T * curvature) @ design, score)[0]
        # Where next to nothing is expected or seen, a long step changes nothing.
        matters = (observed > 0) | (_expected(design, coefficients + step) > 1e-9 * observed.max())
        length = float(np.abs(design @ step)[matters].max())
        coefficients = coefficients + step * _LONGEST_STEP / max(length, _LONGEST_STEP)
        if length < _SETTLED:
            return coefficients
    raise FitFailed("no one rate suits these counts. Select a period in which they rise or fall.")
