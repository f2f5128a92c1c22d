"""Fits beta and gamma of the closed SIR model, with no starting guess."""

import math
from collections.abc import Iterator

import numpy as np

from sir_xl.solver import checks
from sir_xl.solver.adaptive import Budget
from sir_xl.solver.closed.outbreak import Outbreak
from sir_xl.solver.closed.taylor import solve_precisely
from sir_xl.solver.errors import InvalidInput
from sir_xl.solver.fitting import losses
from sir_xl.solver.fitting.data import Data, Series
from sir_xl.solver.fitting.engine import Fit, run_fit
from sir_xl.solver.fitting.search import Problem
from sir_xl.solver.table import Floats

OBSERVABLE = ("I", "S", "R", "Cases", "new Cases", "new R")
_COLUMNS = ("S", "I", "R", "Cases")

# Solves allowed. The starts' own limits keep a fit well below it.
_SOLVES = 2000
# How many times faster or slower than 1 / (the data's span) a rate may be.
_WIDEST = 1e6
# The effective reproduction numbers that are screened. Peak height goes as the square of the
# excess over 1, so they crowd there.
_SHAPES = (0.5, 1.02, 1.06, 1.15, 1.4, 2, 3.5, 8, 25)
# Infectious periods in the data's span, in steps of 3%: finer than the peak among billions.
_PERIODS = np.geomspace(0.01, 5000, 440)
# Where each shape is tabulated, in infectious periods.
_TABULATED = np.append(0.0, np.geomspace(1e-4, 5000, 500))
_MOST_SCREENED = 60
_STARTS = 3


def fit_sir(
    series: Series,
    s_initial: float,
    i_initial: float,
    r_initial: float,
    t_start: float | None = None,
    loss: str = losses.LEAST_SQUARES,
) -> Fit:
    """Estimates of beta, gamma and r0. The state holds at `t_start`, by default the first time."""
    checks.choice("observes", series.observes, OBSERVABLE)
    loss = checks.choice("loss", loss, losses.LOSSES)
    state = (
        checks.positive("s_initial", s_initial),
        checks.positive("i_initial", i_initial),
        r_initial,
    )
    population = Outbreak(*state, 0, 0).population
    data = Data([series], _COLUMNS, t_start, fitted=2)
    data.refuse_above(population, len(_COLUMNS))
    # At these rates, one person is infected and one recovers per case over the whole span.
    usual = np.array([population / s_initial / data.span, 1 / data.span])
    if not all(1e-100 < size < 1e100 for size in (*usual, population, i_initial)):
        raise InvalidInput(
            "s_initial, i_initial or the span of times is too large or small to fit. Change units."
        )
    elapsed = data.times - data.t_start
    budget = Budget(_SOLVES)

    def solve(rates: Floats) -> Floats:
        budget.left -= 1
        return solve_precisely(Outbreak(*state, *rates.tolist()), elapsed, cases=True)

    problem = Problem(("beta", "gamma"), data, solve, usual / _WIDEST, usual * _WIDEST, budget)
    return run_fit(problem, _starts(data, state, population), loss, {"r0": (1, -1)})


def _starts(data: Data, state: tuple[float, float, float], population: float) -> Iterator[Floats]:
    """The best (beta, gamma) of a wide grid, for a few different values of R0.

    R0 sets the curve's shape and gamma only stretches it in time, so one solve for each R0
    screens every gamma. The comparison is of square roots, which lets small counts speak.
    """
    order = np.argsort(data.at, kind="stable")
    sample = order[:: math.ceil(len(order) / _MOST_SCREENED)]
    shares = (data.times - data.t_start) / data.span
    ends, beginnings = (np.outer(shares[data.at[sample] - back], _PERIODS) for back in (0, 1))
    roots = np.sqrt(data.observed[sample])[:, None]
    found = []
    for shape in _SHAPES:
        r0 = shape * population / state[0]
        curve = solve_precisely(Outbreak(*state, r0, 1), _TABULATED, cases=True)[:, data.column[0]]
        expected = np.interp(ends, _TABULATED, curve)
        if data.is_gain[0]:
            expected -= np.interp(beginnings, _TABULATED, curve)
        costs = ((np.sqrt(np.abs(expected)) - roots) ** 2).sum(axis=0)
        gamma = _PERIODS[costs.argmin()] / data.span
        found.append((costs.min(), r0 * gamma, gamma))
    for _, *rates in sorted(found)[:_STARTS]:
        yield np.log(rates)
