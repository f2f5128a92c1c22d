"""Searches for the best fit when a switching time, such as the day of a lockdown, is fitted.

Each gap between observations may hold an optimum of its own (see `gaps`), so every gap is tried:

1. Descend from all the starts, with the times free to cross gaps.
2. From the best so far, put one time in each gap in turn and fit everything else again.
3. Do the same for the gaps around the best, moving two times at once, until none is better.
4. If that found a much better fit, go back to 2.

These descents run side by side in the batch solver. Only the best are then polished precisely.
"""

import math
from collections.abc import Iterable, Sequence
from itertools import combinations, product

import numpy as np

from sir_xl.solver.core.table import Floats
from sir_xl.solver.fitting.problem import Problem, Residuals
from sir_xl.solver.fitting.search.descent import Descent
from sir_xl.solver.fitting.search.gaps import Placement, box_of, placement_of
from sir_xl.solver.fitting.search.trust_region import Box, Precision, descend_together

# For choosing where to look; for comparing gaps; and for the estimates that are reported.
_COARSE = Precision(tolerance=1e-3, least_step=1e-4, difference_step=1e-4)
_ROUGH = Precision(tolerance=1e-5, least_step=1e-6, difference_step=1e-4)
_PRECISE = Precision(tolerance=1e-10, least_step=1e-9, difference_step=1e-6)

# With more gaps than this they are tried at a stride, and then all of those around the best.
_MOST_GAPS = 120
_NEIGHBOURS = 2
# Differences of cost, in units of one observation's share of it, which is about its variance.
# The first is a tie. The second may be another valley, from which the gaps would look different.
_TIE, _ANOTHER_VALLEY = 0.05, 10.0


def descents_from(
    problem: Problem, starts: Iterable[Floats], residuals: Residuals, precision: Precision = _COARSE
) -> list[Descent]:
    """Descends roughly from all the starts, across any gaps, and lists the results best first."""
    descents = [Descent(start) for start in starts]
    if descents:
        boxes = [Box(*problem.limits)] * len(descents)
        with problem.budget.until_spent():
            descend_together(problem.residuals_together(residuals), descents, boxes, precision)
    solved = [descent for descent in descents if descent.cost < math.inf]
    return sorted(solved, key=_cost)


def across_gaps(
    problem: Problem, descents: Sequence[Descent], residuals: Residuals
) -> list[Descent]:
    """Lists rough optima, best first: the best in any gap, and those that beat their neighbours.

    Two changes that trade both their times and their values make the same curve. So the times stay
    in the order of the user's guesses unless another order fits better.
    """
    scan = _Scan(problem, descents, residuals)
    with problem.budget.until_spent():
        scan.run()
        while scan.adopt_a_better_order():
            scan.run()
    return scan.optima()


def polish(problem: Problem, descent: Descent, residuals: Residuals) -> None:
    """Takes a rough optimum to the precise one in its gaps."""

    def residuals_at(points: Floats) -> Floats:
        expected = np.array([problem.expected(point) for point in points])
        return residuals(expected, problem.data.observed)

    box = box_of(problem, placement_of(problem, descent.point))
    descent.converged, descent.interrupted = False, True
    descend_together(residuals_at, [descent], [box], _PRECISE)
    if not descent.converged:
        _descend_without_derivatives(problem, descent, residuals)


def is_tied(problem: Problem, best: Descent, other: Descent) -> bool:
    """Tells whether rough costs are too close to say which of the two fits is better."""
    return other.cost - best.cost < _TIE * _variance(problem, best)


