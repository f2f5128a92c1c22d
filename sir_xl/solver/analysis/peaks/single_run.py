"""Finds the highest points of curves in one run, as precisely as the run can be solved.

1. The run is sampled on an even grid in each segment, both ends included. Each sample has the
   curves' heights and their exact slopes.
2. Wherever the slopes at the ends of a gap do not explain the rise across it, something may hide
   there. Such gaps are divided and the run is solved again, until all are smooth.
3. A turn is a gap in which a slope falls through zero. The highest turns are divided once more.
4. The peak is the highest of the turns' tops and the segments' ends.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sir_xl.solver.analysis.metrics import Curve
from sir_xl.solver.analysis.peaks.curves import height_and_slope
from sir_xl.solver.core.errors import IntegrationFailed
from sir_xl.solver.core.table import Floats, Indices
from sir_xl.solver.dynamics import arrays
from sir_xl.solver.dynamics.jacobian import time_derivatives
from sir_xl.solver.dynamics.segments import Segment
from sir_xl.solver.dynamics.solution import ParameterHistory, Solution
from sir_xl.solver.dynamics.timeline import Advance, Timeline
from sir_xl.solver.ode.precise import PreciseSolver

# The first grid has this many samples in the whole span, and a few more in each segment.
_FIRST_SAMPLES, _LEAST_PER_SEGMENT = 400, 3
# Samples are close enough when the trapezium rule joins them to this share of a column's range.
_SMOOTH = 3e-5
# A range counts as at least this share of the column's size, or a flat column would never pass.
_LEAST_RANGE = 1e-4
# A corner never becomes smooth, so the dividing is limited. The last limit bounds the memory.
_MOST_REFINEMENTS, _MOST_PARTS, _MOST_CELLS = 6, 40, 4_000_000
# A turn within this share of the curve's range of the highest sample may hold the peak.
_CONTENDING = 1e-3
# Each is divided into this many parts. Steady cycles have very many, so only the highest are.
_PARTS_NEAR_A_TOP, _MOST_CONTENDERS = 32, 200
# Heights this close are one height, as the solver has them.
_TIE = 2e-9


class Peak(NamedTuple):
    """A curve's greatest value, and the first time at which it has it."""

    height: float
    time: float


class _Piece(NamedTuple):
    """One segment's `rows` (samples, columns), at the times `elapsed` after its start."""

    segment: Segment
    elapsed: Floats
    rows: Floats


class _Samples(NamedTuple):
    """A whole run's samples, one to a column. Where segments meet, two have the same time."""

    times: Floats  # (samples,)
    widths: Floats  # (samples - 1,): the gap after each, which is zero between two segments
    heights: Floats  # (curves, samples)
    slopes: Floats
    columns: Floats  # (the model's columns, samples)
    column_slopes: Floats


class PeakFinder:
    """Finds the peaks of several curves from the same few solves."""

    def __init__(self, solver: PreciseSolver, curves: Sequence[Curve]) -> None:
        self._solver = solver
        self._curves = list(dict.fromkeys(curves))
        model = solver.model
        heights, slopes = zip(*(height_and_slope(model, c) for c in self._curves), strict=True)
        formulas = [*heights, *slopes, *time_derivatives(model)]
        self._evaluate = arrays.formulas(formulas, len(model.compartments))

    def find(self, timeline: Timeline) -> dict[Curve, Peak]:
        """Returns each curve's peak within the timeline's span."""
        sampler = _SamplingTimeline(timeline)
        for _ in range(_MOST_REFINEMENTS):
            samples = self._sample(sampler)
            parts = _parts_to_be_smooth(samples)
            if parts.max() == 1:
                break
            sampler.divide_gaps(parts)
        parts = _parts_near_tops(samples)
        if parts.max() > 1:
            sampler.divide_gaps(parts)
            samples = self._sample(sampler)
        return {curve: _peak(samples, k) for k, curve in enumerate(self._curves)}

    def _sample(self, sampler: "_SamplingTimeline") -> _Samples:
        """Solves the run on the sampler's present grid."""
        solution = self._solver.solve(sampler, np.array([sampler.t_end]))
        pieces = sampler.pieces + sampler.piece_after_last_change(solution)
        blocks = []
        with np.errstate(all="ignore"):
            for segment, elapsed, rows in pieces:
                times = np.clip(segment.start + elapsed, segment.earliest, segment.latest)
                values = self._evaluate(times, segment.parameters, rows.T)
                blocks.append(arrays.stacked(values, times.shape))
        count = len(self._curves)
        heights, slopes, column_slopes = np.split(np.hstack(blocks), [count, 2 * count])
        widths = np.concatenate([np.append(np.diff(piece.elapsed), 0.0) for piece in pieces])
        return _Samples(
            times=np.concatenate([piece.segment.start + piece.elapsed for piece in pieces]),
            widths=widths[:-1],
            heights=heights,
            slopes=slopes,
            columns=np.vstack([piece.rows for piece in pieces]).T,
            column_slopes=column_slopes,
        )


