"""The next step after a warning: one that the fit has not yet taken, or else an honest end.

No step undoes another, so following them cannot lead in a circle. A change is never taken out, and
a population or share that advice asked to have fitted is never fixed back at its old value.
"""

from collections.abc import Sequence

import numpy as np

from sir_xl.solver.core import dates
from sir_xl.solver.core.table import Floats
from sir_xl.solver.fitting.data import AlignedSeries, Data
from sir_xl.solver.fitting.problem import Problem

_WEEK = 7
# Adding up must leave this many weeks to fit.
_FEWEST_WEEKS = 6
# The F statistic at which days of the week differ: chance gives it about once in a thousand.
_RHYTHM = 4.5


def fix_one(data: Data, fitted: Sequence[str], loose: Sequence[str], is_over: bool) -> str:
    """For estimates that the data do not determine."""
    roles = data.series[0].observable.structure
    shares = [
        name
        for t in data.series
        for s in t.observable.structure.reporting_fractions
        for name in s.names
    ]
    # A share and a population trade against each other, so with both fitted one must go.
    kept = roles.population or shares
    choices = [
        name for name in fitted if name in (*roles.progression_rates, *loose) and name not in kept
    ]
    choices.sort(key=lambda name: (name not in roles.progression_rates, name not in loose))
    if len(fitted) == 1 or not choices:
        return f"These data can say no more{_instead(data, is_over)}."
    step = f"Fix {choices[0][:20]} at a known value, by leaving it out of SIR_MODEL_FIT's fit"
    return (
        step + (_instead(data, is_over) if is_over or _has_gains(data) else ", or add data") + "."
    )


def for_misfit(data: Data, expected: Floats, is_over: bool) -> str:
    """For a curve that does not follow the data."""
    if any(_is_daily(track, data, expected) for track in data.series):
        return "Add up by week with SIR_COUNTS (every 7), and fit that."
    if not data.series[0].observable.structure.has_changes:
        return f"Fit a change, such as a lockdown, with SIR_MODEL_FIT{_instead(data, is_over)}."
    return f"This model may not suit these data{_instead(data, is_over)}."


def for_tiny_outbreak(data: Data) -> str:
    """For a model without changes."""
    roles = [track.observable.structure for track in data.series]
    if roles[0].population:
        steps = "a change, such as a lockdown"
    elif any(one.is_scaled for one in roles):
        steps = "the population (N, with S as N - I), or a change, such as a lockdown"
    else:
        steps = "the population (N, with S as N - I), the share reported (p*...), or a change"
    return f"With SIR_MODEL_FIT, fit {steps}{_instead(data, True)}."


def for_share(data: Data, name: str, is_too_large: bool) -> str:
    roles = data.series[0].observable.structure
    if is_too_large:
        also = "" if roles.population else " and fit the population (N, with S as N - I)"
        return f"Fix {name} at 1 or less{also}. If it is a change of units, ignore this."
    also = "" if roles.has_changes or roles.population else " and fit a change, such as a lockdown"
    return f"Fix {name} at a likely share{also}{_instead(data, True)}."


def for_less_work(problem: Problem) -> str:
    """For a fit that ran out of work. Switching times take the most, and then each further name."""
    if len(problem.names) == 1:
        return "Fit a shorter period, or a smaller model."
    costliest = max(problem.switches, default=len(problem.names) - 1)
    name = problem.names[costliest][:20]
    return f"Fit fewer names: set {name} in values and take it out of fit. Or fit a shorter period."


def _has_gains(data: Data) -> bool:
    return any(track.observable.is_gain or track.observable.is_birth_death for track in data.series)


def _instead(data: Data, is_over: bool) -> str:
    """The function that needs no model, which only counts of new cases can go to."""
    if not _has_gains(data):
        return ""
    return "; or use SIR_RT" if is_over else "; or use SIR_GROWTH"


def _is_daily(track: AlignedSeries, data: Data, expected: Floats) -> bool:
    """Rows numbered 1, 2, 3 may be weeks already, so it takes dates or a weekly rhythm."""
    when = data.when[track.part]
    if not track.observable.is_gain or data.interval != 1 or np.ptp(when) < _WEEK * _FEWEST_WEEKS:
        return False
    if dates.is_date(data.t_start):
        return True
    gaps = np.arcsinh(data.observed[track.part]) - np.arcsinh(expected[track.part])
    steps, days = np.diff(gaps), np.round(when[1:] - when[0]).astype(int) % _WEEK
    means = np.bincount(days, steps, _WEEK) / np.maximum(np.bincount(days, minlength=_WEEK), 1)
    between, within = (means[days] ** 2).sum(), ((steps - means[days]) ** 2).sum()
    return bool(between / (_WEEK - 1) * (len(steps) - _WEEK) > _RHYTHM * within > 0)
