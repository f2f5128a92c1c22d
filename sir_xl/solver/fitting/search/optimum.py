"""Finds the best fit under one loss."""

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
from sir_xl.solver.fitting.search.descent import Descent, descend, distinct, search
from sir_xl.solver.fitting.search.switches import across_gaps, descents_from, is_tied, polish

# Shares of the budget: for the descents from the starts, for switching times, and for refining.
_FOR_STARTS, _FOR_SWITCHES, _FOR_REFINING = 1.0, 2.0, 0.3
# k and the curve hardly move each other, so fitting them in turn settles in a few rounds.
_MOST_ROUNDS = 25
_SETTLED_K = 1e-4
# A k whose logarithm moves by more than this weighs the counts differently enough to search again.
_MOVED_K = 0.3
# Of the rough optima that tie with the best, this many are polished. This many more stay as rivals.
_MOST_POLISHED, _MOST_RIVALS = 3, 8


@dataclass
class Optimum:
    """`descents` are the distinct ones, best first. `counts` is None under least squares."""

    descents: list[Descent]
    noise: CountNoise | None
    trajectory: Trajectory
    expected: Floats

    @property
    def point(self) -> Floats:
        return self.descents[0].point

    @property
    def residuals(self) -> Residuals:
        return _residuals(self.noise)

    def loss(self, data: Data) -> float:
        """The sum of squares, or the negative log-likelihood."""
        best = self.descents[0]
        return self.noise.loss(self.expected, data.observed) if self.noise else best.cost


def find_optimum(problem: Problem, starts: Iterable[Floats], loss: str) -> Optimum:
    """The best fit that is reached from `starts`, as far as the budget allows."""
    counts = None if loss == losses.LEAST_SQUARES else CountNoise()
    if problem.switches:
        with problem.budget.stage(_FOR_SWITCHES):
            rough = _rough_optimum_with_switches(problem, list(starts), counts, loss)
        return _polished(problem, rough, loss)
    with problem.budget.stage(_FOR_STARTS):
        optimum = _at(problem, search(problem, starts, _residuals(counts)), counts)
    return _refined(problem, optimum, loss)


def lowest_descent(
    problem: Problem, starts: Iterable[Floats], residuals: Residuals
) -> Descent | None:
    """The best of the descents from `starts`, for comparing two readings of the data."""
    find = descents_from if problem.switches else search
    return next(iter(find(problem, starts, residuals)), None)


def _rough_optimum_with_switches(
    problem: Problem, starts: list[Floats], counts: CountNoise | None, loss: str
) -> Optimum:
    """Searches every gap. A negative binomial's k is taken from the best curve so far."""
    descents = descents_from(problem, starts, _residuals(counts))
    # With no work left, the first start is the best that is known.
    optimum = _at(problem, descents or [Descent(starts[0], interrupted=True)], counts)
    if not descents:
        return optimum
    if loss != losses.NEGATIVE_BINOMIAL:
        return _at(problem, across_gaps(problem, descents, optimum.residuals), counts)
    counts = losses.likeliest_noise(optimum.expected, problem.data.observed)
    for _ in range(_MOST_ROUNDS):
        starts = [descent.point for descent in optimum.descents[:_MOST_RIVALS]] + starts
        if not (descents := descents_from(problem, starts, counts.deviances)):
            break
        optimum = _at(problem, across_gaps(problem, descents, counts.deviances), counts)
        counts, starts = losses.likeliest_noise(optimum.expected, problem.data.observed), []
        if _has_same_k(optimum, counts, _MOVED_K):
            break
    return optimum


def _polished(problem: Problem, rough: Optimum, loss: str) -> Optimum:
    """The best of the rough optima that are too close to call, each polished with its own k."""
    best, *others = rough.descents
    tied = [other for other in others if is_tied(problem, best, other)]
    finalists = []
    with problem.budget.stage(_FOR_REFINING * _MOST_POLISHED):
        for descent in [best, *tied][:_MOST_POLISHED]:
            finalist = _at(problem, _polished_copy(problem, descent, rough.residuals), rough.noise)
            if loss == losses.NEGATIVE_BINOMIAL:
                finalist = _with_k(problem, finalist)
            finalists.append(finalist)
    winner = min(finalists, key=lambda finalist: finalist.loss(problem.data))
    rivals = []
    with problem.budget.stage(_FOR_REFINING):
        for descent in rough.descents[: 1 + _MOST_RIVALS]:
            rivals.append(Descent(descent.point, problem.cost(descent.point, winner.residuals)))
    polished = winner.descents[0]
    rivals = [rival for rival in distinct([polished, *rivals]) if rival is not polished]
    return replace(winner, descents=[polished, *rivals])


def _polished_copy(problem: Problem, descent: Descent, residuals: Residuals) -> list[Descent]:
    copy = replace(descent)
    with problem.budget.until_spent():
        polish(problem, copy, residuals)
    return [copy]


def _refined(problem: Problem, optimum: Optimum, loss: str) -> Optimum:
    """Fits a negative binomial's k, or else finishes the best descent if it is unfinished."""
    if loss == losses.NEGATIVE_BINOMIAL:
        with problem.budget.stage(_FOR_REFINING):
            optimum = _with_k(problem, optimum)
    elif not optimum.descents[0].converged:
        with problem.budget.stage(_FOR_REFINING):
            descend(problem, optimum.descents[0], optimum.residuals)
        optimum = _at(problem, optimum.descents, optimum.noise)
    return optimum


def restarted(problem: Problem, optimum: Optimum, start: Floats) -> Optimum:
    """A negative binomial optimum, given a point that fits better."""
    if problem.switches:
        return find_optimum(problem, [start, optimum.point], losses.NEGATIVE_BINOMIAL)
    descents = distinct([*optimum.descents, *search(problem, [start], optimum.residuals)])
    return _with_k(problem, _at(problem, descents, optimum.noise))


def with_others_fixed(
    problem: Problem, optimum: Optimum, free: list[int]
) -> tuple[Problem, Optimum]:
    """The same fit in the `free` values alone, with the others as given."""
    best = replace(optimum.descents[0], point=optimum.point[free])
    rest = problem.restricted(free, optimum.point, np.eye(len(problem.names))[free])
    return rest, replace(optimum, descents=[best])


def _at(problem: Problem, descents: list[Descent], counts: CountNoise | None) -> Optimum:
    run = problem.solve(problem.values(descents[0].point), problem.data.times) if descents else None
    if run is None:
        raise FitFailed(
            "the model could not be solved at any starting point within the work budget. "
            "Check the values, and that they use the data's time unit."
        )
    return Optimum(descents, counts, run, problem.data.expected(run))


def _with_k(problem: Problem, optimum: Optimum) -> Optimum:
    """Fits k and the curve in turn, until k settles."""
    for _ in range(_MOST_ROUNDS):
        counts = losses.likeliest_noise(optimum.expected, problem.data.observed)
        if _has_same_k(optimum, counts, _SETTLED_K):
            return optimum
        if problem.switches:
            descents = _polished_copy(problem, optimum.descents[0], counts.deviances)
        else:
            descents = search(problem, [one.point for one in optimum.descents], counts.deviances)
        if not descents:
            break
        optimum = _at(problem, descents, counts)
    optimum.descents[0].converged = False
    return optimum


def _has_same_k(optimum: Optimum, counts: CountNoise, within: float) -> bool:
    before = optimum.noise.k if optimum.noise else math.inf
    return bool(counts.k == before or abs(np.log(counts.k) - np.log(before)) < within)


def _residuals(counts: CountNoise | None) -> Residuals:
    return counts.deviances if counts else losses.differences
