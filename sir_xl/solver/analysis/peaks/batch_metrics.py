"""Steps many runs side by side, to get a peak, its time or a final value for each.

Each run belongs to a point, which is one set of the varied values, and is a column of the arrays in
a `BatchState`. The runs share no clock. In each round, every run tries one DOP853 step of its own
length, from its own time; a run whose step is rejected stays put, and tries a shorter one next. No
step passes the run's next stop: a timed change, a switch in a rate, or t_end. A run's column is
dropped as soon as it ends or fails, so later rounds cost less.

The answer is NaN wherever it cannot be vouched for to 1e-5 relative. The caller, which is
`sensitivity.points`, then solves that point alone.
"""

from collections.abc import Callable

import numpy as np

from sir_xl.solver.analysis.metrics import FINAL, PEAK, Metric
from sir_xl.solver.analysis.peaks.batch_peaks import HEIGHT, SLOPE, BatchPeaks
from sir_xl.solver.analysis.peaks.curves import height_and_slope
from sir_xl.solver.core.table import Floats, Mask
from sir_xl.solver.dynamics.batch_timeline import BatchTimeline
from sir_xl.solver.ode.batch.solver import BatchSolver, BatchState

# spend(work, share of these points' runs that is done) is called after each round, and may raise.
Spend = Callable[[float, float], None]

# Where a dwindling compartment cannot matter again, its error is kept relative only down to this
# share of the seed, which is the smallest initial value that is not zero.
_FLOOR = 1e-3
# A height must be this many times the floor, or the floor may have cost it its accuracy.
_CLEARANCE = 100


class BatchMetric:
    """Measures one metric, of kind PEAK, PEAK_TIME or FINAL, at many points at once."""

    def __init__(self, timeline: BatchTimeline, metric: Metric) -> None:
        self.timeline = timeline
        self.metric = metric
        self.solver = BatchSolver(timeline, height_and_slope(timeline.model, metric.curve))

    def measure(self, points: Floats, spend: Spend) -> Floats:
        """Returns the metric (points,) for `points` (varied values, points), or NaN if in doubt.

        It takes many steps to follow a compartment that dwindles towards zero. That is needed if it
        can grow again, as with births or waning immunity. Otherwise a first pass ignores whatever
        falls below a floor, and only the points whose answer is itself that small are run again.
        """
        count = points.shape[1]
        if self.solver.can_recur:
            values, _ = self._run(self.solver.start(points), count, spend)
            return values
        start = self.solver.start(points, _FLOOR)
        values, heights = self._run(start, count, spend)
        too_small = start.index[heights[start.index] <= _CLEARANCE * _FLOOR * start.seeds]
        if too_small.size:
            second_start = self.solver.start(points[:, too_small])
            values[too_small], _ = self._run(second_start, len(too_small), spend)
        return values

    def _run(self, batch: BatchState, count: int, spend: Spend) -> tuple[Floats, Floats]:
        """Steps the runs to t_end. Returns the metric and the curve's height there, each (count,).

        `batch.index` says which of the `count` points each column belongs to.
        """
        solver, t_start, t_end = self.solver, self.timeline.t_start, self.timeline.t_end
        finals = np.full(count, np.nan)  # a run that never reaches t_end keeps its NaN
        peaks = BatchPeaks(solver.method, count)
        peaks.add_edges(batch, batch.t == t_start)
        rounds = 0
        # The loop also ends if only a few slow runs are left, since those are quicker alone.
        while batch.are_worth_a_step(rounds):
            before = batch
            batch = solver.step(before)
            rounds += 1
            if self.metric.kind != FINAL:
                has_turned = (before.curve[SLOPE] > 0) & (batch.curve[SLOPE] <= 0)
                if has_turned.any():
                    peaks.add_turns(before.only(has_turned), batch.curve[:, has_turned])
            is_over = solver.is_lost(batch)
            is_at_stop = batch.t == batch.stop
            if is_at_stop.any():
                self._pass_stops(batch, is_at_stop, peaks)
                is_over |= ~np.isfinite(batch.y).all(axis=0)  # a change that is faulty leaves NaN
                has_finished = (batch.t == t_end) & ~is_over
                finals[batch.index[has_finished]] = batch.curve[HEIGHT, has_finished]
                is_over |= has_finished
            if is_over.any():
                batch = batch.only(~is_over)
            share_left = (t_end - batch.t).sum() / (count * (t_end - t_start))
            spend(solver.work(batch), 1 - share_left)
        if self.metric.kind == FINAL:
            return finals, np.abs(finals)
        heights, times = peaks.highest(has_finished=~np.isnan(finals))
        if self.metric.kind == PEAK:
            return heights, heights
        return times, heights

    def _pass_stops(self, batch: BatchState, is_at_stop: Mask, peaks: BatchPeaks) -> None:
        """Takes the marked runs through their stops, in place.

        A curve can jump or bend at a stop, so it may be highest just before or just after.
        """
        peaks.add_edges(batch, is_at_stop)
        has_changes_or_switches = len(batch.stops) > 0
        if has_changes_or_switches:
            self.solver.restart(batch, is_at_stop)
            peaks.add_edges(batch, is_at_stop)
