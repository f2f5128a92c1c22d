"""Runs a fit, and gives an honest account of it."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sir_xl.solver.core import losses
from sir_xl.solver.core.cache import CACHE
from sir_xl.solver.core.diagnosis import Diagnosis, Kind, status_text
from sir_xl.solver.core.errors import FitFailed
from sir_xl.solver.core.estimates import Estimate, Fit
from sir_xl.solver.core.table import Floats
from sir_xl.solver.core.times import Timesteps
from sir_xl.solver.fitting.axes import Axis
from sir_xl.solver.fitting.data import Data
from sir_xl.solver.fitting.diagnostics import noise, on_bounds, status
from sir_xl.solver.fitting.observable import Trajectory
from sir_xl.solver.fitting.problem import Problem, Starts
from sir_xl.solver.fitting.search.optimum import Optimum, find_optimum, restarted, with_others_fixed
from sir_xl.solver.fitting.uncertainty import serial_errors
from sir_xl.solver.fitting.uncertainty.band import Curve, curve_table
from sir_xl.solver.fitting.uncertainty.covariance import Uncertainty
from sir_xl.solver.fitting.uncertainty.profile_intervals import loose, profile_intervals
from sir_xl.solver.fitting.uncertainty.profile_likelihood import ProfileLikelihood

# When the data cannot determine the estimates, a wide interval informs; a narrow one would mislead,
# and a vast one is noise.
_SHOWN_IF_UNDETERMINED = (0.25, 3.0)
# Shares of the budget: for the standard errors, and for going on from a better point.
_FOR_ERRORS, _FOR_A_RESTART = 0.25, 0.3


def run_fit(
    inputs: object, pose: Callable[[], Problem], starts: Starts, loss: str, curve: Timesteps | None
) -> Fit:
    """`inputs` are all that the problem and its starts depend on.

    A solver remembers its last solves, so pose() gives a new one each time. The band then comes
    out the same whether the search was run just now or was kept.
    """
    problem = pose()
    data, table = problem.data, None
    wanted = None if curve is None else Curve(data, curve)
    with np.errstate(all="ignore"):
        account = CACHE.get("fit", (inputs, loss), lambda: _searched(problem, starts, loss))
        optimum, warning = account.optimum, account.warning
        if wanted:
            table = curve_table(pose(), optimum, _spread(data, account), wanted)
        size = len(data.observed)
        shown = status_text(warning)
        return Fit(dict(account.estimates), optimum.loss(data), size, shown, table)


class _Account(NamedTuple):
    optimum: Optimum
    estimates: dict[str, Estimate]
    uncertainty: Uncertainty | None = None
    warning: Diagnosis | None = None
    is_at_optimum: bool = False


def _searched(problem: Problem, starts: Starts, loss: str) -> _Account:
    optimum = find_optimum(problem, starts(problem), loss)
    if optimum.noise:
        _refuse_impossible_counts(problem.data, optimum.expected)
    if held := on_bounds.stopped(problem, optimum):
        account = _account_on_bounds(problem, optimum, held, loss)
    else:
        account = _account(problem, optimum, loss)
    warning = status.wrong_question(problem, account.optimum, starts) or account.warning
    if problem.budget.was_cut_short:
        warning = status.cut_short(problem, warning, account.is_at_optimum)
    # The run is of no more use, and would keep its solver alive in the cache.
    optimum = replace(account.optimum, trajectory=Trajectory(np.empty(0), np.empty(0)))
    return account._replace(optimum=optimum, warning=warning)


def _account(problem: Problem, optimum: Optimum, loss: str) -> _Account:
    uncertainty, plausible = None, [optimum.point]
    with problem.budget.stage(_FOR_ERRORS):
        uncertainty = Uncertainty(problem, optimum)
    if uncertainty and optimum.noise and optimum.noise.k < math.inf:
        optimum, uncertainty, plausible = _profiled(problem, optimum, uncertainty)
    is_at_optimum = _is_at_optimum(optimum, uncertainty)
    shown, warning = _judge(problem, optimum, uncertainty, loss)
    if warning and uncertainty and _is_only_loose(problem, optimum, uncertainty):
        if noise.noise_warning(problem.data, optimum, uncertainty, loss):
            warning = warning.with_remark("The intervals shown may be too narrow.")
        estimates = _beside_loose(problem, optimum, uncertainty, loss)
        return _Account(optimum, estimates, None, warning, is_at_optimum)
    estimates = _estimates(problem, optimum, shown, plausible, loss)
    return _Account(optimum, estimates, shown, warning, is_at_optimum)


def _is_at_optimum(optimum: Optimum, uncertainty: Uncertainty | None) -> bool:
    """Whether the best descent converged, or was stopped when it had nothing left to gain."""
    return optimum.descents[0].converged or (uncertainty is not None and uncertainty.is_at_optimum)


def _spread(data: Data, account: _Account) -> serial_errors.PredictiveVariance | None:
    warning = account.warning
    if account.uncertainty and not warning:
        return serial_errors.independent(account.optimum, account.uncertainty)
    if account.uncertainty and warning and warning.kind is Kind.SERIAL_CORRELATION:
        return serial_errors.running_together(data, account.optimum, account.uncertainty)
    return None


def _is_only_loose(problem: Problem, optimum: Optimum, uncertainty: Uncertainty) -> bool:
    """Whether some estimates are loose, and the fit would have no other fault without them."""
    is_loose = loose(uncertainty)
    if optimum.descents[0].interrupted or is_loose.all() or not is_loose.any():
        return False
    free = np.flatnonzero(~is_loose).tolist()
    with problem.budget.stage(_FOR_ERRORS):
        rest, best = with_others_fixed(problem, optimum, free)
        narrower = Uncertainty(rest, best)
        return narrower.is_at_optimum and not status.undetermined(rest, best, narrower)
    return False


def _beside_loose(
    problem: Problem, optimum: Optimum, uncertainty: Uncertainty, loss: str
) -> dict[str, Estimate]:
    """A standard error here is the one that would give an interval as wide as the profile's."""
    estimates = _estimates(problem, optimum, uncertainty, [], loss)
    axes = dict(zip(problem.names, problem.axes, strict=True))
    intervals = profile_intervals(problem, optimum, uncertainty)
    for name in (*problem.names, *problem.products):
        axis, value = axes.get(name, Axis()), estimates[name].value
        lower, upper = intervals.get(name, (math.nan, math.nan))
        error = axis.slope(axis.coordinate(value)) * (upper - lower) / (2 * uncertainty.quantile)
        ends = axis.within(np.array([axis.value(lower), axis.value(upper)])).tolist()
        estimates[name] = Estimate(value, error, *ends)
    return estimates


