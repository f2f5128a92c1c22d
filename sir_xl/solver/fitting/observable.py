"""What a series counts, read off a model's curves."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from sir_xl.solver.core.errors import InvalidInput, quoted
from sir_xl.solver.core.table import Floats, Indices
from sir_xl.solver.dynamics import arrays
from sir_xl.solver.expression.ast import STATES, ZERO, Node, kinds, positions_in, state, walk
from sir_xl.solver.fitting.structure import ModelStructure, structure_of
from sir_xl.solver.model.parse import observed
from sir_xl.solver.model.parse.observed import GAIN
from sir_xl.solver.model.system import System


class Trajectory(NamedTuple):
    """A model's rows at `times`. parameters() gives a row of values for each parameter."""

    times: Floats
    rows: Floats
    parameters: Callable[[], Floats] = lambda: np.empty(0)


class Observable(NamedTuple):
    """read(run, at, since) gives its value at the rows `at`, with gains since the rows `since`.

    A total is a counter's, and is open if nobody gave its start. What `is_monotone` only rises or only
    falls, as totals do, and S and R in a closed outbreak. `net_gain_of` names a compartment whose gain
    is counted although people also leave it. What `is_birth_death` comes from outside the model at a
    rate set by its own size, as X does in dX/dt = r*X, and may stand for any kind of count.
    """

    label: str
    read: Callable[[Trajectory, Indices, Indices], Floats]
    is_gain: bool = False
    column: int | None = None
    has_unknown_start: bool = False
    is_total: bool = False
    is_monotone: bool = False
    net_gain_of: str = ""
    is_birth_death: bool = False
    structure: ModelStructure = ModelStructure()

    @property
    def gain_label(self) -> str:
        """The header for this count's gains."""
        return f"new {self.label}" if self.label.isidentifier() else f"new ({self.label})"


def of_column(
    label: str, column: int, is_gain: bool, is_counter: bool, one_way: bool
) -> Observable:
    def read(run: Trajectory, at: Indices, since: Indices) -> Floats:
        level: Floats = run.rows[at, column]
        return level - run.rows[since, column] if is_gain else level

    is_total = is_counter and not is_gain
    return Observable(label, read, is_gain, column, is_total, is_total, one_way and not is_gain)


def of_formula(label: str, node: Node, model: System) -> Observable:
    count = len(model.compartments)
    if not kinds(node) & STATES:
        raise observed.unknown(label, list(model.columns))
    gains = list(dict.fromkeys(part.parts[0] for part in walk(node) if part.kind == GAIN))
    if any(GAIN in kinds(gain) or not kinds(gain) & STATES for gain in gains):
        raise InvalidInput(
            f'the data\'s {quoted(label)} has "new" out of place. Write it like p*new Cases.'
        )
    columns = positions_in([node], "state")
    is_total = not gains and "total" not in kinds(node) and min(columns) >= count
    left = {state(flow.source) for flow in model.transfers if flow.source is not None}
    net = [model.columns[int(gain.value)] for gain in gains if gain in left]
    # A flow between two of the columns counted, as from I to R in I+R, moves neither way.
    moves = {np.sign(sum(s for k, s in flow.effects if k in columns)) for flow in model.transfers}
    one_way = not gains and len(moves - {0}) == 1
    plain = gains[0] if node.kind == GAIN else node
    if plain.kind == "state":
        found = of_column(label, int(plain.value), bool(gains), is_total, one_way)
    else:
        read = _reader(node, gains, model)
        found = Observable(label, read, bool(gains), is_total=is_total, is_monotone=one_way)
    has_unknown_start = is_total and all(model.initial[k] == ZERO for k in columns)
    feeding = [flow for flow in model.transfers if any(k in columns for k, _ in flow.effects)]
    is_birth_death = all(
        None in (flow.source, flow.target) and positions_in([flow.rate], "state") <= columns
        for flow in feeding
    )
    return found._replace(
        has_unknown_start=has_unknown_start,
        net_gain_of=net[0] if net else "",
        is_birth_death=is_birth_death and not is_total,
        structure=structure_of(model, node),
    )


def _reader(node: Node, gains: list[Node], model: System) -> Callable[..., Floats]:
    def with_gains_as_columns(part: Node) -> Node:
        if part.kind == GAIN:
            return state(len(model.columns) + gains.index(part.parts[0]))
        return part._replace(parts=tuple(map(with_gains_as_columns, part.parts)))

    count = len(model.compartments)
    levels = arrays.formulas(gains, count)
    whole = arrays.formulas([with_gains_as_columns(node)], count)

    def read(run: Trajectory, at: Indices, since: Indices) -> Floats:
        parameters, ones = run.parameters(), np.ones(len(run.times))
        gained: list[Any] = [level * ones for level in levels(run.times, parameters, run.rows.T)]
        columns = [*run.rows[at].T, *(level[at] - level[since] for level in gained)]
        values: Floats = whole(run.times[at], parameters[:, at], columns)[0] * ones[at]
        return values

    return read
