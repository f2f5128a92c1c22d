"""Runs many points at once, with step-size control, through their switches and changes."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace

import numpy as np

from sir_xl.solver.core.graph import edges_of, strong_components
from sir_xl.solver.core.table import Floats, Indices, Mask
from sir_xl.solver.dynamics.batch_timeline import BatchTimeline, next_after
from sir_xl.solver.expression.ast import STATES, Node, distinct, kinds
from sir_xl.solver.expression.operators import having
from sir_xl.solver.model.system import System
from sir_xl.solver.ode.batch.dop853 import BatchDOP853

_TOLERANCE, _TOLERANCE_WITH_CORNERS, _TOLERANCE_IF_RECURRING = 5e-7, 1e-10, 1e-9
MOST_STEPS = 4000
_FEWEST_STEPS_WITH_T = 250
# Fewer points than this, once they lag far behind the rest, are quicker alone.
_STRAGGLERS, _PATIENCE = 3, 400
# NumPy's own work on a step is that of this many points.
_OVERHEAD = 1000


@dataclass
class BatchState:
    """The points still under way, one to a column. `stops` has their changes' times first.

    `curve` holds the wanted formulas, and `seeds` the smallest column that did not start empty.
    """

    index: Indices
    t: Floats
    h: Floats
    y: Floats
    derivative: Floats
    curve: Floats
    parameters: Floats
    seeds: Floats
    floors: Floats
    stops: Floats
    stop: Floats
    limits: Floats

    def only(self, marks: Mask) -> "BatchState":
        return BatchState(*(getattr(self, field.name)[..., marks] for field in fields(self)))

    def are_worth_a_step(self, taken: int) -> bool:
        return taken < MOST_STEPS and len(self.t) > _STRAGGLERS * (taken > _PATIENCE)


class BatchSolver:
    """In a model that `is_stepwise`, t only switches rates, so no pulse can hide in a long step."""

    def __init__(
        self,
        timeline: BatchTimeline,
        wanted: Sequence[Node],
        if_recurring: float = _TOLERANCE_IF_RECURRING,
        is_stepwise: bool = False,
    ) -> None:
        self.timeline, model = timeline, timeline.model
        self.method, self.outputs = BatchDOP853(model, wanted), len(wanted)
        self.can_recur = _can_recur(model)
        self.tolerance = if_recurring if self.can_recur else _TOLERANCE
        nodes = distinct(flow.rate for flow in model.transfers)
        if any(n.kind in (*having("corner"), "MOD") and kinds(n) & STATES for n in nodes):
            self.tolerance = _TOLERANCE_WITH_CORNERS
        self.people = sum(k < len(model.compartments) for k in self.method.kept)
        span = timeline.t_end - timeline.t_start
        may_have_pulses = self.method.uses_time and not is_stepwise
        self.longest = span / _FEWEST_STEPS_WITH_T if may_have_pulses else span

    def start(self, tries: Floats, floor: float | None = None) -> BatchState:
        """The points that are not in doubt. Errors are relative down to `floor` times the seed.

        Without a floor, a compartment that once has people is followed however low it falls.
        """
        parameters, columns, times = self.timeline.begin(tries)
        switches, count = self.timeline.switches(parameters), tries.shape[1]
        y, self.follows_troughs = columns[self.method.kept], floor is None
        seeds = np.where(columns > 0, columns, np.inf).min(axis=0)
        seeds[seeds == np.inf] = 1.0
        batch = BatchState(
            index=np.arange(count),
            t=np.full(count, self.timeline.t_start),
            h=np.zeros(count),
            y=y,
            derivative=np.empty_like(y),
            curve=np.empty((self.outputs, count)),
            parameters=np.vstack(
                [parameters, columns[: len(self.timeline.model.compartments)].sum(axis=0)]
            ),
            seeds=seeds,
            floors=np.ones_like(y) * seeds * (floor or 1e-9),
            stops=times if switches is None else np.vstack([times, switches]),
            stop=np.zeros(count),
            limits=np.zeros((2, count)),
        )
        self._open_segments(batch, np.ones(count, dtype=bool))
        return batch.only(np.isfinite(columns.sum(axis=0)) & (switches is not None))

    def step(self, batch: BatchState) -> BatchState:
        """A point whose step fails stays where it is. The old batch keep the `h` that was tried."""
        return self.step_with_stages(batch)[0]

    def step_with_stages(self, batch: BatchState) -> tuple[BatchState, Floats]:
        """A step, and the derivatives at each of its stages."""
        method, p, room = self.method, list(batch.parameters), batch.stop - batch.t
        batch.h = h = np.minimum(np.minimum(batch.h, self.longest), room)
        y, stages = method.step(batch.t, batch.y, batch.derivative, h, p, batch.limits)
        sizes = np.maximum(np.abs(y), np.abs(batch.y))
        error = method.error(stages, h, self.tolerance * (sizes + batch.floors))
        t = np.where(h == room, batch.stop, batch.t + h)
        curve = method.wanted(np.clip(t, *batch.limits), p, y, np.empty_like(batch.curve))
        failed, derivative = ~(error <= 1), stages[-1]
        for new, old in zip(
            (t, y, derivative, curve),
            (batch.t, batch.y, batch.derivative, batch.curve),
            strict=True,
        ):
            np.copyto(new, old, where=failed)
        if self.follows_troughs:
            batch.floors[y > batch.floors] = 1e-290
        h = h * np.fmax(np.minimum(0.85 / np.sqrt(np.sqrt(np.sqrt(error))), 6.0), 0.2)
        return replace(batch, t=t, h=h, y=y, derivative=derivative, curve=curve), stages

    def work(self, batch: BatchState) -> float:
        return self.method.cost * (_OVERHEAD + len(batch.t))

    def is_lost(self, batch: BatchState) -> Mask:
        is_negative = (batch.y[: self.people] < -batch.floors[: self.people]).any(axis=0)
        lost: Mask = is_negative | ~(batch.t + batch.h > batch.t)
        return lost

    def restart(self, batch: BatchState, arrived: Mask) -> None:
        """Takes the points that have arrived at a stop through its changes."""
        times = batch.stops[: len(self.timeline.model.events)]
        self.timeline.change(np.where(arrived, batch.t, np.nan), times, batch.parameters, batch.y)
        self._open_segments(batch, arrived)

    def _open_segments(self, batch: BatchState, marks: Mask) -> None:
        t, y, p = batch.t[marks], batch.y[:, marks], list(batch.parameters[:, marks])
        stop = np.minimum(next_after(batch.stops[:, marks], t), self.timeline.t_end)
        margin = np.minimum(1e-14 * np.maximum(np.abs(t), np.abs(stop)), (stop - t) / 2)
        derivative = self.method.derivative(t + margin, p, y, np.empty_like(y))
        batch.stop[marks], batch.limits[:, marks], batch.derivative[:, marks] = (
            stop,
            [t + margin, stop - margin],
            derivative,
        )
        batch.curve[:, marks] = self.method.wanted(t + margin, p, y, batch.curve[:, marks])
        fastest = np.where(y > 0, np.abs(derivative / y), 0.0).max(axis=0)
        batch.h[marks] = np.fmin(0.1 / fastest, (self.timeline.t_end - self.timeline.t_start) / 100)


def _can_recur(model: System) -> bool:
    """Whether a compartment that has all but emptied could grow again."""
    routes = [(flow.source, flow.target) for flow in model.transfers]
    has_births = any(source is None and target is not None for source, target in routes)
    classes = strong_components(range(len(model.compartments)), edges_of(routes))
    has_cycle = len(classes) < len(model.compartments)
    return bool(model.events) or "time" in model.uses or has_births or has_cycle
