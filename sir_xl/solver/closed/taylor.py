"""Solves the closed SIR model to 1e-8 relative in every value, by Taylor series.

Two integrals carry the whole solution. With s = S/N and i = I/N,

    exposure = integral of i dt               S = S0 exp(-beta exposure)
    log_gain = integral of (beta s - gamma)   I = I0 exp(log_gain)
                                              R = R0 + N gamma exposure

so no value can turn negative, and a small one keeps its relative accuracy. A compartment that
has died away stops limiting the step, which is why stiff problems and long spans cost no more.

Each step expands both integrals in powers of a local time, which is the time since the step's start
in a unit of the step's own. The series are kept, so a row at any time is one polynomial's value.
"""

import math
import struct
from collections.abc import Callable
from functools import cache

import numpy as np

from sir_xl.solver.closed.outbreak import Outbreak
from sir_xl.solver.core.errors import IntegrationFailed
from sir_xl.solver.core.table import Floats
from sir_xl.solver.expression.codegen import build_function

# Higher orders take fewer but dearer steps; the total is flat from about 12 to 18.
_ORDER = 16
# The size of the last terms kept. It is far below 1e-8 because an error shifts what follows in
# time, which a fast fall of S or a long fall of I then magnifies.
_TOLERANCE = 5e-12
# In local time units. It stops a series whose terms have underflowed from taking an endless step.
_LONGEST_STEP = 1e4
# The longest climb (I/N from 1e-305) takes under 1,000 steps.
_MAX_STEPS = 20_000
# Rows evaluated at once, which bounds the memory of a large table.
_BLOCK = 8192

# A row of the table of steps has these three numbers, and then the coefficients of both series.
_START, _UNIT, _LENGTH, _COEFFICIENTS = 0, 1, 2, 3

_Series = tuple[float, ...]


def solve_precisely(outbreak: Outbreak, elapsed: Floats, cases: bool = False) -> Floats:
    """Returns rows of S, I, R at the increasing times `elapsed` after the start.

    With `cases`, a fourth column has the infections so far, which S0 - S loses to round-off.
    """
    return Solution(outbreak, float(elapsed[-1])).at(elapsed, cases)


class Solution:
    """An outbreak's Taylor steps, from its start until `end` after it."""

    def __init__(self, outbreak: Outbreak, end: float) -> None:
        self.outbreak = outbreak
        self.end = end
        anything_moves = outbreak.i_initial != 0 and end != 0
        self.steps = _take_steps(outbreak, end) if anything_moves else None

    def at(self, elapsed: Floats, cases: bool) -> Floats:
        """Returns rows as `solve_precisely` does, for times up to `end`."""
        outbreak = self.outbreak
        states = np.zeros((len(elapsed), 4 if cases else 3))
        if self.steps is None:
            states[:, :3] = outbreak.state
            return states
        s, i, r = outbreak.state
        with np.errstate(over="ignore", under="ignore"):
            for first in range(0, len(elapsed), _BLOCK):
                block = slice(first, first + _BLOCK)
                exposure, log_gain = _interpolate(self.steps, elapsed[block])
                root = np.exp(0.5 * log_gain)  # exp(log_gain) alone can overflow where I does not
                states[block, 0] = s * np.exp(-outbreak.beta * exposure)
                states[block, 1] = i * root * root
                states[block, 2] = outbreak.gamma * exposure * outbreak.population + r
                if cases:
                    states[block, 3] = -s * np.expm1(-outbreak.beta * exposure)
        return states


def _take_steps(outbreak: Outbreak, end: float) -> Floats:
    """Returns a row for each step: its start, its time unit, its length in that, and both series.

    The steps go on until `end`, or until I underflows to zero.
    """
    s_initial, i_initial, r_initial = outbreak.state
    beta, gamma, population = outbreak.beta, outbreak.gamma, outbreak.population
    s_share, i_share = s_initial / population, i_initial / population
    # Written so that it keeps its digits when R0 is near 1 and nearly everyone is susceptible.
    first_growth = (beta - gamma) - beta * ((i_initial + r_initial) / population)
    take_step = _series_step()
    t = exposure = log_gain = 0.0
    rows: list[float] = []
    for _ in range(_MAX_STEPS):
        root = math.exp(0.5 * log_gain)  # exp(log_gain) alone can overflow where I does not
        if t >= end or i_initial * root * root == 0:
            packed = struct.pack(f"{len(rows)}d", *rows)  # three times quicker than np.array
            return np.frombuffer(packed).reshape(-1, _COEFFICIENTS + 2 * (_ORDER + 1))
        i = i_share * root * root
        escaped = math.exp(-beta * exposure)  # the share of S0 that is still susceptible
        # Each case infects at the rate `contact`, so I grows at contact - gamma.
        contact = beta * s_share * escaped
        if s_share * escaped > 0.5:
            growth = first_growth + beta * s_share * math.expm1(-beta * exposure)
        else:
            growth = contact - gamma
        # The force of infection stops limiting the step once there is nobody left to infect.
        has_susceptibles = contact != 0 or s_initial * escaped != 0
        force = beta * i if has_susceptibles else 0.0
        # The fastest local rate sets the time unit, so that the coefficients stay near 1.
        rate = max(abs(growth), force, math.sqrt(contact) * math.sqrt(force))
        unit = 1 / rate if rate * end > 1 else end
        # Exposure needs relative accuracy for R, and absolute accuracy (times beta) for S.
        gain = i * unit  # of exposure, in one unit of time
        new_share = gain / (exposure + gain) if exposure and growth <= 0 else 1.0
        strictness = max(new_share, force * unit)
        length, series, exposure, log_gain = take_step(
            exposure, log_gain, gain, growth * unit, contact * unit, force * unit, strictness
        )
        rows += (t, unit, length)
        rows += series
        t += length * unit
    raise IntegrationFailed(
        "beta, gamma and t_end differ too much in size to compute with. Check their time unit."
    )


