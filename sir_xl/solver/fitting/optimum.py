"""Finds the best fit under one loss."""

import math
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from sir_xl.solver.errors import FitFailed
from sir_xl.solver.fitting import losses
from sir_xl.solver.fitting.data import Data
from sir_xl.solver.fitting.losses import Counts
from sir_xl.solver.fitting.observable import Run
from sir_xl.solver.fitting.problem import OutOfBudget, Problem, Residuals
from sir_xl.solver.fitting.search import Descent, descend, distinct, search
from sir_xl.solver.fitting.switches import across_switches
from sir_xl.solver.table import Floats

# Shares of the budget that are held back: while starts are tried, and while the best is refined.
_AFTER_STARTS, _AFTER_SWITCHES = 0.5, 0.15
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
    whole = problem.budget.left
    counts = None if loss == losses.LEAST_SQUARES else Counts()
    problem.reserve = whole * (_AFTER_STARTS if problem.switches else 2 * _AFTER_SWITCHES)
    residuals = counts.deviances if counts else losses.differences
    optimum = _at(problem, search(problem, starts, residuals), counts)
    problem.reserve = whole * _AFTER_SWITCHES
    if loss == losses.NEGATIVE_BINOMIAL:
        optimum = _with_k(problem, optimum)
    if problem.switches:
        descents = across_switches(problem, optimum.descents, optimum.residuals)
        optimum = _at(problem, descents, optimum.counts)
    problem.reserve = 0.0
    if loss == losses.NEGATIVE_BINOMIAL:
        return _with_k(problem, optimum)
    if not optimum.descents[0].converged:
        with suppress(OutOfBudget):
            descend(problem, optimum.descents[0], residuals)
        return _at(problem, optimum.descents, counts)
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
