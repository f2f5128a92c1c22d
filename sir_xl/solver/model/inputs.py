"""What a model is made of."""

from dataclasses import dataclass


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
class Change:
    """Sets the parameter `name` to `value` from `time` on."""

    time: float
    name: str
    value: float
    row: int | None = None
