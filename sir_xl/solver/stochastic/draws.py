"""Random numbers that are the same on every computer.

NumPy may change how a Generator draws from one version to the next, but never a RandomState. That
one counts in C's long, which has 32 bits on Windows and in Pyodide, so large numbers are first cut
down by exact identities (Devroye, Non-Uniform Random Variate Generation, chapter 10).
"""

import numpy as np

from sir_xl.solver.core.table import Floats

# Up to this, no square of a deviation inside NumPy's samplers can pass 32 bits.
_LARGEST = 1e7


class Draws:
    def __init__(self, seed: int) -> None:
        bits = np.random.PCG64(seed)
        self._state = np.random.RandomState(bits)
        self.uniform = self._state.random_sample

    def waits_and_picks(self, count: int) -> Floats:
        """A row of exponential numbers and a row of uniform ones."""
        pairs = self.uniform((2, count))
        np.negative(np.log1p(-pairs[0]), out=pairs[0])
        return pairs

    def binomial(self, trials: Floats, chances: Floats) -> Floats:
        """The middle one of n uniform numbers is beta distributed, and settles half of them."""
        settled = np.zeros_like(trials)
        if trials.max(initial=0.0) > _LARGEST:
            trials, chances = trials.copy(), chances.copy()
            while (large := trials > _LARGEST).any():
                n, p = trials[large], chances[large]
                rank = np.floor((n + 1) / 2)
                middle = self._state.beta(rank, n + 1 - rank)
                below = middle <= p
                settled[large] += rank * below
                trials[large] = np.where(below, n - rank, rank - 1)
                chances[large] = np.where(below, (p - middle) / (1 - middle), p / middle)
        drawn: Floats = settled + self._state.binomial(trials.astype(np.int32), chances)
        return drawn

    def poisson(self, means: Floats) -> Floats:
        """The time of the n-th arrival is gamma distributed, and settles most of them."""
        means, settled = means.copy(), np.zeros_like(means)
        while (large := means > _LARGEST).any():
            mean = means[large]
            rank = np.floor(0.99 * mean)  # thirty standard deviations short, so it never overshoots
            settled[large] += rank
            means[large] = np.maximum(mean - self._state.standard_gamma(rank), 0.0)
        drawn: Floats = settled + self._state.poisson(means)
        return drawn
