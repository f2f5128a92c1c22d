"""The highest point of a curve, found where its derivative is zero and not from sampled rows."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from sir_xl.solver.core.errors import IntegrationFailed
from sir_xl.solver.core.table import Floats, Indices
from sir_xl.solver.dynamics import arrays
from sir_xl.solver.dynamics.jacobian import time_derivatives
from sir_xl.solver.dynamics.segments import Segment
from sir_xl.solver.dynamics.timeline import Timeline
from sir_xl.solver.expression.ast import ONE, Node, added, state
from sir_xl.solver.expression.derivative import Tangents
from sir_xl.solver.model.system import System
from sir_xl.solver.ode.lsoda import PreciseSolver

_FIRST_SAMPLES = 400
# Samples are close enough when the trapezium rule joins them to this share of a column's range.
_SMOOTH = 3e-5
_MOST_REFINEMENTS, _MOST_PARTS, _MOST_CELLS = 6, 40, 4_000_000
# Turns this close to the highest are looked at again, in this many parts.
_CONTENDING, _CLOSER, _MOST_CONTENDERS = 1e-3, 32, 200
# Heights this close are one height, as the solver has them.
TIE = 2e-9


class Peak(NamedTuple):
    height: float
    time: float


def curve_and_derivative(model: System, columns: Sequence[int], is_rate: bool) -> tuple[Node, Node]:
    """The sum of the columns, or its rate, with its derivative in time."""
    derivatives = time_derivatives(model)
    rate = added(derivatives[k] for k in columns)
    if is_rate:
        return rate, Tangents(derivatives, len(model.compartments), ONE).of(rate)
    return added(map(state, columns)), rate


class _Sampled(Timeline):
    """Keeps each segment's rows at its own times, both ends included: a change makes two rows."""

    def __init__(self, timeline: Timeline) -> None:
        vars(self).update(vars(timeline))
        self.wanted: dict[float, Floats] = {}
        self.pieces: list[tuple[Segment, Floats, Floats]] = []

    def rows(self, times: Floats, advance: Callable[[Segment, Floats, Floats], Floats]) -> Floats:
        pieces, columns = [], self.state.copy()
        for segment in self.segments(columns):
            length = segment.end - segment.start
            count = 3 + int(_FIRST_SAMPLES * length / self.span)
            elapsed = self.wanted.setdefault(segment.start, np.linspace(0, length, count))
            pieces.append((segment, elapsed, advance(segment, columns, elapsed)))
            columns[:] = pieces[-1][2][-1]
        # Only now: if a tighter run gives up, the solver stands by the one before.
        self.pieces, self.last = pieces, columns
        return columns[None, :]


