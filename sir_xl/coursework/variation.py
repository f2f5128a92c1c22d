"""Draws the inputs that make a lesson one student's own."""

from collections.abc import Container, Mapping
from decimal import Decimal
from random import Random

from sir_xl.templates.course.lesson import Values, Variation

# A very large class can use up a lesson's choices. After this many draws, a repeat is accepted.
_TRIES_TO_DIFFER = 500


class Used:
    """Remembers the inputs drawn so far. Looking in it takes no longer as the class grows."""

    def __init__(self) -> None:
        self._seen: set[tuple[float, ...]] = set()

    def add(self, values: Values) -> None:
        """Records one student's inputs."""
        self._seen.add(tuple(values.values()))

    def __contains__(self, values: object) -> bool:
        return isinstance(values, Mapping) and tuple(values.values()) in self._seen


def drawn(variation: Variation, random: Random, earlier: Container[Values]) -> Values:
    """Draws a sensible set of inputs that, if it can, differs from every earlier student's."""
    tries = 0
    while True:
        tries += 1
        values = {}
        for name, (least, most, step) in variation.ranges.items():
            values[name] = _on_a_step(least, most, step, random)
        if not variation.is_sensible(values):
            continue
        if values not in earlier or tries > _TRIES_TO_DIFFER:
            return values


def _on_a_step(least: float, most: float, step: float, random: Random) -> float:
    """Draws one value of a range, in decimals so that it is the number a student would type."""
    first, last, size = (Decimal(str(number)) for number in (least, most, step))
    step_count = int(round((last - first) / size, 9))
    value = first + size * random.randint(0, step_count)
    if isinstance(least, int) and isinstance(step, int):
        return int(value)
    return float(value)
