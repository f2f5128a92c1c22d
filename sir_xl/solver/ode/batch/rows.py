"""Gives the rows of many runs of one model at the same times, as a fit needs them.

The steps are as long as accuracy allows. The rows within each come from DOP853's dense output,
and are all worked out together once the batch has ended.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sir_xl.solver.core.table import Floats, Indices, Mask
from sir_xl.solver.dynamics.batch_timeline import BatchTimeline
from sir_xl.solver.expression.ast import TIMES, Node, state
from sir_xl.solver.expression.operators import COMPARISONS
from sir_xl.solver.model.system import System
from sir_xl.solver.ode.batch.dop853 import dense_output
from sir_xl.solver.ode.batch.solver import MOST_STEPS, BatchSolver, BatchState

# These rows only guide a search, so even a recurring epidemic needs no tighter steps than this.
_TOLERANCE = 1e-6
# Errors are relative down to this share of the smallest initial value.
_FLOOR = 1e-9
# Few runs need more steps than this.
_USUAL_STEPS = 50
# This many steps of a batch cost about as much as solving one point alone.
_STEPS_PER_POINT = 2


class Rows(NamedTuple):
    """The results of a batch.

    Attributes
    ----------
    columns : (points, times, wanted columns).
    parameters : (points, times, parameters), as the timed changes have left them.
    is_solved : (points,). Any other point was too stiff or in doubt, and must be solved alone.
    work : what the batch cost, in the units of BatchSolver.work.
    """

    columns: Floats
    parameters: Floats
    is_solved: Mask
    work: float


class _StepsWithRows(NamedTuple):
    """Steps that have rows inside them. The last axis of each array runs over the steps.

    A step belongs to one `point`, and holds `row_count` rows from `first_row` on. `coefficients`
    are for `dense_output`.
    """

    point: Indices
    first_row: Indices
    row_count: Indices
    start: Floats
    length: Floats
    coefficients: Floats
    parameters: Floats


class BatchRows:
    """Gives the model's `wanted` columns at `times`, the first of which is t_start."""

    def __init__(self, model: System, wanted: Sequence[int], times: Floats) -> None:
        self.model = model
        self.times = times
        timeline = BatchTimeline(model, float(times[0]), float(times[-1]))
        is_stepwise = not any(_varies_smoothly(flow.rate) for flow in model.transfers)
        self.solver = BatchSolver(timeline, [state(k) for k in wanted], _TOLERANCE, is_stepwise)
        self._wanted_in_y = [self.solver.method.kept.index(k) for k in wanted]

    def solve(self, points: Floats) -> Rows:
        """Runs the model at each of the (varied values, points)."""
        solver = self.solver
        count = points.shape[1]
        columns = np.full((count, len(self.times), len(self._wanted_in_y)), np.nan)
        parameters = np.full((count, len(self.times), len(self.model.parameters)), np.nan)
        is_solved = np.zeros(count, dtype=bool)

        batch = solver.start(points, _FLOOR)
        steps: list[_StepsWithRows] = []
        work = 0.0
        while len(batch.t):
            work += solver.work(batch)
            before = batch
            batch, stages = solver.step_with_stages(before)
            steps.append(self._steps_with_rows(before, batch, stages))
            arrived = batch.t == batch.stop
            if arrived.any():
                solver.restart(batch, arrived)

            is_lost = solver.is_lost(batch) | ~np.isfinite(batch.y).all(axis=0)
            has_ended = (batch.t == self.times[-1]) & ~is_lost
            leaves = has_ended | is_lost
            if len(steps) >= _USUAL_STEPS:
                leaves |= self._is_too_slow(batch, len(steps))
            if leaves.any():
                # The last row, like any other, shows the state after the changes at its time.
                ended = batch.index[has_ended]
                columns[ended, -1] = batch.y[self._wanted_in_y][:, has_ended].T
                parameters[ended, -1] = _model_parameters(batch)[:, has_ended].T
                is_solved[ended] = True
                batch = batch.only(~leaves)
        if steps:
            self._fill(_joined(steps), columns, parameters)
        return Rows(columns, parameters, is_solved, work)

    def _is_too_slow(self, batch: BatchState, taken: int) -> Mask:
        """Marks the points that are quicker alone, as a stiff one is.

        A point stays only if, at its pace, the batch will cost less than its points would alone.
        """
        share_done = (batch.t - self.times[0]) / (self.times[-1] - self.times[0])
        worthwhile_steps = min(_USUAL_STEPS + _STEPS_PER_POINT * len(batch.t), MOST_STEPS)
        is_slow: Mask = taken > share_done * worthwhile_steps
        return is_slow

    def _steps_with_rows(
        self, before: BatchState, after: BatchState, stages: Floats
    ) -> _StepsWithRows:
        """Keeps those of the points' latest steps that hold rows.

        A step holds the rows from its start up to, but not at, its end. A rejected one has none.
        """
        first_row = self.times.searchsorted(before.t)
        row_count = self.times.searchsorted(after.t) - first_row
        coefficients = self.solver.method.interpolant(
            before.t, before.y, after.y, stages, before.h, list(before.parameters), before.limits
        )
        has_rows = row_count > 0
        return _StepsWithRows(
            point=before.index[has_rows],
            first_row=first_row[has_rows],
            row_count=row_count[has_rows],
            start=before.t[has_rows],
            length=before.h[has_rows],
            coefficients=coefficients[:, self._wanted_in_y][..., has_rows],
            parameters=_model_parameters(before)[:, has_rows],
        )

    def _fill(self, steps: _StepsWithRows, columns: Floats, parameters: Floats) -> None:
        """Works out every row that the steps hold, and writes it in its place."""
        # These have an entry for each such row. Steps of 2 and 3 rows give `step` [0, 0, 1, 1, 1]
        # and `place_in_step` [0, 1, 0, 1, 2].
        step = np.repeat(np.arange(len(steps.row_count)), steps.row_count)
        rows_before = np.cumsum(steps.row_count) - steps.row_count
        place_in_step = np.arange(len(step)) - rows_before[step]
        row = steps.first_row[step] + place_in_step
        point = steps.point[step]
        fraction = (self.times[row] - steps.start[step]) / steps.length[step]
        columns[point, row] = dense_output(steps.coefficients[..., step], fraction).T
        parameters[point, row] = steps.parameters.T[step]


def _joined(steps: Sequence[_StepsWithRows]) -> _StepsWithRows:
    """Joins the steps of all rounds, field by field."""
    fields = zip(*steps, strict=True)
    return _StepsWithRows(*(np.concatenate(arrays, axis=-1) for arrays in fields))


def _model_parameters(batch: BatchState) -> Floats:
    """Returns the points' parameters without the N that the batch keeps after them."""
    return batch.parameters[:-1]


def _varies_smoothly(rate: Node) -> bool:
    """Says whether a rate uses t outside a comparison."""
    if rate.kind in COMPARISONS:
        return False
    return rate.kind in TIMES or any(map(_varies_smoothly, rate.parts))
