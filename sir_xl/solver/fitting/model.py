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
from sir_xl.solver.integration.course import Course, checked_course
from sir_xl.solver.integration.precise import GaveUp, PreciseSolver
from sir_xl.solver.integration.segments import SEARCH_BUDGET, Splitter
from sir_xl.solver.integration.solve import solve_model
from sir_xl.solver.integration.stepping import seed_of
from sir_xl.solver.limits import MAX_FITTED
from sir_xl.solver.model import names
from sir_xl.solver.model.inputs import Change
from sir_xl.solver.model.model import Model
from sir_xl.solver.model.system import System
from sir_xl.solver.model.tree import walk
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
    system = model.with_changes(changes)
    positions = _fitted_positions(system, fit)
    fitted = [system.parameters[k] for k in positions]
    data = Data(series, system.columns, t_start, len(fitted))
    course = checked_course(system, data.t_start, data.times[-1].item())
    in_starts = {
        int(n.value) for node in system.initial for n in walk(node) if n.kind == "parameter"
    }
    is_initial = np.array([k in in_starts for k in positions])
    count = len(system.compartments)
    if not (is_initial.any() or changes) and all(f.source is not None for f in system.transfers):
        data.refuse_above(course.state[:count].sum(), count)
    trial = _Trial(system, positions, data)
    # Zero has no logarithm, so such a guess becomes a seed, or one event in the data's span.
    usual = np.where(is_initial, seed_of(course.state), 1 / data.span)
    given = trial.values[trial.positions]
    guess = np.clip(np.where(given > 0, given, usual), 1e-200, 1e200)
    problem = Problem(fitted, data, trial.solve, guess / _WIDEST, guess * _WIDEST, trial.budget)
    centres = np.log([guess, np.where(is_initial, guess, 10 * usual)])
    try:
        return run_fit(problem, starts(problem, centres, ~is_initial), loss)
    except FitFailed:
        solve_model(model, data.t_start, data.times[-1], 2, changes=changes)  # it may say why
        raise


def _fitted_positions(model: System, fit: Sequence[str]) -> list[int]:
    if not 1 <= len(fit) <= MAX_FITTED:
        raise InvalidInput(
            f'fit lists {len(fit):,} names. List from 1 to {MAX_FITTED}, such as "beta, gamma".'
        )
    positions: list[int] = []
    usable = model.parameters[1:]
    for typed in fit:
        name = names.find(typed, usable)
        if name is None:
            raise InvalidInput(
                f"fit lists {quoted(typed)}, which is not a number that the model uses"
                f"{names.suggestion(typed, usable)}. List its parameters or compartments."
            )
        position = 1 + usable.index(name)
        if position in positions:
            raise InvalidInput(f"fit lists {quoted(name)} twice. Remove one.")
        if model.parameter_values[position] < 0:
            raise InvalidInput(
                f"fit lists {quoted(name)}, which is negative in values. Only positive values can "
                "be fitted: move the minus sign into the rate."
            )
        positions.append(position)
    return positions


class _Trial:
    """Solves the model at trial values, and keeps count of the work."""

    def __init__(self, model: System, positions: list[int], data: Data) -> None:
        self.model, self.positions, self.data = model, positions, data
        self.values = np.array(model.parameter_values)
        self.solver = PreciseSolver(model)
        self.splitter = Splitter(model)
        self.budget = Budget(_EVALUATIONS)

    def solve(self, trial: Floats) -> Floats | None:
        self.values[self.positions] = trial
        times = self.data.times
        allowed = _SHARE_PER_SOLVE * _EVALUATIONS / self.solver.cost
        own = Budget(allowed)
        try:
            course = Course(self.splitter, times[0].item(), times[-1].item(), self.values.tolist())
            try:
                return self.solver.solve_fast(course, times, _TOLERANCE, own, troughs=False)
            except GaveUp:
                if not self.solver.switching:
                    return None
                self.budget.left -= _COST_OF_WATCHING
                return self.solver.solve_watched(course, times)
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
