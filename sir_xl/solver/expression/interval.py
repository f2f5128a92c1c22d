"""Interval arithmetic (Moore, 1966): formulas for the least and the most that a formula can be."""

import math
from collections.abc import Iterable
from itertools import product

from sir_xl.solver.expression.ast import (
    ONE,
    STATES,
    TIME,
    TIMES,
    ZERO,
    Node,
    added,
    choice,
    difference,
    kinds,
    memoized,
    minus,
    number,
    over,
    times,
    with_leaves,
)
from sir_xl.solver.expression.operators import OPERATORS

Interval = tuple[Node, Node]
_VAST = number(1e300)


class Intervals:
    """`of` bounds a formula while t lies between `ends` and the states stand still.

    Between the ends no test of t alone may switch, and no MOD of t alone may wrap.
    """

    def __init__(self, ends: Interval) -> None:
        self._ends = ends
        self.of = memoized(self._bounds)

    def _bounds(self, node: Node) -> Interval:
        if node.kind in TIMES:
            return self._ends
        kind, ranges = node.kind, [self.of(part) for part in node.parts]
        if all(low is part for (low, _), part in zip(ranges, node.parts, strict=True)):
            return node, node
        lows, highs = (tuple(one[end] for one in ranges) for end in (0, 1))
        low, high = ranges[0]
        shape = OPERATORS[kind].shape
        if shape == "rising":
            return Node(kind, lows), Node(kind, highs)
        if shape == "falling":
            return minus(high), minus(low)
        if shape == "reciprocal":
            spans_zero = Node("<=", (times(low, high), ZERO))
            least = choice(spans_zero, minus(_VAST), times(ONE, over(high)))
            return least, choice(spans_zero, _VAST, times(ONE, over(low)))
        if shape == "product":
            return _product(node.parts, ranges)
        if shape == "wave":
            return _wave(kind, low, high)
        if shape == "valley":
            # The base may pass through zero on the way from one end to the other.
            bases = (low, high, Node("MIN", (Node("MAX", (low, ZERO)), high)))
            return _hull([Node(kind, corner) for corner in product(bases, *ranges[1:])])
        if shape == "choice":
            return self._chosen(node.parts[0], lows[1:], highs[1:])
        if shape == "sawtooth":
            return self._sawtooth(node, ranges)
        if not kinds(node) & STATES:
            return _pair([self._at_middle(node)] * 2)
        if shape == "logic":
            return _pair(Node(kind, ends) for ends in zip(*map(_truth, ranges), strict=True))
        if shape == "order":
            ends = [Node(kind, (high, lows[1])), Node(kind, (low, highs[1]))]
            return _pair(ends if "<" in kind else reversed(ends))
        return ZERO, ONE

    def _chosen(self, test: Node, lows: tuple[Node, ...], highs: tuple[Node, ...]) -> Interval:
        """A branch that cannot be taken is left out, since it may have no value."""
        if not (kinds(test) & STATES and kinds(test) & TIMES):
            test = self._at_middle(test)
            return choice(test, *lows), choice(test, *highs)
        surely, maybe = _truth(self.of(test))
        return _pair(
            choice(surely, ends[0], choice(maybe, Node(outer, ends), ends[1]))
            for outer, ends in (("MIN", lows), ("MAX", highs))
        )

    def _at_middle(self, node: Node) -> Node:
        middle = times(added(self._ends), number(0.5))
        return with_leaves(node, lambda leaf: middle if leaf == TIME else leaf)

    def _sawtooth(self, mod: Node, ranges: list[Interval]) -> Interval:
        if kinds(mod) & STATES or ranges[1][0] is not mod.parts[1]:
            return _hull([ZERO, *ranges[1]])
        taken = difference(self._at_middle(mod.parts[0]), self._at_middle(mod))
        return _pair(difference(end, taken) for end in ranges[0])


def _pair(ends: Iterable[Node]) -> Interval:
    low, high = ends
    return low, high


def _hull(values: list[Node]) -> Interval:
    return Node("MIN", tuple(values)), Node("MAX", tuple(values))


def _truth(ends: Interval) -> Interval:
    """Whether a value in this range must be true, and whether it may be."""
    low, high = ends
    return Node("OR", (Node(">", (low, ZERO)), Node("<", (high, ZERO)))), Node("OR", ends)


def _product(parts: tuple[Node, ...], ranges: list[Interval]) -> Interval:
    """The factors that move come first, so that their product has no state in it if none has."""
    moving = [one for one, part in zip(ranges, parts, strict=True) if one[0] is not part]
    still = [part for one, part in zip(ranges, parts, strict=True) if one[0] is part]
    result = moving[0]
    for other in moving[1:]:
        result = _hull([times(*pair) for pair in product(result, other)])
    rest = times(ONE, *still)
    return _hull([times(end, rest) for end in result])


def _wave(kind: str, low: Node, high: Node) -> Interval:
    def limit(outer: str, height: float, phase: float) -> Node:
        until = Node("MOD", (difference(number(phase), low), number(2 * math.pi)))
        ends = Node(outer, (Node(kind, (low,)), Node(kind, (high,))))
        return choice(Node("<=", (until, difference(high, low))), number(height), ends)

    crest = math.acos(OPERATORS[kind].scalar(0.0))  # the wave is cos(x - crest)
    return limit("MIN", -1.0, crest + math.pi), limit("MAX", 1.0, crest)
