"""Many sets of one model's values, side by side in arrays with a column for each point."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from sir_xl.solver.core.errors import InvalidInput
from sir_xl.solver.core.table import Floats
from sir_xl.solver.dynamics import arrays
from sir_xl.solver.dynamics.changes import apply_changes
from sir_xl.solver.dynamics.segments import Splitter, switch_conditions
from sir_xl.solver.expression.ast import STATES, distinct, kinds, positions_in
from sir_xl.solver.model.system import System

# More switches or changes than this are followed better one point at a time.
_MOST_STOPS = 400


class BatchTimeline:
    """Where each point timeline, and its timed changes."""

    def __init__(self, model: System, t_start: float, t_end: float) -> None:
        self.model, self.t_start, self.t_end = model, t_start, t_end
        count = len(model.compartments)
        self._initial = arrays.formulas(model.initial, count)
        self._times = arrays.formulas([event.time for event in model.events], count)
        self._values = arrays.formulas([event.value for event in model.events], count)

    def begin(self, tries: Floats) -> tuple[Floats, Floats, Floats]:
        """The parameters, the columns and the changes' times. A point that is in doubt is NaN."""
        model, shape = self.model, tries.shape[1:]
        parameters = arrays.stacked([self.t_start, *model.parameter_values[1:]], shape)
        parameters[[*model.varied]] = tries
        columns = arrays.stacked(self._initial(self.t_start, parameters, ()), shape)
        times = arrays.stacked(self._times(self.t_start, parameters, ()), shape)
        doubtful = (columns[: len(model.compartments)] < 0).any(axis=0)
        doubtful |= (parameters[[*model.unsigned]] < 0).any(axis=0) | ~np.isfinite(times).all(
            axis=0
        )
        for k, event in enumerate(model.events):
            if event.target.kind == "state" or kinds(event.value) & STATES:
                doubtful |= times[k] < self.t_start
        columns[:, doubtful] = np.nan
        done = np.full(shape, -np.inf)
        while (due := (now := next_after(times, done)) <= self.t_start).any():
            self.change(np.where(due, now, np.nan), times, parameters, columns)
            done = np.where(due, now, done)
        return parameters, columns, times

    def change(self, now: Floats, times: Floats, parameters: Floats, columns: Floats) -> None:
        """Applies, in place and together, each point's changes whose time is `now`."""
        due = times == now
        if rows := np.flatnonzero(due.any(axis=1)).tolist():
            values = arrays.stacked(self._values(now, parameters, columns), now.shape)[rows]
            events = [self.model.events[k] for k in rows]
            faults = apply_changes(events, values, parameters, columns, due[rows])
            columns[:, np.any(faults, axis=0)] = np.nan

    def switches(self, parameters: Floats) -> Floats | None:
        """The times at which each point's rates switch, padded; or None if they are not known."""
        involved = self._switching_parameters
        changed = {int(e.target.value) for e in self.model.events if e.target.kind == "parameter"}
        if changed.intersection(involved) or len(self.model.events) > _MOST_STOPS:
            return None
        if "time" not in self.model.uses:
            return np.empty((0, parameters.shape[1]))
        _, firsts, which = np.unique(parameters[[0, *involved]].T, True, True, axis=0)
        splitter, found = Splitter(self.model), []
        for first in firsts:
            try:
                values = parameters[:, first].tolist()
                found.append(
                    [s.end for s in splitter.split(self.t_start, self.t_end, values, True)]
                )
            except InvalidInput:
                return None
        if (most := max(map(len, found))) > _MOST_STOPS:
            return None
        return np.array([ends + [self.t_end] * (most - len(ends)) for ends in found])[
            which.ravel()
        ].T

    @cached_property
    def _switching_parameters(self) -> Sequence[int]:
        nodes = distinct(flow.rate for flow in self.model.transfers)
        tests = [test for node in nodes for test in switch_conditions(node)]
        return sorted(positions_in(tests, "parameter"))


def next_after(times: Floats, now: Floats) -> Floats:
    following: Floats = np.where(times > now, times, np.inf).min(axis=0, initial=np.inf)
    return following
