"""Describes the time from one infection to those that it causes, as a gamma distribution."""

import math
from dataclasses import dataclass

import numpy as np

from sir_xl.solver.core import checks
from sir_xl.solver.core.table import Floats
from sir_xl.solver.incidence.special import refuse_nan

# A standard deviation below this share of the mean is a fixed time, to every digit shown.
_AS_GOOD_AS_FIXED = 1e-7


@dataclass(frozen=True)
class GenerationTime:
    """Holds the mean and the standard deviation of the generation time."""

    mean: float
    sd: float

    @classmethod
    def of(cls, mean: float, sd: float | None) -> "GenerationTime":
        """Checks the user's values. With no `sd` the time is exponential, as in SIR."""
        checks.positive("generation_time", mean)
        if sd is None:
            return cls(mean, mean)
        return cls(mean, checks.non_negative("generation_sd", sd))

    def reproduction_number(self, growth_rate: float) -> float:
        """Gives R = (1 + r sd^2 / T)^(T^2 / sd^2), of Wallinga and Lipsitch (2007).

        It is 0 for a fall that is as fast as the cases that exist could bring about, or faster.
        """
        scale = self.sd**2 / self.mean
        if growth_rate * scale <= -1:
            return 0.0
        if self.sd < _AS_GOOD_AS_FIXED * self.mean:
            exponent = growth_rate
        else:
            exponent = math.log1p(growth_rate * scale) / scale
        with np.errstate(over="ignore"):
            return float(np.exp(exponent * self.mean))

    def reproduction_number_derivative(self, growth_rate: float) -> float:
        """Gives dR/dr, which turns the growth rate's standard error into R's (the delta method)."""
        base = self.mean + growth_rate * self.sd**2
        if base > 0:
            return self.reproduction_number(growth_rate) * self.mean**2 / base
        return math.nan

    def weights(self, interval: float, count: int) -> Floats:
        """Gives the share of infections caused 0, 1, 2... intervals later, of shape (count,).

        The mean must exceed one interval.

        As in Cori and others (2013, web appendix 11): one interval plus a gamma variable X, shared
        between the two nearest whole numbers. That is the second difference of E[max(k - X, 0)].
        """
        from scipy.special import gammainc

        mean = self.mean / interval - 1
        sd = self.sd / interval
        lags = np.maximum(np.arange(-2.0, count), 0.0)
        if sd < _AS_GOOD_AS_FIXED * mean:
            shortfall = np.maximum(lags - mean, 0.0)
        else:
            shape = (mean / sd) ** 2
            scaled = lags * mean / sd**2
            shortfall = lags * gammainc(shape, scaled) - mean * gammainc(shape + 1, scaled)
            refuse_nan(shortfall, "the generation time's distribution")
        return np.asarray(np.maximum(np.diff(shortfall, 2), 0.0), dtype=float)
