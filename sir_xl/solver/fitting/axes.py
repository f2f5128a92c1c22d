"""Converts between the values being fitted and the coordinates in which they are searched."""

from dataclasses import dataclass

import numpy as np

from sir_xl.solver.core.table import Floats


@dataclass(frozen=True)
class Axis:
    """Gives one fitted value its coordinate, on a logarithmic or a linear scale.

    Most values are searched as the logarithm of their distance from `origin`, which is zero unless
    the value is a date. That keeps them positive, and makes the search the same in any unit. A
    value that may be negative has a `unit`, and is searched as a multiple of that.

    `minimum` and `maximum` are the user's bounds. A value that `could_be_negative` is kept positive
    only because the user gave it no minimum.
    """

    origin: float = 0.0
    unit: float = 0.0
    minimum: float = -np.inf
    maximum: float = np.inf
    could_be_negative: bool = False

    @property
    def is_linear(self) -> bool:
        """Tells whether the coordinate is a multiple of `unit`, and not a logarithm."""
        return self.unit != 0

    @property
    def is_date(self) -> bool:
        """Tells whether the value is measured from an origin of its own, as a date is."""
        return self.origin != 0

    def value(self, coordinate: float) -> float:
        """Gives the value at a coordinate."""
        if self.unit:
            return float(self.unit * coordinate)
        return float(self.origin + np.exp(coordinate))

    def values(self, coordinates: Floats) -> Floats:
        """Gives the value at each of many coordinates."""
        if self.unit:
            return self.unit * coordinates
        return self.origin + np.exp(coordinates)

    def coordinate(self, value: float) -> float:
        """Gives a value's coordinate. It is minus infinity where a logarithm cannot reach."""
        if self.unit:
            return value / self.unit
        if value <= self.origin:
            return -np.inf
        return float(np.log(value - self.origin))

    def slope(self, coordinate: float) -> float:
        """Gives the value's change for a unit change in the coordinate."""
        if self.unit:
            return self.unit
        return float(np.exp(coordinate))

    def relative_slope(self, coordinate: float) -> float:
        """Gives the slope as a share of the value's size, which for a logarithm is 1.

        A value near zero has no size of its own, so its unit or its min shows what size is large.
        """
        if not self.unit:
            return 1.0
        depth_of_min = -self.minimum if np.isfinite(self.minimum) else 0.0
        return 1 / max(abs(coordinate), 1.0, depth_of_min / self.unit)

    def clipped(self, values: Floats) -> Floats:
        """Brings values within the user's bounds."""
        return np.clip(values, self.minimum, self.maximum)
