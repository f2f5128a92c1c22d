"""Runs a fit, and gives an honest account of it."""

import math
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from sir_xl.solver.errors import FitFailed
from sir_xl.solver.fitting import losses, noise, status
from sir_xl.solver.fitting.band import Curve, curve_table
from sir_xl.solver.fitting.data import Data
from sir_xl.solver.fitting.optimum import Optimum, find_optimum, restarted
from sir_xl.solver.fitting.problem import OutOfBudget, Problem, Starts
from sir_xl.solver.fitting.profile_likelihood import ProfileLikelihood
from sir_xl.solver.fitting.uncertainty import Uncertainty
from sir_xl.solver.table import Floats, Table
from sir_xl.solver.times import Timesteps

# When the data cannot determine the estimates, a wide interval informs; a narrow one would mislead,
# and a vast one is noise.
_SHOWN_IF_UNDETERMINED = (0.25, 3.0)
# Further work, as shares of the search's budget: for the errors, and for checking the intervals.
_FOR_ERRORS, _FOR_CHECKS = 0.4, 0.2


@dataclass(frozen=True)
class Estimate:
    """The last three are NaN when the fit cannot support them."""

    value: float
    std_error: float
    lower_95: float
    upper_95: float


@dataclass(frozen=True)
class Fit:
    """`loss` is the sum of squares or negative log-likelihood; `status` is "ok" or a warning.

    `curve`, if asked for, has t and each series with its band, which is NaN beside a warning.
    """

    estimates: dict[str, Estimate]
    loss: float
    observations: int
    status: str
    curve: Table | None = None


def run_fit(problem: Problem, starts: Starts, loss: str, curve: Timesteps | None = None) -> Fit:
    data, whole = problem.data, problem.budget.left
    wanted = None if curve is None else Curve(data, curve)
    with np.errstate(all="ignore"):
        optimum = find_optimum(problem, starts(problem), loss)
        if optimum.counts:
            _refuse_impossible_counts(data, optimum.expected)
        problem.budget.left = _FOR_ERRORS * whole
        uncertainty, plausible = None, [optimum.point]
        with suppress(OutOfBudget):
            uncertainty = Uncertainty(problem, optimum)
        if uncertainty and optimum.counts and optimum.counts.k < math.inf:
            problem.budget.left = _FOR_ERRORS * whole
            optimum, uncertainty, plausible = _profiled(problem, optimum, uncertainty)
        problem.budget.left = _FOR_CHECKS * whole
        objection = status.wrong_question(problem, optimum, starts)
        uncertainty, warning = _judge(problem, optimum, uncertainty, loss)
        warning = objection or warning
        estimates = _estimates(problem, optimum, uncertainty, plausible, loss)
        table = None
        if wanted:
            table = curve_table(problem, optimum, None if warning else uncertainty, wanted)
        return Fit(estimates, optimum.loss(data), len(data.observed), warning or "ok", table)


def _profiled(
    problem: Problem, optimum: Optimum, uncertainty: Uncertainty
) -> tuple[Optimum, Uncertainty, list[Floats]]:
    profile = ProfileLikelihood(problem, optimum, uncertainty)
    if profile.better is not None:
        with suppress(OutOfBudget):
            moved = restarted(problem, optimum, profile.better)
            optimum, uncertainty = moved, Uncertainty(problem, moved)
            profile = ProfileLikelihood(problem, optimum, uncertainty)
    return optimum, uncertainty, profile.plausible


def _judge(
    problem: Problem, optimum: Optimum, uncertainty: Uncertainty | None, loss: str
) -> tuple[Uncertainty | None, str | None]:
    """The uncertainty, if it is worth showing, and the first warning that applies."""
    best = optimum.descents[0]
    converged = best.converged or (uncertainty is not None and uncertainty.is_at_optimum)
    if uncertainty is None or (best.interrupted and not converged):
        return None, status.OUT_OF_BUDGET
    warning = status.undetermined(problem, optimum, uncertainty)
    if warning or not converged:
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
    origins = [*np.broadcast_to(problem.origins, size).tolist(), *[0.0] * len(problem.products)]
    points = np.array([optimum.point, *plausible])
    names = [*problem.names, *problem.products]
    estimates = {
        name: _estimate(points @ p, float(p @ covariance @ p), quantile, origin)
        for name, p, origin in zip(names, powers, origins, strict=True)
    }
    if loss == losses.NEGATIVE_BINOMIAL and optimum.counts:
        variance = uncertainty.k_variance if uncertainty else math.nan
        shown = variance if variance < _SHOWN_IF_UNDETERMINED[1] ** 2 else math.nan
        label = "k (noise)" if "k" in estimates else "k"
        estimates[label] = _estimate(np.log([optimum.counts.k]), shown, quantile, 0.0)
    return estimates


def _estimate(logarithms: Floats, variance: float, quantile: float, origin: float) -> Estimate:
    """The interval is symmetric about the first logarithm, and then stretched over the others."""
    centre, error = logarithms[0], math.sqrt(abs(variance))
    ends = np.append(logarithms, [centre - quantile * error, centre + quantile * error])
    value, lower, upper = np.exp([centre, ends.min(), ends.max()]).tolist()
    return Estimate(origin + value, value * error, origin + lower, origin + upper)


def _refuse_impossible_counts(data: Data, expected: Floats) -> None:
    impossible = (expected == 0) & (data.observed > 0) & (data.when == data.t_start)
    for k in np.flatnonzero(impossible)[:1]:
        raise FitFailed(
            f"{data.places[k]} is {data.observed[k]:g} at t_start, where the model has 0, and "
            "a loss for counts cannot allow that. Use an earlier t_start, or leave the row out."
        )
