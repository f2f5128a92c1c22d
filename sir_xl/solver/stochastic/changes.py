"""Timed changes, in whole people."""

from collections.abc import Sequence

import numpy as np

from sir_xl.solver.core.errors import InvalidInput, quoted
from sir_xl.solver.core.graph import components, edges_of
from sir_xl.solver.core.table import Floats
from sir_xl.solver.dynamics import arrays
from sir_xl.solver.dynamics.changes import ROUND_OFF, apply_changes
from sir_xl.solver.dynamics.timeline import Timeline
from sir_xl.solver.expression.ast import distinct
from sir_xl.solver.model.system import Event
from sir_xl.solver.stochastic.draws import Draws
from sir_xl.solver.stochastic.prepared import MOST_PEOPLE, check_whole


def change_runs(
    timeline: Timeline, t: float, parameters: Sequence[float], columns: Floats, draws: Draws
) -> Sequence[float]:
    """Changes the runs' columns in place, and returns the new parameters.

    Half of 991 people is rounded up or down by chance, and the other half the other way.
    """
    model, events = timeline.model, timeline.moments.get(t, [])
    own = _linked_together([event for event in events if event.target.kind == "state"])
    if not own:
        return timeline.changed(model.point(parameters, t, ()), events).parameters
    count = len(model.compartments)
    formulas = arrays.formulas([event.value for event in own], count)
    values = arrays.stacked(formulas(t, parameters, columns), columns.shape[1:])
    for event, row in zip(own, values, strict=True):
        people = event.target.value < count
        if people and row.max() > MOST_PEOPLE:
            check_whole(f"the value in {event.place}", row.max())
        if not (people or event.signed) and row.min() < -ROUND_OFF:
            raise InvalidInput(
                f"{event.place} makes {quoted(event.name, 16)} {row.min():.6g} in a run. Put "
                "MAX(0, ...) around the value."
            )
    before = columns.copy()
    is_faulty = np.any(apply_changes(own, values, np.array(parameters), columns), axis=0)
    for run in {0, int(is_faulty.argmax())}:  # it raises what SIR_MODEL would
        after = timeline.changed(model.point(parameters, t, before[:, run].tolist()), events)
    rows = [int(event.target.value) for event in own if event.target.value < count]
    for event in own:
        if event.value.kind == "number" and event.target.value < count:
            check_whole(f"the value in {event.place}", event.value.value)
    wanted = columns[rows]
    whole, offsets = np.floor(wanted + 1e-9), draws.uniform(columns.shape[1])
    reached = np.floor(np.cumsum(wanted - whole, axis=0).round(8) + offsets)
    columns[rows] = whole + np.diff(reached, axis=0, prepend=0.0)
    return after.parameters


def _linked_together(events: list[Event]) -> list[Event]:
    """Rounding keeps the total of neighbours, so a group's or a transfer's ends must be those."""
    events = sorted(events, key=lambda event: event.target.value)
    links = edges_of(
        (event.target, node)
        for event in events
        for node in distinct([event.value])
        if node.kind == "state" and any(node == other.target for other in events)
    )
    families = components(dict.fromkeys(event.target for event in events), links)
    return [event for family in families for event in events if event.target in family]
