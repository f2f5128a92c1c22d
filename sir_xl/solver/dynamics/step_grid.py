"""The times of a run's fixed steps, which EULER, RK4 and tau-leaping share."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sir_xl.solver.core import checks
from sir_xl.solver.core.errors import InvalidInput
from sir_xl.solver.core.limits import MAX_FIXED_STEPS
from sir_xl.solver.core.table import Floats
from sir_xl.solver.core.times import span
from sir_xl.solver.dynamics.segments import Segment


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


def nearest_step(steps: Steps, times: Floats) -> NDArray[np.intp]:
    after = steps.times.searchsorted(times).clip(1, len(steps.times) - 1)
    return np.where(times - steps.times[after - 1] < steps.times[after] - times, after - 1, after)


def is_off_step(steps: Steps, times: Floats) -> NDArray[np.bool_]:
    return np.abs(steps.times[nearest_step(steps, times)] - times) > steps.slack


def steps_within(steps: Steps, segment: Segment) -> tuple[Steps, int]:
    """A segment's steps, and the number of the time at or before its start.

    An edge between two steps cuts that step in two. The others keep their times.
    """
    edges = np.array([segment.start, segment.end])
    cuts = is_off_step(steps, edges)
    first, last = np.where(
        cuts, steps.times.searchsorted(edges) - [1, 0], nearest_step(steps, edges)
    )
    times, sizes = steps.times[first : last + 1].copy(), steps.sizes[first:last].copy()
    times[[0, -1]] = np.where(cuts, edges, times[[0, -1]])
    if cuts[0]:
        sizes[0] = times[1] - times[0]
    if cuts[1]:
        sizes[-1] = times[-1] - times[-2]
    return Steps(steps.dt, times, sizes), int(first)


def _slack(t_start: float, t_end: float, dt: float) -> float:
    round_off = 4 * math.ulp(max(abs(t_start), abs(t_end)))
    return min(1e-9 * dt + round_off, dt / 4)
