"""The solver's array types, and the table in which it returns curves."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]
# Called as derivative(t, *state).
Derivative = Callable[..., Sequence[float]]


@dataclass(frozen=True)
class Table:
    """Named columns of numbers.

    Attributes
    ----------
    columns : tuple of str
        The name of each column.
    values : ndarray, shape (rows, columns)
        All the rows. ``table[name]`` is one column of them.

    Examples
    --------
    >>> table = Table(("t", "I"), np.array([[0.0, 10.0], [1.0, 12.0]]))
    >>> table["I"].tolist()
    [10.0, 12.0]
    """

    columns: tuple[str, ...]
    values: Floats

    def __getitem__(self, column: str) -> Floats:
        if column not in self.columns:
            raise KeyError(column)
        return self.values[:, self.columns.index(column)]


def time_table(times: Floats, names: tuple[str, ...], states: Floats) -> Table:
    """The table with a column `t` before the named states."""
    values = np.empty((len(times), 1 + len(names)))
    values[:, 0] = times
    values[:, 1:] = states
    return Table(("t", *names), values)
