"""A peak or a final value for many points at once.

It answers NaN wherever it cannot vouch for 1e-5, and the caller then solves that point alone.
"""

from collections.abc import Callable
from dataclasses import dataclass, fields

import numpy as np

from sir_xl.solver.analysis import metrics
from sir_xl.solver.analysis.batch_peaks import BatchPeaks
from sir_xl.solver.analysis.metrics import Metric
from sir_xl.solver.analysis.peaks import curve_and_derivative
from sir_xl.solver.expression.ast import STATES, distinct, kinds
from sir_xl.solver.graph import edges_of, strong_components
from sir_xl.solver.model.system import System
from sir_xl.solver.ode import arrays
from sir_xl.solver.ode.batch_course import BatchCourse, Marks, next_after
from sir_xl.solver.ode.batch_dop853 import BatchDOP853
from sir_xl.solver.table import Floats

_TOLERANCE, _TOLERANCE_WITH_CORNERS, _TOLERANCE_IF_RECURRING = 5e-7, 1e-10, 1e-9
# Where a dwindling compartment cannot matter again, it is followed down to this share of the seed.
_NEGLIGIBLE = 1e-3
_MOST_STEPS = 4000
_FEWEST_STEPS_WITH_T = 250
# Fewer points than this, once they lag far behind the rest, are quicker alone.
_STRAGGLERS, _PATIENCE = 3, 400


@dataclass
class _Lanes:
    """The points still under way, one to a column. `stops` has their changes' times first."""

    index: arrays.Indices
    t: Floats
    h: Floats
    y: Floats
    derivative: Floats
    curve: Floats
    parameters: Floats
    floors: Floats
    stops: Floats
    stop: Floats
    limits: Floats

    def only(self, marks: Marks) -> "_Lanes":
        return _Lanes(*(getattr(self, field.name)[..., marks] for field in fields(self)))


