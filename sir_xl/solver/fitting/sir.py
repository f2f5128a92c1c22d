"""Fits beta and gamma of the closed SIR model, with no starting guess.

In this model R0 sets the curve's shape, and gamma only stretches it in time. So one solve serves
every gamma at that R0, which makes it cheap to screen a wide grid for starting points.
"""

import math
import re
from collections import deque
from collections.abc import Iterator

import numpy as np

from sir_xl.solver.closed.outbreak import Outbreak
from sir_xl.solver.closed.taylor import Solution, solve_precisely
from sir_xl.solver.core import checks, losses
from sir_xl.solver.core.budget import WorkBudget
from sir_xl.solver.core.errors import InvalidInput, quoted
from sir_xl.solver.core.estimates import Fit
from sir_xl.solver.core.series import Series
from sir_xl.solver.core.table import Floats
from sir_xl.solver.core.times import Timesteps
from sir_xl.solver.fitting.axes import Axis
from sir_xl.solver.fitting.data import Data, aligned_data, refuse_above_population, refuse_negative
from sir_xl.solver.fitting.diagnostics.misreading import total_taken_for_ill
from sir_xl.solver.fitting.engine import run_fit
from sir_xl.solver.fitting.model import fit_with_products
from sir_xl.solver.fitting.observable import Observable, Trajectory, column_reader
from sir_xl.solver.fitting.problem import Problem
from sir_xl.solver.fitting.structure import ModelStructure
from sir_xl.solver.model import names
from sir_xl.solver.model.model import Model

# What a series may observe, other than a formula.
OBSERVABLE = ("I", "S", "R", "Cases", "new Cases", "new R")
_COLUMNS = ("S", "I", "R", "Cases")
_RATES = ("beta", "gamma")
_R0 = {"r0": (1, -1)}

# Solves allowed. The starts' own limits keep a fit well below it.
_SOLVES = 8000
# A solve at this many times counts twice, so that a long series cannot hold up the sheet.
_TIMES_PER_SOLVE = 4000
# How many times faster or slower than 1 / (the data's span) a rate may be.
_WIDEST = 1e6
# The effective reproduction numbers that are screened. Peak height goes as the square of the
# excess over 1, so they crowd there.
_SHAPES = (0.5, 1.02, 1.06, 1.15, 1.4, 2, 3.5, 8, 25)
# Infectious periods in the data's span, in steps of 3%: finer than the peak among billions.
_PERIODS = np.geomspace(0.01, 5000, 440)
# Where each shape is tabulated, in infectious periods.
_TABULATED = np.append(0.0, np.geomspace(1e-4, 5000, 500))
# The screening uses at most this many observations, and keeps this many starts.
_MOST_SCREENED, _STARTS = 60, 3

# The initial S, I and R.
_State = tuple[float, float, float]


def fit_sir(
    series: Series,
    s_initial: float,
    i_initial: float,
    r_initial: float,
    t_start: float | None = None,
    loss: str = losses.LEAST_SQUARES,
    curve: Timesteps | None = None,
) -> Fit:
    """Estimates beta, gamma and R0 of the closed SIR model from one series.

    Parameters
    ----------
    series : Series
        The observations of "I", "S", "R", "Cases", "new Cases" or "new R", or of a formula such as
        "0.25*I".
    s_initial, i_initial, r_initial : float
        The numbers susceptible, infectious and recovered at `t_start`. They are taken as exact.
    t_start : float, optional
        When those numbers hold. By default it is the first time in the data.
    loss : {"least_squares", "poisson", "negative_binomial"}
        The kind of noise that the data have.
    curve : int or sequence of float, optional
        Asks for the fitted curve and its band: a number of rows, or the times.

    Returns
    -------
    Fit
        Estimates of beta, gamma and r0, and of k under the negative binomial. Read its `status`
        before trusting them.

    Raises
    ------
    InvalidInput
        If the data or the initial values cannot be used.
    FitFailed
        If the model cannot give the counts, as when it has 0 where cases were seen at `t_start`.

    Examples
    --------
    These counts were rounded from SIR with beta 0.5 and gamma 0.2.

    >>> ill = Series("I", range(0, 40, 5), [10, 41, 132, 231, 210, 132, 71, 36])
    >>> fit = fit_sir(ill, 990, 10, 0)
    >>> fit.status
    'ok'
    >>> {name: round(estimate.value, 1) for name, estimate in fit.estimates.items()}
    {'beta': 0.5, 'gamma': 0.2, 'r0': 2.5}
    """
    loss = checks.choice("loss", loss, losses.LOSSES)
    susceptible = checks.positive("s_initial", s_initial)
    infectious = checks.positive("i_initial", i_initial)
    state = susceptible, infectious, r_initial
    population = Outbreak(*state, 0, 0).population
    observes = names.find(" ".join(series.observes.split()), OBSERVABLE)
    if observes is None:
        return _fit_formula(series, state, t_start, loss, curve)

    data = aligned_data([series], [_observable(observes)], t_start, fitted=len(_RATES))
    as_counts = loss != losses.LEAST_SQUARES
    refuse_negative(data, as_counts)
    refuse_above_population(data, as_counts, population, len(_COLUMNS))
    # At these rates, one person is infected and one recovers per case over the whole span.
    typical_rates = np.array([population / s_initial / data.span, 1 / data.span])
    if not all(1e-100 < size < 1e100 for size in (*typical_rates, population, i_initial)):
        raise InvalidInput(
            "s_initial, i_initial or the span of times is too large or small to fit. Change units."
        )
    return run_fit(
        inputs=(series, state, s_initial, i_initial, t_start),
        new_problem=lambda: _problem(data, state, typical_rates),
        starts=lambda problem: _starts(problem.data, state, population),
        loss=loss,
        curve=curve,
    )


