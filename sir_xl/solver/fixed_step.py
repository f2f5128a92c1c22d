"""Forward Euler (order 1) and classical Runge-Kutta (order 4), for any model."""

import math
import re
from array import array
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray

from sir_xl.solver import checks
from sir_xl.solver.codegen import define
from sir_xl.solver.errors import IntegrationFailed, InvalidInput
from sir_xl.solver.limits import MAX_FIXED_STEPS
from sir_xl.solver.table import Derivative, Floats
from sir_xl.solver.times import span

# One step of size h. Each [...] is written out once per state variable, with # as its number.
_SCHEMES = {
    "EULER": """
        [a#] = f(t, [y#])
        [y#] = [y# + h * a#]
    """,
    "RK4": """
        half, sixth = h / 2, h / 6
        [a#] = f(t, [y#])
        [b#] = f(t + half, [y# + half * a#])
        [c#] = f(t + half, [y# + half * b#])
        [d#] = f(t + h, [y# + h * c#])
        [y#] = [y# + sixth * (a# + 2 * b# + 2 * c# + d#)]
    """,
}
_LOOP = """
def march(f, state, steps, keep):
    [y#] = state
    for t, h in steps:{scheme}
        keep(([y#]))
"""
FIXED_STEP_METHODS = tuple(_SCHEMES)

# Steps between checks for overflow; it also bounds the memory of a long run.
_BLOCK = 16_384


class Overflowed(IntegrationFailed):
    """The steps were too long for the rates, and the numbers grew without bound."""


@dataclass(frozen=True)
class Steps:
    """Step k goes from times[k] to times[k + 1]; sizes[k] is its length without round-off."""

    dt: float
    times: Floats
    sizes: Floats

    @property
    def slack(self) -> float:
        """How far a time may be from a step and still be on it."""
        return _slack(self.times[0], self.times[-1], self.dt)


def count_steps(t_start: float, t_end: float, dt: float) -> float:
    """The number of steps, as a float since an absurd dt can make it infinite."""
    steps = (span(t_start, t_end) - _slack(t_start, t_end, dt)) / checks.positive("dt", dt)
    return max(1.0, float(np.ceil(steps)))


def plan_steps(t_start: float, t_end: float, dt: float, most: int = MAX_FIXED_STEPS) -> Steps:
    count = count_steps(t_start, t_end, dt)
    if count > most:
        raise InvalidInput(
            f"dt is {dt:g}, which takes {count:.4g} steps; the limit is {most:,}. "
            f"Use a dt above {1.01 * (t_end - t_start) / most:.3g}, or an earlier t_end."
        )
    times = np.append(t_start + dt * np.arange(count), t_end)
    sizes = np.full(int(count), float(dt))
    remainder = (t_end - t_start) - (count - 1) * dt
    if count == 1 or remainder < dt - _slack(t_start, t_end, dt):
        sizes[-1] = remainder
    return Steps(dt, times, sizes)


def march(
    method: str,
    derivative: Derivative,
    state: Sequence[float],
    steps: Steps,
    wanted: NDArray[np.bool_],
) -> Floats:
    """The state at each of the steps' times that `wanted` marks."""
    loop = _loop(method, len(state))
    kept = [np.array([state])[wanted[:1]]]
    for first in range(0, len(steps.sizes), _BLOCK):
        sizes = steps.sizes[first : first + _BLOCK].tolist()
        starts = steps.times[first : first + len(sizes)].tolist()
        flat = array("d")
        loop(derivative, state, zip(starts, sizes, strict=True), flat.extend)
        block = np.array(flat).reshape(len(sizes), -1)
        finite = np.isfinite(block).all(axis=1)
        if not finite.all():
            raise Overflowed(
                f"the numbers overflowed at t = {starts[int(finite.argmin())]:.10g} because dt "
                f"({steps.dt:g}) is too large for these rates. Use a smaller dt."
            )
        kept.append(block[wanted[first + 1 : first + 1 + len(sizes)]])
        state = block[-1].tolist()
    return np.concatenate(kept)


def _slack(t_start: float, t_end: float, dt: float) -> float:
    round_off = 4 * math.ulp(max(abs(t_start), abs(t_end)))
    return min(1e-9 * dt + round_off, dt / 4)


@cache
def _loop(method: str, size: int) -> Callable[..., None]:
    def write_out(match: re.Match[str]) -> str:
        return " ".join(match[1].replace("#", str(k)) + "," for k in range(size))

    return define(re.sub(r"\[(.*?)\]", write_out, _LOOP.format(scheme=_SCHEMES[method])), {})