class Peaks:
    """Finds the peaks of several curves from the same few solves."""

    def __init__(self, model: System, curves: Sequence[tuple[Node, Node]]) -> None:
        self.count = len(curves)
        nodes = [*(curve for curve, _ in curves), *(derivative for _, derivative in curves)]
        self.function = arrays.formulas([*nodes, *time_derivatives(model)], len(model.compartments))

    def find(self, solver: PreciseSolver, timeline: Timeline) -> list[Peak]:
        sampled = _Sampled(timeline)
        for _ in range(_MOST_REFINEMENTS):
            self._solve(solver, sampled)
            if not self._divide(sampled, self._parts_to_be_smooth()):
                break
        parts = np.ones(len(self.widths), dtype=int)
        for heights, derivatives in zip(self.heights, self.derivatives, strict=True):
            turns, tops, _ = self._turns(heights, derivatives)
            close = tops >= heights.max() - _CONTENDING * np.ptp(heights)
            parts[turns[close][np.argsort(-tops[close])[:_MOST_CONTENDERS]]] = _CLOSER
        if self._divide(sampled, parts):
            self._solve(solver, sampled)
        return [self._peak(*curve) for curve in zip(self.heights, self.derivatives, strict=True)]

    def _solve(self, solver: PreciseSolver, sampled: _Sampled) -> None:
        solver.solve(sampled, np.array([sampled.t_end]))
        pieces, blocks = list(sampled.pieces), []
        if sampled.t_end in sampled.moments:
            t_end = sampled.t_end
            settings = sampled.parameters_at(np.array([t_end]))[:, 0].tolist()
            pieces.append(
                (Segment(t_end, t_end, settings, t_end, t_end), np.zeros(1), sampled.last[None])
            )
        with np.errstate(all="ignore"):
            for segment, elapsed, rows in pieces:
                times = np.clip(segment.start + elapsed, segment.earliest, segment.latest)
                found = self.function(times, segment.parameters, rows.T)
                blocks.append(arrays.stacked(found, times.shape))
        self.heights, self.derivatives, self.moves = np.split(
            np.hstack(blocks), [self.count, 2 * self.count]
        )
        self.columns = np.vstack([rows for _, _, rows in pieces]).T
        self.times = np.concatenate([segment.start + elapsed for segment, elapsed, _ in pieces])
        # Between two segments the width is zero.
        self.widths = np.concatenate([np.append(np.diff(one), 0.0) for _, one, _ in pieces])[:-1]

    def _parts_to_be_smooth(self) -> Indices:
        values, derivatives = (
            np.vstack([self.columns, self.heights]),
            np.vstack([self.moves, self.derivatives]),
        )
        with np.errstate(all="ignore"):
            gaps = np.abs(
                np.diff(values) - self.widths * (derivatives[:, 1:] + derivatives[:, :-1]) / 2
            )
            scales = np.ptp(values, axis=1) + 1e-4 * np.abs(values).max(axis=1)
            worst = np.nan_to_num(gaps / scales[:, None]).max(axis=0) * (self.widths > 0)
            parts = np.where(worst > _SMOOTH, np.ceil(1.5 * np.cbrt(worst / _SMOOTH)), 1)
        return np.minimum(parts, _MOST_PARTS).astype(int)

    def _divide(self, sampled: _Sampled, parts: Indices) -> bool:
        if parts.max() == 1:
            return False
        if parts.sum() * len(self.columns) > _MOST_CELLS:
            raise IntegrationFailed(
                "the curves swing too often to find their peaks. Use an earlier t_end."
            )
        first = 0
        for segment, elapsed, _ in sampled.pieces:
            edges = np.append(0, parts[first : first + len(elapsed) - 1].cumsum())
            sampled.wanted[segment.start] = np.interp(np.arange(edges[-1] + 1), edges, elapsed)
            first += len(elapsed)
        return True

    def _turns(self, heights: Floats, derivatives: Floats) -> tuple[Indices, Floats, Floats]:
        """The gaps in which the curve turns down, with the height and time of a parabola's top."""
        turns = np.flatnonzero((derivatives[:-1] > 0) & (derivatives[1:] <= 0) & (self.widths > 0))
        rising, widths = derivatives[turns], self.widths[turns]
        reach = widths * rising / (rising - derivatives[turns + 1])
        # From both sides, so that a corner or a jump is not overshot.
        tops = np.minimum(
            heights[turns] + rising * reach / 2,
            heights[turns + 1] - derivatives[turns + 1] * (widths - reach) / 2,
        )
        return turns, tops, self.times[turns] + reach

    def _peak(self, heights: Floats, derivatives: Floats) -> Peak:
        _, tops, times = self._turns(heights, derivatives)
        ends = np.flatnonzero(
            (np.append(0.0, self.widths) == 0) | (np.append(self.widths, 0.0) == 0)
        )
        tops, times = np.append(tops, heights[ends]), np.append(times, self.times[ends])
        highest = float(max(tops.max(), heights.max()))
        floor = highest - TIE * abs(highest)
        time = float(times[tops >= floor].min(initial=np.inf))
        if time == np.inf:  # at a jump
            time = float(self.times[heights.argmax()])
        later = self.times > time
        # A curve that levels off is still rising, by less than round-off can show.
        if heights[0] < floor and (heights[later] >= floor).all() and derivatives[later][1:].any():
            time = float(self.times[-1])
        return Peak(highest, time)
