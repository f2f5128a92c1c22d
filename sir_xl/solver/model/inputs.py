"""A model as it was typed."""

import datetime as dt
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Flow:
    """People per unit time from `source` to `target`. No source is a birth; no target, a death.

    `counter` names a column that adds the flow up. `row` is where messages say that it is.
    """

    source: str
    target: str
    rate: str
    counter: str = ""
    row: int | None = None


@dataclass(frozen=True)
class Line:
    """One line of a model's equations. `beside` has the row's other cells."""

    text: str
    place: str
    beside: tuple[str, ...] = ()


@dataclass(frozen=True)
class Change:
    """At `time`, sets the parameter or compartment `name` to `value`.

    The time and the value may be formulas of names in the model's values.
    """

    time: float | str | dt.date
    name: str
    value: float | str
    row: int | None = None


@dataclass(frozen=True)
class Entry:
    """A number, formula or blank in values.

    An unused row may hold anything, so what is wrong with one waits here until the model uses it:
    `fault` for any use, `fault_as_people` for use as a number of people, and `fault_in_bounds` for
    use of `minimum` and `maximum`. With `by_group`, the rest is the first group's.
    """

    value: float | str | None
    place: str = "values"
    fault: str = ""
    fault_as_people: str = ""
    by_group: Mapping[str, "Entry"] = field(default_factory=dict)
    minimum: float | None = None
    maximum: float | None = None
    fault_in_bounds: str = ""
    in_model: bool = False


TypedModel = str | Sequence[Flow] | Sequence[str] | Sequence[Line]
TypedValue = float | str | dt.date | Entry | None
TypedValues = Mapping[str, TypedValue | Mapping[str, TypedValue]]


@dataclass(frozen=True)
class Source:
    """All that the reading of a model depends on.

    `observed` is what a fit's data count. `varied` pairs each name that a fit or a sweep varies
    with the argument that lists it.
    """

    model: TypedModel
    values: Mapping[str, Entry]
    changes: Sequence[Change] = ()
    observed: Sequence[str] = ()
    varied: Sequence[tuple[str, str]] = ()
