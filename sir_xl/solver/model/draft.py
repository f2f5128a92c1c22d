"""A model halfway through being read: every word has its meaning, and formulas keep their names."""

from collections.abc import Mapping, Sequence, Set
from dataclasses import dataclass, field
from typing import NamedTuple

from sir_xl.solver.core.errors import InvalidInput, MissingValue
from sir_xl.solver.expression.ast import Node


class Formula(NamedTuple):
    """`subject` starts a message about it: the rate "r*I" in model row 2."""

    tree: Node
    subject: str
    is_value: bool = False

    def refusal(self, complaint: str) -> InvalidInput:
        return InvalidInput(f"{self.subject} {complaint}")

    def lacks(self, name: str, complaint: str) -> MissingValue:
        return MissingValue(f"{self.subject} {complaint}", name)


class DraftFlow(NamedTuple):
    source: str | None
    target: str | None
    counter: str | None
    rate: Formula
    place: str


class Derivative(NamedTuple):
    """`role` is "counter" or "compartment" where the equations leave no doubt."""

    column: str
    right: Formula
    place: str
    role: str | None


class DraftChange(NamedTuple):
    """`name` may be one that the model does not use."""

    time: Formula
    name: str
    value: Formula
    place: str


@dataclass(frozen=True)
class Draft:
    """It has either flows or derivatives, which are yet to be told into compartments and counters.

    A column's name in `numbers` or `formulas` gives its initial value. `restated` pairs a name that
    the equations define with what values say about it. `unsigned` names cannot be negative.
    Once `groups` are written out, `totals` gives the columns under each plain name.
    """

    compartments: Sequence[str]
    counters: Sequence[str]
    flows: Sequence[DraftFlow] = ()
    derivatives: Sequence[Derivative] = ()
    numbers: Mapping[str, float] = field(default_factory=dict)
    formulas: Mapping[str, Formula] = field(default_factory=dict)
    places: Mapping[str, str] = field(default_factory=dict)
    changes: Sequence[DraftChange] = ()
    restated: Sequence[tuple[str, Formula]] = ()
    observed: Sequence[Formula] = ()
    varied: Sequence[tuple[str, str]] = ()
    groups: Sequence[str] = ()
    totals: Mapping[str, Sequence[str]] = field(default_factory=dict)
    unsigned: Set[str] = frozenset()
    in_model: Set[str] = frozenset()

    @property
    def columns(self) -> list[str]:
        return [*self.compartments, *self.counters]

    @property
    def rates(self) -> list[Node]:
        """Each flow's rate, or each equation's right-hand side."""
        return [flow.rate.tree for flow in self.flows] + [d.right.tree for d in self.derivatives]
