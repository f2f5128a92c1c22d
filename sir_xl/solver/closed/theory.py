"""Works out a closed SIR outbreak's thresholds, peak and final size, without solving it.

Take shares of the population (s, i), and let w = ln(S0 / S) measure how far the outbreak has
gone. The model's first integral gives the infected share at any point,

    infected(w) = i + s (1 - exp(-w)) - w / R0,    and    dt = dw / (beta infected(w)).

The peak is at w = ln(R0 s), and the end where infected(w) = 0.
"""

from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from sir_xl.solver.core.errors import InvalidInput
from sir_xl.solver.core.table import Floats

# Newton's method starts from a bound that is within a small factor of the root.
_NEWTON_STEPS = 8
# Panels of the peak-time integral, by distance from the peak in the logarithmic variable. The
# integrand flattens exponentially away from the peak, so they widen; the last takes the rest.
_PANEL_EDGES = (0.0, 0.7, 2.0, 4.0, 7.0, 12.0, 24.0, np.inf)
_GAUSS_POINTS = 8
# Below this, the series for w - 1 + exp(-w) is right to about 1e-12 relative.
_SMALL_W = 0.005


class Theory:
    """The metrics of many outbreaks, from five arrays of one length.

    Each metric is a property of the same name, so only what is asked for is worked out.
    """

    def __init__(self, s: Floats, i: Floats, r: Floats, beta: Floats, gamma: Floats) -> None:
        self.s_initial, self.i_initial, self.r_initial = s, i, r
        self.beta, self.gamma = beta, gamma
        total = s + i + r
        self.population = np.where(total > 0, total, 1.0)
        self.s, self.i = s / self.population, i / self.population

    def measure(self, metric: str) -> Floats:
        """Returns the named metric for each outbreak, or raises InvalidInput if it overflows."""
        with np.errstate(all="ignore"):  # cells with no outbreak are computed, then replaced
            values: Floats = getattr(self, metric)
        if np.isinf(values).any():
            raise InvalidInput(
                f"{metric} is too large to show, because beta and gamma are so small. "
                "Use a longer time unit."
            )
        return values

    @cached_property
    def r0(self) -> Floats:
        """The number that one case infects, if everyone else is susceptible."""
        return self.beta / self.gamma

    @property
    def r_effective(self) -> Floats:
        """The number that one case infects at the start."""
        return self.r0 * self.s

    @cached_property
    def growth_rate(self) -> Floats:
        """The rate at which I grows at the start, beta s - gamma."""
        # When most are susceptible, counting the others keeps the digits that matter near R0 = 1.
        others = (self.i_initial + self.r_initial) / self.population
        gain = np.where(self.s > 0.5, self.beta - self.gamma, self.beta * self.s)
        loss = np.where(self.s > 0.5, self.beta * others, self.gamma)
        # Exactly at the threshold, round-off must not pass for very slow growth.
        return np.where(np.abs(gain - loss) > 1e-15 * loss, gain - loss, 0.0)

    @property
    def doubling_time(self) -> Floats:
        """The time in which I would double at that rate, or NaN if it does not grow."""
        return np.where(self.growth_rate > 0, np.log(2) / self.growth_rate, np.nan)

    @property
    def herd_immunity_threshold(self) -> Floats:
        """The share that must be immune to stop growth: 1 - 1/R0, or else 0."""
        return np.where(self.beta > self.gamma, (self.beta - self.gamma) / self.beta, 0.0)

    @property
    def peak_time(self) -> Floats:
        """The integral of dt from the start to the peak, by Gauss-Legendre quadrature in panels.

        infected(w) would reach zero about `reach` before the start. Integrating over
        z = ln(1 + w / reach), for which dw = (w + reach) dz, spreads the slow take-off evenly.
        """
        reach = np.minimum(self.i * self.r0 / self._excess, 1.0)
        length = np.where(self._rises, np.log1p(self._w_at_peak / reach), 0.0)
        nodes, weights = np.polynomial.legendre.leggauss(_GAUSS_POINTS)
        total = np.zeros_like(length)
        for near, far in pairwise(_PANEL_EDGES):
            if near >= length.max():
                break
            top, bottom = np.maximum(length - near, 0), np.maximum(length - far, 0)
            half_width = (top - bottom) / 2
            w = reach * np.expm1(bottom + half_width * (1 + nodes[:, None]))  # (nodes, outbreaks)
            total += half_width * (weights @ ((w + reach) / self._infected(w)))
        return np.where(self._rises, total / self.beta, 0.0)

    @property
    def peak_infected(self) -> Floats:
        """The greatest I, which is the first if I never rises."""
        peak = self.population * self._infected(self._w_at_peak)
        return np.where(self._rises, peak, self.i_initial)

    @property
    def final_susceptible(self) -> Floats:
        """S once the outbreak is over."""
        return self.s_initial * np.exp(-self._w_at_end)

    @property
    def final_recovered(self) -> Floats:
        """R once the outbreak is over."""
        return self.r_initial + self.i_initial + self.new_infections

    @property
    def new_infections(self) -> Floats:
        """The number who are infected after the start."""
        return self.s_initial * self.attack_rate

    @property
    def attack_rate(self) -> Floats:
        """The share of the susceptible who are ever infected."""
        return np.where(self.s_initial > 0, -np.expm1(-self._w_at_end), 0.0)

    @cached_property
    def _excess(self) -> Floats:
        """r_effective - 1, with all its digits when that is near zero."""
        return self.growth_rate / self.gamma

    @cached_property
    def _rises(self) -> NDArray[np.bool_]:
        return (self.growth_rate > 0) & (self.i > 0)

    @cached_property
    def _w_at_peak(self) -> Floats:
        return np.log1p(self._excess)

    @cached_property
    def _w_at_end(self) -> Floats:
        """The root of infected(w): with Lambert's W, R0 (s + i) + W(-R0 s exp(-R0 (s + i))).

        That form loses half its digits near R0 = 1, so the equation that defines W is solved
        directly. Since w - 1 + exp(-w) >= w^2 / (2 + w), a quadratic bounds the root from above,
        and from there Newton's method cannot overshoot a concave function.
        """
        seed = self.r0 * self.i
        half = seed / 2 + self._excess
        root = np.sqrt(half * half + 2 * seed)
        # These are two forms of the quadratic's root. Each is used where it does not cancel.
        w = np.where(half > 0, half + root, 2 * seed / (root - half))
        for _ in range(_NEWTON_STEPS):
            # The derivative of R0 infected(w), again in the form that does not cancel.
            slope = np.where(
                w < 1,
                self._excess + self.r_effective * np.expm1(-w),
                self.r_effective * np.exp(-w) - 1,
            )
            w = w - self.r0 * self._infected(w) / slope
        return np.where((seed > 0) & np.isfinite(w), w, 0.0)

    def _infected(self, w: Floats) -> Floats:
        """Returns the infected share at w.

        For small w the formula's first-order terms cancel, so a series stands in for them.
        """
        remainder = w * w * (1 / 2 - w * (1 / 6 - w * (1 / 24 - w / 120)))  # w - 1 + exp(-w)
        by_series = w * (self._excess / self.r0) - self.s * remainder
        by_formula = -self.s * np.expm1(-w) - w / self.r0
        return self.i + np.where(w < _SMALL_W, by_series, by_formula)
