"""Applies timed changes, by one rule for a single run and for many side by side."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from sir_xl.solver.core.table import Floats
from sir_xl.solver.expression.ast import STATES, Node, kinds
from sir_xl.solver.model.system import Event

# Less than this share of the largest column below zero is round-off, as in S - 0.9*S - 0.1*S.
ROUND_OFF = 1e-11

# What can be wrong with a change, as bit flags. A sound one has 0.
NO_VALUE = 1  # its formula cannot be worked out
NEGATIVE = 2  # it makes negative what may not be
SECOND_VALUE = 4  # another change at the same time gives its target some other value


def involves_people(event: Event) -> bool:
    """Says whether a change sets or reads a column, and so cannot come before t_start."""
    return event.target.kind == "state" or not kinds(event.value).isdisjoint(STATES)


def apply_changes(
    events: Sequence[Event],
    values: Iterable[Any],
    parameters: Floats,
    columns: Floats,
    due: Iterable[Any] | None = None,
) -> list[Any]:
    """Sets each event's target to its value, in place, and returns each event's fault flags.

    The events act together, so the caller works out all their `values` beforehand. `parameters`
    and `columns` are vectors for one run, or have a second axis for many runs. Then each value
    and each fault has that axis too, and `due` may mark the runs on which each event acts.
    """
    if due is None:
        due = [True] * len(events)
    lowest = -ROUND_OFF * columns.max(axis=0, initial=0.0)
    already_set: dict[Node, Any] = {}
    faults = []
    for event, value, is_due in zip(events, values, due, strict=False):
        is_state = event.target.kind == "state"
        is_formula = bool(event.value.parts)
        table = columns if is_state else parameters
        row = int(event.target.value)
        if is_state and is_formula and not event.signed:
            value = np.where(value > lowest, np.maximum(value, 0.0), value)

        fault = np.where(np.isfinite(value), 0, NO_VALUE)
        if not event.signed:
            fault = fault | np.where(value < 0, NEGATIVE, 0)
        if event.target in already_set:
            # A repeated number is harmless, but I + 10 twice would not add 20.
            clashes = already_set[event.target] & ((table[row] != value) | is_formula)
            fault = fault | np.where(clashes, SECOND_VALUE, 0)
        faults.append(np.where(is_due, fault, 0))

        table[row] = np.where(is_due, value, table[row])
        already_set[event.target] = is_due | already_set.get(event.target, False)
    return faults
