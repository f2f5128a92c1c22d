"""Bounds the total propensity within a window of time, so that events can be drawn by thinning.

Events are proposed at the rate of the bound, and each is kept in proportion to the true rate at its
time (Lewis and Shedler 1979, Naval Res. Logist. Q. 26:403). That is exact however the rates move
with time. The bound comes from interval arithmetic on the rates' formulas, with t anywhere in the
window. It is still a formula of the people, so it follows each run from event to event.
"""

import math
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from sir_xl.solver.core.table import Floats
from sir_xl.solver.dynamics import arrays
from sir_xl.solver.dynamics.segments import Segment
from sir_xl.solver.dynamics.timeline import Timeline
from sir_xl.solver.expression.ast import STATES, ZERO, Node, added, distinct, memoized
from sir_xl.solver.expression.interval import Intervals
from sir_xl.solver.stochastic.propensities import INFINITE_RATE

# More windows make the bound tighter, but every run must stop at the end of each.
_WINDOWS_PER_SPAN = 48
# A window is cut into pieces if its bound is _LOOSE times theirs, and the cut would spare each run
# _WASTED proposals. A rate that is infinite somewhere would go on being cut, hence the limit.
_PIECES, _LOOSE, _WASTED, _MOST_CUTS = 8, 3, 100, 100


class PropensityBound:
    """An upper bound on the sum of a model's rates, within a window.

    `rate` is its formula, and evaluate(t, parameters, columns) works that out on arrays. After the
    model's parameters, it uses `constant_count` more, which each of `windows` carries.
    """

    def __init__(self, timeline: Timeline) -> None:
        model = timeline.model
        self._span = timeline.span
        count = len(model.parameters)
        window_ends = Node("parameter", (), count), Node("parameter", (), count + 1)
        intervals = Intervals(window_ends)
        highest_rates = [Node("MAX", (intervals.of(f.rate)[1], ZERO)) for f in model.transfers]
        # The last zero turns -0.0, whose wait would be minus infinity, into 0.0.
        total = added([*highest_rates, ZERO])
        self.rate, constants = _with_constants_apart(total, window_ends, count)
        self.constant_count = len(constants)
        self._evaluate_constants = arrays.formulas(constants, 0)
        self.evaluate = arrays.formulas([self.rate], len(model.compartments))

    def windows(self, segment: Segment, typical: Floats) -> Iterator[Segment]:
        """Cuts the segment into windows. The `typical` columns only decide how finely."""
        count = math.ceil(_WINDOWS_PER_SPAN * (segment.end - segment.start) / self._span)
        edges = self._refined(segment, np.linspace(segment.start, segment.end, count + 1), typical)
        by_window = arrays.stacked(self._constants(segment, edges), (len(edges) - 1,)).T
        for k, constants in enumerate(by_window.tolist()):
            start, end = edges[k : k + 2].tolist()
            parameters = [*segment.parameters, *constants]
            yield Segment(start, end, parameters, segment.earliest, segment.latest)

    def _constants(self, segment: Segment, edges: Floats) -> tuple[Any, ...]:
        """Returns each constant's value in the windows between the edges."""
        inside = np.clip(edges, segment.earliest, segment.latest)
        return self._evaluate_constants(0.0, [*segment.parameters, inside[:-1], inside[1:]], ())

    def _bounds(self, segment: Segment, edges: Floats, columns: Floats) -> Floats:
        """Returns the bound in the windows between the edges, which run along the first axis."""
        parameters = [*segment.parameters, *self._constants(segment, edges)]
        (bounds,) = self.evaluate(0.0, parameters, columns)
        return np.broadcast_to(bounds, edges[1:].shape)

    def _refined(self, segment: Segment, edges: Floats, typical: Floats) -> Floats:
        """Cuts the windows whose bound is far above the rate, as around a pulse, or infinite."""
        cuts_left = _MOST_CUTS
        while cuts_left:
            piece_edges = np.linspace(edges[:-1], edges[1:], _PIECES + 1)
            uncut = self._bounds(segment, edges, typical)
            if_cut = self._bounds(segment, piece_edges, typical).mean(axis=0)
            is_wasteful = (uncut > _LOOSE * if_cut) & ((uncut - if_cut) * np.diff(edges) > _WASTED)
            to_cut = np.flatnonzero(is_wasteful | ~(uncut < INFINITE_RATE))[:cuts_left]
            if not to_cut.size:
                break
            edges = np.union1d(edges, piece_edges[:, to_cut])
            cuts_left -= to_cut.size
        return edges


def windows_of(segment: Segment, bound: PropensityBound | None, mean: Floats) -> Iterable[Segment]:
    """Returns the stretches of a segment at whose ends every exact run stops.

    `mean` has the runs' mean columns. Without a bound, the segment is one window.
    """
    if bound is None:
        return [segment]
    # With one more in every column, a rate whose compartment is still empty counts too.
    return bound.windows(segment, mean + 1)


def _with_constants_apart(
    formula: Node, window_ends: tuple[Node, Node], first_position: int
) -> tuple[Node, list[Node]]:
    """Returns the formula with a new parameter for each part that has no people, and those parts.

    They can then be worked out once for a window, and not for each event.
    """
    constants: list[Node] = []

    @memoized
    def rewritten(node: Node) -> Node:
        # A divisor has no value outside its product, so it stays, and what is inside it is taken.
        if node.kind == "over" or any(part.kind in STATES for part in distinct([node])):
            return node._replace(parts=tuple(map(rewritten, node.parts)))
        if not node.parts and node not in window_ends:
            return node
        constants.append(node)
        return Node("parameter", (), first_position + len(constants) - 1)

    return rewritten(formula), constants
