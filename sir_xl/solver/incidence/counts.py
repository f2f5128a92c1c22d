"""A list of cases, counts or running totals, as new cases in equal intervals."""

from collections.abc import Callable, Sequence

import numpy as np

from sir_xl.solver import checks, dates
from sir_xl.solver.errors import InvalidInput
from sir_xl.solver.fitting.data import MISSING_CODES
from sir_xl.solver.incidence.curve import EVEN
from sir_xl.solver.limits import MAX_ROWS
from sir_xl.solver.ode.arrays import Indices
from sir_xl.solver.table import Floats, Table, timeline

KINDS = ("new", "total")
# Times that differ by less than this share of an interval differ by rounding alone.
_ROUNDING = 1e-6
# Beyond this, sums of counts are no longer exact.
_LARGEST = 1e15

_Place = Callable[[int], str]


def count_cases(
    times: Sequence[float],
    counts: Sequence[float] | None = None,
    every: float | None = None,
    kind: str = "new",
    places: Sequence[str] = (),
) -> Table:
    """`t, new Cases`, where each t ends its interval and the first row marks the start.

    Without `counts`, each time is one case. NaN is a missing count, and in the result an interval
    that is incomplete. `places` says where each row is, for messages.
    """

    def place(row: int) -> str:
        return places[row] if places else f"row {row + 1}"

    kind = checks.choice("kind", kind, KINDS)
    every = None if every is None else checks.positive("every", every)
    when = np.array(times, dtype=float)
    if not when.size:
        raise InvalidInput("times is empty. Select a column or a row of times or dates.")
    checks.finite("times", np.abs(when).max())
    are_dates = all(dates.is_date(times[int(k)]) for k in (when.argmin(), when.argmax()))
    if counts is None:
        if kind == "total":
            raise InvalidInput(
                'kind is "total", but counts is left out. Select the totals, or leave kind out.'
            )
        return _from_list(when, every or 1.0, are_dates)
    values = _checked(counts, len(when), place)
    if are_dates and not _is_within_days(when):
        when = np.floor(when)
    distinct, rows, at = np.unique(when, return_index=True, return_inverse=True)
    sums = np.bincount(at, values).astype(float)
    if kind == "total":
        _refuse_false_totals(sums, np.bincount(at), lambda k: place(rows[k]))
        return _from_totals(distinct, sums, every, lambda k: place(rows[k]))
    is_marked = len(distinct) > 1 and np.isnan(values[at == 0]).all()
    return _from_counts(distinct, sums, every, is_marked, lambda k: place(rows[k]))


def _from_list(when: Floats, every: float, are_dates: bool) -> Table:
    """Cases are counted by the day, or by `every` if that is no whole number of days."""
    unit = 1.0 if every % 1 == 0 else every
    # A date stands for its whole day, whatever the hour.
    steps = np.floor(when) if are_dates and unit == 1 else np.ceil(when / unit - _ROUNDING)
    first = steps.min()
    _refuse_too_many(steps.max() - first)
    new = np.bincount((steps - first).astype(np.intp)).astype(float)
    return _added_up((first - 1 + np.arange(len(new) + 1)) * unit, new, round(every / unit))


def _from_counts(
    times: Floats, sums: Floats, every: float | None, is_marked: bool, place: _Place
) -> Table:
    """A first time without a count `is_marked` as the start, as it is in the result."""
    unit = _own_interval(times, every)
    ends, new = _on_every_step(times, sums, unit, place)
    stride = _stride(every, unit, times)
    if is_marked:
        return _added_up(ends, new[1:], stride)
    return _added_up(np.append(ends[0] - unit, ends), new, stride)


def _from_totals(times: Floats, totals: Floats, every: float | None, place: _Place) -> Table:
    """An interval needs only the totals at its two ends."""
    unit = _own_interval(times, every)
    if every is None and _off_step(times, unit).size:
        return _result(times, np.diff(totals))
    ends, totals = _on_every_step(times, totals, unit, place)
    stride = _stride(every, unit, times)
    return _result(_every(ends, stride), np.diff(_padded(totals, stride)[::stride]))


def _added_up(ends: Floats, new: Floats, stride: int) -> Table:
    """`ends` begins with the start, and each interval takes `stride` of the counts."""
    kept = _every(ends, stride)
    whole = _padded(np.append(np.nan, new), stride)[1:]
    return _result(kept, whole.reshape(-1, stride).sum(axis=1))


def _result(ends: Floats, new: Floats) -> Table:
    if np.isnan(new).all():
        raise InvalidInput(
            "no interval is complete: each has a missing count or row, or runs past the data. "
            "Use a shorter every, or add the missing rows, with 0 if there were no new cases."
        )
    return timeline(ends, ("new Cases",), np.append(np.nan, new)[:, None])


