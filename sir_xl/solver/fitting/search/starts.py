"""Starting points for fitting any model, from a guess that may be poor."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from sir_xl.solver.core import losses
from sir_xl.solver.core.table import Floats
from sir_xl.solver.fitting.problem import Problem
from sir_xl.solver.fitting.search.descent import Descent, descend, distinct
from sir_xl.solver.fitting.search.gaps import at_times_across_the_span
from sir_xl.solver.fitting.search.switches import descents_from

# Shares of the budget: for screening, and for each fit on ratios.
_FOR_SCREENING, _FOR_A_ROUGH_FIT = 0.3, 0.5
_FOR_ROUGH_FITS_TOGETHER = 1.0
_ROUGH_FITS_KEPT = 12
# Powers of ten by which the whole guess, or one value in it, may be off.
_SLIPS = np.log(10) * np.outer(np.arange(0.4, 7, 0.4), [-1, 1]).ravel()
# Scattered points lie within this factor of their centre, in each value.
_SCATTER = 30
_SCATTERED_PER_NAME = 24
_CLOSEST_KEPT = 2
# Points whose costs are closer than this ratio are probably on one plateau, so one serves.
_DISTINCT = 1.15


def starts(problem: Problem, centres: Floats, is_parameter: NDArray[np.bool_]) -> list[Floats]:
    """The best screened points, each first fitted on ratios; and the guess.

    `centres` are the guess, and the guess with rates that suit the data's span.
    """
    screened = _screen(problem, _candidates(centres, is_parameter))
    if problem.switches:
        return _starts_with_switches(problem, screened, centres[0], is_parameter)
    rough = [_roughly_fitted(problem, point) for point in screened]
    if rough and is_parameter.sum() > 2:
        best = min(rough, key=lambda descent: descent.cost)
        with problem.budget.stage(_FOR_A_ROUGH_FIT):
            swaps = _inside(problem, _swaps(best.point, is_parameter))
            twin = min(swaps, key=lambda point: problem.cost(point, losses.log_ratios))
            rough.append(_roughly_fitted(problem, twin))
    # A good guess can be led astray by ratios of noisy small counts, so it is also tried as it is.
    return [*(descent.point for descent in rough), centres[0]]


def _starts_with_switches(
    problem: Problem, screened: list[Floats], guess: Floats, is_parameter: NDArray[np.bool_]
) -> list[Floats]:
    """The same starts, each with its switching times tried across the span."""
    rough = []
    with problem.budget.stage(_FOR_ROUGH_FITS_TOGETHER):
        rough = descents_from(
            problem, at_times_across_the_span(problem, screened), losses.log_ratios
        )
        if rough and is_parameter.sum() > 2:
            swaps = _inside(problem, _swaps(rough[0].point, is_parameter))
            rough += descents_from(problem, swaps, losses.log_ratios)
    return [descent.point for descent in distinct(rough)[:_ROUGH_FITS_KEPT]] + [guess]


def _screen(problem: Problem, candidates: Iterator[Floats]) -> list[Floats]:
    """The closest points; the one most like the data in shape, whatever its size; and the first."""
    observed, spread = problem.data.observed, problem.data.deviations()
    points, costs, likenesses = [], [], []
    with problem.budget.stage(_FOR_SCREENING):
        for point, expected in _with_expected(problem, list(_inside(problem, candidates))):
            if np.isfinite(expected).all():
                points.append(point)
                costs.append((losses.log_ratios(expected, observed) ** 2).sum())
                likenesses.append(expected @ spread / (expected.std() + 1e-6 * observed.std()))
    if not points:
        return []
    closest: list[int] = []
    for k in np.argsort(costs, kind="stable").tolist():
        if not closest or costs[k] > _DISTINCT * costs[closest[-1]]:
            closest.append(k)
    chosen = [*closest[:_CLOSEST_KEPT], int(np.argmax(likenesses)), 0]
    return [points[k] for k in dict.fromkeys(chosen)]


def _with_expected(problem: Problem, points: list[Floats]) -> Iterator[tuple[Floats, Floats]]:
    """Each point, with roughly what it expects. A search of switching times is all in batches."""
    if problem.switches:
        expected = problem.expected_roughly(np.array(points), only_to_rank=True)
        return zip(points, expected, strict=True)
    return ((point, problem.expected(point, roughly=True)) for point in points)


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


def _roughly_fitted(problem: Problem, start: Floats) -> Descent:
    descent = Descent(start)
    with problem.budget.stage(_FOR_A_ROUGH_FIT):
        descend(problem, descent, losses.log_ratios, tolerance=1e-3)
    return descent
