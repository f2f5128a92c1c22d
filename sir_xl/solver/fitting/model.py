"""Fits any model's parameters and initial values, from guesses that may be poor."""

from collections.abc import Sequence

import numpy as np

from sir_xl.solver import checks
from sir_xl.solver.adaptive import Budget
from sir_xl.solver.errors import FitFailed, IntegrationFailed, InvalidInput, quoted
from sir_xl.solver.fitting import losses
from sir_xl.solver.fitting.data import Data, Series
from sir_xl.solver.fitting.engine import Fit, run_fit
from sir_xl.solver.fitting.search import Problem
from sir_xl.solver.fitting.starts import starts
from sir_xl.solver.integration.precise import GaveUp, PreciseSolver
from sir_xl.solver.integration.segments import SEARCH_BUDGET, Splitter
from sir_xl.solver.integration.solve import solve_model
from sir_xl.solver.integration.stepping import seed_of
from sir_xl.solver.limits import MAX_FITTED
from sir_xl.solver.model import names
from sir_xl.solver.model.inputs import Change
from sir_xl.solver.model.model import Model
from sir_xl.solver.table import Floats

# Derivative evaluations of a small model in the whole fit: about five seconds' work.
_EVALUATIONS = 3_000_000
# No one solve may take more of them than this share, so that a wild point cannot use them up.
_SHARE_PER_SOLVE = 0.025
# Other work, counted as evaluations.
_COST_PER_SOLVE = 150
_COST_PER_TIME = 0.15
_COST_PER_NODE_SEARCHED = 0.08
_COST_OF_WATCHING = 30_000

_TOLERANCE = 1e-11
# How many times larger or smaller than its guess an estimate may be.
_WIDEST = 1e9


def fit_model(
    model: Model,
    series: Sequence[Series],
    fit: Sequence[str],
    t_start: float | None = None,
    loss: str = losses.LEAST_SQUARES,
    changes: Sequence[Change] = (),
) -> Fit:
    """Estimates the parameters or initial values named in `fit`, starting from the model's."""
    loss = checks.choice("loss", loss, losses.LOSSES)
    fitted = _fitted_names(model, fit)
    data = Data(series, model.columns, t_start, len(fitted))
    is_initial = np.array([name in model.states for name in fitted])
    if not is_initial.any() and all(source is not None for source, _ in model.ends):
        data.refuse_above(sum(model.initial_state), len(model.states))
    trial = _Trial(model, fitted, data, changes)
    # Zero has no logarithm, so such a guess becomes a seed, or one event in the data's span.
    usual = np.where(is_initial, seed_of(np.array(model.initial_state)), 1 / data.span)
    given = trial.values[trial.positions]
    guess = np.clip(np.where(given > 0, given, usual), 1e-200, 1e200)
    problem = Problem(fitted, data, trial.solve, guess / _WIDEST, guess * _WIDEST, trial.budget)
    centres = np.log([guess, np.where(is_initial, guess, 10 * usual)])
    try:
        return run_fit(problem, starts(problem, centres, ~is_initial), loss)
    except FitFailed:
        solve_model(model, data.t_start, data.times[-1], 2, changes=changes)  # it may say why
        raise


def _fitted_names(model: Model, fit: Sequence[str]) -> list[str]:
    if not 1 <= len(fit) <= MAX_FITTED:
        raise InvalidInput(
            f'fit lists {len(fit):,} names. List from 1 to {MAX_FITTED}, such as "beta, gamma".'
        )
    fitted: list[str] = []
    usable = model.states + model.parameters
    for typed in fit:
        name = names.find(typed, model.values)
        if name is None or name not in usable:
            raise InvalidInput(
                f"fit lists {quoted(typed)}, which the model does not use"
                f"{names.suggestion(typed, usable)}. List its parameters or compartments."
            )
        if name in fitted:
            raise InvalidInput(f"fit lists {quoted(name)} twice. Remove one.")
        if (model.values[name] or 0) < 0:
            raise InvalidInput(
                f"fit lists {quoted(name)}, which is negative in values. Only positive values can "
                "be fitted: move the minus sign into the rate."
            )
        fitted.append(name)
    return fitted


class _Trial:
    """Solves the model at trial values, and keeps count of the work."""

    def __init__(
        self, model: Model, fitted: Sequence[str], data: Data, changes: Sequence[Change]
    ) -> None:
        self.model, self.data = model, data
        self.values = np.array(model.initial_state + model.parameter_values)
        self.positions = [(model.states + model.parameters).index(name) for name in fitted]
        self.solver = PreciseSolver(model)
        self.splitter = Splitter(model, changes)
        self.budget = Budget(_EVALUATIONS)

    def solve(self, trial: Floats) -> Floats | None:
        self.values[self.positions] = trial
        count, times = len(self.model.states), self.data.times
        state = np.append(self.values[:count], np.zeros(len(self.model.counters)))
        allowed = _SHARE_PER_SOLVE * _EVALUATIONS / self.solver.cost
        own = Budget(allowed)
        try:
            segments = self.splitter.split(
                times[0].item(), times[-1].item(), self.values[count:].tolist()
            )
            try:
                return self.solver.solve_fast(
                    segments, state, times, _TOLERANCE, own, troughs=False
                )
            except GaveUp:
                if not self.solver.switching:
                    return None
                self.budget.left -= _COST_OF_WATCHING
                return self.solver.solve_watched(segments, state, times)
        except InvalidInput:  # it switches too often at these values
            return None
        except IntegrationFailed:  # the watched solver may have used its whole budget
            self.budget.left -= 10 * _COST_OF_WATCHING
            return None
        finally:
            self.budget.left -= (
                (allowed - own.left) * self.solver.cost
                + _COST_PER_SOLVE
                + _COST_PER_TIME * len(times)
                + _COST_PER_NODE_SEARCHED * (SEARCH_BUDGET - self.splitter.budget)
            )
