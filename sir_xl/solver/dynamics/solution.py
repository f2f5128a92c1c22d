"""What a solver returns for one run: its rows, and the parameters that were in force."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sir_xl.solver.core.table import Floats


class ParameterHistory:
    """Records one run's parameters, from the `first` on through each timed change.

    Only the run can tell what they are, since a change may set one from the state, as in I/N.
    """

    def __init__(self, first: Sequence[float]) -> None:
        self._since = [-math.inf]
        self._parameters = [first]

    def record(self, time: float, parameters: Sequence[float]) -> None:
        """Notes the parameters that hold from this time on. Times must come in order."""
        self._since.append(time)
        self._parameters.append(parameters)

    def at(self, times: Floats) -> Floats:
        """Returns the (parameters, times) values. At the time of a change they are the new ones."""
        periods = np.searchsorted(self._since, times, "right") - 1
        return np.array(self._parameters)[periods].T


class Solution(NamedTuple):
    """A run's (times, columns) `rows`, and its `parameters` up to the last of those times."""

    rows: Floats
    parameters: ParameterHistory
