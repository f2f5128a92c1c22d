"""The timeline of one run: where it starts, its timed changes, and the segments between them."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise

import numpy as np

from sir_xl.solver.core.errors import InvalidInput, quoted
from sir_xl.solver.core.limits import MAX_RESTARTS
from sir_xl.solver.core.table import Floats
from sir_xl.solver.dynamics import changes
from sir_xl.solver.dynamics.segments import Segment, Splitter, too_many_switches
from sir_xl.solver.expression.ast import STATES, kinds
from sir_xl.solver.expression.evaluation import Point
from sir_xl.solver.model.checks import calendar, errors
from sir_xl.solver.model.system import Event, System


class Timeline:
    """`values` replace the model's own parameters. `first` is the start, after any changes then."""

    def __init__(
        self, splitter: Splitter, t_start: float, t_end: float, values: Sequence[float] = ()
    ) -> None:
        self.splitter, self.model = splitter, splitter.model
        self.t_start, self.t_end, self.span = float(t_start), float(t_end), t_end - t_start
        self.values = values
        splitter.refill()
        self.first = self.model.start(self.t_start, values)
        self.moments = _moments(self.model, self.first)
        for time, events in self.moments.items():
            if time <= t_start:
                self.first = self.changed(self.first, events, early=time < t_start)
        self.state = np.array(self.first.columns, dtype=float)
        self.edges = [self.t_start, *(t for t in self.moments if t_start < t < t_end), self.t_end]
        self._settings: dict[float, Sequence[float]] = {}
        self._segments: dict[tuple[float, ...], list[Segment]] = {}

    def segments(self, state: Floats) -> Iterator[Segment]:
        """The caller moves `state` through each segment, in place; changes then act on it."""
        parameters, count = self.first.parameters, 0
        self._settings = {-np.inf: parameters}
        for start, end in pairwise(self.edges):
            segments = self.between(start, end, parameters)
            if (count := count + len(segments)) > MAX_RESTARTS + 1:
                raise too_many_switches()
            yield from segments
            if end in self.moments:
                before = self.model.point(parameters, end, state.tolist())
                after = self.changed(before, self.moments[end])
                parameters, state[:] = after.parameters, after.columns
                self._settings[end] = parameters

    def parameters_at(self, times: Floats) -> Floats:
        """A row for each parameter, as the latest run had it."""
        periods = np.searchsorted(list(self._settings), times, "right") - 1
        return np.array(list(self._settings.values()))[periods].T

    def between(self, start: float, end: float, parameters: Sequence[float]) -> list[Segment]:
        key = (start, *parameters)
        if key not in self._segments:
            self._segments[key] = self.splitter.split(start, end, parameters, start == self.t_start)
        return self._segments[key]

    def rows(self, times: Floats, advance: Callable[[Segment, Floats, Floats], Floats]) -> Floats:
        """advance(segment, state, elapsed) gives the rows within one segment.

        A row at the time of a change shows the state after it.
        """
        state = self.state.copy()
        rows, done = np.empty((len(times), len(state))), 0
        for segment in self.segments(state):
            ready, length = int(times.searchsorted(segment.end)), segment.end - segment.start
            elapsed = np.append(np.clip(times[done:ready] - segment.start, 0.0, length), length)
            reached = advance(segment, state, elapsed)
            rows[done:ready], state[:], done = reached[:-1], reached[-1], ready
            if done == len(times):
                break
        rows[done:] = state
        return rows

    def changed(self, before: Point, events: Sequence[Event], early: bool = False) -> Point:
        """Refuses the first of the events that cannot act. `early` ones precede t_start."""
        parameters, columns = np.array(before.parameters, float), np.array(before.columns, float)
        values = [before.value_or_nan(event.value) for event in events]
        faults = changes.apply_changes(events, values, parameters, columns)
        for event, fault in zip(events, faults, strict=True):
            if early and (event.target.kind == "state" or kinds(event.value) & STATES):
                raise InvalidInput(
                    f"{event.place} acts on people before t_start ({self.t_start:.10g}), when "
                    "their numbers are not known. Delete the row, or use an earlier t_start."
                )
            if fault:
                raise InvalidInput(_what_is_wrong(event, fault, before))
        return self.model.point(parameters.tolist(), before.t, columns.tolist())


def checked_timeline(model: System, t_start: float, t_end: float, exact: bool = True) -> Timeline:
    """An `exact` method cannot land on an instant, as a fixed step can."""
    calendar.check_times(model, t_start, t_end)
    if exact:
        errors.refuse_instants(model)
    return Timeline(Splitter(model), t_start, t_end)


def _moments(model: System, start: Point) -> dict[float, list[Event]]:
    """In order of time."""
    moments = defaultdict(list)
    for event in model.events:
        if fault := start.fault(event.time):
            raise InvalidInput(f"the time in {event.place} {fault}. Check its formula.")
        moments[start.value(event.time)].append(event)
    return dict(sorted(moments.items()))


def _what_is_wrong(event: Event, fault: int, before: Point) -> str:
    if fault & changes.NO_VALUE:
        return f"the value in {event.place} {before.fault(event.value)}. Check its formula."
    if fault == changes.SECOND_VALUE:
        return f"{event.place} gives {quoted(event.name)} a second value at one time. Keep one."
    name, value = event.name[:16], before.value(event.value)
    remedy = (
        f"The value is the new {name}: to take out up to 100, write {name} - MIN({name},100)."
        if event.target.kind == "state"
        else "Enter zero or a positive number."
    )
    return f"{event.place} makes {quoted(event.name, 16)} {value:.6g}. {remedy}"
