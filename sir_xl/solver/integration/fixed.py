"""Solves a model with EULER or RK4."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from numpy.typing import NDArray

from sir_xl.solver import fixed_step
from sir_xl.solver.errors import InvalidInput
from sir_xl.solver.fixed_step import Steps
from sir_xl.solver.integration import faults, generated
from sir_xl.solver.integration.segments import Segment
from sir_xl.solver.limits import MAX_FIXED_STEPS
from sir_xl.solver.model.model import Model
from sir_xl.solver.table import Floats

# A model of up to this many nodes gets the full number of steps; a larger one, the same work.
_NODES_AT_FULL_STEPS = 30


def solve_fixed(
    model: Model, method: str, segments: Sequence[Segment], state: Floats, times: Floats, dt: float
) -> Floats:
    most = MAX_FIXED_STEPS * _NODES_AT_FULL_STEPS // max(model.size, _NODES_AT_FULL_STEPS)
    steps = fixed_step.plan_steps(segments[0].start, segments[-1].end, dt, most)
    for time in times[_off_step(steps, times)][:1]:
        raise InvalidInput(
            f"timesteps asks for t = {time:.8g}, which is not on a step of dt = {dt:g}. "
            f"Set timesteps to {len(steps.times):,} for every step, or list times on steps."
        )
    edges = np.array([segments[0].start, *(segment.end for segment in segments)])
    steps = _split_at(steps, edges[_off_step(steps, edges)])
    outputs, bounds = _nearest(steps, times), _nearest(steps, edges)
    wanted = np.zeros(len(steps.times), dtype=bool)
    wanted[outputs] = wanted[bounds] = True
    bind = generated.plain(model, clip=False)
    rows = [state[None, :]]
    for segment, first, last in zip(segments, bounds, bounds[1:], strict=False):
        fault = partial(faults.rate_fault, model, segment.parameters, ", or use a smaller dt")
        derivative = bind(0.0, segment.earliest, segment.latest, fault, *segment.parameters)
        piece = Steps(dt, steps.times[first : last + 1], steps.sizes[first:last])
        marched = fixed_step.march(
            method, derivative, state.tolist(), piece, wanted[first : last + 1]
        )
        rows.append(marched[1:])
        state = marched[-1]
    return np.concatenate(rows)[np.flatnonzero(wanted).searchsorted(outputs)]


def _nearest(steps: Steps, times: Floats) -> NDArray[np.intp]:
    after = steps.times.searchsorted(times).clip(1, len(steps.times) - 1)
    return np.where(times - steps.times[after - 1] < steps.times[after] - times, after - 1, after)


def _off_step(steps: Steps, times: Floats) -> NDArray[np.bool_]:
    return np.abs(steps.times[_nearest(steps, times)] - times) > steps.slack


def _split_at(steps: Steps, cuts: Floats) -> Steps:
    """A change between two steps cuts that step in two. The others keep their times."""
    places = steps.times.searchsorted(cuts)
    times, sizes = np.insert(steps.times, places, cuts), np.insert(steps.sizes, places, 0.0)
    inserted = places + np.arange(len(cuts))
    for step in (inserted - 1, inserted):
        sizes[step] = times[step + 1] - times[step]
    return Steps(steps.dt, times, sizes)
