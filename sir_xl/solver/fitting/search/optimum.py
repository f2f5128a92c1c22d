"""Finds the best fit under one loss.

Most fits descend from each start, and then refine the best. A fit with a switching time first
searches every gap roughly (see `switches`), and then polishes the best few.

A negative binomial fit begins as a Poisson one. Its dispersion k and its curve are then fitted in
turn, each with the other held, until k settles.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from sir_xl.solver.core import losses
from sir_xl.solver.core.errors import FitFailed
from sir_xl.solver.core.losses import CountNoise
from sir_xl.solver.core.table import Floats
from sir_xl.solver.fitting.data import Data
from sir_xl.solver.fitting.observable import Trajectory
from sir_xl.solver.fitting.problem import Problem, Residuals
from sir_xl.solver.fitting.search.descent import Descent, descend, distinct, multistart
from sir_xl.solver.fitting.search.switches import across_gaps, descents_from, is_tied, polish

# Shares of the budget: for the descents from the starts, for switching times, and for refining.
_FOR_STARTS, _FOR_SWITCHES, _FOR_REFINING = 1.0, 2.0, 0.3
# k and the curve hardly move each other, so fitting them in turn settles in a few rounds.
_MOST_ROUNDS = 25
# A k whose logarithm moves by less than this has settled.
_SETTLED_K = 1e-4
# A k whose logarithm moves by more than this weighs the counts differently enough to search again.
_MOVED_K = 0.3
# Of the rough optima that tie with the best, this many are polished. This many more stay as rivals.
_MOST_POLISHED, _MOST_RIVALS = 3, 8


@dataclass(frozen=True)
class Optimum:
    """Holds the outcome of a search.

    `descents` are the distinct local minima, best first. `noise` is the distribution of the counts,
    or None under least squares. `trajectory` and `expected` are the best descent's.
    """

    descents: list[Descent]
    noise: CountNoise | None
    trajectory: Trajectory
    expected: Floats

    @property
    def best(self) -> Descent:
        """Gives the descent whose point is reported."""
        return self.descents[0]

    @property
    def point(self) -> Floats:
        """Gives the estimates, as coordinates."""
        return self.best.point

    @property
    def residuals(self) -> Residuals:
        """Gives the function whose squares were minimised."""
        return _residuals(self.noise)

    def loss(self, data: Data) -> float:
        """Gives the sum of squares, or the negative log-likelihood."""
        return self.noise.loss(self.expected, data.observed) if self.noise else self.best.cost


def find_optimum(problem: Problem, starts: Iterable[Floats], loss: str) -> Optimum:
    """Finds the best fit that is reached from `starts`, as far as the budget allows."""
    noise = None if loss == losses.LEAST_SQUARES else CountNoise()
    # Each search keeps what it has when the budget runs out, so these blocks always finish.
    if problem.switches:
        with problem.budget.stage(_FOR_SWITCHES):
            rough = _rough_optimum_with_switches(problem, list(starts), noise, loss)
        return _polished(problem, rough, loss)
    with problem.budget.stage(_FOR_STARTS):
        optimum = _optimum_of(problem, multistart(problem, starts, _residuals(noise)), noise)
    return _refined(problem, optimum, loss)


def lowest_descent(
    problem: Problem, starts: Iterable[Floats], residuals: Residuals
) -> Descent | None:
    """Gives the best of the descents from `starts`, for comparing two readings of the data."""
    if problem.switches:
        descents = descents_from(problem, starts, residuals)
    else:
        descents = multistart(problem, starts, residuals)
    return descents[0] if descents else None


def restarted(problem: Problem, optimum: Optimum, start: Floats) -> Optimum:
    """Searches for a negative binomial optimum again, given a point that fits better."""
    if problem.switches:
        return find_optimum(problem, [start, optimum.point], losses.NEGATIVE_BINOMIAL)
    descents = distinct([*optimum.descents, *multistart(problem, [start], optimum.residuals)])
    return _with_fitted_k(problem, _optimum_of(problem, descents, optimum.noise))


def with_others_fixed(
    problem: Problem, optimum: Optimum, free: list[int]
) -> tuple[Problem, Optimum]:
    """Restates a fit in the values at the positions `free` alone, with the others as estimated."""
    free_problem = problem.restricted(free, optimum.point, np.eye(len(problem.names))[free])
    best = replace(optimum.best, point=optimum.point[free])
    return free_problem, replace(optimum, descents=[best])


def _refined(problem: Problem, optimum: Optimum, loss: str) -> Optimum:
    """Fits a negative binomial's k, or else finishes the best descent if it is unfinished."""
    if loss == losses.NEGATIVE_BINOMIAL:
        with problem.budget.stage(_FOR_REFINING):
            optimum = _with_fitted_k(problem, optimum)
    elif not optimum.best.converged:
        with problem.budget.stage(_FOR_REFINING):
            descend(problem, optimum.best, optimum.residuals)
        optimum = _optimum_of(problem, optimum.descents, optimum.noise)
    return optimum


