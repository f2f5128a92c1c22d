"""Observations, and how a model's curves are lined up with them."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from sir_xl.solver import checks
from sir_xl.solver.errors import InvalidInput, quoted
from sir_xl.solver.limits import MAX_OBSERVATIONS
from sir_xl.solver.model import names
from sir_xl.solver.table import Floats


@dataclass(frozen=True)
class Series:
    """Observations of one column, in any order. A NaN value is missing.

    `observes` names a column of the model, such as "I", or its gain since the previous time,
    such as "new Cases". `places` says where each observation is, for messages.
    """

    observes: str
    times: Sequence[float]
    values: Sequence[float]
    places: Sequence[str] = ()


class Data:
    """Every usable observation as a column of the model, at one time or between two."""

    def __init__(
        self, series: Sequence[Series], columns: Sequence[str], t_start: float | None, fitted: int
    ) -> None:
        for one in series:
            if len(one.times) != len(one.values):
                raise InvalidInput(
                    f"observed has {len(one.values):,} values for {len(one.times):,} times. "
                    "Make them the same length."
                )
        every_time = [checks.finite("times", t) for one in series for t in one.times]
        self.t_start = (
            min(every_time, default=0.0) if t_start is None else checks.finite("t_start", t_start)
        )
        self.times = np.unique([self.t_start, *(t for t in every_time if t >= self.t_start)])
        rows = [row for one in series for row in self._rows(one, columns)]
        if not fitted < len(rows) <= MAX_OBSERVATIONS:
            raise InvalidInput(
                f"the observed data have {len(rows):,} usable points. To estimate {fitted} "
                f"value(s), give from {fitted + 1} to {MAX_OBSERVATIONS:,}."
            )
        self.places, time, column, gain, observed = zip(*rows, strict=True)
        self.at = self.times.searchsorted(time)
        self.column, self.is_gain = np.array(column), np.array(gain)
        self.observed = np.array(observed, dtype=float)
        self.times = self.times[: self.at.max() + 1]
        self.span = float(self.times[-1]) - self.t_start
        self._refuse_uninformative()

    def expected(self, curves: Floats) -> Floats:
        """What a model whose rows at `times` are `curves` expects for each observation."""
        expected: Floats = curves[self.at, self.column]
        if self.is_gain.any():
            expected -= self.is_gain * curves[self.at - 1, self.column]
        return expected

    def spread(self) -> Floats:
        """Each observation less the mean of its series."""
        kinds = 2 * self.column + self.is_gain
        means = np.bincount(kinds, self.observed) / np.maximum(np.bincount(kinds), 1)
        spread: Floats = self.observed - means[kinds]
        return spread

    def refuse_above(self, population: float, columns: int) -> None:
        """The first `columns` of the model count people who are in the population."""
        too_many = (self.observed > population * (1 + 1e-9)) & (self.column < columns)
        for k in np.flatnonzero(too_many)[:1]:
            raise InvalidInput(
                f"{self.places[k]} is {self.observed[k]:.10g}, more than the whole population "
                f"({population:.10g}). Check it, or the initial values."
            )

    def _rows(
        self, series: Series, columns: Sequence[str]
    ) -> Iterator[tuple[str, float, int, bool, float]]:
        column, is_gain = _column(series.observes, columns)
        for k, (time, value) in enumerate(zip(series.times, series.values, strict=True)):
            if math.isnan(value):
                continue
            place = series.places[k] if series.places else f"observed row {k + 1}"
            if time < self.t_start:
                raise InvalidInput(
                    f"{place} is at time {time:.10g}, before t_start ({self.t_start:.10g}). "
                    "Use an earlier t_start, or leave the row out."
                )
            checks.non_negative(place, value)
            if not (is_gain and time == self.t_start):  # such a gain has no previous time
                yield place, time, column, is_gain, value

    def _refuse_uninformative(self) -> None:
        if not 0 < self.span < math.inf:
            raise InvalidInput("the times do not span a usable period. Give data at several times.")
        if np.abs(self.spread()).max() <= 1e-12 * self.observed.max():
            raise InvalidInput(
                f"the observed values never change (the first is {self.observed[0]:.10g}), so "
                "they say nothing about the rates. Give data that rise or fall."
            )


def _column(observes: str, columns: Sequence[str]) -> tuple[int, bool]:
    name = " ".join(observes.split())
    for is_gain, wanted in ((False, name), (True, re.sub(r"(?i)^new[ _]", "", name))):
        if found := names.find(wanted, columns):
            return columns.index(found), is_gain
    raise InvalidInput(
        f"the data observes {quoted(name)}, which the model does not have. Use one of "
        f'{", ".join(columns)[:80]}, or "new" and one of them.'
    )
