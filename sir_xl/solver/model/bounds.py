"""Finds the least and the most that a value may be, from the min and max beside it in values."""

import math
from typing import NamedTuple

from sir_xl.solver.core.errors import InvalidInput, quoted
from sir_xl.solver.model.inputs import Entry
from sir_xl.solver.model.model import Model


class Bounds(NamedTuple):
    """Holds a min and a max, each None if not given, and where messages say that they are."""

    minimum: float | None = None
    maximum: float | None = None
    place: str = "values"


def bounds_of(model: Model, name: str) -> Bounds:
    """Return the checked bounds of a parameter, or of a compartment's initial value."""
    vocabulary = model.reading_with(()).vocabulary
    label = vocabulary.starts.get(name) or vocabulary.values.find_label(name)
    entry = vocabulary.values[label] if label else Entry(None)
    if entry.fault_in_bounds:
        raise InvalidInput(entry.fault_in_bounds)
    return checked(name, Bounds(entry.minimum, entry.maximum, entry.place))


def checked(name: str, bounds: Bounds) -> Bounds:
    """Return the bounds of `name`, or refuse them if no number lies within them."""
    least = -math.inf if bounds.minimum is None else bounds.minimum
    most = math.inf if bounds.maximum is None else bounds.maximum
    subject = f"{quoted(name, 24)} in {bounds.place}"
    if not (least < math.inf and most > -math.inf):
        raise InvalidInput(f"{subject} has a bound that no number can meet. Correct or delete it.")
    if least > most:
        raise InvalidInput(
            f"{subject} has a min of {least:.10g}, above its max of {most:.10g}. Swap them, or "
            "correct one."
        )
    return bounds