def _rough_optimum_with_switches(
    problem: Problem, starts: list[Floats], noise: CountNoise | None, loss: str
) -> Optimum:
    """Descends from the starts, and then searches every gap."""
    descents = descents_from(problem, starts, _residuals(noise))
    if not descents:  # with no work left, the first start is the best that is known
        return _optimum_of(problem, [Descent(starts[0], interrupted=True)], noise)
    optimum = _optimum_of(problem, descents, noise)
    if loss == losses.NEGATIVE_BINOMIAL:
        return _across_gaps_with_k(problem, optimum, starts)
    return _optimum_of(problem, across_gaps(problem, descents, optimum.residuals), noise)


def _across_gaps_with_k(problem: Problem, optimum: Optimum, starts: list[Floats]) -> Optimum:
    """Searches every gap with the k of the best curve so far, and again while k moves much."""
    noise = losses.likeliest_noise(optimum.expected, problem.data.observed)
    for _ in range(_MOST_ROUNDS):
        best_points = [descent.point for descent in optimum.descents[:_MOST_RIVALS]]
        descents = descents_from(problem, best_points + starts, noise.deviances)
        if not descents:
            break
        optimum = _optimum_of(problem, across_gaps(problem, descents, noise.deviances), noise)
        noise = losses.likeliest_noise(optimum.expected, problem.data.observed)
        if _has_same_k(optimum, noise, _MOVED_K):
            break
        starts = []  # only the first round goes back to them
    return optimum


def _polished(problem: Problem, rough: Optimum, loss: str) -> Optimum:
    """Polishes the rough optima that are too close to call, each with its own k, and picks one.

    The other rough optima stay as its rivals, with their costs measured precisely.
    """
    tied = [other for other in rough.descents[1:] if is_tied(problem, rough.best, other)]
    finalists = []
    with problem.budget.stage(_FOR_REFINING * _MOST_POLISHED):
        for descent in [rough.best, *tied][:_MOST_POLISHED]:
            polished = _polished_copy(problem, descent, rough.residuals)
            finalist = _optimum_of(problem, [polished], rough.noise)
            if loss == losses.NEGATIVE_BINOMIAL:
                finalist = _with_fitted_k(problem, finalist)
            finalists.append(finalist)
    winner = min(finalists, key=lambda finalist: finalist.loss(problem.data))
    rivals = []
    with problem.budget.stage(_FOR_REFINING):
        for descent in rough.descents[: 1 + _MOST_RIVALS]:
            rivals.append(Descent(descent.point, problem.cost(descent.point, winner.residuals)))
    rivals = [rival for rival in distinct([winner.best, *rivals]) if rival is not winner.best]
    return replace(winner, descents=[winner.best, *rivals])


def _polished_copy(problem: Problem, descent: Descent, residuals: Residuals) -> Descent:
    """Polishes a copy of a rough optimum, as far as the budget allows."""
    copy = replace(descent)
    with problem.budget.until_spent():
        polish(problem, copy, residuals)
    return copy


def _with_fitted_k(problem: Problem, optimum: Optimum) -> Optimum:
    """Fits k and the curve in turn. If k never settles, the result has not converged."""
    for _ in range(_MOST_ROUNDS):
        noise = losses.likeliest_noise(optimum.expected, problem.data.observed)
        if _has_same_k(optimum, noise, _SETTLED_K):
            return optimum
        if problem.switches:
            descents = [_polished_copy(problem, optimum.best, noise.deviances)]
        else:
            points = [descent.point for descent in optimum.descents]
            descents = multistart(problem, points, noise.deviances)
        if not descents:
            break
        optimum = _optimum_of(problem, descents, noise)
    optimum.best.converged = False
    return optimum


def _optimum_of(problem: Problem, descents: list[Descent], noise: CountNoise | None) -> Optimum:
    """Solves the model at the first of the descents, whatever is left of the budget."""
    trajectory = None
    if descents:
        trajectory = problem.solve(problem.values(descents[0].point), problem.data.times)
    if trajectory is None:
        raise FitFailed(
            "the model could not be solved at any starting point within the work budget. "
            "Check the values, and that they use the data's time unit."
        )
    return Optimum(descents, noise, trajectory, problem.data.expected(trajectory))


def _has_same_k(optimum: Optimum, noise: CountNoise, within: float) -> bool:
    """Tells whether the logarithm of this noise's k is `within` so much of the optimum's."""
    before = optimum.noise.k if optimum.noise else math.inf
    return bool(noise.k == before or abs(np.log(noise.k) - np.log(before)) < within)


def _residuals(noise: CountNoise | None) -> Residuals:
    return noise.deviances if noise else losses.differences
