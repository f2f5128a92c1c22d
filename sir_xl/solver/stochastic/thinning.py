"""Thinning: a bound on the total propensity within a window of time, by interval arithmetic.

Events are proposed at that rate and kept in proportion to the true one (Lewis and Shedler, 1979),
which is exact however the rates move with time.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from sir_xl.solver.core.table import Floats
from sir_xl.solver.dynamics import arrays
from sir_xl.solver.dynamics.segments import Segment
from sir_xl.solver.expression.ast import STATES, ZERO, Node, added, distinct, memoized
from sir_xl.solver.expression.interval import Intervals
from sir_xl.solver.model.system import System

# More windows make the bound tighter, but every run must stop at the end of each.
_WINDOWS = 48
# A window is cut into pieces if that spares each run this many proposals, and most of them.
_PIECES, _WASTED, _MOST_CUTS = 8, 100, 100


class PropensityBound:
    """`rate` uses the model's parameters, and then those that `windows` gives for each window."""

    def __init__(self, model: System) -> None:
        self._first = count = len(model.parameters)
        self._ends = Node("parameter", (), count), Node("parameter", (), count + 1)
        intervals = Intervals(self._ends)
        self._constants: list[Node] = []
        self._hoisted = memoized(self._with_constants_apart)
        highest = [intervals.of(flow.rate)[1] for flow in model.transfers]
        # The last zero turns -0.0, whose wait would be minus infinity, into 0.0.
        total = added([*(Node("MAX", (one, ZERO)) for one in highest), ZERO])
        self.rate = self._hoisted(total)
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
            start, end = edges[k : k + 2].tolist()
            yield Segment(start, end, parameters, segment.earliest, segment.latest)

    def _extras(self, segment: Segment, edges: Floats) -> tuple[Any, ...]:
        held = np.clip(edges, segment.earliest, segment.latest)
        return self._values(0.0, [*segment.parameters, held[:-1], held[1:]], ())

    def _refined(self, segment: Segment, edges: Floats, typical: Floats) -> Floats:
        """Cuts the windows whose bound is far above the rate, as around a pulse, or infinite."""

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
        if node.kind == "over" or any(part.kind in STATES for part in distinct([node])):
            return node._replace(parts=tuple(map(self._hoisted, node.parts)))
        if not node.parts and node not in self._ends:
            return node
        self._constants.append(node)
        return Node("parameter", (), self._first + len(self._constants) - 1)
