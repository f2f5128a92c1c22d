"""Works out how far apart the rows of a series of counts are, and which intervals have no row."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from sir_xl.solver.core import dates
from sir_xl.solver.core.errors import InvalidInput
from sir_xl.solver.core.limits import MAX_ROWS
from sir_xl.solver.core.table import Floats, Indices

# Calendar months, and weeks written as fractions of a year, stay this close to one length.
EVEN = 0.12
# Times that differ by less than this share of an interval differ by rounding alone.
ROUNDING = 1e-6
_WEEK = 7
# A calendar whose weeks start again on 1 January has a week of 6 or 8 days, or 9 in a leap year.
_ODD_DAYS = (-1, 1, 2)

# Names a row of the user's data, for a message.
Place = Callable[[int], str]


@dataclass(frozen=True)
class Grid:
    """Holds equal steps of length `unit`, from the first row of a series to the last.

    `ends` holds the time at which each step ends, and `step_of_row` each row's index in `ends`.
    `stride` steps make one interval of the result.
    """

    unit: float
    ends: Floats
    step_of_row: Indices
    stride: int

    @classmethod
    def of(cls, times: Floats, every: float | None, absent: str | None, place: Place) -> "Grid":
        """Lays a grid under distinct, rising `times`.

        Its step is the data's own interval if that fits. Once `absent` says what the days between
        rows mean, the step may be shorter: the longest whole number that divides every gap.
        """
        unit = own_interval(times, every)
        uneven = _off_step(times, unit)
        stride = _stride(every, unit, times)
        gaps = calendar_gaps(times)
        is_whole = bool((gaps % 1 == 0).all()) and (every or 1) % 1 == 0
        can_split = absent in ("zero", "carried")
        needs_shorter_step = uneven.size > 0 or (stride is None and can_split)
        if is_whole and absent and needs_shorter_step:
            gaps = np.diff(times)
            unit = float(math.gcd(*map(round, gaps), round(every or 0)))
            stride = round((every or unit) / unit)
        elif uneven.size:
            raise _uneven(times, int(uneven[0]), unit, is_whole, place)
        if stride is None:
            nearest_multiple = max(1, round((every or 0) / unit)) * unit
            raise InvalidInput(
                f"every is {every:.6g}, but the rows are {unit:.6g} apart, and a count cannot be "
                f"split. Enter a multiple of that, such as {nearest_multiple:.6g}, or leave every "
                "out."
            )
        step_of_row = np.append(0, np.rint(gaps / unit).cumsum())
        refuse_too_many(max(step_of_row[-1], stride))
        ends = np.interp(np.arange(step_of_row[-1] + 1), step_of_row, times)
        return cls(unit, ends, step_of_row.astype(np.intp), stride)

    def started_earlier(self, steps: int) -> "Grid":
        """Gives the same grid, with `steps` more before its first row."""
        refuse_too_many(steps)
        before = self.ends[0] - self.unit * np.arange(steps, 0, -1)
        return Grid(self.unit, np.append(before, self.ends), self.step_of_row + steps, self.stride)

    def placed(self, values: Floats, elsewhere: float = np.nan) -> Floats:
        """Gives a value for each of `ends`: that of its row, or `elsewhere` if it has none."""
        filled = np.full(len(self.ends), elsewhere)
        filled[self.step_of_row] = values
        return filled

    def interval_ends(self) -> Floats:
        """Gives the start, and the end of each interval. The last may lie beyond the data."""
        ends = self.ends
        steps = len(ends) - 1
        within_data = ends[:: self.stride]
        steps_short = -steps % self.stride
        if not steps_short:
            return within_data
        return np.append(within_data, ends[-1] + steps_short * (ends[-1] - ends[0]) / steps)

    def by_interval(self, per_step: Floats) -> Floats:
        """Reshapes a value for each step to (intervals, stride), with NaN beyond the data."""
        beyond = np.full(-len(per_step) % self.stride, np.nan)
        return np.append(per_step, beyond).reshape(-1, self.stride)


def calendar_gaps(times: Floats) -> Floats:
    """Gives the gaps between rising `times`. Among weeks, an odd one at New Year counts as 7."""
    gaps = np.diff(times)
    if not (gaps == _WEEK).any():
        return gaps
    weeks = _WEEK * np.rint(gaps / _WEEK)
    evened = gaps.copy()
    for k in np.flatnonzero(np.isin(gaps - weeks, _ODD_DAYS) & (weeks > 0)):
        if _is_near_new_year(times[k], times[k + 1]):
            evened[k] = weeks[k]
    is_weekly = _short_gap(evened) == _WEEK
    return evened if is_weekly else gaps


def own_interval(times: Floats, every: float | None = None) -> float:
    """Finds the shortest time between rows that is at all common. Longer ones have rows missing."""
    gaps = calendar_gaps(times)
    if not gaps.size:
        return every or 1.0
    short = _short_gap(gaps)
    alike = np.sort(gaps[np.abs(gaps / short - 1) <= EVEN])
    return float(short if np.ptp(alike) == 0 else alike.mean())


def is_even(times: Floats) -> bool:
    """Tells whether the rising `times` are all the data's own interval apart."""
    return bool((np.abs(calendar_gaps(times) / own_interval(times) - 1) <= EVEN).all())


