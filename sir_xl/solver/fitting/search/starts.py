"""Chooses the starting points for fitting any model, from a guess that may be poor.

1. Screen a few hundred candidates around the guess, with one rough solve each.
2. Fit the best few roughly, on log ratios, which have a slope even far from the data.
3. Try the best of those with two rates swapped.

The search proper then starts from these rough fits, and from the guess itself: a good guess can be
led astray by the ratios of noisy small counts.
"""

from collections.abc import Iterable, Iterator, Sequence
from itertools import combinations, product

import numpy as np

from sir_xl.solver.core.losses import log_ratios
from sir_xl.solver.core.table import Floats, Mask
from sir_xl.solver.fitting.guesses import Guess
from sir_xl.solver.fitting.problem import Problem
from sir_xl.solver.fitting.search.descent import Descent, descend, distinct
from sir_xl.solver.fitting.search.switches import descents_from

# Shares of the budget: for screening, for each rough fit, and for all of them side by side.
_FOR_SCREENING, _FOR_A_ROUGH_FIT, _FOR_ROUGH_FITS_TOGETHER = 0.3, 0.5, 1.0
# With switching times there are many rough fits, of which this many are kept.
_ROUGH_FITS_KEPT = 12
# The logarithms of the factors by which the guess may be off: up to nearly 10^7 either way.
_SLIPS = np.log(10) * np.outer(np.arange(0.4, 7, 0.4), [-1, 1]).ravel()
# Scattered points lie within this factor of their centre, in each value.
_SCATTER = 30
_SCATTERED_PER_NAME = 24
_CLOSEST_KEPT = 2
# Points whose costs are closer than this ratio are probably on one plateau, so one serves.
_DISTINCT = 1.15
# Rates are swapped only if this many are fitted, as with two stages and a rate of infection.
_FEWEST_RATES_TO_SWAP = 3
# Starting times across the span, for one switching time and for each of two.
_GRID_SIZES = {1: 8, 2: 5}
# More switching times than two get this many sets, scattered over the span.
_SCATTERED_TIMES = 24
# One for each name that may be fitted.
_PRIMES = (2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37)


def starting_points(problem: Problem, guesses: Sequence[Guess]) -> list[Floats]:
    """Gives the best screened points, each fitted roughly, and then the guess."""
    given = np.array([guess.given for guess in guesses])
    alternative = np.array([guess.alternative for guess in guesses])
    is_rate = np.array([guess.is_rate for guess in guesses])
    screened = _screen(problem, _within_limits(problem, _candidates(given, alternative, is_rate)))
    if problem.switches:
        rough_fits = _rough_fits_with_switches(problem, screened, is_rate)
    else:
        rough_fits = _rough_fits(problem, screened, is_rate)
    return [*(descent.point for descent in rough_fits), given]


def _candidates(given: Floats, alternative: Floats, is_rate: Mask) -> Iterator[Floats]:
    """Yields the guess; the guess in other time units, or with one value far off; and a scatter."""
    size = len(given)
    yield given
    for slip in _SLIPS:
        yield given + slip * is_rate
        for one_value in np.eye(size):
            yield given + slip * one_value
    for k in range(1, _SCATTERED_PER_NAME * size + 1):
        centre = alternative if k % 2 else given
        yield centre + (2 * _quasi_random(k, size) - 1) * np.log(_SCATTER)


def _screen(problem: Problem, candidates: list[Floats]) -> list[Floats]:
    """Picks the closest points, the one most like the data in shape at any size, and the first."""
    observed, deviations = problem.data.observed, problem.data.deviations()
    points, costs, likenesses = [], [], []
    with problem.budget.stage(_FOR_SCREENING):
        for point, expected in zip(candidates, _expected_of(problem, candidates), strict=True):
            if np.isfinite(expected).all():
                points.append(point)
                costs.append((log_ratios(expected, observed) ** 2).sum())
                # This ranks as the correlation does, but a flat curve scores nothing.
                likenesses.append(expected @ deviations / (expected.std() + 1e-6 * observed.std()))
    if not points:
        return []
    closest: list[int] = []
    for k in np.argsort(costs, kind="stable").tolist():
        if not closest or costs[k] > _DISTINCT * costs[closest[-1]]:
            closest.append(k)
    chosen = [*closest[:_CLOSEST_KEPT], int(np.argmax(likenesses)), 0]
    return [points[k] for k in dict.fromkeys(chosen)]


