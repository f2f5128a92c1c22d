"""Observations, and how a model's curves are lined up with them."""

import math
from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, replace

import numpy as np

from sir_xl.solver.core import checks, dates
from sir_xl.solver.core.errors import InvalidInput
from sir_xl.solver.core.limits import MAX_OBSERVATIONS
from sir_xl.solver.core.series import LIST_OF_CASES, MISSING_CODES, Series
from sir_xl.solver.core.table import Floats, Indices
from sir_xl.solver.fitting.observable import Observable, Trajectory

# Noise may take a count this far past the population, under least squares.
_PAST_THE_POPULATION = 1.1
# An interval this many times the usual one is long.
_LONG = 1.4


@dataclass(frozen=True)
class AlignedSeries:
    """One series in order of time: at the rows `at` of a run, with gains since the rows `since`.

    `base` is where a running total starts, and `part` the track's place among all observations.
    """

    observable: Observable
    at: Indices
    since: Indices
    base: float
    part: slice

    def expected(self, run: Trajectory) -> Floats:
        values = self.observable.read(run, self.at, self.since)
        return values + self.base if self.base else values


class Data:
    """Every usable observation. `interval` is the usual time from one to the next."""

    def __init__(
        self,
        series: Sequence[Series],
        observables: Sequence[Observable],
        t_start: float | None,
        fitted: int,
    ) -> None:
        self.t_start, listed = _time_axis(series, t_start)
        rows = [self._rows(one, what) for one, what in zip(series, observables, strict=True)]
        if not fitted < sum(map(len, rows)) <= MAX_OBSERVATIONS:
            raise InvalidInput(
                f"the observed data have {sum(map(len, rows)):,} usable points. To estimate "
                f"{fitted} value(s), give from {fitted + 1} to {MAX_OBSERVATIONS:,}."
            )
        when, observed, self.places = zip(*(row for one in rows for row in one), strict=True)
        self.when, self.observed = np.array(when, dtype=float), np.array(observed, dtype=float)
        self.listed = listed[listed <= self.when.max()]
        self.span = float(self.listed[-1] - self.listed[0])
        if not 0 < self.span < math.inf:
            raise InvalidInput("the times do not span a usable period. Give data at several times.")
        gaps = np.diff(self.listed)
        self.interval = float(np.sort(gaps)[(len(gaps) - 1) // 2])
        self._long = self.listed[1:][gaps > _LONG * self.interval]
        self._long = self._long[: len(self._long) * any(one.is_gain for one in observables)]
        self.times = np.union1d(self.listed, self._long - self.interval)
        ends = np.cumsum([0, *map(len, rows)]).tolist()
        self.series = [
            self._track(what, slice(first, last))
            for what, first, last in zip(observables, ends, ends[1:], strict=False)
            if last > first
        ]
        if len(self.observed) > 2 and (self.observed == 1).all():
            raise InvalidInput(LIST_OF_CASES)
        if np.abs(self.deviations()).max() <= 1e-12 * np.abs(self.observed).max():
            raise InvalidInput(
                f"the observed values never change (the first is {self.observed[0]:.10g}), so "
                "they say nothing about the rates. Give data that rise or fall."
            )

    def expected(self, run: Trajectory) -> Floats:
        """What a run at `times` expects for each observation."""
        if len(self.series) == 1:
            return self.series[0].expected(run)
        return np.concatenate([track.expected(run) for track in self.series])

    def expected_of_each(self, runs: Trajectory) -> Floats:
        """What each of several runs expects, a row each. They follow one another in `runs`."""
        firsts = np.arange(0, len(runs.times), len(self.times))[:, None]
        parts = []
        for track in self.series:
            at, since = (firsts + track.at).ravel(), (firsts + track.since).ravel()
            values = replace(track, at=at, since=since).expected(runs)
            parts.append(values.reshape(len(firsts), -1))
        return np.hstack(parts)

    def deviations(self) -> Floats:
        """Each observation less the mean of its series."""
        parts = [self.observed[track.part] for track in self.series]
        return np.concatenate([part - part.mean() for part in parts])

    def with_even_intervals(self) -> "Data | None":
        """The data if each gain covers the usual interval only, where that is another reading."""
        if not self._long.size:
            return None
        other = copy(self)
        other.series = [replace(track, since=np.maximum(track.at - 1, 0)) for track in self.series]
        return other

    def refuse_impossible(self, as_counts: bool, population: float, columns: int) -> None:
        """The first `columns` of the model count people who are in the population."""
        observed = self.observed
        slips = (observed < -observed.max() / 2) | np.isin(observed, MISSING_CODES)
        for track in self.series:  # a formula such as LN(I) may well be negative
            slips[track.part] &= track.observable.column is not None
        for k in np.flatnonzero(observed < 0 if as_counts else slips)[:1]:
            remedy = 'set loss to "least_squares"'
            if slips[k]:
                remedy = "take it off the rows before it"
            raise InvalidInput(
                f"{self.places[k]} is {observed[k]:.10g}, which cannot be a count. "
                f"Leave a missing count blank; for a correction, {remedy}."
            )
        most = population * (1 + 1e-9 if as_counts else _PAST_THE_POPULATION)
        for track in self.series:
            if track.observable.column is not None and track.observable.column < columns:
                for k in np.flatnonzero(observed[track.part] - track.base > most)[:1]:
                    k += track.part.start
                    raise InvalidInput(
                        f"{self.places[k]} is {observed[k]:.10g}, more than the whole population "
                        f"({population:.10g}). Check it, or the initial values."
                    )

    def _rows(self, series: Series, what: Observable) -> list[tuple[float, float, str]]:
        rows = []
        for k, (time, value) in enumerate(zip(series.times, series.values, strict=True)):
            if math.isnan(value):
                continue
            place = series.places[k] if series.places else f"observed row {k + 1}"
            if time < self.t_start:
                raise InvalidInput(
                    f"{place} is at time {time:.10g}, before t_start ({self.t_start:.10g}). "
                    "Use an earlier t_start, or leave the row out."
                )
            if not (what.is_gain and time == self.t_start):  # such a gain has no previous time
                rows.append((time, checks.finite(place, value), place))
        return sorted(rows, key=lambda row: row[0])

    def _track(self, what: Observable, part: slice) -> AlignedSeries:
        when = self.when[part]
        previous = self.listed[np.maximum(self.listed.searchsorted(when) - 1, 0)]
        at_start = self.observed[part][when == self.t_start]
        base = float(at_start.mean()) if what.has_unknown_start and at_start.size else 0.0
        at, since = self.times.searchsorted(when), self.times.searchsorted(previous)
        return AlignedSeries(what, at, since, base, part)


def _time_axis(series: Sequence[Series], t_start: float | None) -> tuple[float, Floats]:
    """t_start, and each listed time from then on."""
    for one in series:
        if len(one.times) != len(one.values):
            raise InvalidInput(
                f"observed has {len(one.values):,} values for {len(one.times):,} times. "
                "Make them the same length."
            )
    listed = [checks.finite("times", t) for one in series for t in one.times]
    first = min((t for one in series for t in one.times), default=0.0)
    start = first if t_start is None else t_start
    checks.finite("t_start", start)
    last = max(listed, default=start)
    if dates.is_day_number_beside(start, first) or dates.is_day_number_beside(last, start):
        raise InvalidInput(
            f"t_start is {dates.shown_time(start)}, but the data start at "
            f"{dates.shown_time(first)}. Use dates in both or day numbers in both, or leave "
            "t_start blank."
        )
    return start, np.unique([float(start), *(t for t in listed if t >= start)])