def _observable(label: str) -> Observable:
    """Describes one of OBSERVABLE."""
    name = label.removeprefix("new ")
    column = _COLUMNS.index(name)
    is_gain = name != label
    is_total = name == "Cases" and not is_gain
    return Observable(
        label=label,
        read=column_reader(column, is_gain),
        column=column,
        is_gain=is_gain,
        is_total=is_total,
        has_unknown_start=is_total,
        is_monotone=name != "I" and not is_gain,
        structure=ModelStructure(progression_rates=("gamma",)),
    )


def _problem(data: Data, state: _State, typical_rates: Floats) -> Problem:
    """States the problem for the engine, with a new solver and a new budget."""
    solver = _RescalingSolver(state)
    return Problem(
        names=_RATES,
        axes=[Axis(), Axis()],
        data=data,
        solve=solver.solve,
        budget=solver.budget,
        lower=np.log(typical_rates / _WIDEST),
        upper=np.log(typical_rates * _WIDEST),
        diagnose_values=lambda _: total_taken_for_ill(data),
        products=_R0,
    )


class _RescalingSolver:
    """Solves SIR, or stretches a recent solution in time if that had the same R0."""

    def __init__(self, state: _State) -> None:
        self.state = state
        self.budget = WorkBudget(_SOLVES)
        self.recent: deque[Solution] = deque(maxlen=2)

    def solve(self, rates: Floats, times: Floats) -> Trajectory:
        self.budget.spend(1 + len(times) / _TIMES_PER_SOLVE)
        beta, gamma = rates.tolist()
        elapsed = times - times[0]
        for known in self.recent:
            stretch = gamma / known.outbreak.gamma
            has_same_r0 = abs(beta / stretch / known.outbreak.beta - 1) < 1e-14
            if has_same_r0 and stretch * elapsed[-1] <= known.end:
                return Trajectory(times, known.at(stretch * elapsed, cases=True))
        # It runs a little past the data, so that the next nudge of gamma can reuse it.
        solution = Solution(Outbreak(*self.state, beta, gamma), 1.0001 * float(elapsed[-1]))
        self.recent.append(solution)
        return Trajectory(times, solution.at(elapsed, cases=True))


def _fit_formula(
    series: Series, state: _State, t_start: float | None, loss: str, curve: Timesteps | None
) -> Fit:
    """Hands a series that observes a formula to the fit of any model."""
    if not re.search(r"[-+*/]|[0-9]", series.observes):
        raise InvalidInput(
            f"observes is {quoted(series.observes, 24)}. Use one of {', '.join(OBSERVABLE)}, or a "
            "formula such as 0.25*I."
        )
    s, i, r = state
    model = Model("SIR", {"S": s, "I": i, "R": r, "beta": 0.5, "gamma": 0.2})
    return fit_with_products(model, [series], _RATES, t_start, loss, (), curve, _R0)


def _starts(data: Data, state: _State, population: float) -> Iterator[Floats]:
    """Yields the best points of a wide grid, each for a different R0.

    One solve for each R0 screens every gamma, in arrays of shape (observations, periods). The
    comparison is of square roots, so that small counts matter too.
    """
    (series,) = data.series
    sample = slice(None, None, math.ceil(len(series.rows) / _MOST_SCREENED))
    shares_of_span = (data.times - data.t_start) / data.span
    ends = np.outer(shares_of_span[series.rows[sample]], _PERIODS)
    beginnings = np.outer(shares_of_span[series.previous_rows[sample]], _PERIODS)
    roots = np.sqrt(np.maximum(data.observed[sample] - series.offset, 0.0))[:, None]
    best_of_each_shape = []
    for shape in _SHAPES:
        r0 = shape * population / state[0]
        rows = solve_precisely(Outbreak(*state, r0, 1), _TABULATED, cases=True)
        curve = rows[:, series.observable.column]
        expected = np.interp(ends, _TABULATED, curve)
        if series.observable.is_gain:
            expected -= np.interp(beginnings, _TABULATED, curve)
        costs = ((np.sqrt(np.abs(expected)) - roots) ** 2).sum(axis=0)
        gamma = _PERIODS[costs.argmin()] / data.span
        best_of_each_shape.append((costs.min(), r0 * gamma, gamma))
    for _, beta, gamma in sorted(best_of_each_shape)[:_STARTS]:
        yield np.log([beta, gamma])
