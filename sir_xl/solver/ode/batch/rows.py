"""The rows of many runs of one model, at the same times, from the batch solver.

The steps are as long as accuracy allows, and rows between them come from DOP853's dense output.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from sir_xl.solver.core.table import Floats, Indices, Mask
from sir_xl.solver.dynamics.batch_timeline import BatchTimeline
from sir_xl.solver.expression.ast import Node, state
from sir_xl.solver.expression.operators import COMPARISONS
from sir_xl.solver.model.system import System
from sir_xl.solver.ode.batch.dop853 import dense_output
from sir_xl.solver.ode.batch.solver import MOST_STEPS, BatchSolver, BatchState

_TOLERANCE = 1e-6
# Errors are relative down to this share of the smallest initial value.
_FLOOR = 1e-9
# Few runs need more steps than this. Two steps cost about as much as solving one point alone, so
# from then on a point stays only if, at its pace, the batch will cost less than its points would.
_USUAL_STEPS, _STEPS_PER_POINT = 50, 2


class Rows(NamedTuple):
    """`columns` is (points, times, columns) and `parameters` is (points, times, parameters).

    A point that is not `is_solved` was too stiff, or in doubt, and must be solved alone.
    `work` is in the batch solver's units.
    """

    columns: Floats
    parameters: Floats
    is_solved: Mask
    work: float


class _Steps(NamedTuple):
    """Steps that hold rows, one to a column. Each holds so many `rows`, from row `first` on."""

    point: Indices
    first: Indices
    rows: Indices
    start: Floats
    length: Floats
    coefficients: Floats
    parameters: Floats


class BatchRows:
    """Gives the model's `wanted` columns at `times`, which start at t_start."""

    def __init__(self, model: System, wanted: Sequence[int], times: Floats) -> None:
        self.model, self.times = model, times
        timeline = BatchTimeline(model, float(times[0]), float(times[-1]))
        is_stepwise = not any(_varies_smoothly(flow.rate) for flow in model.transfers)
        self.solver = BatchSolver(timeline, [state(k) for k in wanted], _TOLERANCE, is_stepwise)
        self.wanted = [self.solver.method.kept.index(k) for k in wanted]

    def solve(self, points: Floats) -> Rows:
        """`points` has a row for each of the model's varied values, and a column for each point."""
        solver, count = self.solver, points.shape[1]
        shape = count, len(self.times)
        columns = np.full((*shape, len(self.wanted)), np.nan)
        parameters = np.full((*shape, len(self.model.parameters)), np.nan)
        is_solved = np.zeros(count, dtype=bool)
        batch, steps, taken, work = solver.start(points, _FLOOR), [], 0, 0.0
        while len(batch.t):
            after, stages = solver.step_with_stages(batch)
            steps.append(self._steps_with_rows(batch, after, stages))
            batch, taken, work = after, taken + 1, work + solver.work(batch)
            if (arrived := batch.t == batch.stop).any():
                solver.restart(batch, arrived)
            is_lost = solver.is_lost(batch) | ~np.isfinite(batch.y).all(axis=0)
            has_ended = (batch.t == self.times[-1]) & ~is_lost
            if taken >= _USUAL_STEPS:
                is_lost |= self._is_too_slow(batch, taken)
            if (has_ended | is_lost).any():
                # The last row, like any other, shows the state after the changes at its time.
                ended = batch.index[has_ended]
                columns[ended, -1] = batch.y[self.wanted][:, has_ended].T
                parameters[ended, -1] = batch.parameters[:-1, has_ended].T
                is_solved[ended] = True
                batch = batch.only(~(has_ended | is_lost))
        if steps:
            joined = _Steps(*(np.concatenate(parts, axis=-1) for parts in zip(*steps, strict=True)))
            self._fill(joined, columns, parameters)
        return Rows(columns, parameters, is_solved, work)

    def _is_too_slow(self, batch: BatchState, taken: int) -> Mask:
        """Marks the points that are quicker alone, as a stiff one is."""
        share_done = (batch.t - self.times[0]) / (self.times[-1] - self.times[0])
        worthwhile = min(_USUAL_STEPS + _STEPS_PER_POINT * len(batch.t), MOST_STEPS)
        is_slow: Mask = taken > share_done * worthwhile
        return is_slow

    def _steps_with_rows(self, before: BatchState, after: BatchState, stages: Floats) -> _Steps:
        """A step holds the rows from its start up to, but not at, its end."""
        first = self.times.searchsorted(before.t)
        count = self.times.searchsorted(after.t) - first
        coefficients = self.solver.method.interpolant(
            before.t, before.y, after.y, stages, before.h, list(before.parameters), before.limits
        )[:, self.wanted]
        points, parameters = before.index, before.parameters[:-1]
        steps: list[Any] = [points, first, count, before.t, before.h, coefficients, parameters]
        return _Steps(*(part[..., count > 0] for part in steps))

    def _fill(self, steps: _Steps, columns: Floats, parameters: Floats) -> None:
        """Works out every row that the steps hold, and writes it in its place."""
        step = np.repeat(np.arange(len(steps.rows)), steps.rows)
        rows_before = np.cumsum(steps.rows) - steps.rows
        row = steps.first[step] + np.arange(len(step)) - rows_before[step]
        fraction = (self.times[row] - steps.start[step]) / steps.length[step]
        point = steps.point[step]
        columns[point, row] = dense_output(steps.coefficients[..., step], fraction).T
        parameters[point, row] = steps.parameters.T[step]


def _varies_smoothly(rate: Node) -> bool:
    """Whether the rate uses t outside a comparison."""
    if rate.kind in COMPARISONS:
        return False
    return rate.kind in ("time", "clock") or any(map(_varies_smoothly, rate.parts))
