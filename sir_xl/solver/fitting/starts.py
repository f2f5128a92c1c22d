"""Starting points for fitting any model, from a guess that may be poor."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from sir_xl.solver.fitting import losses
from sir_xl.solver.fitting.problem import OutOfBudget, Problem
from sir_xl.solver.fitting.search import Descent, descend
from sir_xl.solver.table import Floats

# Screening stops when it has used this share of the budget.
_SHARE_FOR_SCREENING = 0.25
# Powers of ten by which the whole guess, or one value in it, may be off.
_SLIPS = np.log(10) * np.outer(np.arange(0.4, 7, 0.4), [-1, 1]).ravel()
# Scattered points lie within this factor of their centre, in each value.
_SCATTER = 30
_SCATTERED_PER_NAME = 24
_CLOSEST_KEPT = 2
# Points whose costs are closer than this ratio are probably on one plateau, so one serves.
_DISTINCT = 1.15


def starts(problem: Problem, centres: Floats, is_parameter: NDArray[np.bool_]) -> Iterator[Floats]:
    """The guess and the best screened points, each first fitted on ratios.

    `centres` are the guess, and the guess with rates that suit the data's span.
    """
    rough: list[Descent] = []
    for point in _screen(problem, _candidates(centres, is_parameter)):
        rough.append(Descent(point))
        yield from _roughly_fitted(problem, rough[-1])
    if rough and is_parameter.sum() > 2:
        best = min(rough, key=lambda descent: descent.cost)
        swaps = _inside(problem, _swaps(best.point, is_parameter))
        twin = min(swaps, key=lambda point: problem.cost(point, losses.ratios))
        yield from _roughly_fitted(problem, Descent(twin))
    yield centres[0]  # a good guess can be led astray by ratios of noisy small counts


def _screen(problem: Problem, candidates: Iterator[Floats]) -> list[Floats]:
    """The closest points; the one most like the data in shape, whatever its size; and the first."""
    stop_at = (1 - _SHARE_FOR_SCREENING) * problem.budget.left
    observed, spread = problem.data.observed, problem.data.spread()
    points, costs, likenesses = [], [], []
    for point in _inside(problem, candidates):
        expected = problem.expected(point, roughly=True)
        if np.isfinite(expected).all():
            points.append(point)
            costs.append((losses.ratios(expected, observed) ** 2).sum())
            likenesses.append(expected @ spread / (expected.std() + 1e-6 * observed.std()))
        if problem.budget.left < stop_at:
            break
    if not points:
        return []
    closest: list[int] = []
    for k in np.argsort(costs, kind="stable").tolist():
        if not closest or costs[k] > _DISTINCT * costs[closest[-1]]:
            closest.append(k)
    chosen = [*closest[:_CLOSEST_KEPT], int(np.argmax(likenesses)), 0]
    return [points[k] for k in dict.fromkeys(chosen)]


def _inside(problem: Problem, points: Iterator[Floats]) -> Iterator[Floats]:
    """Bounds bring many points to the same place, which is tried once."""
    inside = (np.clip(point, *problem.limits) for point in points)
    return iter({point.tobytes(): point for point in inside}.values())


def _candidates(centres: Floats, is_parameter: NDArray[np.bool_]) -> Iterator[Floats]:
    """The guess; the guess in other time units, or with one value far off; and a scatter."""
    guess = centres[0]
    yield guess
    for slip in _SLIPS:
        yield from (guess + slip * which for which in (is_parameter, *np.eye(len(guess))))
    # Multiples of the square roots of primes never line up, so they fill a cube evenly.
    roots = np.sqrt([2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37][: len(guess)])
    for k in range(1, _SCATTERED_PER_NAME * len(guess) + 1):
        yield centres[k % 2] + (2 * (k * roots % 1) - 1) * np.log(_SCATTER)


def _swaps(point: Floats, is_parameter: NDArray[np.bool_]) -> Iterator[Floats]:
    """Stages in a row, like SEIR's sigma and gamma, can often trade rates and fit as well."""
    for j, k in combinations(np.flatnonzero(is_parameter), 2):
        swapped = point.copy()
        swapped[[j, k]] = point[[k, j]]
        yield swapped


def _roughly_fitted(problem: Problem, descent: Descent) -> Iterator[Floats]:
    try:
        descend(problem, descent, losses.ratios, tolerance=1e-3)
    except OutOfBudget:
        problem.reserve /= 2  # leaves room to measure the true loss where it got to
        yield descent.point
        raise
    yield descent.point
