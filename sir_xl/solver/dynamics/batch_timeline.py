"""Gives the start, the timed changes and the switches of many runs of one model at once.

This is timeline.py for a batch. A point is one set of the model's varied values, and the last
axis of every array runs over the points. Where a single run would raise an error, a point's
columns become NaN instead. Its caller then solves it alone, and so learns what is wrong.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from sir_xl.solver.core.errors import InvalidInput
from sir_xl.solver.core.table import Floats, Mask
from sir_xl.solver.dynamics import arrays
from sir_xl.solver.dynamics.changes import apply_changes, involves_people
from sir_xl.solver.dynamics.segments import Splitter, search_budget, switch_conditions
from sir_xl.solver.expression.ast import distinct, positions_in
from sir_xl.solver.model.system import System

# More switches or changes than this are followed better one point at a time.
_MOST_STOPS = 400


class BatchTimeline:
    """Says where each point of a batch starts, and when its changes and switches come."""

    def __init__(self, model: System, t_start: float, t_end: float) -> None:
        self.model = model
        self.t_start = t_start
        self.t_end = t_end
        compartments = len(model.compartments)
        self._initial = arrays.formulas(model.initial, compartments)
        self._change_times = arrays.formulas([event.time for event in model.events], compartments)
        self._change_values = arrays.formulas([event.value for event in model.events], compartments)

    def begin(self, points: Floats) -> tuple[Floats, Floats, Floats]:
        """Returns the parameters and the columns at t_start, and the times of the changes.

        `points` is (varied values, points). The results are (parameters, points), (columns,
        points) and (changes, points). Changes up to and at t_start have already acted.
        """
        model, shape = self.model, points.shape[1:]
        parameters = arrays.stacked([self.t_start, *model.parameter_values[1:]], shape)
        parameters[list(model.varied)] = points
        columns = arrays.stacked(self._initial(self.t_start, parameters, ()), shape)
        change_times = arrays.stacked(self._change_times(self.t_start, parameters, ()), shape)
        columns[:, self._is_invalid(parameters, columns, change_times)] = np.nan

        latest_done = np.full(shape, -np.inf)
        while True:
            upcoming = next_after(change_times, latest_done)
            is_due = upcoming <= self.t_start
            if not is_due.any():
                return parameters, columns, change_times
            self.change(np.where(is_due, upcoming, np.nan), change_times, parameters, columns)
            latest_done = np.where(is_due, upcoming, latest_done)

    def change(
        self, now: Floats, change_times: Floats, parameters: Floats, columns: Floats
    ) -> None:
        """Applies each point's changes whose time is its `now`, together and in place.

        A point whose `now` is NaN is left alone.
        """
        is_due = change_times == now
        due_rows = np.flatnonzero(is_due.any(axis=1)).tolist()
        if not due_rows:
            return
        events = [self.model.events[k] for k in due_rows]
        values = arrays.stacked(self._change_values(now, parameters, columns), now.shape)
        faults = apply_changes(events, values[due_rows], parameters, columns, is_due[due_rows])
        columns[:, np.any(faults, axis=0)] = np.nan

    def switches(self, parameters: Floats) -> Floats | None:
        """Returns the (switches, points) times at which the rates switch, padded with t_end.

        It returns None if a batch cannot follow them: there are too many, or a timed change
        would move them.
        """
        events = self.model.events
        changed = positions_in([event.target for event in events], "parameter")
        if changed.intersection(self._switching_parameters) or len(events) > _MOST_STOPS:
            return None
        if "time" not in self.model.uses:
            return np.empty((0, parameters.shape[1]))

        # Points that agree on these parameters share one search. Parameter 0, which is t_start in
        # every point, keeps the list from being empty.
        deciding = parameters[[0, *self._switching_parameters]].T
        _, examples, example_of_point = np.unique(
            deciding, return_index=True, return_inverse=True, axis=0
        )
        splitter, budget = Splitter(self.model), search_budget()
        ends = []
        for example in examples:
            values = parameters[:, example].tolist()
            try:
                segments = splitter.split(self.t_start, self.t_end, values, True, budget)
            except InvalidInput:
                return None
            ends.append([segment.end for segment in segments])
        most = max(map(len, ends))
        if most > _MOST_STOPS:
            return None
        padded = np.array([times + [self.t_end] * (most - len(times)) for times in ends])
        return padded[example_of_point.ravel()].T

    def _is_invalid(self, parameters: Floats, columns: Floats, change_times: Floats) -> Mask:
        """Marks the points whose start a single run would refuse."""
        model = self.model
        is_invalid = np.asarray((columns[: len(model.compartments)] < 0).any(axis=0))
        is_invalid |= (parameters[list(model.unsigned)] < 0).any(axis=0)
        is_invalid |= ~np.isfinite(change_times).all(axis=0)
        for event, times in zip(model.events, change_times, strict=True):
            if involves_people(event):
                is_invalid |= times < self.t_start
        return is_invalid

    @cached_property
    def _switching_parameters(self) -> Sequence[int]:
        """The parameters that decide when a rate switches."""
        conditions = []
        for node in distinct(flow.rate for flow in self.model.transfers):
            conditions += list(switch_conditions(node))
        return sorted(positions_in(conditions, "parameter"))


def next_after(times: Floats, now: Floats) -> Floats:
    """Returns the first of each point's (times, points) after its `now`, or else infinity."""
    following: Floats = np.where(times > now, times, np.inf).min(axis=0, initial=np.inf)
    return following