class BatchMetric:
    def __init__(self, course: BatchCourse, metric: Metric) -> None:
        self.course, self.metric, self.model = course, metric, course.model
        self.method = BatchDOP853(self.model, curve_and_derivative(self.model, *metric[1:]))
        nodes = distinct(flow.rate for flow in self.model.transfers)
        has_corners = any(
            n.kind in ("MIN", "MAX", "ABS", "MOD") and kinds(n) & STATES for n in nodes
        )
        self.can_recur = _can_recur(self.model)
        self.tolerance = _TOLERANCE_IF_RECURRING if self.can_recur else _TOLERANCE
        if has_corners:
            self.tolerance = _TOLERANCE_WITH_CORNERS
        self.people = [
            row for row, k in enumerate(self.method.kept) if k < len(self.model.compartments)
        ]

    def measure(self, tries: Floats, spend: Callable[[float, float], None]) -> Floats:
        """spend(work, share of the block done) hears of each step."""
        parameters, columns, times = self.course.begin(tries)
        switches = self.course.switches(parameters)
        results = np.full(tries.shape[1], np.nan)
        if switches is None:
            return results
        total = columns[: len(self.model.compartments)].sum(axis=0)
        seeds = np.where(columns > 0, columns, np.inf).min(axis=0)
        seeds[seeds == np.inf] = 1.0
        given = (
            np.vstack([parameters, total]),
            columns[self.method.kept],
            np.vstack([times, switches]),
            seeds,
        )
        waiting = np.flatnonzero(np.isfinite(columns).all(axis=0))
        for loosely in (True, False)[self.can_recur :]:
            if waiting.size:
                lanes = self._lanes(loosely, *(table[..., waiting] for table in given))
                found, heights = self._follow(lanes, spend)
                too_small = (
                    loosely & ~(heights > 100 * _NEGLIGIBLE * seeds[waiting]) & (heights == heights)
                )
                results[waiting] = np.where(too_small, np.nan, found)
                waiting = waiting[too_small]
        return results

    def _lanes(
        self, loosely: bool, parameters: Floats, y: Floats, stops: Floats, seeds: Floats
    ) -> _Lanes:
        count = len(seeds)
        floors = np.ones_like(y) * seeds * (_NEGLIGIBLE if loosely else 1e-9)
        lanes = _Lanes(
            np.arange(count),
            np.full(count, self.course.t_start),
            np.zeros(count),
            y,
            np.empty_like(y),
            np.empty((2, count)),
            parameters,
            floors,
            stops,
            np.zeros(count),
            np.zeros((2, count)),
        )
        self.loosely = loosely
        self._open_segments(lanes, np.ones(count, dtype=bool))
        return lanes

    def _follow(
        self, lanes: _Lanes, spend: Callable[[float, float], None]
    ) -> tuple[Floats, Floats]:
        """The metric, and the height that it belongs to."""
        method, count = self.method, len(lanes.index)
        t_start, t_end = self.course.t_start, self.course.t_end
        longest = (t_end - t_start) / (_FEWEST_STEPS_WITH_T if method.uses_time else 1)
        finals, peaks = np.full(count, np.nan), BatchPeaks(method, count)
        wants_peak = self.metric.kind != metrics.FINAL
        peaks.note_edge(lanes.index, lanes.t, lanes.curve[0])
        for taken in range(_MOST_STEPS):
            room = lanes.stop - lanes.t
            h = np.minimum(np.minimum(lanes.h, longest), room)
            p = list(lanes.parameters)
            y, derivatives = method.step(lanes.t, lanes.y, lanes.derivative, h, p, lanes.limits)
            sizes = np.maximum(np.abs(y), np.abs(lanes.y))
            error = method.error(derivatives, h, self.tolerance * (sizes + lanes.floors))
            good = error <= 1
            lanes.h = h * np.fmax(np.minimum(0.85 / np.sqrt(np.sqrt(np.sqrt(error))), 6.0), 0.2)
            arrived = good & (h == room)
            t = np.where(arrived, lanes.stop, lanes.t + h)
            curve = method.wanted(np.clip(t, *lanes.limits), p, y, np.empty_like(lanes.curve))
            if wants_peak and (turned := good & (lanes.curve[1] > 0) & (curve[1] <= 0)).any():
                before = lanes.only(turned)
                peaks.note_turn(
                    before.index,
                    before.t,
                    h[turned],
                    before.y,
                    before.derivative,
                    before.parameters,
                    before.limits,
                    before.curve,
                    curve[:, turned],
                )
            for old, new in (
                (lanes.t, t),
                (lanes.y, y),
                (lanes.derivative, derivatives[-1]),
                (lanes.curve, curve),
            ):
                np.copyto(old, new, where=good)
            if (
                not self.loosely
            ):  # once it has people, a compartment is followed however low it falls
                lanes.floors[lanes.y > lanes.floors] = 1e-290
            lost = ~(lanes.t + lanes.h > lanes.t) | (
                lanes.y[self.people] < -lanes.floors[self.people]
            ).any(axis=0)
            if arrived.any():
                self._arrive(lanes, arrived, peaks)
                lost |= ~np.isfinite(lanes.y).all(axis=0)
                done = arrived & (lanes.t == t_end) & ~lost
                finals[lanes.index[done]] = lanes.curve[0, done]
                lost |= done
            if lost.any():
                lanes = lanes.only(~lost)
            if len(lanes.t) <= _STRAGGLERS * (taken > _PATIENCE):
                break
            spend(
                method.cost * (1000 + len(lanes.t)),
                1 - (t_end - lanes.t).sum() / (count * (t_end - t_start)),
            )
        if not wants_peak:
            return finals, np.abs(finals)
        heights, times = peaks.highest(finals)
        return heights if self.metric.kind == metrics.PEAK else times, heights

    def _arrive(self, lanes: _Lanes, arrived: Marks, peaks: BatchPeaks) -> None:
        peaks.note_edge(lanes.index[arrived], lanes.t[arrived], lanes.curve[0, arrived])
        if self.model.events:
            times = lanes.stops[: len(self.model.events)]
            self.course.change(np.where(arrived, lanes.t, np.nan), times, lanes.parameters, lanes.y)
        if len(lanes.stops):
            self._open_segments(lanes, arrived)
            peaks.note_edge(lanes.index[arrived], lanes.t[arrived], lanes.curve[0, arrived])

    def _open_segments(self, lanes: _Lanes, marks: Marks) -> None:
        t, y, p = lanes.t[marks], lanes.y[:, marks], list(lanes.parameters[:, marks])
        stop = np.minimum(next_after(lanes.stops[:, marks], t), self.course.t_end)
        margin = np.minimum(1e-14 * np.maximum(np.abs(t), np.abs(stop)), (stop - t) / 2)
        derivative = self.method.derivative(t + margin, p, y, np.empty_like(y))
        lanes.stop[marks], lanes.limits[:, marks], lanes.derivative[:, marks] = (
            stop,
            [t + margin, stop - margin],
            derivative,
        )
        lanes.curve[:, marks] = self.method.wanted(t + margin, p, y, np.empty((2, len(t))))
        fastest = np.where(y > 0, np.abs(derivative / y), 0.0).max(axis=0)
        lanes.h[marks] = np.fmin(0.1 / fastest, (self.course.t_end - self.course.t_start) / 100)


def _can_recur(model: System) -> bool:
    """Whether a compartment that has all but emptied could grow again."""
    routes = [(flow.source, flow.target) for flow in model.transfers]
    has_births = any(source is None and target is not None for source, target in routes)
    classes = strong_components(range(len(model.compartments)), edges_of(routes))
    has_cycle = len(classes) < len(model.compartments)
    return bool(model.events) or "time" in model.uses or has_births or has_cycle
