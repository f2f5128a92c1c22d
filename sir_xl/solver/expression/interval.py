"""Builds formulas for the least and the most that a formula can be over a span of time.

This is interval arithmetic (Moore, Interval Analysis, 1966): the bounds of each node are made from
those of its parts, by the rule for its operator's `shape`. They hold every value, but may be wider
than need be. The stochastic solver uses them to bound a rate that moves with time.
"""

import math
from collections.abc import Sequence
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

# The formulas for a lower and an upper bound.
Interval = tuple[Node, Node]
# This stands for no bound. Unlike infinity, it can be multiplied by 0.
_VAST = number(1e300)


class Intervals:
    """Bounds formulas while t lies between `ends` and the states stand still.

    `of(formula)` returns the Interval. If the formula does not use t, both of its bounds are the
    formula itself. Between the ends no test of t alone may switch, and no MOD of t alone may wrap.
    """

    def __init__(self, ends: Interval) -> None:
        self._ends = ends
        self.of = memoized(self._bounds)

    def _bounds(self, node: Node) -> Interval:
        if node.kind in TIMES:
            return self._ends
        intervals = [self.of(part) for part in node.parts]
        if all(map(_stands_still, node.parts, intervals)):
            return node, node

        kind = node.kind
        shape = OPERATORS[kind].shape
        lows = tuple(low for low, _ in intervals)
        highs = tuple(high for _, high in intervals)
        if shape == "rising":
            return Node(kind, lows), Node(kind, highs)
        if shape == "falling":
            return Node(kind, highs), Node(kind, lows)
        if shape == "valley":
            return _valley(kind, intervals)
        if shape == "wave":
            return _wave(kind, intervals[0])
        if shape == "sawtooth":
            return self._sawtooth(node, intervals)
        if shape == "reciprocal":
            return _reciprocal(intervals[0])
        if shape == "product":
            return _product(node.parts, intervals)
        if shape == "choice":
            return self._choice(node.parts[0], intervals[1], intervals[2])
        if shape in ("logic", "order", "equality"):
            return self._test(node, intervals)
        raise NotImplementedError(f"no rule bounds the shape {shape}")

    def _test(self, test: Node, intervals: Sequence[Interval]) -> Interval:
        """Bounds a comparison, AND or OR, by whether it must be true and whether it may be."""
        if not kinds(test) & STATES:
            throughout = self._at_middle(test)
            return throughout, throughout
        shape = OPERATORS[test.kind].shape
        if shape == "logic":
            surely, maybe = zip(*map(_truth, intervals), strict=True)
            return Node(test.kind, surely), Node(test.kind, maybe)
        if shape == "order":
            (left_low, left_high), (right_low, right_high) = intervals
            with_left_highest = Node(test.kind, (left_high, right_low))
            with_left_lowest = Node(test.kind, (left_low, right_high))
            if test.kind in ("<", "<="):
                return with_left_highest, with_left_lowest
            return with_left_lowest, with_left_highest
        return ZERO, ONE

    def _choice(self, test: Node, if_true: Interval, if_false: Interval) -> Interval:
        """Bounds an IF. A branch that cannot be taken is left out, since it may have no value."""
        (true_low, true_high), (false_low, false_high) = if_true, if_false
        can_switch = kinds(test) & STATES and kinds(test) & TIMES
        if not can_switch:
            test = self._at_middle(test)
            return choice(test, true_low, false_low), choice(test, true_high, false_high)
        surely, maybe = _truth(self.of(test))
        either_low = Node("MIN", (true_low, false_low))
        either_high = Node("MAX", (true_high, false_high))
        low = choice(surely, true_low, choice(maybe, either_low, false_low))
        high = choice(surely, true_high, choice(maybe, either_high, false_high))
        return low, high

    def _sawtooth(self, mod: Node, intervals: Sequence[Interval]) -> Interval:
        """Bounds MOD(a, b). If it may wrap, all that is known is that it lies between 0 and b."""
        dividend, divisor = mod.parts
        if kinds(mod) & STATES or not _stands_still(divisor, intervals[1]):
            return _hull([ZERO, *intervals[1]])
        # The same multiple of b is taken away throughout.
        multiple = difference(self._at_middle(dividend), self._at_middle(mod))
        low, high = intervals[0]
        return difference(low, multiple), difference(high, multiple)

    def _at_middle(self, node: Node) -> Node:
        """Returns the formula with t halfway between the ends, where no test of t is at a tie."""
        middle = times(added(self._ends), number(0.5))
        return with_leaves(node, lambda leaf: middle if leaf == TIME else leaf)


def _stands_still(node: Node, interval: Interval) -> bool:
    """Tells whether the node is its own bound, as one that does not use t is."""
    return interval[0] is node


def _hull(values: Sequence[Node]) -> Interval:
    """Returns the narrowest interval that holds all the values."""
    return Node("MIN", tuple(values)), Node("MAX", tuple(values))


def _truth(interval: Interval) -> Interval:
    """Returns formulas for whether a value in the interval must be true, and whether it may be."""
    low, high = interval
    excludes_zero = Node("OR", (Node(">", (low, ZERO)), Node("<", (high, ZERO))))
    is_not_only_zero = Node("OR", (low, high))
    return excludes_zero, is_not_only_zero


def _valley(kind: str, intervals: Sequence[Interval]) -> Interval:
    """Bounds ABS or a power, by its values at every combination of its arguments' ends."""
    low, high = intervals[0]
    # The first argument may pass through zero on the way from one end to the other.
    nearest_zero = Node("MIN", (Node("MAX", (low, ZERO)), high))
    corners = product((low, high, nearest_zero), *intervals[1:])
    return _hull([Node(kind, corner) for corner in corners])


def _wave(kind: str, interval: Interval) -> Interval:
    """Bounds SIN or COS by its values at the ends, unless a crest or a trough lies between them."""
    low, high = interval

    def bound(extreme: str, height: float, phase: float) -> Node:
        distance_to_phase = Node("MOD", (difference(number(phase), low), number(2 * math.pi)))
        is_reached = Node("<=", (distance_to_phase, difference(high, low)))
        at_ends = Node(extreme, (Node(kind, (low,)), Node(kind, (high,))))
        return choice(is_reached, number(height), at_ends)

    crest = math.acos(OPERATORS[kind].scalar(0.0))  # the wave is cos(x - crest)
    return bound("MIN", -1.0, crest + math.pi), bound("MAX", 1.0, crest)


def _reciprocal(divisor: Interval) -> Interval:
    """Bounds 1/x, which has no bounds if x may be 0."""
    low, high = divisor
    spans_zero = Node("<=", (times(low, high), ZERO))
    least = choice(spans_zero, minus(_VAST), times(ONE, over(high)))
    most = choice(spans_zero, _VAST, times(ONE, over(low)))
    return least, most


def _product(parts: Sequence[Node], intervals: Sequence[Interval]) -> Interval:
    """Bounds a product, two factors at a time, by the four products of their ends.

    The factors that move come first, so that their product has no state in it if none has.
    """
    moving = []
    still = []
    for part, interval in zip(parts, intervals, strict=True):
        if _stands_still(part, interval):
            still.append(part)
        else:
            moving.append(interval)
    bounds = moving[0]
    for interval in moving[1:]:
        bounds = _hull([times(left, right) for left, right in product(bounds, interval)])
    constant = times(ONE, *still)
    return _hull([times(bound, constant) for bound in bounds])
