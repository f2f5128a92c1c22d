"""Fits any model's parameters and initial values, from guesses that may be poor."""

import math
from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np

from sir_xl.solver.core import checks, losses
from sir_xl.solver.core.diagnosis import Diagnosis, Kind
from sir_xl.solver.core.errors import FitFailed, InvalidInput
from sir_xl.solver.core.estimates import Fit
from sir_xl.solver.core.limits import MAX_FITTED
from sir_xl.solver.core.series import Series
from sir_xl.solver.core.table import Floats
from sir_xl.solver.core.times import Timesteps
from sir_xl.solver.dynamics.timeline import checked_timeline
from sir_xl.solver.expression.ast import positions_in
from sir_xl.solver.fitting import observable, trial
from sir_xl.solver.fitting.data import Data
from sir_xl.solver.fitting.engine import run_fit
from sir_xl.solver.fitting.guesses import GivenBounds, axes_and_centres, fitted_bounds
from sir_xl.solver.fitting.problem import Problem
from sir_xl.solver.fitting.search import gaps
from sir_xl.solver.fitting.search.starts import starts
from sir_xl.solver.model.inputs import Change
from sir_xl.solver.model.model import Model
from sir_xl.solver.model.system import System
from sir_xl.solver.model.time_parameters import switching_parameters
from sir_xl.solver.ode.lsoda import PreciseSolver
from sir_xl.solver.ode.monitored import seed_of

# How many times larger or smaller than its guess an estimate may be.
_WIDEST = 1e9
# An N further than this from the sum of the compartments is another population.
_STALE = 0.01


def fit_model(
    model: Model,
    series: Sequence[Series],
    fit: Sequence[str],
    t_start: float | None = None,
    loss: str = losses.LEAST_SQUARES,
    changes: Sequence[Change] = (),
    curve: Timesteps | None = None,
    bounds: GivenBounds | None = None,
) -> Fit:
    """Estimates the values named in `fit`, starting from the model's.

    `curve` asks for the fitted curve too: a number of rows, or the times. `bounds` gives a name its
    (min, max), either of which may be None. With a negative min, an estimate may be negative.
    """
    return fit_with_products(model, series, fit, t_start, loss, changes, curve, {}, bounds)


def fit_with_products(
    model: Model,
    series: Sequence[Series],
    fit: Sequence[str],
    t_start: float | None,
    loss: str,
    changes: Sequence[Change],
    curve: Timesteps | None,
    products: Mapping[str, Sequence[float]],
    bounds: GivenBounds | None = None,
) -> Fit:
    loss = checks.choice("loss", loss, losses.LOSSES)
    if not 1 <= len(fit) <= MAX_FITTED:
        raise InvalidInput(
            f'fit lists {len(fit):,} names. List from 1 to {MAX_FITTED}, such as "beta, gamma".'
        )
    labels = [one.observes for one in series]
    system = model.read_with(changes, labels, [(name, "fit") for name in fit])
    positions, count = list(system.varied), len(system.compartments)
    observables = [
        observable.of_formula(*pair, system) for pair in zip(labels, system.observed, strict=True)
    ]
    data = Data(series, observables, t_start, len(positions))
    timeline = checked_timeline(system, data.t_start, float(data.times[-1]))
    is_initial = np.isin(positions, list(positions_in(system.initial, "parameter")))
    is_closed = all(flow.source is not None for flow in system.transfers) and not (
        is_initial.any() or any(event.target.kind == "state" for event in system.events)
    )
    population = timeline.state[:count].sum()
    data.refuse_impossible(loss != losses.LEAST_SQUARES, population, count * is_closed)
    limits = fitted_bounds(model, system, bounds or {})
    axes, centres = axes_and_centres(system, limits, data, is_initial, seed_of(timeline.state))
    reach = np.array([_WIDEST if axis.unit else math.log(_WIDEST) for axis in axes])
    switching = switching_parameters(system)
    edges = {
        j: gaps.observation_edges(data, axes[j].value(centres[0, j]), axes[j])
        for j, k in enumerate(positions)
        if k in switching
    }

    def pose() -> Problem:
        solver = trial.TrialSolver(system, positions)
        return Problem(
            [system.parameters[k] for k in positions],
            data,
            solver.solve,
            centres[0] - reach,
            centres[0] + reach,
            solver.budget,
            axes=axes,
            switches={j: found for j, found in edges.items() if found.size},
            products=products,
            diagnose_values=partial(_stale_population, system, data.t_start),
            is_autonomous=not (system.events or "time" in system.uses),
            solve_roughly=partial(solver.solve, tolerance=trial.ROUGH_TOLERANCE),
            solve_together=solver.solve_together,
        )

    is_plain = np.array([not (axis.origin or axis.unit) for axis in axes])
    is_rate = ~is_initial & ~np.isin(positions, list(switching)) & is_plain
    inputs = model.source, series, fit, t_start, changes, products, bounds
    try:
        return run_fit(
            inputs, pose, partial(starts, centres=centres, is_parameter=is_rate), loss, curve
        )
    except FitFailed:
        PreciseSolver(system).solve(timeline, data.times[-1:])  # it may say why
        raise


def _stale_population(model: System, t_start: float, fitted: Floats) -> Diagnosis | None:
    """An N in values does not follow a fitted S, nor S a fitted N."""
    if "N" not in model.parameters or "N" in model.columns:
        return None
    n, values = model.parameters.index("N"), np.array(model.parameter_values)

    def total() -> float:
        return sum(model.start(t_start, values.tolist()).columns[: len(model.compartments)])

    was_the_sum = abs(total() - values[n]) <= _STALE * values[n]
    values[list(model.varied)] = fitted
    if (was_the_sum or n in model.varied) and abs(total() - values[n]) > _STALE * values[n]:
        return Diagnosis(
            Kind.STALE_POPULATION,
            f"N is {values[n]:.6g}, but the compartments now add up to {total():.6g}. "
            "Give S the formula N - I in values and fit N, or delete N from values and fit S.",
        )
    return None