class _Scan:
    """Holds the descents so far, and the order of the switching times that is being searched."""

    def __init__(self, problem: Problem, descents: Sequence[Descent], residuals: Residuals) -> None:
        self.problem, self.residuals = problem, residuals
        self.descents = list(descents)
        self.order = self._order_of(problem.guess)
        if not self._in_order():
            self.order = self._order_of(min(descents, key=_cost).point)

    @property
    def best(self) -> Descent:
        return min(self._in_order(), key=_cost)

    def run(self) -> None:
        """Takes steps 2 to 4 of the method."""
        while True:
            before = self.best
            tried = self._every_gap()
            self._try(tried)
            while True:
                untried = [nearby for nearby in self._placements_around() if nearby not in tried]
                if not untried:
                    break
                tried += untried
                self._try(untried)
            gain = before.cost - self.best.cost
            if gain <= _ANOTHER_VALLEY * _variance(self.problem, self.best):
                return

    def adopt_a_better_order(self) -> bool:
        """Turns to another order of the times, if the best fit so far has one."""
        overall = min(self.descents, key=_cost)
        if overall.cost == self.best.cost or is_tied(self.problem, overall, self.best):
            return False
        self.order = self._order_of(overall.point)
        return True

    def optima(self) -> list[Descent]:
        """Lists the best descent in each placement, unless a neighbour has a plainly better one."""
        descents = sorted(self._in_order(), key=_cost)
        placements = [placement_of(self.problem, descent.point) for descent in descents]
        gaps = np.array([list(placement.values()) for placement in placements])
        strides = [self._stride(k) for k in self.problem.switches]
        optima = []
        for rank, descent in enumerate(descents):
            from_better = np.abs(gaps[:rank] - gaps[rank])
            if (from_better == 0).all(axis=1).any():
                continue
            is_beaten = (from_better <= strides).all(axis=1).any()
            if not is_beaten or is_tied(self.problem, descents[0], descent):
                optima.append(descent)
        return optima

    def _try(self, placements: Sequence[Placement]) -> None:
        """Fits everything again in each placement, starting from the best so far."""
        best = self.best
        descents = [Descent(best.point) for _ in placements]
        boxes = [box_of(self.problem, placement) for placement in placements]
        self.descents += descents
        residuals_at = self.problem.residuals_together(self.residuals)
        descend_together(residuals_at, descents, boxes, _ROUGH, best.cost)

    def _every_gap(self) -> list[Placement]:
        """Lists the placements that hold one time in a gap, and leave the others free."""
        placements: list[Placement] = []
        for k, edges in self.problem.switches.items():
            placements += [{k: gap} for gap in range(0, len(edges) + 1, self._stride(k))]
        return placements

    def _placements_around(self) -> list[Placement]:
        """Lists the best's placement, and those reached by moving one or two times a few gaps."""
        current = placement_of(self.problem, self.best.point)
        placements: list[Placement] = []
        for k in current:
            reach = max(self._stride(k), _NEIGHBOURS)
            placements += [{**current, k: gap} for gap in self._gaps_near(k, current[k], reach)]
        for j, k in combinations(current, 2):
            near_j = self._gaps_near(j, current[j], _NEIGHBOURS)
            near_k = self._gaps_near(k, current[k], _NEIGHBOURS)
            for first, second in product(near_j, near_k):
                placements.append({**current, j: first, k: second})
        without_repeats = {tuple(placement.values()): placement for placement in placements}
        return list(without_repeats.values())

    def _gaps_near(self, position: int, gap: int, reach: int) -> range:
        last = len(self.problem.switches[position])
        return range(max(gap - reach, 0), min(gap + reach, last) + 1)

    def _stride(self, position: int) -> int:
        return max(math.ceil(len(self.problem.switches[position]) / _MOST_GAPS), 1)

    def _order_of(self, point: Floats) -> list[int]:
        """Lists the positions of the point's switching times, from the earliest to the latest."""
        values = self.problem.values(point).tolist()
        return sorted(self.problem.switches, key=lambda position: values[position])

    def _in_order(self) -> list[Descent]:
        """Lists the descents whose switching times are in the order that is being searched."""
        solved = (descent for descent in self.descents if descent.cost < math.inf)
        return [descent for descent in solved if self._order_of(descent.point) == self.order]


def _descend_without_derivatives(problem: Problem, descent: Descent, residuals: Residuals) -> None:
    """Uses Nelder and Mead's method, for a kink inside a gap, as a change at L + d makes."""
    from scipy.optimize import Bounds, minimize

    def cost_at(point: Floats) -> float:
        cost = problem.cost(point, residuals)
        if cost < descent.cost:
            descent.point, descent.cost = point.copy(), cost
        return cost

    simplex = np.vstack([descent.point, descent.point + 1e-3 * np.eye(len(descent.point))])
    options = {"initial_simplex": simplex, "xatol": 1e-6, "fatol": math.inf, "adaptive": True}
    descent.interrupted = True
    result = minimize(
        cost_at, simplex[0], method="Nelder-Mead", bounds=Bounds(*problem.limits), options=options
    )
    descent.interrupted, descent.converged = False, bool(result.success)


def _variance(problem: Problem, descent: Descent) -> float:
    """Gives one observation's share of the cost."""
    return descent.cost / len(problem.data.observed)


def _cost(descent: Descent) -> float:
    return descent.cost
