"""A model once it has been read: all that a solver needs, and nothing of how it was typed."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from sir_xl.solver.core import checks
from sir_xl.solver.core.errors import InvalidInput, quoted
from sir_xl.solver.expression.ast import Node, distinct, divided_by, named, state, with_leaves
from sir_xl.solver.expression.evaluation import Point
from sir_xl.solver.model.inputs import Entry

Function = Callable[..., Any]
_MOST_COMPILED = 6


@dataclass(frozen=True)
class Transfer:
    """A flow between columns, by their positions. It also adds to each of `counters`."""

    source: int | None
    target: int | None
    counters: tuple[int, ...]
    rate: Node
    place: str

    @property
    def effects(self) -> list[tuple[int, int]]:
        """Each column that it moves, and by how much for one person."""
        ends = [(self.source, -1), (self.target, 1), *((counter, 1) for counter in self.counters)]
        return [(column, step) for column, step in ends if column is not None]


@dataclass(frozen=True)
class Event:
    """At `time`, the column or parameter `target` takes `value`."""

    time: Node
    target: Node
    value: Node
    name: str
    place: str
    signed: bool


@dataclass(frozen=True)
class System:
    """`parameters` are the numbers in values that the model uses, initial values among them.

    The first stands for t_start. `initial` has each column's start, in terms of the parameters.
    `instants` are the rates that are true for an instant only, each with its remedy.
    `observed` is what a fit's data count, and `varied` the parameters that it or a sweep varies.
    `unsigned` parameters cannot be negative. With groups, `totals` has each plain name's columns.
    `unused_values` are the other rows of values, which may hold declarations.
    """

    compartments: tuple[str, ...]
    counters: tuple[str, ...]
    parameters: tuple[str, ...]
    parameter_values: tuple[float, ...]
    initial: tuple[Node, ...]
    transfers: tuple[Transfer, ...]
    events: tuple[Event, ...]
    instants: tuple[str, ...]
    observed: tuple[Node, ...]
    varied: tuple[int, ...]
    unsigned: tuple[int, ...]
    totals: tuple[tuple[str, tuple[int, ...]], ...]
    unused_values: tuple[tuple[str, Entry], ...] = ()

    @cached_property
    def columns(self) -> tuple[str, ...]:
        return self.compartments + self.counters

    @cached_property
    def outputs(self) -> dict[str, tuple[int, ...]]:
        """What a result shows, each with the columns that it adds up."""
        return dict(self.totals) | {name: (k,) for k, name in enumerate(self.columns)}

    @property
    def has_fixed_total(self) -> bool:
        """Whether the rates use N, and no birth, death or change can move it."""
        is_closed = all((flow.source is None) == (flow.target is None) for flow in self.transfers)
        is_changed = any(event.target.kind == "state" for event in self.events)
        return "total" in self.uses and is_closed and not is_changed

    @cached_property
    def uses(self) -> set[str]:
        """The kinds of node in the rates."""
        return set(self._kinds)

    @cached_property
    def size(self) -> int:
        return len(self._kinds) + len(self.columns)

    @cached_property
    def _kinds(self) -> list[str]:
        return [node.kind for node in distinct(flow.rate for flow in self.transfers)]

    def compiled(self, write: Callable[..., Function], *options: Hashable) -> Function:
        """write(self, *options). The latest few are kept, so a model is compiled once."""
        key = write, *options
        function = self._compiled.pop(key, None) or write(self, *options)
        self._compiled[key] = function
        for old in list(self._compiled)[:-_MOST_COMPILED]:
            self._compiled.pop(old, None)
        return function

    @cached_property
    def _compiled(self) -> dict[Hashable, Function]:
        return {}

    def __getstate__(self) -> dict[str, Any]:
        """Generated functions cannot be pickled."""
        return {name: value for name, value in vars(self).items() if name != "_compiled"}

    def start(self, t_start: float, values: Sequence[float] = ()) -> Point:
        """The start of a run, with the parameters' own values unless others are given."""
        parameters = [float(t_start), *map(float, (values or self.parameter_values)[1:])]
        point, columns = Point(parameters, t_start), []
        for k, (name, node) in enumerate(zip(self.columns, self.initial, strict=True)):
            if node.parts and (fault := point.fault(node)):
                raise InvalidInput(f"{quoted(name)} in values {fault}. Check its formula.")
            value = point.value(node)
            if value <= 0 and k < len(self.compartments):
                # 1 - 0.9 - 0.1 is a hair below zero.
                slack = 1e-14 * max(map(abs, parameters[1:]), default=0) if node.parts else 0
                value = checks.non_negative(f"{quoted(name)} in values", value * (value < -slack))
            columns.append(value)
        return self.point(parameters, t_start, columns)

    def point(self, parameters: Sequence[float], t: float, columns: Sequence[float]) -> Point:
        return Point(parameters, t, columns, len(self.compartments))

    def is_factor(self, compartment: int, inflows: bool) -> bool:
        """Whether the compartment is a factor of each of its outflows and, if asked, inflows."""
        return all(
            divided_by(flow.rate, state(compartment))
            for flow in self.transfers
            if compartment == flow.source or (inflows and compartment == flow.target)
        )

    def with_names(self, node: Node) -> Node:
        """The formula with names in place of positions, for printing."""

        def name(leaf: Node) -> Node:
            labels = {"state": self.columns, "parameter": self.parameters}.get(leaf.kind)
            return named(labels[int(leaf.value)]) if labels else leaf

        return with_leaves(node, name)

    def describe(self, flow: Transfer) -> str:
        source, target = (
            outside if end is None else self.columns[end][:12]
            for end, outside in ((flow.source, "birth"), (flow.target, "death"))
        )
        if flow.source is flow.target is None:
            return f"{self.columns[flow.counters[0]][:20]} ({flow.place})"
        return f"{source} to {target} ({flow.place})"
