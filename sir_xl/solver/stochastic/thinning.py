"""A rate that the flows together cannot exceed within a window of time, by interval arithmetic.

Events are proposed at that rate and kept in proportion to the true one (Lewis and Shedler, 1979),
which is exact however the rates move with time.
"""

import math
from collections.abc import Iterable, Iterator
from itertools import product
from typing import Any

import numpy as np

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
    distinct,
    kinds,
    minus,
    with_leaves,
)
from sir_xl.solver.model.system import System
from sir_xl.solver.ode import arrays
from sir_xl.solver.ode.segments import Segment
from sir_xl.solver.table import Floats

_Range = tuple[Node, Node]
_RISING = ("EXP", "LN", "LOG10", "SQRT", "TANH", "MIN", "MAX", "sum", MIX)
# More windows make the ceiling tighter, but every run must stop at the end of each.
_WINDOWS = 48
# A window is cut into pieces if that spares each run this many proposals, and most of them.
_PIECES, _WASTED, _MOST_CUTS = 8, 100, 100


def _number(value: float) -> Node:
    return Node("number", value=value)


_VAST = _number(1e300)


class PropensityBound:
    """`rate` uses the model's parameters, and then those that `windows` gives for each window."""

    def __init__(self, model: System) -> None:
        self._first = count = len(model.parameters)
        self._ends: _Range = Node("parameter", (), count), Node("parameter", (), count + 1)
        self._known: dict[int, _Range] = {}
        self._constants: list[Node] = []
        self._hoisted: dict[int, tuple[Node, Node]] = {}
        highest = [self._range(flow.rate)[1] for flow in model.transfers]
        # The last zero turns -0.0, whose wait would be minus infinity, into 0.0.
        total = added([*(Node("MAX", (one, ZERO)) for one in highest), ZERO])
        self.rate = self._with_constants_apart(total)
        self.extra = len(self._constants)
        self._values = arrays.formulas(self._constants, 0)
        self.top = arrays.formulas([self.rate], len(model.compartments))

    def windows(self, segment: Segment, span: float, typical: Floats) -> Iterator[Segment]:
        """`typical` columns only decide how finely the segment is cut."""
        count = math.ceil(_WINDOWS * (segment.end - segment.start) / span)
        edges = self._refined(segment, np.linspace(segment.start, segment.end, count + 1), typical)
        values = self._extras(segment, edges)
        for k, extra in enumerate(arrays.stacked(values, (len(edges) - 1,)).T.tolist()):
            parameters = [*segment.parameters, *extra]
            yield Segment(
                float(edges[k]), float(edges[k + 1]), parameters, segment.earliest, segment.latest
            )

    def _extras(self, segment: Segment, edges: Floats) -> tuple[Any, ...]:
        held = np.clip(edges, segment.earliest, segment.latest)
        return self._values(0.0, [*segment.parameters, held[:-1], held[1:]], ())

    def _refined(self, segment: Segment, edges: Floats, typical: Floats) -> Floats:
        """Cuts the windows whose ceiling is far above the rate, as around a pulse, or infinite."""

        def tops(cuts: Floats) -> Floats:
            top = self.top(0.0, [*segment.parameters, *self._extras(segment, cuts)], typical)
            return np.broadcast_to(top[0], cuts[1:].shape)

        left = _MOST_CUTS
        while left:
            pieces = np.linspace(edges[:-1], edges[1:], _PIECES + 1)
            whole, finer = tops(edges), tops(pieces).mean(axis=0)
            wasteful = (whole > 3 * finer) & ((whole - finer) * np.diff(edges) > _WASTED)
            loose = np.flatnonzero(wasteful | ~(whole < 1e299))[:left]
            if not loose.size:
                break
            edges, left = np.union1d(edges, pieces[:, loose]), left - loose.size
        return edges

    def _with_constants_apart(self, node: Node) -> Node:
        """What has no people in it is worked out once for a window, and not for each event."""
        if id(node) not in self._hoisted:
            if node.kind == "over" or any(part.kind in STATES for part in distinct([node])):
                result = node._replace(parts=tuple(map(self._with_constants_apart, node.parts)))
            elif node.parts or node in self._ends:
                result = Node("parameter", (), self._first + len(self._constants))
                self._constants.append(node)
            else:
                result = node
            self._hoisted[id(node)] = node, result
        return self._hoisted[id(node)][1]

    def _range(self, node: Node) -> _Range:
        if id(node) not in self._known:
            self._known[id(node)] = self._ends if node.kind in TIMES else self._of_parts(node)
        return self._known[id(node)]

    def _of_parts(self, node: Node) -> _Range:
        kind, ranges = node.kind, [self._range(part) for part in node.parts]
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
            # Within a segment a test of time alone has one answer, and MOD does not wrap.
            if kind != "MOD":
                return _pair([self._at_middle(node)] * 2)
            return self._unwrapped(node, ranges)
        if kind in ("AND", "OR"):
            return _pair(Node(kind, ends) for ends in zip(*map(_truth, ranges), strict=True))
        if kind in ("<", "<=", ">", ">="):
            ends = [Node(kind, (high, lows[1])), Node(kind, (low, highs[1]))]
            return _pair(ends if "<" in kind else reversed(ends))
        return _hull([ZERO, *ranges[1]]) if kind == "MOD" else (ZERO, ONE)

    def _chosen(self, test: Node, lows: tuple[Node, ...], highs: tuple[Node, ...]) -> _Range:
        """A branch that cannot be taken is left out, since it may have no value."""
        if not (kinds(test) & STATES and kinds(test) & TIMES):
            test = self._at_middle(test)
            return Node("IF", (test, *lows)), Node("IF", (test, *highs))
        surely, maybe = _truth(self._range(test))
        return _pair(
            Node("IF", (surely, ends[0], Node("IF", (maybe, Node(outer, ends), ends[1]))))
            for outer, ends in (("MIN", lows), ("MAX", highs))
        )

    def _at_middle(self, node: Node) -> Node:
        middle = Node("product", (added(self._ends), _number(0.5)))
        return with_leaves(node, lambda leaf: middle if leaf == TIME else leaf)

    def _unwrapped(self, mod: Node, ranges: list[_Range]) -> _Range:
        if ranges[1][0] is not mod.parts[1]:
            return _hull([ZERO, *ranges[1]])
        taken = difference(self._at_middle(mod.parts[0]), self._at_middle(mod))
        return _pair(difference(end, taken) for end in ranges[0])


