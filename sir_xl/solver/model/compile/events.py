"""Turns a draft's changes into events."""

from collections.abc import Iterator

from sir_xl.solver.expression.ast import (
    ONE,
    TIMES,
    Node,
    is_constant,
    kinds,
    named,
    names_in,
    state,
)
from sir_xl.solver.model.compile.resolve import Resolver
from sir_xl.solver.model.draft import Draft, DraftChange
from sir_xl.solver.model.system import Event


def events(draft: Draft, resolver: Resolver) -> Iterator[Event]:
    """Yield what each change does to a column or a parameter.

    A change to a name that the model does not use was meant for another, and does nothing.
    """
    for change in draft.changes:
        name, place = change.name, change.place
        time = resolver.running(change.time.tree)
        value = resolver.running(change.value.tree)
        if not is_constant(time) or names_in(change.time.tree) & resolver.changed:
            raise change.time.refusal(
                "depends on something that changes. Give a number, a date or a fixed name. To act "
                "when a compartment reaches a level, use IF in a rate."
            )
        if name in resolver.columns:
            target = state(resolver.columns[name])
            yield Event(time, target, value, name, place, signed=name in draft.counters)
        elif name in draft.places:
            _refuse_freezing(change, value, resolver)
            if name in draft.numbers:
                target = resolver.parameter(name, draft.numbers[name])
            else:
                is_set, target = resolver.override(name)
                yield Event(time, is_set, ONE, name, place, signed=True)
            yield Event(time, target, value, name, place, signed=name not in draft.unsigned)


def _refuse_freezing(change: DraftChange, value: Node, resolver: Resolver) -> None:
    """Refuse a new value that moves with time, since it would stop at the time of the change."""
    name = change.name
    moves = bool(kinds(value) & TIMES)
    if not moves and name in names_in(change.value.tree):
        moves = not is_constant(resolver.running(named(name)))
    if moves:
        raise change.value.refusal(
            f"moves with time, but a change sets one number. Give a number or, to keep it moving, "
            f"give {name[:16]} a formula in values, like IF(t<15, a, b*EXP(-k*t))."
        )
