"""What the header over a column of counts says was counted."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from sir_xl.cells.values.kinds import shown
from sir_xl.solver import InvalidInput, Series
from sir_xl.solver.core.series import falls
from sir_xl.solver.core.table import Floats

_REGULARLY = {"daily", "weekly", "monthly", "per", "each"}
_PER_INTERVAL = _REGULARLY | {"new", "newly", "incidence", "incident"}
# "New" alone, or before what is counted, as in "new flu cases" but not "New York cases".
_PLAINLY_NEW = re.compile(
    r"\b(?i:newly|inciden(ce|t))\b|\b(?i:new)(( [a-z]+| [A-Z0-9]+)* "
    r"(?i:cases?|infect|confirmed|report|positive|ill|diagnos|recover|remov|r\b)|$)"
)
_PER_PERIOD = re.compile(r"(?i)\b(daily|weekly|monthly|(per|each) (day|week|month))\b")
_CUMULATIVE = {"cumulative", "cum", "cumul", "cumulated", "accumulated", "kumuliert", "acumulados"}
_ADDED_UP = _CUMULATIVE | {"total", "totals", "running", "ever"}
_CASES = {"cases", "infections", "confirmed"}
_SOMETHING_ELSE = {"active", "current", "currently", "prevalence", "bed", "deaths", "dead", "000"}


def readings(series: Series, labels: Sequence[Any]) -> list[str]:
    """What the counts may be, the likeliest first. The data decide among these."""
    counts = _in_order(series)
    for label in reversed(labels) if counts.size else ():
        words = _words(label)
        if words & _SOMETHING_ELSE:
            break
        is_recovery = any(re.fullmatch("r|recover.*|remov.*", word) for word in words)
        if words & _PER_INTERVAL and not words & _CUMULATIVE:
            # "Daily" may only say how often the ill were counted.
            gain = "new R" if is_recovery else "new Cases"
            return [gain] if _is_plainly_new(label) else [gain, "I"]
        if is_recovery and not falls(counts):
            return ["R", "I"]
        if words & {"s", "susceptible", "susceptibles"} and not falls(-counts):
            return ["S", "I"]
        if words & (_ADDED_UP | _CASES):  # "Cases" over counts that fall is no total
            return ["I", "new Cases"] if falls(counts) else ["Cases", "I"]
    return ["I"]


def of_totals(series: Series, labels: Sequence[Any]) -> str | None:
    """The header, as a message shows it, if it says that the counts are running totals."""
    counts = _in_order(series)
    for label in reversed(labels) if counts.size else ():
        words = _words(label)
        if words & _CUMULATIVE:
            return shown(label)
        if words & _REGULARLY or _is_plainly_new(label):
            break
        # "Total" may also be the sum of the groups beside it, which falls as well as rises.
        if words & _ADDED_UP and not falls(counts):
            return shown(label)
    return None


def says_new(labels: Sequence[Any]) -> bool:
    """Whether the label nearest the counts calls them new, as "New cases" or "Cases per day" do.

    A title further up may be about other columns, so it is not believed.
    """
    worded = [label for label in labels if _words(label)]
    if not worded:
        return False
    header = worded[-1]
    words = _words(header)
    if _is_plainly_new(header):
        return not words & _CUMULATIVE
    is_per_period = bool(_PER_PERIOD.search(" ".join(_spelt(header))))
    return is_per_period and bool(words & _CASES) and not words & _ADDED_UP


def refuse_sampled_days(series: Series, labels: Sequence[Any]) -> None:
    gaps = np.diff(np.unique(series.times))
    if gaps.size and gaps.min() > 1.5 and any(_words(label) & {"daily", "day"} for label in labels):
        raise InvalidInput(
            "observed is headed as counts per day, but the times are further apart. If each covers "
            f'all the time since the last, set observes to "{series.observes}". If not, add the '
            "day before each, with a blank count."
        )


def _in_order(series: Series) -> Floats:
    """The counts by time, with those at one time averaged."""
    counts = np.array(series.values, dtype=float)
    known = ~np.isnan(counts)
    at = np.unique(np.array(series.times)[known], return_inverse=True)[1]
    return np.bincount(at, counts[known]) / np.bincount(at)


def _is_plainly_new(label: Any) -> bool:
    return bool(_PLAINLY_NEW.search(" ".join(_spelt(label))))


def _words(label: Any) -> set[str]:
    return set(map(str.casefold, _spelt(label)))


def _spelt(label: Any) -> list[str]:
    text = label[:200] if isinstance(label, str) else ""
    return re.findall(r"[A-Z]?[a-z']+|[A-Z]+|[0-9]+", text)