def _every(ends: Floats, stride: int) -> Floats:
    """Each `stride`th time, going on past the data to end the last interval."""
    _refuse_too_many(stride)
    kept, short = ends[::stride], -(len(ends) - 1) % stride
    if not short:
        return kept
    return np.append(kept, ends[-1] + short * (ends[-1] - ends[0]) / (len(ends) - 1))


def _padded(values: Floats, stride: int) -> Floats:
    """With NaN after the data, so that the last value ends an interval."""
    return np.append(values, np.full(-(len(values) - 1) % stride, np.nan))


def _own_interval(times: Floats, every: float | None) -> float:
    """The shortest time between rows that is at all common. Longer ones have rows missing."""
    gaps = np.sort(np.diff(times))
    if not gaps.size:
        return every or 1.0
    short = gaps[(len(gaps) - 1) // 4]
    alike = gaps[np.abs(gaps / short - 1) <= EVEN]
    return float(short if np.ptp(alike) == 0 else alike.mean())


def _off_step(times: Floats, unit: float) -> Indices:
    """The times that do not follow the one before by a whole number of intervals."""
    steps = np.diff(times) / unit
    return 1 + np.flatnonzero(np.abs(steps - np.maximum(np.rint(steps), 1)) > EVEN)


def _on_every_step(
    times: Floats, values: Floats, unit: float, place: _Place
) -> tuple[Floats, Floats]:
    """With a NaN at each time that has no row."""
    for k in _off_step(times, unit)[:1]:
        raise InvalidInput(
            f"{place(k)} comes {times[k] - times[k - 1]:.4g} after the time before, where others "
            f"come {unit:.4g} after. Correct that time, or give every day a row. SIR_FIT takes "
            "uneven times as they are."
        )
    steps = np.append(0, np.rint(np.diff(times) / unit).cumsum())
    _refuse_too_many(steps[-1])
    filled = np.full(int(steps[-1]) + 1, np.nan)
    filled[steps.astype(np.intp)] = values
    return np.interp(np.arange(len(filled)), steps, times), filled


def _stride(every: float | None, unit: float, times: Floats) -> int:
    """How many of the data's own intervals make one of `every`."""
    if every is None:
        return 1
    steps = np.diff(times) / unit
    is_exact = np.allclose(steps, np.rint(steps), rtol=0, atol=_ROUNDING)
    stride = max(1, round(every / unit))
    if abs(every / unit - stride) > (1e-3 if is_exact else EVEN):
        raise InvalidInput(
            f"every is {every:.6g}, but the rows are {unit:.6g} apart, and a count cannot be "
            f"split. Enter a multiple of that, such as {stride * unit:.6g}, or leave every out."
        )
    return stride


def _is_within_days(when: Floats) -> bool:
    """Whether the rows come at fixed hours, several a day. Otherwise the hour means nothing."""
    times = np.unique(when)
    unit = _own_interval(times, None)
    return unit < 1 - 2 * EVEN and not _off_step(times, unit).size


def _checked(counts: Sequence[float], rows: int, place: _Place) -> Floats:
    values = np.array(counts, dtype=float)
    if len(values) != rows:
        raise InvalidInput(
            f"counts has {len(values):,} values for {rows:,} times. Make them the same length."
        )
    for k in np.flatnonzero((np.abs(values) > _LARGEST) | np.isin(values, MISSING_CODES))[:1]:
        raise InvalidInput(
            f"{place(k)} is {values[k]:.10g}, which cannot be a count. Leave a missing count "
            "blank, and take a correction off the rows before it."
        )
    if np.isnan(values).all():
        raise InvalidInput("every count is missing. Select the counts, or leave counts out.")
    return values


def _refuse_false_totals(totals: Floats, rows: Indices, place: _Place) -> None:
    """A group's absence, or a row given twice, would read as a burst of cases."""
    usual = np.bincount(rows).argmax()
    for k in np.flatnonzero(rows != usual)[:1]:
        raise InvalidInput(
            f"the time of {place(k)} has {rows[k]} row(s), where most have {usual}. Totals are "
            "added only if each group has one row at each time. Delete a repeated row, or add a "
            "missing one."
        )
    highest = np.fmax.accumulate(totals)
    for k in np.flatnonzero((totals < highest / 2) & (totals < highest - 5))[:1]:
        raise InvalidInput(
            f"the total falls from {highest[k]:.10g} to {totals[k]:.10g} at {place(k)}, too far "
            'for a correction. If these are new cases, set kind to "new". If that total is '
            "missing, leave it blank."
        )


def _refuse_too_many(intervals: float) -> None:
    if intervals >= MAX_ROWS:
        raise InvalidInput(
            f"there would be {intervals:.7g} intervals, and the limit is {MAX_ROWS:,}. Check "
            "every, and the earliest and the latest time."
        )
