"""A model halfway through being read: every word has its meaning, and formulas keep their names."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from sir_xl.solver.model.parse.vocabulary import Formula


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


@dataclass
class Draft:
    """It has either flows or derivatives, which are yet to be told into compartments and counters.

    A column's name in `numbers` or `formulas` gives its initial value. `restated` pairs a name that
    the equations define with what values say about it. `unsigned` names cannot be negative.
    With groups, `totals` gives the columns under each plain name.
    """

    compartments: Sequence[str]
    counters: Sequence[str]
    flows: Sequence[DraftFlow] = ()
    derivatives: Sequence[Derivative] = ()
    numbers: dict[str, float] = field(default_factory=dict)
    formulas: dict[str, Formula] = field(default_factory=dict)
    places: dict[str, str] = field(default_factory=dict)
    changes: list[DraftChange] = field(default_factory=list)
    restated: list[tuple[str, Formula]] = field(default_factory=list)
    observed: list[Formula] = field(default_factory=list)
    varied: list[tuple[str, str]] = field(default_factory=list)
    totals: dict[str, list[str]] = field(default_factory=dict)
    unsigned: set[str] = field(default_factory=set)

    @property
    def columns(self) -> list[str]:
        return [*self.compartments, *self.counters]
