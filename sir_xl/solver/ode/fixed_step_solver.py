"""Solves a model with EULER or RK4, whose steps are of a size that the user gives."""

from functools import partial

import numpy as np

from sir_xl.solver.core.errors import InvalidInput
from sir_xl.solver.core.limits import MAX_FIXED_STEPS
from sir_xl.solver.core.table import Floats, Indices
from sir_xl.solver.dynamics import faults, right_hand_side
from sir_xl.solver.dynamics.solution import ParameterHistory, Solution
from sir_xl.solver.dynamics.step_grid import (
    Steps,
    is_off_step,
    nearest_step,
    plan_steps,
    steps_within,
)
from sir_xl.solver.dynamics.timeline import Timeline
from sir_xl.solver.ode import fixed_step

# A model of up to this many nodes gets the full number of steps; a larger one, the same work.
_NODES_AT_FULL_STEPS = 30


class FixedStepSolver:
    """Solves with one of FIXED_STEP_METHODS, in steps of `dt` from t_start.

    A change or a switch inside a step cuts that step in two, so that it acts at its own time.
    """

    def __init__(self, method: str, dt: float) -> None:
        self.method = method
        self.dt = dt

    def solve(self, timeline: Timeline, times: Floats) -> Solution:
        """Solves a run at the given times. Each time must be on a step."""
        model = timeline.model
        most = MAX_FIXED_STEPS * _NODES_AT_FULL_STEPS // max(model.size, _NODES_AT_FULL_STEPS)
        steps = plan_steps(timeline.t_start, timeline.t_end, self.dt, most)
        step_of_row = _steps_of_rows(steps, times)
        wanted = np.zeros(len(steps.times), dtype=bool)
        wanted[step_of_row] = True

        rates = right_hand_side.for_fixed_steps(model)
        bind = right_hand_side.plain(model, clip=False)
        state = timeline.state.copy()
        history = ParameterHistory(timeline.first.parameters)
        blocks = []
        for segment in timeline.segments(state, history):
            piece, first = steps_within(steps, segment)
            if len(piece.sizes) == 0:
                continue
            marks = wanted[first : first + len(piece.times)].copy()
            if piece.times[0] != steps.times[first]:  # the segment starts inside a step
                marks[0] = False
            # The state at the end is always needed. Its row is left to the next segment, which
            # has it after any change.
            marks[-1] = True
            constants = segment.earliest, segment.latest, *segment.parameters
            fault = partial(faults.rate_fault, model, segment.parameters, ", or use a smaller dt")
            checked = bind(0.0, segment.earliest, segment.latest, fault, *segment.parameters)
            marched = fixed_step.march(
                self.method, rates, constants, state.tolist(), piece, marks, checked
            )
            blocks.append(marched[:-1])
            state[:] = marched[-1]

        # There is a row for each wanted step, and two times that are very close may share one.
        rows = np.concatenate([*blocks, state[None, :]])
        return Solution(rows[np.flatnonzero(wanted).searchsorted(step_of_row)], history)


def _steps_of_rows(steps: Steps, times: Floats) -> Indices:
    """Returns each time's position in steps.times, and refuses a time between two steps."""
    off_step = times[is_off_step(steps, times)]
    if len(off_step):
        raise InvalidInput(
            f"timesteps asks for t = {off_step[0]:.8g}, which is not on a step of dt = "
            f"{steps.dt:g}. Set timesteps to {len(steps.times):,} for every step, or list times "
            "on steps."
        )
    return nearest_step(steps, times)
