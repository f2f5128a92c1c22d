"""Works out the quantiles for intervals and bands."""

import math

import numpy as np

from sir_xl.solver.core.errors import FitFailed
from sir_xl.solver.core.table import Floats

# The standard normal's points for two-sided intervals, so that no call loads SciPy for them.
Z_95, Z_99 = 1.959963984540054, 2.5758293035489004


def student_t_quantile(freedom: float, share: float) -> float:
    """Gives the point below which this share of Student's t lies.

    It is NaN only if the degrees of `freedom` are. Any other NaN from SciPy is an error.
    """
    from scipy.special import stdtrit

    quantile = float(stdtrit(freedom, share))
    if math.isnan(quantile) and freedom > 0:
        raise FitFailed(
            "SciPy could not work out Student's t for the intervals. Update SciPy, or use sir-xl "
            "in another spreadsheet."
        )
    return quantile


def negative_binomial_mid_quantile(share: float, means: Floats, shapes: Floats) -> Floats:
    """Finds by bisection the least count n for which P(X < n) + P(X = n) / 2 exceeds `share`.

    X has the variance mean + mean^2 / shape. `means`, `shapes` and the result are equally long.
    A NaN says nothing about which half to keep, so a search that meets one gives NaN.
    """
    # By Markov's inequality, less than 1 - share of the counts reach `high`.
    high = np.ceil((means + 1) / (1 - share))
    low = np.full(len(means), -1.0)
    is_known = np.isfinite(high)
    widest = high[is_known].max(initial=1.0) + 1
    for _ in range(math.ceil(math.log2(widest)) + 1):
        middle = np.floor((low + high + 1) / 2)  # ceil would round -0.5 to a negative zero
        below = _negative_binomial_cdf(middle - 1, means, shapes)
        reached = (below + _negative_binomial_cdf(middle, means, shapes)) / 2
        is_known &= np.isfinite(reached)
        is_past = reached > share
        low = np.where(is_past, low, middle)
        high = np.where(is_past, middle, high)
    return np.where(is_known, high, np.nan)


def _negative_binomial_cdf(counts: Floats, means: Floats, shapes: Floats) -> Floats:
    """Gives P(X <= count), as a regularised incomplete beta function."""
    # Not betaincc: in Pyodide's SciPy 1.14 it is NaN far out in the tail, as at (2000, 1000, 0.1).
    from scipy.special import betainc

    at_most = betainc(shapes, np.maximum(counts, 0) + 1, shapes / (shapes + means))
    return np.where(counts < 0, 0.0, at_most)
