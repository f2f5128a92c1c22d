"""Works out what was counted from the labels over a column of counts.

`labels` are the cells above the counts, from the top down, so the last is the header itself.
"""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from sir_xl.cells.values.kinds import shown
from sir_xl.solver import InvalidInput, Series
from sir_xl.solver.core.series import falls
from sir_xl.solver.core.table import Floats

_NEW_CASES = "new Cases"
_NEW_RECOVERIES = "new R"
# The observables that count what happened since the time before.
INCIDENCES = (_NEW_CASES, _NEW_RECOVERIES)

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
_RECOVERED = re.compile("r|recover.*|remov.*")
_SUSCEPTIBLE = {"s", "susceptible", "susceptibles"}
# With one of these, a label names no count of cases. "000" is from "per 100,000".
_SOMETHING_ELSE = {"active", "current", "currently", "prevalence", "bed", "deaths", "dead", "000"}
_LONGEST_LABEL = 200
# Times that are all further apart than this many days are not daily.
_LONGEST_DAY = 1.5


def possible_observables(series: Series, labels: Sequence[Any]) -> list[str]:
    """Returns what the counts may be, such as "I" or "new Cases", with the likeliest first.

    The label nearest the counts that says anything is believed. The fit decides among the results.
    """
    counts = _counts_by_time(series)
    if counts.size == 0:
        return ["I"]
    for label in reversed(labels):
        words = _words(label)
        if words & _SOMETHING_ELSE:
            break
        is_recovery = any(map(_RECOVERED.fullmatch, words))
        if words & _PER_INTERVAL and not words & _CUMULATIVE:
            incidence = _NEW_RECOVERIES if is_recovery else _NEW_CASES
            # "Daily" may only say how often the ill were counted.
            return [incidence] if _is_plainly_new(label) else [incidence, "I"]
        if is_recovery and not falls(counts):
            return ["R", "I"]
        if words & _SUSCEPTIBLE and not falls(-counts):
            return ["S", "I"]
        if words & (_ADDED_UP | _CASES):  # "Cases" over counts that fall is no total
            return ["I", _NEW_CASES] if falls(counts) else ["Cases", "I"]
    return ["I"]


def running_total_label(series: Series, labels: Sequence[Any]) -> str | None:
    """Returns the label that calls the counts running totals, as a message shows it, or None."""
    counts = _counts_by_time(series)
    if counts.size == 0:
        return None
    for label in reversed(labels):
        words = _words(label)
        if words & _CUMULATIVE:
            return shown(label)
        if words & _REGULARLY or _is_plainly_new(label):
            return None
        # "Total" may also be the sum of the groups beside it, which falls as well as rises.
        if words & _ADDED_UP and not falls(counts):
            return shown(label)
    return None


def says_new(labels: Sequence[Any]) -> bool:
    """Tells whether the header calls the counts new, as "New cases" and "Cases per day" do.

    A title further up may be about other columns, so it is not believed.
    """
    worded = [label for label in labels if _words(label)]
    if not worded:
        return False
    header = worded[-1]
    words = _words(header)
    if _is_plainly_new(header):
        return not words & _CUMULATIVE
    is_per_period = bool(_PER_PERIOD.search(_spaced(header)))
    return is_per_period and bool(words & _CASES) and not words & _ADDED_UP


def refuse_sampled_days(series: Series, labels: Sequence[Any]) -> None:
    """Refuses counts that are labelled as daily if no two are for days in a row.

    A fit would take each to cover all the time since the last.
    """
    gaps = np.diff(np.unique(series.times))
    are_apart = gaps.size > 0 and gaps.min() > _LONGEST_DAY
    if are_apart and any(_words(label) & {"daily", "day"} for label in labels):
        raise InvalidInput(
            "observed is headed as counts per day, but the times are further apart. If each covers "
            f'all the time since the last, set observes to "{series.observes}". If not, add the '
            "day before each, with a blank count."
        )


def _counts_by_time(series: Series) -> Floats:
    """Returns the counts in order of time, without gaps, and with those at one time averaged."""
    counts = np.array(series.values, dtype=float)
    is_known = ~np.isnan(counts)
    _, time_index = np.unique(np.array(series.times)[is_known], return_inverse=True)
    return np.bincount(time_index, counts[is_known]) / np.bincount(time_index)


def _is_plainly_new(label: Any) -> bool:
    return bool(_PLAINLY_NEW.search(_spaced(label)))


def _words(label: Any) -> set[str]:
    """Returns the label's words, in lower case."""
    return set(_spaced(label).casefold().split())


def _spaced(label: Any) -> str:
    """Returns the label's words with a space between them, even in NewCases or new_cases."""
    if not isinstance(label, str):
        return ""
    return " ".join(re.findall(r"[A-Z]?[a-z']+|[A-Z]+|[0-9]+", label[:_LONGEST_LABEL]))
