"""Runs a fit: finds the best values, gives them intervals, and says whether to trust them.

1. `search.optimum` finds the optimum, from the front end's starting points.
2. Any estimate that a user's bound has stopped is held there, and the rest go on without it.
3. `uncertainty.covariance` gives the standard errors. A negative binomial fit also follows its
   profile likelihood, which may widen the intervals or lead to a better optimum.
4. `status.judge_estimates` looks for a fault in the estimates, and says which intervals to show.
5. `status.final_diagnosis` puts graver faults before that one, which decides the status.
6. `uncertainty.band` makes the fitted curve and its band, if they were asked for.

Steps 1 to 5 are kept in the cache, since a sheet asks for a fit and then for its curve. Each step
works within a share of the budget: a `with budget.stage(...)` block just ends if its share runs
out, and the status then says so.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from sir_xl.solver.core.cache import CACHE
from sir_xl.solver.core.diagnosis import Diagnosis, Kind, status_text
from sir_xl.solver.core.errors import FitFailed
from sir_xl.solver.core.estimates import Estimate, Fit
from sir_xl.solver.core.table import Floats
from sir_xl.solver.core.times import Timesteps
from sir_xl.solver.fitting.data import Data
from sir_xl.solver.fitting.diagnostics import on_bounds, status
from sir_xl.solver.fitting.diagnostics.status import Intervals
from sir_xl.solver.fitting.observable import Trajectory
from sir_xl.solver.fitting.problem import Problem, Starts
from sir_xl.solver.fitting.search.optimum import Optimum, find_optimum, restarted, with_others_fixed
from sir_xl.solver.fitting.uncertainty import serial_errors
from sir_xl.solver.fitting.uncertainty.band import curve_table, curve_times
from sir_xl.solver.fitting.uncertainty.covariance import FOR_ERRORS, Uncertainty, uncertainty_at
from sir_xl.solver.fitting.uncertainty.intervals import profile_estimates, wald_estimates
from sir_xl.solver.fitting.uncertainty.profile_likelihood import follow_ridge
from sir_xl.solver.fitting.uncertainty.serial_errors import PredictiveVariance

# The share of the budget for going on from a better point.
_FOR_A_RESTART = 0.3


@dataclass(frozen=True)
class _Result:
    """Holds an optimum and what is reported of it. `uncertainty` is for the band, if it has one."""

    optimum: Optimum
    estimates: dict[str, Estimate]
    uncertainty: Uncertainty | None
    diagnosis: Diagnosis | None
    has_converged: bool


def run_fit(
    inputs: object,
    new_problem: Callable[[], Problem],
    starts: Starts,
    loss: str,
    curve: Timesteps | None,
) -> Fit:
    """Fits a problem under a loss, and makes its curve if `curve` asks for one.

    `inputs` are the cache's key, so they must be all that the problem and its starts depend on.

    A solver remembers its last solves, so new_problem() makes a new one each time. The band then
    comes out the same whether the search was run just now or was kept.
    """
    problem = new_problem()
    data = problem.data
    # A bad `curve` is refused before the search, and not after it.
    times = None if curve is None else curve_times(data, curve)
    with np.errstate(all="ignore"):
        result = CACHE.get("fit", (inputs, loss), lambda: _fit(problem, starts, loss))
        table = None
        if times is not None:
            table = curve_table(new_problem(), result.optimum, _band_variance(data, result), times)
        return Fit(
            estimates=dict(result.estimates),
            loss=result.optimum.loss(data),
            observations=len(data.observed),
            status=status_text(result.diagnosis),
            curve=table,
        )


def _fit(problem: Problem, starts: Starts, loss: str) -> _Result:
    """Takes steps 1 to 5."""
    optimum = find_optimum(problem, starts(problem), loss)
    if optimum.noise:
        _refuse_impossible_counts(problem.data, optimum.expected)
    held = on_bounds.active_bounds(problem, optimum)
    if held:
        result = _assess_on_bounds(problem, optimum, held, loss)
    else:
        result = _assess(problem, optimum, loss)
    diagnosis = status.final_diagnosis(
        problem, result.optimum, starts, held, result.diagnosis, result.has_converged
    )
    # The trajectory is of no more use, and would keep its solver alive in the cache.
    optimum = replace(result.optimum, trajectory=Trajectory(np.empty(0), np.empty(0)))
    return replace(result, optimum=optimum, diagnosis=diagnosis)


def _assess(problem: Problem, optimum: Optimum, loss: str) -> _Result:
    """Takes steps 3 and 4, for an optimum that no bound has stopped."""
    uncertainty = None
    with problem.budget.stage(FOR_ERRORS):
        uncertainty = uncertainty_at(problem, optimum)
    plausible: list[Floats] = []
    if uncertainty and optimum.noise and not optimum.noise.is_poisson:
        optimum, uncertainty, plausible = _along_the_ridge(problem, optimum, uncertainty)

    has_converged = status.has_converged(optimum, uncertainty)
    diagnosis, intervals = status.judge_estimates(problem, optimum, uncertainty, loss)
    if uncertainty and intervals is Intervals.PROFILE:
        estimates = profile_estimates(problem, optimum, uncertainty, loss)
        return _Result(optimum, estimates, None, diagnosis, has_converged)
    shown = uncertainty if intervals is Intervals.WALD else None
    estimates = wald_estimates(problem, optimum, shown, loss, plausible)
    return _Result(optimum, estimates, shown, diagnosis, has_converged)


def _assess_on_bounds(
    problem: Problem, optimum: Optimum, held: dict[int, float], loss: str
) -> _Result:
    """Assesses the values that are not `held` on a bound, taking those that are as exact.

    A value on its bound has no interval. The result has no diagnosis, since the bound itself is
    the fault that will be reported.
    """
    estimates = wald_estimates(problem, optimum, None, loss)
    held_names = [problem.names[k] for k in held]
    for name, bound in zip(held_names, held.values(), strict=True):
        estimates[name] = replace(estimates[name], value=bound)
    free = [k for k in range(len(problem.names)) if k not in held]
    if free:
        free_problem, free_optimum = with_others_fixed(problem, optimum, free)
        of_free = _assess(free_problem, free_optimum, loss)
        point = optimum.point.copy()
        point[free] = of_free.optimum.point
        optimum = replace(of_free.optimum, descents=[replace(of_free.optimum.best, point=point)])
        # They are matched by order, as the noise's k has another label if a held value is named k.
        labels = [label for label in estimates if label not in held_names]
        estimates.update(zip(labels, of_free.estimates.values(), strict=True))
    return _Result(optimum, estimates, None, None, optimum.best.converged)


def _along_the_ridge(
    problem: Problem, optimum: Optimum, uncertainty: Uncertainty
) -> tuple[Optimum, Uncertainty, list[Floats]]:
    """Finds the plausible points on the likelihood's ridge, and moves once if one fits better."""
    ridge = follow_ridge(problem, optimum, uncertainty)
    if ridge.better is not None:
        with problem.budget.stage(_FOR_A_RESTART):
            moved = restarted(problem, optimum, ridge.better)
            # The old optimum stays unless the budget also reaches to the new one's errors.
            uncertainty = uncertainty_at(problem, moved)
            optimum = moved
            ridge = follow_ridge(problem, optimum, uncertainty)
    return optimum, uncertainty, ridge.plausible


def _band_variance(data: Data, result: _Result) -> PredictiveVariance | None:
    """Gives what the band is made from. There is a band beside only one kind of warning."""
    if result.uncertainty is None:
        return None
    if result.diagnosis is None:
        return serial_errors.if_independent(result.optimum, result.uncertainty)
    if result.diagnosis.kind is Kind.SERIAL_CORRELATION:
        return serial_errors.if_autocorrelated(data, result.optimum, result.uncertainty)
    return None


def _refuse_impossible_counts(data: Data, expected: Floats) -> None:
    """Refuses cases at t_start where the model has none, which have a likelihood of zero."""
    at_start = data.observed_at == data.t_start
    impossible = np.flatnonzero(at_start & (expected == 0) & (data.observed > 0))
    if impossible.size:
        k = impossible[0]
        raise FitFailed(
            f"{data.places[k]} is {data.observed[k]:g} at t_start, where the model has 0, and "
            "a loss for counts cannot allow that. Use an earlier t_start, or leave the row out."
        )
