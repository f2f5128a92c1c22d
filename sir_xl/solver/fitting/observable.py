"""Describes what a series counts, and reads that off a model's solution."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from sir_xl.solver.core.errors import InvalidInput, quoted
from sir_xl.solver.core.table import Floats, Indices
from sir_xl.solver.dynamics import arrays
from sir_xl.solver.expression.ast import STATES, ZERO, Node, kinds, positions_in, state, walk
from sir_xl.solver.fitting.structure import ModelStructure, flows_affecting, structure_of
from sir_xl.solver.model.parse import observed
from sir_xl.solver.model.parse.observed import GAIN
from sir_xl.solver.model.system import System


class Trajectory(NamedTuple):
    """Holds a model's solution at `times`, as `rows` of shape (times, columns).

    parameters() gives the parameters' values, of shape (parameters, times). It is a function
    because only an observed formula needs them.
    """

    times: Floats
    rows: Floats
    parameters: Callable[[], Floats] = lambda: np.empty(0)


# read(trajectory, rows, previous_rows) gives a quantity at `rows`. Any gain in it is counted since
# the matching one of `previous_rows`.
Reader = Callable[[Trajectory, Indices, Indices], Floats]


@dataclass(frozen=True)
class Observable:
    """Describes the quantity that a series counts, such as I, new Cases or p*I."""

    label: str
    read: Reader
    # The model's column, if it is just one column or that column's gain.
    column: int | None
    # Whether it has a gain since the previous time in it, as "new Cases" does.
    is_gain: bool
    # Whether it is a running total, made of counters alone.
    is_total: bool
    # Whether it is a running total whose start nobody gave, so that the data may give it.
    has_unknown_start: bool
    # Whether it only rises or only falls, as totals do, and S and R in a closed outbreak.
    is_monotone: bool
    # Whether it comes and goes at rates set by its own size alone, as X does in dX/dt = r*X. Such
    # a model does not say what kind of count X is.
    is_birth_death: bool = False
    # The compartment, if any, whose gain is counted although people also leave it.
    net_gain_of: str = ""
    structure: ModelStructure = field(default_factory=ModelStructure)

    @property
    def gain_label(self) -> str:
        """Gives the header under which this count's gains would be fitted."""
        return f"new {self.label}" if self.label.isidentifier() else f"new ({self.label})"


def column_reader(column: int, is_gain: bool) -> Reader:
    """Makes the reader of one column, or of its gain."""

    def read(trajectory: Trajectory, rows: Indices, previous_rows: Indices) -> Floats:
        values: Floats = trajectory.rows[rows, column]
        if is_gain:
            values = values - trajectory.rows[previous_rows, column]
        return values

    return read


def observable_of(label: str, formula: Node, model: System) -> Observable:
    """Describes the series that is headed `label`, which the model has read as `formula`."""
    if not kinds(formula) & STATES:
        raise observed.unknown(label, list(model.columns))
    gained = _gained_formulas(label, formula)
    is_gain = bool(gained)
    columns = positions_in([formula], "state")
    # A model's counters come after its compartments.
    is_total = (
        not is_gain and "total" not in kinds(formula) and min(columns) >= len(model.compartments)
    )
    level = gained[0] if formula.kind == GAIN else formula
    if level.kind == "state":
        column = int(level.value)
        read = column_reader(column, is_gain)
    else:
        column = None
        read = _formula_reader(formula, gained, model)
    return Observable(
        label=label,
        read=read,
        column=column,
        is_gain=is_gain,
        is_total=is_total,
        has_unknown_start=is_total and all(model.initial[k] == ZERO for k in columns),
        is_monotone=not is_gain and _flows_go_one_way(model, columns),
        is_birth_death=not is_total and _is_birth_death(model, columns),
        net_gain_of=_first_with_outflow(model, gained),
        structure=structure_of(model, formula),
    )


def _gained_formulas(label: str, formula: Node) -> list[Node]:
    """Lists what stands after each "new" in the formula, without repeats."""
    gained = list(dict.fromkeys(node.parts[0] for node in walk(formula) if node.kind == GAIN))
    for node in gained:
        if GAIN in kinds(node) or not kinds(node) & STATES:
            raise InvalidInput(
                f'the data\'s {quoted(label)} has "new" out of place. Write it like p*new Cases.'
            )
    return gained


def _flows_go_one_way(model: System, columns: set[int]) -> bool:
    """Tells whether the flows only add to the sum of the columns, or only take from it."""
    directions = set()
    for flow in model.transfers:
        # A flow between two of the columns, as from I to R in I+R, moves neither way.
        net_effect = sum(effect for k, effect in flow.effects if k in columns)
        if net_effect != 0:
            directions.add(net_effect > 0)
    return len(directions) == 1


def _is_birth_death(model: System, columns: set[int]) -> bool:
    """Tells whether all the columns' flows enter or leave the model, at rates that they set."""
    for flow in flows_affecting(model, columns):
        joins_compartments = flow.source is not None and flow.target is not None
        if joins_compartments or not positions_in([flow.rate], "state") <= columns:
            return False
    return True


def _first_with_outflow(model: System, gained: list[Node]) -> str:
    """Names the first of `gained` that is a compartment which people leave, if there is one."""
    sources = {state(flow.source) for flow in model.transfers if flow.source is not None}
    for node in gained:
        if node in sources:
            return model.columns[int(node.value)]
    return ""


def _formula_reader(formula: Node, gained: list[Node], model: System) -> Reader:
    """Makes the reader of any formula.

    Each gain is worked out first, and the formula then reads it as one more column of the model.
    """

    def with_gains_as_columns(node: Node) -> Node:
        if node.kind == GAIN:
            return state(len(model.columns) + gained.index(node.parts[0]))
        return node._replace(parts=tuple(map(with_gains_as_columns, node.parts)))

    compartments = len(model.compartments)
    evaluate_gained = arrays.formulas(gained, compartments)
    evaluate_whole = arrays.formulas([with_gains_as_columns(formula)], compartments)

    def read(trajectory: Trajectory, rows: Indices, previous_rows: Indices) -> Floats:
        times, parameters = trajectory.times, trajectory.parameters()
        ones = np.ones(len(times))  # a formula that turns out constant gives only one number
        columns: list[Any] = list(trajectory.rows[rows].T)
        for level in evaluate_gained(times, parameters, trajectory.rows.T):
            levels = level * ones
            columns.append(levels[rows] - levels[previous_rows])
        values: Floats = evaluate_whole(times[rows], parameters[:, rows], columns)[0] * ones[rows]
        return values

    return read
