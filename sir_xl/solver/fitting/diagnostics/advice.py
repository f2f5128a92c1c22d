"""Words the next step after a warning: one that the fit has not yet taken, or else an honest end.

No step undoes another, so following them cannot lead in a circle. A change is never taken out, and
a population or share that advice asked to have fitted is never fixed back at its old value.

Here and in the checks, names are cut short so that the whole status fits in its cell.
"""

from collections.abc import Sequence

import numpy as np

from sir_xl.solver.core import dates
from sir_xl.solver.core.table import Floats
from sir_xl.solver.fitting.data import AlignedSeries, Data
from sir_xl.solver.fitting.diagnostics.measures import wave_is_over
from sir_xl.solver.fitting.problem import Problem

_WEEK = 7
# Adding up must leave this many weeks to fit.
_FEWEST_WEEKS = 6
# The F statistic at which days of the week differ: chance gives it about once in a thousand.
_WEEKLY_F = 4.5


def for_undetermined(data: Data, fitted: Sequence[str], undetermined: Sequence[str]) -> str:
    """Advises fixing one of the `fitted` names, since the data leave some `undetermined`."""
    is_over = wave_is_over(data)
    alternative = _or_without_a_model(data, is_over)
    name = _best_to_fix(data, fitted, undetermined)
    if name is None:
        return f"These data can say no more{alternative}."
    if not alternative and not is_over:
        alternative = ", or add data"
    return (
        f"Fix {name[:20]} at a known value, by leaving it out of SIR_MODEL_FIT's fit{alternative}."
    )


def for_misfit(data: Data, expected: Floats) -> str:
    """Advises on a curve that does not follow the data."""
    if any(_is_daily(series, data, expected) for series in data.series):
        return "Add up by week with SIR_COUNTS (every 7), and fit that."
    alternative = _or_without_a_model(data, wave_is_over(data))
    if not data.series[0].observable.structure.has_changes:
        return f"Fit a change, such as a lockdown, with SIR_MODEL_FIT{alternative}."
    return f"This model may not suit these data{alternative}."


def for_tiny_outbreak(data: Data) -> str:
    """Advises on an outbreak that ended too soon for a model without changes."""
    structures = [series.observable.structure for series in data.series]
    if structures[0].population:
        steps = "a change, such as a lockdown"
    elif any(structure.is_scaled for structure in structures):
        steps = "the population (N, with S as N - I), or a change, such as a lockdown"
    else:
        steps = "the population (N, with S as N - I), the share reported (p*...), or a change"
    return f"With SIR_MODEL_FIT, fit {steps}{_or_without_a_model(data, is_over=True)}."


def for_reporting_fraction(data: Data, name: str, is_too_large: bool) -> str:
    """Advises on a share reported that is too large or too small to believe."""
    structure = data.series[0].observable.structure
    if is_too_large:
        step = f"Fix {name} at 1 or less"
        if not structure.population:
            step += " and fit the population (N, with S as N - I)"
        return f"{step}. If it is a change of units, ignore this."
    step = f"Fix {name} at a likely share"
    if not structure.has_changes and not structure.population:
        step += " and fit a change, such as a lockdown"
    return f"{step}{_or_without_a_model(data, is_over=True)}."


def for_less_work(problem: Problem) -> str:
    """Advises on a fit that ran out of work. Switching times take the most, and then each name."""
    if len(problem.names) == 1:
        return "Fit a shorter period, or a smaller model."
    costliest = max(problem.switches, default=len(problem.names) - 1)
    name = problem.names[costliest][:20]
    return f"Fit fewer names: set {name} in values and take it out of fit. Or fit a shorter period."


def _best_to_fix(data: Data, fitted: Sequence[str], undetermined: Sequence[str]) -> str | None:
    """Chooses the name to take out of the fit, if any can go.

    A progression rate comes first, since it can be known from elsewhere, as gamma can.
    """
    if len(fitted) == 1:
        return None
    structure = data.series[0].observable.structure
    # A share and a population trade against each other, so with both fitted the share may go.
    kept = list(structure.population)
    if not kept:
        for series in data.series:
            for fraction in series.observable.structure.reporting_fractions:
                kept.extend(fraction.names)
    candidates = [name for name in fitted if name not in kept]
    rates = [name for name in candidates if name in structure.progression_rates]
    for name in rates or candidates:
        if name in undetermined:
            return name
    return rates[0] if rates else None


def _or_without_a_model(data: Data, is_over: bool) -> str:
    """Offers the function that needs no model. Only counts of new cases can go to one."""
    observables = [series.observable for series in data.series]
    if not any(observable.is_gain or observable.is_birth_death for observable in observables):
        return ""
    return "; or use SIR_RT" if is_over else "; or use SIR_GROWTH"


def _is_daily(series: AlignedSeries, data: Data, expected: Floats) -> bool:
    """Tells whether a series has daily gains, and enough of them to add up by week.

    Rows numbered 1, 2, 3 may be weeks already, so it takes dates or a weekly rhythm.
    """
    times = data.observed_at[series.part]
    if not series.observable.is_gain or data.interval != 1 or np.ptp(times) < _WEEK * _FEWEST_WEEKS:
        return False
    if dates.is_date(data.t_start):
        return True
    residuals = np.arcsinh(data.observed[series.part]) - np.arcsinh(expected[series.part])
    return _has_weekly_rhythm(times, residuals)


def _has_weekly_rhythm(times: Floats, residuals: Floats) -> bool:
    """Compares the days of the week by a one-way analysis of variance.

    It uses the steps from each residual to the next, from which a slow misfit drops out.
    """
    steps = np.diff(residuals)
    days = np.round(times[1:] - times[0]).astype(int) % _WEEK
    means = np.bincount(days, steps, _WEEK) / np.maximum(np.bincount(days, minlength=_WEEK), 1)
    between = (means[days] ** 2).sum()
    within = ((steps - means[days]) ** 2).sum()
    return bool(within > 0 and between / (_WEEK - 1) * (len(steps) - _WEEK) > _WEEKLY_F * within)
