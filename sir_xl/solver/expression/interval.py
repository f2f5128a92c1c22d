"""Interval arithmetic (Moore, 1966): formulas for the least and the most that a formula can be."""

import math
from collections.abc import Iterable
from itertools import product

from sir_xl.solver.expression.ast import (
    MIX,
    ONE,
    STATES,
    TIME,
    TIMES,
    ZERO,
    Node,
    added,
    difference,
    kinds,
    minus,
    with_leaves,
)

Interval = tuple[Node, Node]
_RISING = ("EXP", "LN", "LOG10", "SQRT", "TANH", "MIN", "MAX", "sum", MIX)


def _number(value: float) -> Node:
    return Node("number", value=value)


_VAST = _number(1e300)


class Intervals:
    """Bounds while t lies between `ends` and the states stand still.

    Between the ends no test of t alone may switch, and no MOD of t alone may wrap.
    """

    def __init__(self, ends: Interval) -> None:
        self._ends = ends
        self._known: dict[int, Interval] = {}

    def of(self, node: Node) -> Interval:
        if id(node) not in self._known:
            self._known[id(node)] = self._ends if node.kind in TIMES else self._of_parts(node)
        return self._known[id(node)]

    def _of_parts(self, node: Node) -> Interval:
        kind, ranges = node.kind, [self.of(part) for part in node.parts]
        if all(low is part for (low, _), part in zip(ranges, node.parts, strict=True)):
            return node, node
        lows, highs = (tuple(one[end] for one in ranges) for end in (0, 1))
        low, high = ranges[0]
        if kind in _RISING:
            return Node(kind, lows), Node(kind, highs)
        if kind == "minus":
            return minus(high), minus(low)
        if kind == "over":
            spans_zero = Node("<=", (Node("product", (low, high)), ZERO))
            inverses = (Node("product", (ONE, Node("over", (end,)))) for end in (high, low))
            return _pair(
                Node("IF", (spans_zero, limit, end))
                for limit, end in zip((minus(_VAST), _VAST), inverses, strict=True)
            )
        if kind == "product":
            return _product(node.parts, ranges)
        if kind in ("SIN", "COS"):
            return _wave(kind, low, high)
        if kind in ("ABS", "^"):
            # The base may pass through zero on the way from one end to the other.
            bases = (low, high, Node("MIN", (Node("MAX", (low, ZERO)), high)))
            return _hull([Node(kind, corner) for corner in product(bases, *ranges[1:])])
        if kind == "IF":
            return self._chosen(node.parts[0], lows[1:], highs[1:])
        if not kinds(node) & STATES:
            # A test of time alone has one answer, and MOD does not wrap.
            if kind != "MOD":
                return _pair([self._at_middle(node)] * 2)
            return self._unwrapped(node, ranges)
        if kind in ("AND", "OR"):
            return _pair(Node(kind, ends) for ends in zip(*map(_truth, ranges), strict=True))
        if kind in ("<", "<=", ">", ">="):
            ends = [Node(kind, (high, lows[1])), Node(kind, (low, highs[1]))]
            return _pair(ends if "<" in kind else reversed(ends))
        return _hull([ZERO, *ranges[1]]) if kind == "MOD" else (ZERO, ONE)

    def _chosen(self, test: Node, lows: tuple[Node, ...], highs: tuple[Node, ...]) -> Interval:
        """A branch that cannot be taken is left out, since it may have no value."""
        if not (kinds(test) & STATES and kinds(test) & TIMES):
            test = self._at_middle(test)
            return Node("IF", (test, *lows)), Node("IF", (test, *highs))
        surely, maybe = _truth(self.of(test))
        return _pair(
            Node("IF", (surely, ends[0], Node("IF", (maybe, Node(outer, ends), ends[1]))))
            for outer, ends in (("MIN", lows), ("MAX", highs))
        )

    def _at_middle(self, node: Node) -> Node:
        middle = Node("product", (added(self._ends), _number(0.5)))
        return with_leaves(node, lambda leaf: middle if leaf == TIME else leaf)

    def _unwrapped(self, mod: Node, ranges: list[Interval]) -> Interval:
        if ranges[1][0] is not mod.parts[1]:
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
        result = _hull([Node("product", pair) for pair in product(result, other)])
    rest = Node("product", (ONE, *still))
    return _hull([Node("product", (end, rest)) for end in result])


def _wave(kind: str, low: Node, high: Node) -> Interval:
    def limit(outer: str, height: float, phase: float) -> Node:
        until = Node("MOD", (difference(_number(phase), low), _number(2 * math.pi)))
        ends = Node(outer, (Node(kind, (low,)), Node(kind, (high,))))
        return Node("IF", (Node("<=", (until, difference(high, low))), _number(height), ends))

    crest = math.pi / 2 if kind == "SIN" else 0.0
    return limit("MIN", -1.0, crest + math.pi), limit("MAX", 1.0, crest)
