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
from sir_xl.solver.dynamics.batch_timeline import BatchTimeline
from sir_xl.solver.ode.batch.solver import BatchSolver, BatchState

# Where a dwindling compartment cannot matter again, it is followed down to this share of the seed.
_NEGLIGIBLE = 1e-3


class BatchMetric:
    def __init__(self, timeline: BatchTimeline, metric: Metric) -> None:
        self.timeline, self.metric = timeline, metric
        self.solver = BatchSolver(timeline, curve_and_derivative(timeline.model, *metric.curve))

    def measure(self, tries: Floats, spend: Callable[[float, float], None]) -> Floats:
        """spend(work, share of the block done) hears of each step."""
        results, waiting = np.full(tries.shape[1], np.nan), np.arange(tries.shape[1])
        for floor in (_NEGLIGIBLE, None)[self.solver.can_recur :]:
            if waiting.size:
                batch = self.solver.start(tries[:, waiting], floor)
                found, heights = self._follow(batch, len(waiting), spend)
                is_sure = heights[batch.index] > 100 * _NEGLIGIBLE * batch.seeds
                again = batch.index[~is_sure & ~np.isnan(heights[batch.index]) & bool(floor)]
                found[again] = np.nan
                results[waiting], waiting = found, waiting[again]
        return results

    def _follow(
        self, batch: BatchState, count: int, spend: Callable[[float, float], None]
    ) -> tuple[Floats, Floats]:
        """The metric, and the height that it belongs to."""
        solver, t_start, t_end = self.solver, self.timeline.t_start, self.timeline.t_end
        finals, peaks = np.full(count, np.nan), BatchPeaks(solver.method, count)
        wants_peak = self.metric.kind != metrics.FINAL
        peaks.note_edge(batch, batch.t == t_start)
        for taken in itertools.count():
            if not batch.are_worth_a_step(taken):
                break
            before, batch = batch, solver.step(batch)
            if wants_peak and (turned := (before.curve[1] > 0) & (batch.curve[1] <= 0)).any():
                peaks.note_turn(before.only(turned), batch.curve[:, turned])
            over = solver.is_lost(batch)
            if (arrived := batch.t == batch.stop).any():
                peaks.note_edge(batch, arrived)
                if len(batch.stops):
                    solver.restart(batch, arrived)
                    peaks.note_edge(batch, arrived)
                over |= ~np.isfinite(batch.y).all(axis=0)
                done = (batch.t == t_end) & ~over
                finals[batch.index[done]] = batch.curve[0, done]
                over |= done
            if over.any():
                batch = batch.only(~over)
            spend(solver.work(batch), 1 - (t_end - batch.t).sum() / (count * (t_end - t_start)))
        if not wants_peak:
            return finals, np.abs(finals)
        heights, times = peaks.highest(finals)
        return heights if self.metric.kind == metrics.PEAK else times, heights
