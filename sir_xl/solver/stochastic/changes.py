"""Applies timed changes to many runs, in whole people."""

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
from sir_xl.solver.stochastic.whole_people import MOST_PEOPLE, check_whole


def change_runs(
    timeline: Timeline, t: float, parameters: Sequence[float], columns: Floats, draws: Draws
) -> Sequence[float]:
    """Applies any changes at `t` to `columns` (columns, runs) in place, and returns the parameters.

    Half of 991 people is rounded up or down by chance, and the other half the other way.
    """
    model = timeline.model
    events = timeline.moments.get(t, [])
    on_columns = _linked_together([event for event in events if event.target.kind == "state"])
    if not on_columns:
        return timeline.changed(model.point(parameters, t, ()), events).parameters

    compartments = len(model.compartments)
    formulas = arrays.formulas([event.value for event in on_columns], compartments)
    values = arrays.stacked(formulas(t, parameters, columns), columns.shape[1:])
    for event, by_run in zip(on_columns, values, strict=True):
        _check_values(event, by_run, compartments)
    before = columns.copy()
    is_faulty = np.any(apply_changes(on_columns, values, np.array(parameters), columns), axis=0)
    # Any one run gives the new parameters. A faulty one raises what SIR_MODEL would.
    after = timeline.changed(model.point(parameters, t, before[:, 0].tolist()), events)
    if is_faulty.any():
        faulty_run = before[:, is_faulty.argmax()].tolist()
        timeline.changed(model.point(parameters, t, faulty_run), events)

    on_people = [event for event in on_columns if event.target.value < compartments]
    for event in on_people:
        if event.value.kind == "number":
            check_whole(f"the value in {event.place}", event.value.value)
    rows = [int(event.target.value) for event in on_people]
    columns[rows] = _rounded_by_chance(columns[rows], draws)
    return after.parameters


def _check_values(event: Event, by_run: Floats, compartments: int) -> None:
    """Refuses too many people, or a negative value in any other column that cannot have one."""
    if event.target.value < compartments:
        if by_run.max() > MOST_PEOPLE:
            check_whole(f"the value in {event.place}", by_run.max())
    elif not event.signed and by_run.min() < -ROUND_OFF:
        raise InvalidInput(
            f"{event.place} makes {quoted(event.name, 16)} {by_run.min():.6g} in a run. Put "
            "MAX(0, ...) around the value."
        )


def _rounded_by_chance(people: Floats, draws: Draws) -> Floats:
    """Rounds `people` (compartments, runs) to whole numbers, by systematic sampling.

    A run's fractions are laid end to end from a random offset, and one is rounded up if it covers a
    whole number. So each is right on average, and neighbours whose total is whole keep that total.
    """
    # The 1e-9 and the eight decimals keep round-off from making or losing a person.
    whole = np.floor(people + 1e-9)
    offsets = draws.uniform(people.shape[1])
    covered = np.floor(np.cumsum(people - whole, axis=0).round(8) + offsets)
    rounded: Floats = whole + np.diff(covered, axis=0, prepend=0.0)
    return rounded


def _linked_together(events: list[Event]) -> list[Event]:
    """Orders the changes so that those whose values use each other's targets are neighbours.

    Rounding keeps the total of neighbours, so the two ends of a transfer must be those.
    """
    events = sorted(events, key=lambda event: event.target.value)
    targets = list(dict.fromkeys(event.target for event in events))
    links = []
    for event in events:
        for node in distinct([event.value]):
            if node.kind == "state" and node in targets:
                links.append((event.target, node))
    ordered = []
    for linked in components(targets, edges_of(links)):
        ordered += [event for event in events if event.target in linked]
    return ordered
