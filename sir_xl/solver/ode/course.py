"""The course of one run: where it starts, its timed changes, and the segments between them."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise

import numpy as np

from sir_xl.solver.errors import InvalidInput, quoted
from sir_xl.solver.expression.ast import STATES, Node, kinds
from sir_xl.solver.expression.evaluation import Point
from sir_xl.solver.limits import MAX_RESTARTS
from sir_xl.solver.model.checks import calendar, errors
from sir_xl.solver.model.system import Event, System
from sir_xl.solver.ode.segments import Segment, Splitter, too_many_switches
from sir_xl.solver.table import Floats

# Less than this share of the largest column below zero is round-off, as in S - 0.9*S - 0.1*S.
_ROUND_OFF = 1e-11


class Course:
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
        """The events act together, each on the state before any of them."""
        parameters, columns = list(before.parameters), list(before.columns)
        settings: dict[Node, float] = {}
        for event in events:
            moves_people = event.target.kind == "state"
            if early and (moves_people or kinds(event.value) & STATES):
                raise InvalidInput(
                    f"{event.place} acts on people before t_start ({self.t_start:.10g}), when "
                    "their numbers are not known. Delete the row, or use an earlier t_start."
                )
            value = _value(event, before)
            if event.target in settings and (settings[event.target] != value or event.value.parts):
                raise InvalidInput(
                    f"{event.place} gives {quoted(event.name)} a second value at one time. Keep "
                    f"one."
                )
            settings[event.target] = value
            (columns if moves_people else parameters)[int(event.target.value)] = value
        return self.model.point(parameters, before.t, columns)


def checked_course(model: System, t_start: float, t_end: float, exact: bool = True) -> Course:
    """An `exact` method cannot land on an instant, as a fixed step can."""
    calendar.check_times(model, t_start, t_end)
    if exact:
        errors.refuse_instants(model)
    return Course(Splitter(model), t_start, t_end)


def _moments(model: System, start: Point) -> dict[float, list[Event]]:
    """In order of time."""
    moments = defaultdict(list)
    for event in model.events:
        if fault := start.fault(event.time):
            raise InvalidInput(f"the time in {event.place} {fault}. Check its formula.")
        moments[start.value(event.time)].append(event)
    return dict(sorted(moments.items()))


def _value(event: Event, before: Point) -> float:
    if fault := before.fault(event.value):
        raise InvalidInput(f"the value in {event.place} {fault}. Check its formula.")
    value = before.value(event.value)
    if value >= 0 or event.signed:
        return value
    if event.target.kind != "state":
        remedy = "Enter zero or a positive number."
    elif event.value.parts and value > -_ROUND_OFF * max(before.columns):
        return 0.0
    else:
        name = event.name[:16]
        remedy = (
            f"The value is the new {name}: to take out up to 100, write {name} - MIN({name},100)."
        )
    raise InvalidInput(f"{event.place} makes {quoted(event.name, 16)} {value:.6g}. {remedy}")