def _account_on_bounds(
    problem: Problem, optimum: Optimum, held: dict[int, float], loss: str
) -> _Account:
    """A value on its bound has no interval, and the others' take it as given."""
    estimates = _estimates(problem, optimum, None, [], loss)
    for k, bound in held.items():
        estimates[problem.names[k]] = replace(estimates[problem.names[k]], value=bound)
    if len(held) < len(problem.names):
        free = [k for k in range(len(problem.names)) if k not in held]
        rest = _account(*with_others_fixed(problem, optimum, free), loss)
        point = optimum.point.copy()
        point[free] = rest.optimum.point
        optimum = replace(rest.optimum, descents=[replace(rest.optimum.descents[0], point=point)])
        labels = [name for name in estimates if name not in [problem.names[k] for k in held]]
        estimates.update(zip(labels, rest.estimates.values(), strict=True))
    warning = on_bounds.warning(problem, held)
    return _Account(optimum, estimates, None, warning, optimum.descents[0].converged)


def _profiled(
    problem: Problem, optimum: Optimum, uncertainty: Uncertainty
) -> tuple[Optimum, Uncertainty, list[Floats]]:
    profile = ProfileLikelihood(problem, optimum, uncertainty)
    if profile.better is not None:
        with problem.budget.stage(_FOR_A_RESTART):
            moved = restarted(problem, optimum, profile.better)
            optimum, uncertainty = moved, Uncertainty(problem, moved)
            profile = ProfileLikelihood(problem, optimum, uncertainty)
    return optimum, uncertainty, profile.plausible


def _judge(
    problem: Problem, optimum: Optimum, uncertainty: Uncertainty | None, loss: str
) -> tuple[Uncertainty | None, Diagnosis | None]:
    """The uncertainty, if it is worth showing, and the first warning that applies."""
    converged = _is_at_optimum(optimum, uncertainty)
    if uncertainty is None or (optimum.descents[0].interrupted and not converged):
        return None, status.NOT_CONVERGED
    warning = status.undetermined(problem, optimum, uncertainty)
    if warning or not converged:
        warning = on_bounds.pressed_against_zero(problem, optimum) or warning
        narrowest, widest = _SHOWN_IF_UNDETERMINED
        shown = uncertainty if narrowest < uncertainty.errors.max() < widest else None
        return shown, warning or status.NOT_CONVERGED
    return uncertainty, noise.noise_warning(problem.data, optimum, uncertainty, loss)


def _estimates(
    problem: Problem,
    optimum: Optimum,
    uncertainty: Uncertainty | None,
    plausible: list[Floats],
    loss: str,
) -> dict[str, Estimate]:
    size = len(problem.names)
    covariance = uncertainty.covariance if uncertainty else np.full((size, size), np.nan)
    quantile = uncertainty.quantile if uncertainty else math.nan
    powers = [*np.eye(size), *map(np.array, problem.products.values())]
    axes = [*problem.axes, *[Axis()] * len(problem.products)]
    points = np.array([optimum.point, *plausible])
    names = [*problem.names, *problem.products]
    estimates = {
        name: _estimate(points @ p, float(p @ covariance @ p), quantile, axis)
        for name, p, axis in zip(names, powers, axes, strict=True)
    }
    if loss == losses.NEGATIVE_BINOMIAL and optimum.noise:
        variance = uncertainty.k_variance if uncertainty else math.nan
        shown = variance if variance < _SHOWN_IF_UNDETERMINED[1] ** 2 else math.nan
        label = "k (noise)" if "k" in estimates else "k"
        estimates[label] = _estimate(np.log([optimum.noise.k]), shown, quantile, Axis())
    return estimates


def _estimate(coordinates: Floats, variance: float, quantile: float, axis: Axis) -> Estimate:
    """The interval is symmetric about the first coordinate, and then stretched over the others."""
    centre, error = coordinates[0], math.sqrt(abs(variance))
    ends = np.append(coordinates, [centre - quantile * error, centre + quantile * error])
    values = np.array([axis.value(x) for x in (centre, ends.min(), ends.max())])
    value, lower, upper = axis.within(values).tolist()
    return Estimate(value, axis.slope(centre) * error, lower, upper)


def _refuse_impossible_counts(data: Data, expected: Floats) -> None:
    impossible = (expected == 0) & (data.observed > 0) & (data.when == data.t_start)
    for k in np.flatnonzero(impossible)[:1]:
        raise FitFailed(
            f"{data.places[k]} is {data.observed[k]:g} at t_start, where the model has 0, and "
            "a loss for counts cannot allow that. Use an earlier t_start, or leave the row out."
        )