def _expected_of(problem: Problem, points: list[Floats]) -> Iterator[Floats]:
    """Yields roughly what each point expects. A search of switching times is all in batches."""
    if problem.switches:
        yield from problem.expected_together(np.array(points), only_to_rank=True)
    else:
        for point in points:
            yield problem.expected_roughly(point)


def _rough_fits(problem: Problem, screened: list[Floats], is_rate: Mask) -> list[Descent]:
    """Fits each screened point in turn, and then the most promising swap of the best."""
    fits = [_rough_fit(problem, point) for point in screened]
    if fits and is_rate.sum() >= _FEWEST_RATES_TO_SWAP:
        best = min(fits, key=lambda descent: descent.cost)
        with problem.budget.stage(_FOR_A_ROUGH_FIT):
            swaps = _within_limits(problem, _swaps(best.point, is_rate))
            best_swap = min(swaps, key=lambda point: problem.cost(point, log_ratios))
            fits.append(_rough_fit(problem, best_swap))
    return fits


def _rough_fit(problem: Problem, start: Floats) -> Descent:
    descent = Descent(start)
    with problem.budget.stage(_FOR_A_ROUGH_FIT):
        descend(problem, descent, log_ratios, tolerance=1e-3)
    return descent


def _rough_fits_with_switches(
    problem: Problem, screened: list[Floats], is_rate: Mask
) -> list[Descent]:
    """Fits the screened points side by side, each with its switching times across the span."""
    fits = []
    with problem.budget.stage(_FOR_ROUGH_FITS_TOGETHER):
        fits = descents_from(problem, _at_times_across_the_span(problem, screened), log_ratios)
        if fits and is_rate.sum() >= _FEWEST_RATES_TO_SWAP:
            swaps = _within_limits(problem, _swaps(fits[0].point, is_rate))
            fits += descents_from(problem, swaps, log_ratios)
    return distinct(fits)[:_ROUGH_FITS_KEPT]


def _swaps(point: Floats, is_rate: Mask) -> Iterator[Floats]:
    """Yields the point with each pair of rates swapped.

    Stages in a row, like SEIR's sigma and gamma, can often trade rates and fit as well.
    """
    for j, k in combinations(np.flatnonzero(is_rate), 2):
        swapped = point.copy()
        swapped[[j, k]] = point[[k, j]]
        yield swapped


def _within_limits(problem: Problem, points: Iterable[Floats]) -> list[Floats]:
    """Clips points to the limits. That brings many to the same place, which is listed once."""
    by_place = {}
    for point in points:
        clipped = np.clip(point, *problem.limits)
        by_place[clipped.tobytes()] = clipped
    return list(by_place.values())


def _at_times_across_the_span(problem: Problem, points: Iterable[Floats]) -> list[Floats]:
    """Lists each point as it is, and with its switching times at each place on a coarse grid."""
    grid = _shares_of_the_span(len(problem.switches))
    starts = []
    for point in points:
        starts.append(point)
        for shares in grid:
            start = point.copy()
            for share, (k, edges) in zip(shares, problem.switches.items(), strict=True):
                start[k] = np.interp(share * (len(edges) - 1), np.arange(len(edges)), edges)
            starts.append(start)
    return starts


def _shares_of_the_span(times: int) -> list[tuple[float, ...]]:
    """Lists sets of places for so many times. No two coincide, as two changes at once may clash."""
    if times in _GRID_SIZES:
        shares = (np.arange(_GRID_SIZES[times]) + 0.5) / _GRID_SIZES[times]
        return [places for places in product(shares, repeat=times) if len(set(places)) == times]
    return [tuple(np.sort(_quasi_random(k, times))) for k in range(1, _SCATTERED_TIMES + 1)]


def _quasi_random(k: int, dimensions: int) -> Floats:
    """Gives the k-th point of a Kronecker sequence in the unit cube.

    Multiples of the square roots of primes never line up, so they fill the cube evenly.
    """
    point: Floats = k * np.sqrt(_PRIMES[:dimensions]) % 1
    return point
