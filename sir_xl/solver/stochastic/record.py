"""What the runs look like at the times wanted."""

from collections.abc import Sequence

import numpy as np

from sir_xl.solver.core.table import Floats, Indices

_MOST_WAITING = 300_000
# Multiples of this are summed apart, or their round-off would linger in later rows.
_VAST = 2.0**33


class Record:
    """With `columns`, their sum in each run; without, every column summed over the runs.

    A state is added where it starts to hold and taken away where it stops, so a run that passes
    many rows between two events costs no more than one that passes one.
    """

    def __init__(self, times: Floats, runs: int, width: int, columns: Sequence[int] | None) -> None:
        self.times, self.columns = times, columns
        self.width = width if columns is None else runs
        self._changes = np.zeros((len(times) + 1) * self.width)
        self._vast: Floats | None = None
        self._waiting: list[tuple[Indices, Indices, Indices, Floats]] = []
        self._size = 0

    def hold(self, runs: Indices, first: Indices, last: Indices, states: Floats) -> None:
        """Each run has its column of `states` from the row `first` until before the row `last`."""
        self._waiting.append((runs, first, last, states))
        self._size += states.size
        if self._size > _MOST_WAITING:
            self._add_waiting()

    def hold_all(self, runs: Indices, first: int, last: int, states: Floats) -> None:
        if last > first:
            self.hold(runs, np.full(len(runs), first), np.full(len(runs), last), states.copy())

    def rows(self) -> Floats:
        self._add_waiting()
        table = self._changes.reshape(-1, self.width)[:-1]
        np.cumsum(table, axis=0, out=table)
        if self._vast is not None:
            table += self._vast.reshape(-1, self.width)[:-1].cumsum(axis=0)
        return table

    def _add_waiting(self) -> None:
        if not self._waiting:
            return
        runs, first, last, states = (
            np.concatenate(part, axis=-1) for part in zip(*self._waiting, strict=True)
        )
        self._waiting, self._size = [], 0
        places = runs
        if self.columns is None:
            places = np.arange(self.width)[:, None]
        else:
            states = states[[*self.columns]].sum(axis=0)
        parts = [(self._changes, states)]
        if self.columns is None and states.max() > _VAST:
            if self._vast is None:
                self._vast = np.zeros_like(self._changes)
            vast = np.floor(states / _VAST) * _VAST
            parts = [(self._changes, states - vast), (self._vast, vast)]
        for changes, part in parts:
            np.add.at(changes, (first * self.width + places).ravel(), part.ravel())
            np.subtract.at(changes, (last * self.width + places).ravel(), part.ravel())
