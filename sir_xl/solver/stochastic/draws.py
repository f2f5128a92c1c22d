"""Draws random numbers that are the same on every computer.

NumPy may change how a Generator draws from one version to the next, but never a RandomState. That
one counts in C's long, which has 32 bits on Windows and in Pyodide, so large numbers are first cut
down by exact identities (Devroye, Non-Uniform Random Variate Generation, chapter 10).
"""

import numpy as np

from sir_xl.solver.core.table import Floats

# The most trials, or the largest mean, given to NumPy in one draw. Up to this, no square of a
# deviation inside its samplers can pass 32 bits.
LARGEST_DRAW = 1e7


class Draws:
    """One stream of random numbers, from a seed."""

    def __init__(self, seed: int) -> None:
        self._random = np.random.RandomState(np.random.PCG64(seed))

    def uniform(self, count: int) -> Floats:
        """Returns `count` numbers from 0 up to, but not including, 1."""
        return self._random.random_sample(count)

    def waits_and_picks(self, count: int) -> Floats:
        """Returns (2, count): a row of standard exponential numbers and a row of uniform ones."""
        pairs = self._random.random_sample((2, count))
        np.negative(np.log1p(-pairs[0]), out=pairs[0])
        return pairs

    def binomial(self, trials: Floats, chances: Floats) -> Floats:
        """Returns the successes in each number of `trials`, with the chance beside it.

        That is how many of n uniform numbers lie below p. The middle one of them is beta
        distributed, and which side of p it lies on settles half of them. So a large n is halved
        until it is small enough.
        """
        successes = np.zeros_like(trials)
        if trials.max(initial=0.0) > LARGEST_DRAW:
            trials, chances = trials.copy(), chances.copy()
            while (is_large := trials > LARGEST_DRAW).any():
                n, p = trials[is_large], chances[is_large]
                rank = np.floor((n + 1) / 2)
                middle = self._random.beta(rank, n + 1 - rank)
                is_below = middle <= p
                successes[is_large] += np.where(is_below, rank, 0.0)
                trials[is_large] = np.where(is_below, n - rank, rank - 1)
                chances[is_large] = np.where(is_below, (p - middle) / (1 - middle), p / middle)
        successes += self._random.binomial(trials.astype(np.int32), chances)
        return successes

    def poisson(self, means: Floats) -> Floats:
        """Returns a Poisson number for each of `means`.

        That is how many arrivals, at the rate of 1, come before the time `mean`. The time of the
        n-th is gamma distributed, so one draw settles the first 99% of a large number.
        """
        means = means.copy()
        arrivals = np.zeros_like(means)
        while (is_large := means > LARGEST_DRAW).any():
            mean = means[is_large]
            rank = np.floor(0.99 * mean)  # thirty standard deviations short, so it never overshoots
            arrivals[is_large] += rank
            means[is_large] = np.maximum(mean - self._random.standard_gamma(rank), 0.0)
        arrivals += self._random.poisson(means)
        return arrivals
