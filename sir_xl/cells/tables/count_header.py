"""What the header over SIR_FIT's counts says was counted."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from sir_xl.solver import InvalidInput, Series
from sir_xl.solver.fitting.status import falls

_PER_INTERVAL = {
    "new",
    "newly",
    "daily",
    "weekly",
    "monthly",
    "incidence",
    "incident",
    "per",
    "each",
}
_ADDED_UP = {"cumulative", "cum", "total", "running", "ever"}
_CASES = {"cases", "infections", "confirmed"}
_SOMETHING_ELSE = {"active", "current", "currently", "prevalence", "bed", "deaths", "dead", "000"}


def readings(series: Series, labels: Sequence[Any]) -> list[str]:
    """What the counts may be, the likeliest first. The data decide among these."""
    counts = np.array(series.values)[np.argsort(series.times, kind="stable")]
    counts = counts[~np.isnan(counts)]
    for label in reversed(labels) if counts.size else ():
        words = _words(label)
        if words & _SOMETHING_ELSE:
            break
        is_recovery = any(re.fullmatch("r|recover.*|remov.*", word) for word in words)
        if words & _PER_INTERVAL and not words & {"cumulative", "cum"}:
            return ["new R" if is_recovery else "new Cases", "I"]
        if is_recovery and not falls(counts):
            return ["R", "I"]
        if words & {"s", "susceptible", "susceptibles"} and not falls(-counts):
            return ["S", "I"]
        if words & (_ADDED_UP | _CASES):  # "Cases" over counts that fall is no total
            return ["I", "new Cases"] if falls(counts) else ["Cases", "I"]
    return ["I"]


def refuse_sampled_days(series: Series, labels: Sequence[Any]) -> None:
    gaps = np.diff(np.unique(series.times))
    if gaps.size and gaps.min() > 1.5 and any(_words(label) & {"daily", "day"} for label in labels):
        raise InvalidInput(
            "observed is headed as counts per day, but the times are further apart. If each covers "
            f'all the time since the last, set observes to "{series.observes}". If not, add the '
            "day before each, with a blank count."
        )


def _words(label: Any) -> set[str]:
    text = label[:200] if isinstance(label, str) else ""
    return {word.casefold() for word in re.findall(r"[A-Z]?[a-z']+|[A-Z]+|[0-9]+", text)}
