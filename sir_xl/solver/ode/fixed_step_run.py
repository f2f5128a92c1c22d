"""Solves a model with EULER or RK4."""

from functools import partial

import numpy as np
from numpy.typing import NDArray

from sir_xl.solver.core.errors import InvalidInput
from sir_xl.solver.core.limits import MAX_FIXED_STEPS
from sir_xl.solver.core.table import Floats
from sir_xl.solver.dynamics import faults, right_hand_side
from sir_xl.solver.dynamics.segments import Segment
from sir_xl.solver.dynamics.timeline import Timeline
from sir_xl.solver.ode import fixed_step
from sir_xl.solver.ode.fixed_step import Steps

# A model of up to this many nodes gets the full number of steps; a larger one, the same work.
_NODES_AT_FULL_STEPS = 30


def solve_fixed(method: str, timeline: Timeline, times: Floats, dt: float) -> Floats:
    model = timeline.model
    most = MAX_FIXED_STEPS * _NODES_AT_FULL_STEPS // max(model.size, _NODES_AT_FULL_STEPS)
    steps = fixed_step.plan_steps(timeline.t_start, timeline.t_end, dt, most)
    for time in times[_off_step(steps, times)][:1]:
        raise InvalidInput(
            f"timesteps asks for t = {time:.8g}, which is not on a step of dt = {dt:g}. "
            f"Set timesteps to {len(steps.times):,} for every step, or list times on steps."
        )
    outputs = _nearest(steps, times)
    wanted = np.zeros(len(steps.times), dtype=bool)
    wanted[outputs] = True
    rates, bind = right_hand_side.for_fixed_steps(model), right_hand_side.plain(model, clip=False)
    state, rows = timeline.state.copy(), []
    for segment in timeline.segments(state):
        piece, first = steps_within(steps, segment)
        if len(piece.sizes):
            marks = wanted[first : first + len(piece.times)].copy()
            marks[0] &= piece.times[0] == steps.times[first]
            marks[-1] = True
            fault = partial(faults.rate_fault, model, segment.parameters, ", or use a smaller dt")
            constants = segment.earliest, segment.latest, *segment.parameters
            checked = bind(0.0, segment.earliest, segment.latest, fault, *segment.parameters)
            marched = fixed_step.march(
                method, rates, constants, state.tolist(), piece, marks, checked
            )
            rows.append(marched[:-1])
            state[:] = marched[-1]
    return np.concatenate([*rows, state[None, :]])[np.flatnonzero(wanted).searchsorted(outputs)]


def _nearest(steps: Steps, times: Floats) -> NDArray[np.intp]:
    after = steps.times.searchsorted(times).clip(1, len(steps.times) - 1)
    return np.where(times - steps.times[after - 1] < steps.times[after] - times, after - 1, after)


def _off_step(steps: Steps, times: Floats) -> NDArray[np.bool_]:
    return np.abs(steps.times[_nearest(steps, times)] - times) > steps.slack


def steps_within(steps: Steps, segment: Segment) -> tuple[Steps, int]:
    """A segment's steps, and the number of the time at or before its start.

    An edge between two steps cuts that step in two. The others keep their times.
    """
    edges = np.array([segment.start, segment.end])
    cuts = _off_step(steps, edges)
    first, last = np.where(cuts, steps.times.searchsorted(edges) - [1, 0], _nearest(steps, edges))
    times, sizes = steps.times[first : last + 1].copy(), steps.sizes[first:last].copy()
    times[[0, -1]] = np.where(cuts, edges, times[[0, -1]])
    if cuts[0]:
        sizes[0] = times[1] - times[0]
    if cuts[1]:
        sizes[-1] = times[-1] - times[-2]
    return Steps(steps.dt, times, sizes), int(first)
