"""Cuts a span wherever a rate switches with time.

Within a segment the rates are smooth in t, so a solver that restarts at each one cannot step
over a short event.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations, pairwise, product

import numpy as np

from sir_xl.solver.core.budget import WorkBudget
from sir_xl.solver.core.errors import InvalidInput
from sir_xl.solver.core.limits import MAX_RESTARTS
from sir_xl.solver.dynamics import right_hand_side
from sir_xl.solver.expression.ast import STATES, Node, difference, kinds, over, walk
from sir_xl.solver.expression.operators import COMPARISONS, having
from sir_xl.solver.model.system import System

# Switch times are found to a few units of round-off. Rates see t held this far (relative) inside
# a segment, so that a comparison gives the same answer at its very ends as in its middle.
_MARGIN = 1e-14
# Points at which a curved condition, such as SIN(t) > 0.9, is searched for crossings.
_SAMPLES = 4000
_MOST_PROBES = 200
# Tree nodes evaluated in the search: about a second's work.
SEARCH_BUDGET = 10_000_000


@dataclass(frozen=True)
class Segment:
    start: float
    end: float
    parameters: Sequence[float]
    earliest: float
    latest: float


class Splitter:
    """Finds the segments of one model, for any values of its parameters."""

    def __init__(self, model: System) -> None:
        self.model = model
        self.conditions: dict[Node, tuple[Callable[..., float], int, bool]] = {}
        self.budget = WorkBudget(SEARCH_BUDGET)

    def split(
        self, start: float, end: float, parameters: Sequence[float], opens_run: bool
    ) -> list[Segment]:
        switches: set[float] = set()
        if "time" in self.model.uses:
            self._spend(20 * self.model.size)
            for flow in self.model.transfers:
                switches |= self._switches(flow.rate, start, end, parameters)[0]
        return [
            Segment(a, b, parameters, a if opens_run and a == start else a + margin, b - margin)
            for a, b in pairwise(_apart(start, switches, end))
            for margin in [_margin(a, b)]
        ]

    def refill(self) -> None:
        self.budget = WorkBudget(SEARCH_BUDGET)

    def _switches(
        self, node: Node, start: float, end: float, parameters: Sequence[float]
    ) -> tuple[set[float], bool]:
        """The times at which the node, or any part of it, switches; and whether it uses t."""
        times: set[float] = set()
        timed = node.kind == "time"
        for part in node.parts:
            more, part_timed = self._switches(part, start, end, parameters)
            times |= more
            timed |= part_timed
        if timed:
            self._spend(20 * len(node.parts) ** 2 if node.kind in ("MIN", "MAX") else 0)
            edges = _apart(start, times, end)
            for condition, (a, b) in product(switch_conditions(node), pairwise(edges)):
                times.update(self._crossings(condition, node.kind == "MOD", a, b, parameters))
        return times, timed

    def _crossings(
        self, condition: Node, periodic: bool, a: float, b: float, parameters: Sequence[float]
    ) -> Iterator[float]:
        """Where the condition passes zero or, if `periodic`, any whole number."""
        if condition not in self.conditions:
            size = sum(1 for _ in walk(condition))
            self._spend(500 * size)
            straight = _is_piecewise_linear(condition)
            self.conditions[condition] = (
                right_hand_side.expression(self.model, condition),
                size,
                straight,
            )
        function, size, straight = self.conditions[condition]

        def value(t: float) -> float:
            self._spend(size + 10)
            try:
                return function(t, parameters, ())
            except (ArithmeticError, ValueError):  # the solver reports it, if the rate gets there
                return math.nan

        margin = _margin(a, b)
        times = (
            [a + margin, b - margin]
            if straight
            else np.linspace(a + margin, b - margin, _SAMPLES).tolist()
        )
        for (left, before), (right, after) in pairwise((t, value(t)) for t in times):
            if before == after or not math.isfinite(after - before):
                continue
            low, high = sorted((before, after))
            if periodic and high - low > MAX_RESTARTS:
                raise too_many_switches()
            for level in range(math.ceil(low), math.floor(high) + 1) if periodic else [0]:
                if low <= level <= high:
                    yield _root(value, level, (left, before), (right, after))

    def _spend(self, nodes: int) -> None:
        self.budget.spend(nodes)
        if self.budget.left < 0:
            raise too_many_switches()


def switch_conditions(node: Node) -> Iterator[Node]:
    """Expressions of time alone whose crossing makes the node switch."""
    if node.kind in having("breaks_at_zero"):
        candidates: Iterable[Node] = node.parts
    elif node.kind == "MOD":
        candidates = [Node("product", (node.parts[0], over(node.parts[1])))]
    elif node.kind in having("compares"):
        candidates = (difference(a, b) for a, b in combinations(node.parts, 2))
    else:
        return
    for candidate in candidates:
        if kinds(candidate) & {"time", *STATES} == {"time"}:
            yield candidate


def _is_piecewise_linear(node: Node) -> bool:
    """Whether the expression is linear in t wherever no comparison, ABS, MIN, MAX or MOD turns."""
    moving = [part for part in node.parts if "time" in kinds(part)]
    if not moving or node.kind in COMPARISONS:
        return True
    if node.kind == "product" or node.kind == "MOD":
        linear = len(moving) == 1 and (node.kind == "product" or moving[0] is node.parts[0])
    else:
        linear = node.kind in having("piecewise_linear")
    return linear and all(map(_is_piecewise_linear, moving))


def _root(
    value: Callable[[float], float],
    level: float,
    left: tuple[float, float],
    right: tuple[float, float],
) -> float:
    """Where the value passes the level between two points, by secants and halvings in turn.

    It is written out because SIR_STOCHASTIC must not need SciPy.
    """
    (a, at_a), (b, at_b) = left, right
    for turn in range(_MOST_PROBES):
        t = (a + b) / 2 if turn % 2 else a + (b - a) * (level - at_a) / (at_b - at_a)
        t = min(max(t, math.nextafter(a, b)), math.nextafter(b, a))
        if level in (at_a, at_b) or not a < t < b or math.isnan(at_t := value(t)):
            break
        if (at_t < level) == (at_a < level) and at_t != level:
            a, at_a = t, at_t
        else:
            b, at_b = t, at_t
    return a if abs(at_a - level) <= abs(at_b - level) else b


def _margin(a: float, b: float) -> float:
    return min(_MARGIN * max(abs(a), abs(b)), (b - a) / 2)


def _apart(start: float, times: set[float], end: float) -> list[float]:
    """The edges of segments. Times that differ by round-off alone count as one."""
    edges = [start]
    for time in sorted(times):
        if min(time - edges[-1], end - time) > 4 * _MARGIN * abs(time):
            edges.append(time)
    return [*edges, end]


def too_many_switches() -> InvalidInput:
    return InvalidInput(
        f"the rates in model switch with t too often to follow (the limit is {MAX_RESTARTS:,} "
        "times). Use an earlier t_end, or a smooth rate such as COS(t)."
    )
