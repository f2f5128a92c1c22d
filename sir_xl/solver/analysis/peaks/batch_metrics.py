"""A peak or a final value for many points at once.

It answers NaN wherever it cannot vouch for 1e-5, and the caller then solves that point alone.
"""

import itertools
from collections.abc import Callable

import numpy as np

from sir_xl.solver.analysis import metrics
from sir_xl.solver.analysis.metrics import Metric
from sir_xl.solver.analysis.peaks.batch_peaks import BatchPeaks
from sir_xl.solver.analysis.peaks.single_run import curve_and_derivative
from sir_xl.solver.core.table import Floats
from sir_xl.solver.dynamics.batch_timeline import BatchCourse
from sir_xl.solver.ode.batch.solver import BatchSolver, Lanes

# Where a dwindling compartment cannot matter again, it is followed down to this share of the seed.
_NEGLIGIBLE = 1e-3


class BatchMetric:
    def __init__(self, course: BatchCourse, metric: Metric) -> None:
        self.course, self.metric = course, metric
        self.solver = BatchSolver(course, curve_and_derivative(course.model, *metric.curve))

    def measure(self, tries: Floats, spend: Callable[[float, float], None]) -> Floats:
        """spend(work, share of the block done) hears of each step."""
        results, waiting = np.full(tries.shape[1], np.nan), np.arange(tries.shape[1])
        for floor in (_NEGLIGIBLE, None)[self.solver.can_recur :]:
            if waiting.size:
                lanes = self.solver.start(tries[:, waiting], floor)
                found, heights = self._follow(lanes, len(waiting), spend)
                is_sure = heights[lanes.index] > 100 * _NEGLIGIBLE * lanes.seeds
                again = lanes.index[~is_sure & ~np.isnan(heights[lanes.index]) & bool(floor)]
                found[again] = np.nan
                results[waiting], waiting = found, waiting[again]
        return results

    def _follow(
        self, lanes: Lanes, count: int, spend: Callable[[float, float], None]
    ) -> tuple[Floats, Floats]:
        """The metric, and the height that it belongs to."""
        solver, t_start, t_end = self.solver, self.course.t_start, self.course.t_end
        finals, peaks = np.full(count, np.nan), BatchPeaks(solver.method, count)
        wants_peak = self.metric.kind != metrics.FINAL
        peaks.note_edge(lanes, lanes.t == t_start)
        for taken in itertools.count():
            if not lanes.are_worth_a_step(taken):
                break
            before, lanes = lanes, solver.step(lanes)
            if wants_peak and (turned := (before.curve[1] > 0) & (lanes.curve[1] <= 0)).any():
                peaks.note_turn(before.only(turned), lanes.curve[:, turned])
            over = solver.is_lost(lanes)
            if (arrived := lanes.t == lanes.stop).any():
                peaks.note_edge(lanes, arrived)
                if len(lanes.stops):
                    solver.restart(lanes, arrived)
                    peaks.note_edge(lanes, arrived)
                over |= ~np.isfinite(lanes.y).all(axis=0)
                done = (lanes.t == t_end) & ~over
                finals[lanes.index[done]] = lanes.curve[0, done]
                over |= done
            if over.any():
                lanes = lanes.only(~over)
            spend(solver.work(lanes), 1 - (t_end - lanes.t).sum() / (count * (t_end - t_start)))
        if not wants_peak:
            return finals, np.abs(finals)
        heights, times = peaks.highest(finals)
        return heights if self.metric.kind == metrics.PEAK else times, heights