class _SamplingTimeline(Timeline):
    """A timeline that asks the solver for rows on a grid of its own, and keeps them as `pieces`.

    An ordinary one has a single row at the time of a change, and a peak may lie on either side.
    """

    def __init__(self, timeline: Timeline) -> None:
        super().__init__(timeline.splitter, timeline.t_start, timeline.t_end, timeline.values)
        # Segments come from the original, which remembers them, so switches are sought only once.
        self._original = timeline
        self._grids: dict[float, Floats] = {}  # by the segment's start
        self.pieces: list[_Piece] = []

    def run(self, times: Floats, advance: Advance) -> Solution:
        """Runs through the span, and returns the one row at t_end whatever the `times`."""
        pieces = []
        columns = self.state.copy()
        history = ParameterHistory(self.first.parameters)
        for segment in self._original.segments(columns, history):
            if segment.start not in self._grids:
                length = segment.end - segment.start
                count = _LEAST_PER_SEGMENT + int(_FIRST_SAMPLES * length / self.span)
                self._grids[segment.start] = np.linspace(0, length, count)
            elapsed = self._grids[segment.start]
            rows = advance(segment, columns, elapsed)
            pieces.append(_Piece(segment, elapsed, rows))
            columns[:] = rows[-1]
        # They are kept only now: if a tighter run gives up, the solver stands by the one before.
        self.pieces = pieces
        return Solution(columns[None, :], history)

    def piece_after_last_change(self, solution: Solution) -> list[_Piece]:
        """Returns a piece of one sample if a change acts at t_end, where no segment follows it."""
        t_end = self.t_end
        if t_end not in self.moments:
            return []
        parameters = solution.parameters.at(np.array([t_end]))[:, 0].tolist()
        instant = Segment(t_end, t_end, parameters, t_end, t_end)
        return [_Piece(instant, np.zeros(1), solution.rows)]

    def divide_gaps(self, parts: Indices) -> None:
        """Sets the next run's grid: the latest one, with each gap cut into so many equal parts."""
        if parts.sum() * len(self.state) > _MOST_CELLS:
            raise IntegrationFailed(
                "the curves swing too often to find their peaks. Use an earlier t_end."
            )
        first = 0
        for segment, elapsed, _ in self.pieces:
            new_positions = np.append(0, parts[first : first + len(elapsed) - 1].cumsum())
            every_position = np.arange(new_positions[-1] + 1)
            self._grids[segment.start] = np.interp(every_position, new_positions, elapsed)
            first += len(elapsed)


def _parts_to_be_smooth(samples: _Samples) -> Indices:
    """Returns the parts to cut each gap into, for the trapezium rule to hold in every column."""
    values = np.vstack([samples.columns, samples.heights])
    slopes = np.vstack([samples.column_slopes, samples.slopes])
    with np.errstate(all="ignore"):
        errors = np.abs(np.diff(values) - samples.widths * (slopes[:, 1:] + slopes[:, :-1]) / 2)
        ranges = np.ptp(values, axis=1) + _LEAST_RANGE * np.abs(values).max(axis=1)
        worst = np.nan_to_num(errors / ranges[:, None]).max(axis=0)
        # The rule's error goes as the cube of the width. Half as many parts again leave a margin.
        needed = np.ceil(1.5 * np.cbrt(worst / _SMOOTH))
    is_rough = (worst > _SMOOTH) & (samples.widths > 0)
    return np.where(is_rough, np.minimum(needed, _MOST_PARTS), 1).astype(int)


def _parts_near_tops(samples: _Samples) -> Indices:
    """Returns the parts to cut each gap into: many if it may hold a curve's peak, and else one."""
    parts = np.ones(len(samples.widths), dtype=int)
    for curve, heights in enumerate(samples.heights):
        gaps, tops, _ = _turns(samples, curve)
        is_contender = tops >= heights.max() - _CONTENDING * np.ptp(heights)
        highest_first = gaps[is_contender][np.argsort(-tops[is_contender])]
        parts[highest_first[:_MOST_CONTENDERS]] = _PARTS_NEAR_A_TOP
    return parts


def _turns(samples: _Samples, curve: int) -> tuple[Indices, Floats, Floats]:
    """Returns the gaps in which a curve turns down, with the height and the time of each top.

    The slope is taken to fall in a straight line across the gap, so the curve is a parabola.
    """
    heights, slopes = samples.heights[curve], samples.slopes[curve]
    gaps = np.flatnonzero((slopes[:-1] > 0) & (slopes[1:] <= 0) & (samples.widths > 0))
    rising, falling, widths = slopes[gaps], slopes[gaps + 1], samples.widths[gaps]
    offsets = widths * rising / (rising - falling)
    # The top is reckoned from both sides, so that a corner or a jump is not overshot.
    from_left = heights[gaps] + rising * offsets / 2
    from_right = heights[gaps + 1] - falling * (widths - offsets) / 2
    return gaps, np.minimum(from_left, from_right), samples.times[gaps] + offsets


def _peak(samples: _Samples, curve: int) -> Peak:
    """Returns the highest of a curve's turns and segment ends. In a tie, it is the earliest."""
    heights, slopes = samples.heights[curve], samples.slopes[curve]
    _, turn_heights, turn_times = _turns(samples, curve)
    starts_segment = np.append(0.0, samples.widths) == 0
    ends_segment = np.append(samples.widths, 0.0) == 0
    is_edge = starts_segment | ends_segment
    tops = np.append(turn_heights, heights[is_edge])
    times = np.append(turn_times, samples.times[is_edge])

    highest = float(max(tops.max(), heights.max()))
    lowest_tie = highest - _TIE * abs(highest)
    time = float(times[tops >= lowest_tie].min(initial=np.inf))
    if time == np.inf:  # the curve jumps within a segment, and is highest beside the jump
        time = float(samples.times[heights.argmax()])
    # A curve that levels off is still rising, by less than round-off can show.
    is_later = samples.times > time
    has_levelled_off = heights[0] < lowest_tie and (heights[is_later] >= lowest_tie).all()
    if has_levelled_off and slopes[is_later][1:].any():
        time = float(samples.times[-1])
    return Peak(highest, time)
