"""The rule by which timed changes act, on one point or on many."""

from collections.abc import Iterable, Sequence
from itertools import repeat
from typing import Any

import numpy as np

from sir_xl.solver.core.table import Floats
from sir_xl.solver.expression.ast import Node
from sir_xl.solver.model.system import Event

# Less than this share of the largest column below zero is round-off, as in S - 0.9*S - 0.1*S.
ROUND_OFF = 1e-11
# What can be wrong with a change. A sound one has 0.
NO_VALUE, NEGATIVE, SECOND_VALUE = 1, 2, 4
_EVERYWHERE = repeat(True)


def apply_changes(
    events: Sequence[Event],
    values: Iterable[Any],
    parameters: Floats,
    columns: Floats,
    due: Iterable[Any] = _EVERYWHERE,
) -> list[Any]:
    """Sets each event's target in place where it is `due`, and returns the sum of its faults.

    The events act together, so the `values` are worked out before any of them.
    """
    lowest, faults, taken = -ROUND_OFF * columns.max(axis=0, initial=0.0), [], dict[Node, Any]()
    for event, value, is_due in zip(events, values, due, strict=False):
        is_state, row = event.target.kind == "state", int(event.target.value)
        table, is_formula = columns if is_state else parameters, bool(event.value.parts)
        if is_state and is_formula and not event.signed:
            value = np.where(value > lowest, np.maximum(value, 0.0), value)
        fault = NO_VALUE * ~np.isfinite(value) + NEGATIVE * (not event.signed) * (value < 0)
        if event.target in taken:
            fault += SECOND_VALUE * (taken[event.target] & ((table[row] != value) | is_formula))
        table[row] = np.where(is_due, value, table[row])
        taken[event.target] = is_due | taken.get(event.target, False)
        faults.append(fault * is_due)
    return faults
