"""Each loss as residuals whose squares add up to it, so that one optimiser serves them all."""

import numpy as np

from sir_xl.solver.table import Floats

LEAST_SQUARES, POISSON = LOSSES = ("least_squares", "poisson")

# The least that a model may expect, so that a count it cannot explain costs much but not infinity.
LEAST_EXPECTED = 1e-290


def differences(expected: Floats, observed: Floats) -> Floats:
    return expected - observed


def deviances(expected: Floats, observed: Floats) -> Floats:
    """Their squares sum to twice the Poisson negative log-likelihood, less a constant."""
    expected = np.maximum(expected, LEAST_EXPECTED)
    counts = np.where(observed > 0, observed, 1.0)
    excess = (expected - counts) / counts
    log_ratio = np.where(
        excess > -0.5, np.log1p(np.maximum(excess, -0.5)), np.log(expected / counts)
    )
    half = np.where(observed > 0, counts * np.maximum(excess - log_ratio, 0.0), expected)
    signed: Floats = np.sign(expected - observed) * np.sqrt(2 * half)
    return signed


def ratios(expected: Floats, observed: Floats) -> Floats:
    """Differences of logarithms, softened near zero.

    A curve whose peak misses the data's gives plain differences no slope to follow. Ratios keep
    one, which is why the search starts on them.
    """
    small = max(observed[observed > 0].min(), 1e-9 * observed.max())
    gaps: Floats = np.arcsinh(expected / small) - np.arcsinh(observed / small)
    return gaps


RESIDUALS = {LEAST_SQUARES: differences, POISSON: deviances}


def poisson_loss(expected: Floats, observed: Floats) -> float:
    """The negative log-likelihood, with its constant."""
    from scipy.special import gammaln, xlogy

    best_possible = observed - xlogy(observed, observed) + gammaln(observed + 1)
    return float(best_possible.sum() + (deviances(expected, observed) ** 2).sum() / 2)
