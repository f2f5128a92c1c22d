"""How a point of the search stands for the values being fitted."""

from dataclasses import dataclass

import numpy as np

from sir_xl.solver.core.table import Floats


@dataclass(frozen=True)
class Axis:
    """A value is searched as the logarithm of its distance from `origin`, which only a date has.

    That keeps it positive, and makes the search the same in any unit. A value that may be negative
    has a `unit`, and is searched as a multiple of that. `minimum` and `maximum` are the user's.
    A value that `could_be_negative` is kept positive only because the user gave it no minimum.
    """

    origin: float = 0.0
    unit: float = 0.0
    minimum: float = -np.inf
    maximum: float = np.inf
    could_be_negative: bool = False

    def value(self, coordinate: float) -> float:
        return float(self.unit * coordinate if self.unit else self.origin + np.exp(coordinate))

    def values(self, coordinates: Floats) -> Floats:
        return self.unit * coordinates if self.unit else self.origin + np.exp(coordinates)

    def coordinate(self, value: float) -> float:
        if self.unit:
            return value / self.unit
        return -np.inf if value <= self.origin else float(np.log(value - self.origin))

    def slope(self, coordinate: float) -> float:
        """The value's change for a unit change in the coordinate."""
        return self.unit or float(np.exp(coordinate))

    def relative(self, coordinate: float) -> float:
        """The slope as a share of the value's size. Near 0, its min shows what size is large."""
        if not self.unit:
            return 1.0
        reach = -self.minimum if np.isfinite(self.minimum) else 0.0
        return 1 / max(abs(coordinate), 1.0, reach / self.unit)

    def within(self, values: Floats) -> Floats:
        return np.clip(values, self.minimum, self.maximum)
