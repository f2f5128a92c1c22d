"""Runs a fit, and gives an honest account of it."""

import math
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from sir_xl.solver.errors import FitFailed
from sir_xl.solver.fitting import losses
from sir_xl.solver.fitting.search import Descent, OutOfBudget, Problem, search
from sir_xl.solver.fitting.uncertainty import Uncertainty
from sir_xl.solver.table import Floats

# A logarithm this close to a bound is on it.
_ON_BOUND = 0.05
# A cautious standard error above this, in a logarithm, is 95% limits of a factor of 5 either way.
_UNDETERMINED = 0.82
# Beside a warning, a wide interval informs; a narrow one would mislead, and a vast one is noise.
_SHOWN_WITH_A_WARNING = (0.25, 3.0)
# The share of the data's variation below which the curve does not describe them.
_LEAST_EXPLAINED = 0.5
# An outbreak is in early growth until some column has fallen to this share of its highest value.
_TURNED = 0.75
# Estimates correlated more closely than this are known only through their difference or ratio.
_IN_STEP = 0.98

_OUT_OF_BUDGET = (
    "warning: stopped on its work budget, so these are not the best estimates. "
    "Fit fewer names, start from better guesses, or use a shorter period."
)


@dataclass(frozen=True)
class Estimate:
    """The last three are NaN when the fit cannot support them."""

    value: float
    std_error: float
    lower_95: float
    upper_95: float


@dataclass(frozen=True)
class Fit:
    """`loss` is the sum of squares or negative log-likelihood; `status` is "ok" or a warning."""

    estimates: dict[str, Estimate]
    loss: float
    observations: int
    status: str


def run_fit(
    problem: Problem,
    starts: Iterable[Floats],
    loss: str,
    products: Mapping[str, Sequence[float]] | None = None,
) -> Fit:
    """`products` names further results as powers of the fitted values: beta / gamma is (1, -1)."""
    from scipy.special import stdtrit

    observed, size = problem.data.observed, len(problem.names)
    quantile = float(stdtrit(1e9 if loss == losses.POISSON else len(observed) - size, 0.975))
    with np.errstate(all="ignore"):
        descents, cut_short = search(problem, starts, losses.RESIDUALS[loss])
        curves = problem.solve(np.exp(descents[0].point)) if descents else None
        if curves is None:
            raise FitFailed(
                "the model could not be solved at any starting point within the work budget. "
                "Check the values, and that they use the data's time unit."
            )
        best, expected = descents[0], problem.data.expected(curves)
        value = best.cost
        if loss == losses.POISSON:
            _refuse_impossible_counts(problem, expected)
            value = losses.poisson_loss(expected, observed)
        covariance = np.full((size, size), np.nan)
        warning: str | None = _OUT_OF_BUDGET
        if not cut_short:
            problem.reserve = 0.0
            with suppress(OutOfBudget):
                uncertainty = Uncertainty(problem, best.point, expected, loss)
                warning = _warning(problem, descents, curves, uncertainty, quantile)
                widest = uncertainty.errors.max()
                if not warning or _SHOWN_WITH_A_WARNING[0] < widest < _SHOWN_WITH_A_WARNING[1]:
                    covariance = uncertainty.covariance
    powers = [*np.eye(size), *map(np.array, (products or {}).values())]
    estimates = {
        name: _estimate(float(best.point @ p), float(p @ covariance @ p), quantile)
        for name, p in zip([*problem.names, *(products or {})], powers, strict=True)
    }
    return Fit(estimates, value, len(observed), warning or "ok")


def _estimate(logarithm: float, variance: float, quantile: float) -> Estimate:
    """The interval is symmetric in the logarithm, so it stays above zero."""
    value, error = math.exp(logarithm), math.sqrt(abs(variance))
    reach = math.exp(quantile * error)
    return Estimate(value, value * error, value / reach, value * reach)


def _refuse_impossible_counts(problem: Problem, expected: Floats) -> None:
    data = problem.data
    for k in np.flatnonzero((expected == 0) & (data.observed > 0) & (data.at == 0))[:1]:
        raise FitFailed(
            f"{data.places[k]} is {data.observed[k]:g} at t_start, where the model has 0, and "
            "Poisson cannot allow that. Use an earlier t_start, or leave the row out."
        )


def _warning(
    problem: Problem,
    descents: Sequence[Descent],
    curves: Floats,
    uncertainty: Uncertainty,
    quantile: float,
) -> str | None:
    best, data = descents[0], problem.data

    def named(marks: Iterable[bool]) -> str:
        return ", ".join(name for name, mark in zip(problem.names, marks, strict=True) if mark)[:60]

    explained = (
        1 - ((data.expected(curves) - data.observed) ** 2).sum() / (data.spread() ** 2).sum()
    )
    if not explained >= _LEAST_EXPLAINED:
        return (
            f"warning: the best curve explains only {max(explained, 0):.0%} of the variation in "
            "the data. Check the initial values, t_start and what the data observe."
        )
    if bound := named(
        np.minimum(best.point - problem.lower, problem.upper - best.point) < _ON_BOUND
    ):
        return (
            f"warning: {bound} ended on a bound of the search, so the data do not determine it. "
            "Early growth alone does this: add data from the peak and after."
        )
    errors = uncertainty.errors
    in_step = (uncertainty.covariance / np.outer(errors, errors) > _IN_STEP).sum(axis=0) > 1
    if (curves[-1] >= _TURNED * curves.max(axis=0)).all() and (tied := named(in_step)):
        return (
            f"warning: the data show early growth alone, which cannot tell {tied} apart. "
            "Add data from the peak and after, or fix one of them with SIR_MODEL_FIT."
        )
    if loose := named(~(uncertainty.caution < _UNDETERMINED)):
        return (
            f"warning: the data cannot pin down {loose}, as other values fit about as well. "
            "Add data, above all from the peak and after, or fit fewer names."
        )
    if not best.converged:
        return "warning: the search did not converge, so these are not the best estimates."
    for rival in descents[1:]:
        as_good = rival.cost - best.cost < quantile**2 * uncertainty.variance
        if as_good and (
            apart := named(np.abs(rival.point - best.point) > 2 * quantile * errors + 0.05)
        ):
            return (
                f"warning: quite different values of {apart} fit as well, so the data cannot "
                "tell them apart. Add data, or fit fewer names."
            )
    return None