def is_within_days(when: Floats) -> bool:
    """Tells whether rows come at fixed hours, several a day. Otherwise the hour means nothing."""
    times = np.unique(when)
    unit = own_interval(times)
    return unit < 1 - 2 * EVEN and not _off_step(times, unit).size


def refuse_too_many(intervals: float) -> None:
    """Stops a table that would be too long for a sheet, before it is built."""
    if intervals >= MAX_ROWS:
        raise InvalidInput(
            f"there would be {intervals:.7g} intervals, and the limit is {MAX_ROWS:,}. Check "
            "every, and the earliest and the latest time."
        )


def _short_gap(gaps: Floats) -> float:
    """Gives the lower quartile of the gaps."""
    return float(np.sort(gaps)[(len(gaps) - 1) // 4])


def _is_near_new_year(earlier: float, later: float) -> bool:
    """Tells whether a gap is within a week of New Year. A week may be dated at either end."""
    if not (dates.is_date(earlier) and dates.is_date(later)):
        return False
    return dates.calendar_day(earlier - _WEEK).year != dates.calendar_day(later + _WEEK).year


def _off_step(times: Floats, unit: float) -> Indices:
    """Finds the times that do not follow the one before by a whole number of intervals."""
    steps = calendar_gaps(times) / unit
    return 1 + np.flatnonzero(np.abs(steps - np.maximum(np.rint(steps), 1)) > EVEN)


def _stride(every: float | None, unit: float, times: Floats) -> int | None:
    """Counts the data's own intervals in one of `every`. It is None if no whole number fits."""
    if every is None:
        return 1
    refuse_too_many(every / unit)
    steps = calendar_gaps(times) / unit
    is_exact = np.allclose(steps, np.rint(steps), rtol=0, atol=ROUNDING)
    stride = max(1, round(every / unit))
    # Intervals that vary, as months do, cannot be matched as closely as exact ones.
    tolerance = 1e-3 if is_exact else EVEN
    return stride if abs(every / unit - stride) <= tolerance else None


def _uneven(times: Floats, row: int, unit: float, is_whole: bool, place: Place) -> InvalidInput:
    """Words the refusal of a row that is off the grid."""
    if is_whole:
        remedy = (
            'set absent: to "carried" if each row covers the days since the last, else to "zero" '
            'or "missing"'
        )
    else:
        remedy = "give every day a row. SIR_FIT takes uneven times as they are"
    return InvalidInput(
        f"{place(row)} comes {times[row] - times[row - 1]:.4g} after the time before, where others "
        f"come {unit:.4g} after. Correct that time, or {remedy}."
    )
