"""The closed SIR model to 1e-8 relative in every value, by Taylor series.

Two integrals carry the whole solution. With s = S/N and i = I/N,

    exposure = integral of i dt               S = S0 exp(-beta exposure)
    log_gain = integral of (beta s - gamma)   I = I0 exp(log_gain)
                                              R = R0 + N gamma exposure

so no value can turn negative, and a small one keeps its relative accuracy. A compartment that
has died away stops limiting the step, which is why stiff problems and long spans cost no more.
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

_Series = tuple[float, ...]


def solve_precisely(outbreak: Outbreak, elapsed: Floats, cases: bool = False) -> Floats:
    """Rows of S, I, R at the increasing times `elapsed` after the start.

    With `cases`, a fourth column has the infections so far, which S0 - S loses to round-off.
    """
    return Solution(outbreak, float(elapsed[-1])).at(elapsed, cases)


class Solution:
    """An outbreak's Taylor steps, from its start until `end` after it."""

    def __init__(self, outbreak: Outbreak, end: float) -> None:
        self.outbreak, self.end = outbreak, end
        self.steps = _take_steps(outbreak, end) if outbreak.i_initial and end else None

    def at(self, elapsed: Floats, cases: bool) -> Floats:
        outbreak, states = self.outbreak, np.zeros((len(elapsed), 3 + cases))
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
    """One row per step: its start, time unit and length, then the two series."""
    s_initial, i_initial, r_initial = outbreak.state
    beta, gamma, population = outbreak.beta, outbreak.gamma, outbreak.population
    s_share, i_share = s_initial / population, i_initial / population
    # Written so that it keeps its digits when R0 is near 1 and nearly everyone is susceptible.
    first_growth = (beta - gamma) - beta * ((i_initial + r_initial) / population)
    expand, exp, sqrt = _series_step(), math.exp, math.sqrt
    t = exposure = log_gain = 0.0
    rows: list[float] = []
    for _ in range(_MAX_STEPS):
        root = exp(0.5 * log_gain)
        if t >= end or i_initial * root * root == 0:
            packed = struct.pack(f"{len(rows)}d", *rows)  # three times quicker than np.array
            return np.frombuffer(packed).reshape(-1, 3 + 2 * (_ORDER + 1))
        i = i_share * root * root
        escaped = exp(-beta * exposure)
        contact = beta * s_share * escaped
        if s_share * escaped > 0.5:
            growth = first_growth + beta * s_share * math.expm1(-beta * exposure)
        else:
            growth = contact - gamma
        force = beta * i if contact or s_initial * escaped else 0.0
        # The fastest local rate sets the time unit, so that the coefficients stay near 1.
        rate = max(abs(growth), force, sqrt(contact) * sqrt(force))
        unit = 1 / rate if rate * end > 1 else end
        weight = i * unit
        # Exposure needs relative accuracy for R, and absolute accuracy (times beta) for S.
        new_share = weight / (exposure + weight) if exposure and growth <= 0 else 1.0
        strictness = max(new_share, force * unit)
        length, series, exposure, log_gain = expand(
            exposure, log_gain, weight, growth * unit, contact * unit, force * unit, strictness
        )
        rows += (t, unit, length)
        rows += series
        t += length * unit
    raise IntegrationFailed(
        "beta, gamma and t_end differ too much in size to compute with. Check their time unit."
    )


@cache
def _series_step() -> Callable[..., tuple[float, _Series, float, float]]:
    """One step: its length, the coefficients of both integrals, and their values at its end.

    In local time y is I over its present value and x is beta s, so y' = (x - gamma) y and
    x' = -force x y. Matching powers gives each coefficient from the earlier ones. `a` and `b`
    are the coefficients of exposure and log_gain.
    """
    lines = ["y1 = b1", "x1 = -force * x0", "a2 = a1 * y1 / 2", "b2 = x1 / 2"]
    for k in range(1, _ORDER - 1):
        product = " + ".join([*(f"x{j} * y{k - j}" for j in range(1, k)), f"x{k}"])
        lines += [
            f"product = {product}",
            f"y{k + 1} = (b1 * y{k} + product) * {1 / (k + 1)}",
            f"x{k + 1} = (x0 * y{k} + product) * force * {-1 / (k + 1)}",
            f"a{k + 2} = a1 * y{k + 1} * {1 / (k + 2)}",
            f"b{k + 2} = x{k + 1} * {1 / (k + 2)}",
        ]
    # Either of the last two terms can vanish by chance, so both limit the step.
    limits = [
        f"((abs(y{k - 1}) * strictness + abs(x{k - 1}) + 1e-300) * {1 / (k * _TOLERANCE)})"
        f" ** {-1 / k}"
        for k in (_ORDER - 1, _ORDER)
    ]
    coefficients = [[f"{name}{k}" for k in range(_ORDER + 1)] for name in "ab"]
    series = ", ".join(coefficients[0] + coefficients[1])
    ends = ", ".join(" + h * (".join(names) + ")" * _ORDER for names in coefficients)
    lines += [f"h = min({', '.join(limits)}, {_LONGEST_STEP})", f"return h, ({series}), {ends}"]
    signature = "step(a0, b0, a1, b1, x0, force, strictness)"
    return build_function(signature, lines, {"abs": abs, "min": min})


def _interpolate(steps: Floats, elapsed: Floats) -> Floats:
    """Exposure and log_gain at each time, from the series of the step that holds it."""
    rows = steps.take(steps[1:, 0].searchsorted(elapsed, "right"), axis=0)
    # After the last step I is zero and nothing moves, hence the cap.
    powers = np.empty((_ORDER + 1, len(elapsed)))
    powers[0] = 1.0
    np.minimum((elapsed - rows[:, 0]) / rows[:, 1], rows[:, 2], out=powers[1])
    known = 1
    while known < _ORDER:  # doubling takes four array operations in place of fifteen
        more = min(known, _ORDER - known)
        np.multiply(powers[1 : more + 1], powers[known], out=powers[known + 1 : known + more + 1])
        known += more
    integrals: Floats = np.einsum("tck,kt->ct", rows[:, 3:].reshape(-1, 2, _ORDER + 1), powers)
    return integrals
