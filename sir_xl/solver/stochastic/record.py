"""Keeps what the runs look like at the times of the result's rows."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sir_xl.solver.core.table import Floats, Indices

# States are gathered up to this many numbers, since adding them a few at a time is slow.
_MOST_WAITING = 300_000
# Multiples of this are summed apart, or their round-off would linger in later rows.
_VAST = 2.0**33


class _Spells(NamedTuple):
    """Each run has its column of `states` from the row `first` until before the row `last`."""

    runs: Indices
    first: Indices
    last: Indices
    states: Floats


class Record:
    """Builds a table with a row for each of `times`, from the states that the runs pass through.

    With `columns`, the table has their sum in each run: (times, runs). Without, it has each of the
    model's `width` columns summed over the runs: (times, width).

    Only the differences between rows are stored. A state is added where it starts to hold and taken
    away where it stops, so a run that passes many rows between two events costs no more than one
    that passes one.
    """

    def __init__(self, times: Floats, runs: int, width: int, columns: Sequence[int] | None) -> None:
        self.times = times
        self._columns = columns
        self._width = width if columns is None else runs
        # The table is kept flat, with a spare row for the states that last to the end.
        self._differences = np.zeros((len(times) + 1) * self._width)
        self._vast_differences: Floats | None = None
        self._waiting: list[_Spells] = []
        self._waiting_size = 0

    def hold(self, runs: Indices, first: Indices, last: Indices, states: Floats) -> None:
        """Notes that each run has its column of `states` from row `first` until before `last`.

        The arrays are kept, so the caller must not alter them afterwards.
        """
        self._waiting.append(_Spells(runs, first, last, states))
        self._waiting_size += states.size
        if self._waiting_size > _MOST_WAITING:
            self._add_waiting()

    def hold_all(self, runs: Indices, first: int, last: int, states: Floats) -> None:
        """Does as `hold` does, with the same rows for every run, and with a copy of `states`."""
        if last > first:
            self.hold(runs, np.full(len(runs), first), np.full(len(runs), last), states.copy())

    def finish(self) -> Floats:
        """Returns the table. It is summed in place, to save memory, so this ends the record."""
        self._add_waiting()
        table = self._differences.reshape(-1, self._width)[:-1]
        np.cumsum(table, axis=0, out=table)
        if self._vast_differences is not None:
            table += self._vast_differences.reshape(-1, self._width)[:-1].cumsum(axis=0)
        return table

    def _add_waiting(self) -> None:
        if not self._waiting:
            return
        fields = zip(*self._waiting, strict=True)
        spells = _Spells._make(np.concatenate(field, axis=-1) for field in fields)
        self._waiting = []
        self._waiting_size = 0
        if self._columns is not None:
            sums = spells.states[list(self._columns)].sum(axis=0)
            self._add(self._differences, spells, spells.runs, sums)
            return
        every_column = np.arange(self._width)[:, None]
        if not spells.states.max() > _VAST:
            self._add(self._differences, spells, every_column, spells.states)
            return
        if self._vast_differences is None:
            self._vast_differences = np.zeros_like(self._differences)
        vast = np.floor(spells.states / _VAST) * _VAST
        self._add(self._differences, spells, every_column, spells.states - vast)
        self._add(self._vast_differences, spells, every_column, vast)

    def _add(self, differences: Floats, spells: _Spells, places: Indices, values: Floats) -> None:
        """Makes each value hold for its spell, in the column of the table that `places` gives."""
        np.add.at(differences, (spells.first * self._width + places).ravel(), values.ravel())
        np.subtract.at(differences, (spells.last * self._width + places).ravel(), values.ravel())