def _pair(ends: Iterable[Node]) -> _Range:
    low, high = ends
    return low, high


def _hull(values: list[Node]) -> _Range:
    return Node("MIN", tuple(values)), Node("MAX", tuple(values))


def _truth(ends: _Range) -> _Range:
    """Whether a value in this range must be true, and whether it may be."""
    low, high = ends
    return Node("OR", (Node(">", (low, ZERO)), Node("<", (high, ZERO)))), Node("OR", ends)


def _product(parts: tuple[Node, ...], ranges: list[_Range]) -> _Range:
    """The factors that move come first, so that their product has no people in it if none has."""
    moving = [one for one, part in zip(ranges, parts, strict=True) if one[0] is not part]
    still = [part for one, part in zip(ranges, parts, strict=True) if one[0] is part]
    result = moving[0]
    for other in moving[1:]:
        result = _hull([Node("product", pair) for pair in product(result, other)])
    rest = Node("product", (ONE, *still))
    return _hull([Node("product", (end, rest)) for end in result])


def _wave(kind: str, low: Node, high: Node) -> _Range:
    def limit(outer: str, height: float, phase: float) -> Node:
        until = Node("MOD", (difference(_number(phase), low), _number(2 * math.pi)))
        ends = Node(outer, (Node(kind, (low,)), Node(kind, (high,))))
        return Node("IF", (Node("<=", (until, difference(high, low))), _number(height), ends))

    crest = math.pi / 2 if kind == "SIN" else 0.0
    return limit("MIN", -1.0, crest + math.pi), limit("MAX", 1.0, crest)
