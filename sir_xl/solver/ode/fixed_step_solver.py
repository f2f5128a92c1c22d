"""Solves a model with EULER or RK4."""

from functools import partial

import numpy as np

from sir_xl.solver.core.errors import InvalidInput
from sir_xl.solver.core.limits import MAX_FIXED_STEPS
from sir_xl.solver.core.table import Floats
from sir_xl.solver.dynamics import faults, right_hand_side
from sir_xl.solver.dynamics.step_grid import is_off_step, nearest_step, plan_steps, steps_within
from sir_xl.solver.dynamics.timeline import Timeline
from sir_xl.solver.ode import fixed_step

# A model of up to this many nodes gets the full number of steps; a larger one, the same work.
_NODES_AT_FULL_STEPS = 30


def solve_fixed(method: str, timeline: Timeline, times: Floats, dt: float) -> Floats:
    model = timeline.model
    most = MAX_FIXED_STEPS * _NODES_AT_FULL_STEPS // max(model.size, _NODES_AT_FULL_STEPS)
    steps = plan_steps(timeline.t_start, timeline.t_end, dt, most)
    for time in times[is_off_step(steps, times)][:1]:
        raise InvalidInput(
            f"timesteps asks for t = {time:.8g}, which is not on a step of dt = {dt:g}. "
            f"Set timesteps to {len(steps.times):,} for every step, or list times on steps."
        )
    outputs = nearest_step(steps, times)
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
