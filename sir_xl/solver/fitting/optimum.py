"""Finds the best fit under one loss."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from sir_xl.solver.errors import FitFailed
from sir_xl.solver.fitting import losses
from sir_xl.solver.fitting.data import Data
from sir_xl.solver.fitting.losses import Counts
from sir_xl.solver.fitting.observable import Run
from sir_xl.solver.fitting.problem import Problem, Residuals
from sir_xl.solver.fitting.search import Descent, descend, distinct, search
from sir_xl.solver.fitting.switches import across_switches
from sir_xl.solver.table import Floats

# Shares of the budget: for the descents from the starts, for switching times, and for refining.
_FOR_STARTS, _FOR_SWITCHES, _FOR_REFINING = 0.5, 0.5, 0.3
# k and the curve hardly move each other, so fitting them in turn settles in a few rounds.
_MOST_ROUNDS = 25
_SETTLED_K = 1e-4


@dataclass
class Optimum:
    """`descents` are the distinct ones, best first. `counts` is None under least squares."""

    descents: list[Descent]
    counts: Counts | None
    run: Run
    expected: Floats

    @property
    def point(self) -> Floats:
        return self.descents[0].point

    @property
    def residuals(self) -> Residuals:
        return self.counts.deviances if self.counts else losses.differences

    def loss(self, data: Data) -> float:
        """The sum of squares, or the negative log-likelihood."""
        best = self.descents[0]
        return self.counts.loss(self.expected, data.observed) if self.counts else best.cost


def find_optimum(problem: Problem, starts: Iterable[Floats], loss: str) -> Optimum:
    """The best fit that is reached from `starts`, as far as the budget allows."""
    counts = None if loss == losses.LEAST_SQUARES else Counts()
    residuals = counts.deviances if counts else losses.differences
    with problem.budget.stage(_FOR_STARTS):
        optimum = _at(problem, search(problem, starts, residuals), counts)
    if problem.switches:
        optimum = _refined(problem, optimum, loss)
        with problem.budget.stage(_FOR_SWITCHES):
            descents = across_switches(problem, optimum.descents, optimum.residuals)
            optimum = _at(problem, descents, optimum.counts)
    return _refined(problem, optimum, loss)


def _refined(problem: Problem, optimum: Optimum, loss: str) -> Optimum:
    """Fits a negative binomial's k, or else finishes the best descent if it is unfinished."""
    if loss == losses.NEGATIVE_BINOMIAL:
        with problem.budget.stage(_FOR_REFINING):
            optimum = _with_k(problem, optimum)
    elif not optimum.descents[0].converged:
        with problem.budget.stage(_FOR_REFINING):
            descend(problem, optimum.descents[0], optimum.residuals)
        optimum = _at(problem, optimum.descents, optimum.counts)
    return optimum


def restarted(problem: Problem, optimum: Optimum, start: Floats) -> Optimum:
    """A negative binomial optimum, given a point that fits better."""
    descents = distinct([*optimum.descents, *search(problem, [start], optimum.residuals)])
    return _with_k(problem, _at(problem, descents, optimum.counts))


def held_elsewhere(problem: Problem, optimum: Optimum, free: list[int]) -> tuple[Problem, Optimum]:
    """The same fit in the `free` values alone, with the others as given."""
    best = replace(optimum.descents[0], point=optimum.point[free])
    rest = problem.restricted(free, optimum.point, np.eye(len(problem.names))[free])
    return rest, replace(optimum, descents=[best])


def _at(problem: Problem, descents: list[Descent], counts: Counts | None) -> Optimum:
    run = problem.solve(problem.values(descents[0].point), problem.data.times) if descents else None
    if run is None:
        raise FitFailed(
            "the model could not be solved at any starting point within the work budget. "
            "Check the values, and that they use the data's time unit."
        )
    return Optimum(descents, counts, run, problem.data.expected(run))


def _with_k(problem: Problem, optimum: Optimum) -> Optimum:
    def is_settled(counts: Counts, within: float) -> bool:
        before = optimum.counts.k if optimum.counts else math.inf
        return counts.k == before or abs(np.log(counts.k) - np.log(before)) < within

    for _ in range(_MOST_ROUNDS):
        counts = losses.likeliest_counts(optimum.expected, problem.data.observed)
        if is_settled(counts, _SETTLED_K):
            return optimum
        descents = search(problem, [one.point for one in optimum.descents], counts.deviances)
        if not descents:
            break
        optimum = _at(problem, descents, counts)
    optimum.descents[0].converged = False
    return optimum
