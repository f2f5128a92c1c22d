"""Fits beta and gamma of the closed SIR model, with no starting guess."""

import math
import re
from collections import deque
from collections.abc import Iterator, Sequence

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
from sir_xl.solver.fitting.data import Data
from sir_xl.solver.fitting.diagnostics.status import total_taken_for_ill
from sir_xl.solver.fitting.engine import run_fit
from sir_xl.solver.fitting.model import fit_with_products
from sir_xl.solver.fitting.observable import Trajectory, of_column
from sir_xl.solver.fitting.problem import Problem
from sir_xl.solver.fitting.structure import ModelStructure
from sir_xl.solver.model import names
from sir_xl.solver.model.model import Model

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
_MOST_SCREENED = 60
_STARTS = 3


def fit_sir(
    series: Series,
    s_initial: float,
    i_initial: float,
    r_initial: float,
    t_start: float | None = None,
    loss: str = losses.LEAST_SQUARES,
    curve: Timesteps | None = None,
) -> Fit:
    """Estimates of beta, gamma and r0. The state holds at `t_start`, by default the first time.

    `curve` asks for the fitted curve too: a number of rows, or the times.
    """
    loss = checks.choice("loss", loss, losses.LOSSES)
    s, i = checks.positive("s_initial", s_initial), checks.positive("i_initial", i_initial)
    state = s, i, r_initial
    population = Outbreak(*state, 0, 0).population
    observes = names.find(" ".join(series.observes.split()), OBSERVABLE)
    if observes is None:
        return _fit_formula(series, state, t_start, loss, curve)
    name = observes.removeprefix("new ")
    what = of_column(observes, _COLUMNS.index(name), name != observes, name == "Cases", name != "I")
    what = what._replace(structure=ModelStructure(progression_rates=("gamma",)))
    data = Data([series], [what], t_start, fitted=2)
    data.refuse_impossible(loss != losses.LEAST_SQUARES, population, len(_COLUMNS))
    # At these rates, one person is infected and one recovers per case over the whole span.
    usual = np.array([population / s_initial / data.span, 1 / data.span])
    if not all(1e-100 < size < 1e100 for size in (*usual, population, i_initial)):
        raise InvalidInput(
            "s_initial, i_initial or the span of times is too large or small to fit. Change units."
        )
    bounds = np.log(usual / _WIDEST), np.log(usual * _WIDEST)

    def pose() -> Problem:
        solver = _Stretcher(state)
        return Problem(
            _RATES,
            data,
            solver.solve,
            *bounds,
            solver.budget,
            products=_R0,
            diagnose_values=lambda _: total_taken_for_ill(data),
        )

    inputs = series, state, s_initial, i_initial, t_start
    return run_fit(inputs, pose, lambda posed: _starts(posed.data, state, population), loss, curve)


class _Stretcher:
    """R0 sets the curve's shape and gamma only stretches it in time, so a solve is reused."""

    def __init__(self, state: tuple[float, float, float]) -> None:
        self.state, self.budget = state, WorkBudget(_SOLVES)
        self.recent: deque[Solution] = deque(maxlen=2)

    def solve(self, rates: Floats, times: Floats) -> Trajectory:
        self.budget.spend(1 + len(times) / _TIMES_PER_SOLVE)
        (beta, gamma), elapsed = rates.tolist(), times - times[0]
        for known in self.recent:
            stretch = gamma / known.outbreak.gamma
            same_r0 = abs(beta / stretch / known.outbreak.beta - 1) < 1e-14
            if same_r0 and stretch * elapsed[-1] <= known.end:
                return Trajectory(times, known.at(stretch * elapsed, cases=True))
        outbreak = Outbreak(*self.state, beta, gamma)
        self.recent.append(Solution(outbreak, 1.0001 * float(elapsed[-1])))
        return Trajectory(times, self.recent[-1].at(elapsed, cases=True))


def _fit_formula(
    series: Series,
    state: Sequence[float],
    t_start: float | None,
    loss: str,
    curve: Timesteps | None,
) -> Fit:
    if not re.search(r"[-+*/]|[0-9]", series.observes):
        raise InvalidInput(
            f"observes is {quoted(series.observes, 24)}. Use one of {', '.join(OBSERVABLE)}, or a "
            "formula such as 0.25*I."
        )
    model = Model("SIR", dict(zip([*"SIR", *_RATES], [*state, 0.5, 0.2], strict=True)))
    return fit_with_products(model, [series], _RATES, t_start, loss, (), curve, _R0)


def _starts(data: Data, state: tuple[float, float, float], population: float) -> Iterator[Floats]:
    """The best (beta, gamma) of a wide grid, for a few different values of R0.

    One solve for each R0 screens every gamma. The comparison is of square roots, which lets small
    counts speak.
    """
    (track,) = data.series
    sample = slice(None, None, math.ceil(len(track.at) / _MOST_SCREENED))
    shares = (data.times - data.t_start) / data.span
    ends, beginnings = (
        np.outer(shares[rows[sample]], _PERIODS) for rows in (track.at, track.since)
    )
    roots = np.sqrt(np.maximum(data.observed[sample] - track.base, 0.0))[:, None]
    found = []
    for shape in _SHAPES:
        r0 = shape * population / state[0]
        curve = solve_precisely(Outbreak(*state, r0, 1), _TABULATED, cases=True)
        curve = curve[:, track.observable.column]
        expected = np.interp(ends, _TABULATED, curve)
        if track.observable.is_gain:
            expected -= np.interp(beginnings, _TABULATED, curve)
        costs = ((np.sqrt(np.abs(expected)) - roots) ** 2).sum(axis=0)
        gamma = _PERIODS[costs.argmin()] / data.span
        found.append((costs.min(), r0 * gamma, gamma))
    for _, *rates in sorted(found)[:_STARTS]:
        yield np.log(rates)