@cache
def _series_step() -> Callable[..., tuple[float, _Series, float, float]]:
    """Compiles step(a0, b0, a1, b1, x0, force, strictness), which takes one Taylor step.

    It returns the step's length, the coefficients of both integrals, and their values at its end.
    It is written out for each power, to spare Python the loops.

    In local time y is I over its present value and x is beta s, so y' = (x - gamma) y and
    x' = -force x y. Matching powers gives each coefficient from the earlier ones: yk and xk belong
    to the k-th power, and y0 is 1. `a` and `b` are the coefficients of exposure and log_gain, which
    are integrals of y and x. `strictness` is the weight of y's error against x's.
    """
    lines = ["y1 = b1", "x1 = -force * x0", "a2 = a1 * y1 / 2", "b2 = x1 / 2"]
    for k in range(1, _ORDER - 1):
        # The k-th coefficient of x y, without the term in x0, which each equation treats apart.
        product = " + ".join([*(f"x{j} * y{k - j}" for j in range(1, k)), f"x{k}"])
        lines += [
            f"product = {product}",
            f"y{k + 1} = (b1 * y{k} + product) * {1 / (k + 1)}",
            f"x{k + 1} = (x0 * y{k} + product) * force * {-1 / (k + 1)}",
            f"a{k + 2} = a1 * y{k + 1} * {1 / (k + 2)}",
            f"b{k + 2} = x{k + 1} * {1 / (k + 2)}",
        ]
    # Either of the last two terms can vanish by chance, so both limit the step.
    limits = []
    for k in (_ORDER - 1, _ORDER):
        size = f"(abs(y{k - 1}) * strictness + abs(x{k - 1}) + 1e-300)"
        limits.append(f"({size} * {1 / (k * _TOLERANCE)}) ** {-1 / k}")
    lines.append(f"h = min({', '.join(limits)}, {_LONGEST_STEP})")
    exposure = [f"a{k}" for k in range(_ORDER + 1)]
    log_gain = [f"b{k}" for k in range(_ORDER + 1)]
    series = ", ".join(exposure + log_gain)
    lines.append(f"return h, ({series}), {_horner(exposure)}, {_horner(log_gain)}")
    signature = "step(a0, b0, a1, b1, x0, force, strictness)"
    return build_function(signature, lines, {"abs": abs, "min": min})


def _horner(coefficients: list[str]) -> str:
    """Writes a polynomial in h by Horner's rule: c0 + h * (c1 + h * (c2))."""
    return " + h * (".join(coefficients) + ")" * (len(coefficients) - 1)


def _interpolate(steps: Floats, elapsed: Floats) -> Floats:
    """Returns exposure and log_gain (2, times), each from the series of the step that holds it."""
    rows = steps.take(steps[1:, _START].searchsorted(elapsed, "right"), axis=0)
    powers = np.empty((_ORDER + 1, len(elapsed)))  # of the local time
    powers[0] = 1.0
    # After the last step I is zero and nothing moves, hence the cap.
    np.minimum((elapsed - rows[:, _START]) / rows[:, _UNIT], rows[:, _LENGTH], out=powers[1])
    known = 1
    while known < _ORDER:  # doubling takes four array operations in place of fifteen
        more = min(known, _ORDER - known)
        np.multiply(powers[1 : more + 1], powers[known], out=powers[known + 1 : known + more + 1])
        known += more
    coefficients = rows[:, _COEFFICIENTS:].reshape(-1, 2, _ORDER + 1)  # (times, 2, powers)
    integrals: Floats = np.einsum("tck,kt->ct", coefficients, powers)
    return integrals
