"""Collects the places where many runs' curves could be highest, and picks each run's peak.

A curve is highest either at an edge (t_start, t_end, or either side of a change or a switch), or at
a turn, where its slope falls through zero. The solver's steps land on every edge, but step over the
turns. So each step that holds a turn is saved, and once the runs are over, the tops of all those
turns are located together.
"""

from typing import NamedTuple

import numpy as np

from sir_xl.solver.core.table import Floats, Indices, Mask
from sir_xl.solver.ode.batch.dop853 import BatchDOP853
from sir_xl.solver.ode.batch.solver import BatchState

# The rows of a batch's `curve`.
HEIGHT, SLOPE = 0, 1

# A turn that cannot reach this share of its run's highest value so far is not saved.
_CONTENDING = 0.9
# The cubic's guess at a top is close, so two corrections by the secant method are enough.
_SECANT_STEPS = 2
# Slopes at two times closer than this share of the step differ by little more than round-off.
_SHORTEST_SECANT = 1e-9
# A top has converged if its last correction is below this share of the step.
_CONVERGED = 1e-4
# A curve is level if its slope would move it by less than this share of its height in the step.
_LEVEL = 1e-7
# Heights this close cannot be told apart at the tolerance of the steps, so neither can their times.
_TIE = 2e-6


class _Candidates(NamedTuple):
    """Possible peaks: the point that each belongs to, its time and its height."""

    point: Indices
    time: Floats
    height: Floats


class _Turns(NamedTuple):
    """Steps that hold a turn, one to a column, with all that is needed to take them again.

    Each starts at `t` in the state `y`, and has the length `h`. `before` and `after` (2, turns)
    have the curve's height and slope at its two ends.
    """

    point: Indices
    t: Floats
    h: Floats
    y: Floats
    derivative: Floats
    parameters: Floats
    limits: Floats
    before: Floats
    after: Floats


class BatchPeaks:
    """Is told of the edges and turns that `count` runs pass, and then gives each run's highest."""

    def __init__(self, method: BatchDOP853, count: int) -> None:
        self._method = method
        self._highest_so_far = np.full(count, -np.inf)
        self._edges: list[_Candidates] = []
        self._turns: list[_Turns] = []

    def add_edges(self, batch: BatchState, is_at_edge: Mask) -> None:
        """Saves the present time and height of each marked run."""
        point, height = batch.index[is_at_edge], batch.curve[HEIGHT, is_at_edge]
        self._edges.append(_Candidates(point, batch.t[is_at_edge], height))
        self._highest_so_far[point] = np.fmax(self._highest_so_far[point], height)

    def add_turns(self, start: BatchState, after: Floats) -> None:
        """Saves the steps from `start`, at whose ends the curve has the height and slope `after`.

        Each holds a turn. One that is clearly lower than its run has already been is left out.
        """
        point, h, before = start.index, start.h, start.curve
        # Near a top the curve lies below its tangents.
        at_most = np.maximum(before[HEIGHT] + h * before[SLOPE], after[HEIGHT] - h * after[SLOPE])
        highest = self._highest_so_far[point]
        is_contender = at_most >= highest - (1 - _CONTENDING) * np.abs(highest)
        self._highest_so_far[point] = np.fmax(highest, np.maximum(before[HEIGHT], after[HEIGHT]))
        if is_contender.any():
            solver_state = start.y, start.derivative, start.parameters, start.limits
            turns = _Turns(point, start.t, h, *solver_state, before, after)
            self._turns.append(_Turns._make(field[..., is_contender] for field in turns))

    def highest(self, has_finished: Mask) -> tuple[Floats, Floats]:
        """Returns the height and the time of each run's peak, each (count,).

        Both are NaN if the run did not finish, or has a top that could not be located. The time is
        also NaN if different times tie for the highest.
        """
        candidates = list(self._edges)
        if self._turns:
            fields = zip(*self._turns, strict=True)
            turns = _Turns._make(np.concatenate(field, axis=-1) for field in fields)
            candidates.append(self._locate_tops(turns))
        point, time, height = (np.concatenate(field) for field in zip(*candidates, strict=True))

        count = len(has_finished)
        peak = np.full(count, -np.inf)
        np.maximum.at(peak, point, height)  # one candidate of NaN makes its run's peak NaN
        is_tied = height >= peak[point] - _TIE * np.abs(peak[point])
        earliest, latest = np.full(count, np.inf), np.full(count, -np.inf)
        np.minimum.at(earliest, point[is_tied], time[is_tied])
        np.maximum.at(latest, point[is_tied], time[is_tied])
        peak[~has_finished] = np.nan
        has_one_time = (earliest == latest) & ~np.isnan(peak)
        return peak, np.where(has_one_time, earliest, np.nan)

    def _locate_tops(self, turns: _Turns) -> _Candidates:
        """Finds where the slope is zero in each step, by the secant method.

        An `offset` is a time since the step's start. The curve there comes from taking the step
        again with that length, so it is as accurate as the run itself.
        """
        h = turns.h
        offset, curvature = _top_of_cubic(turns)
        height, slope = self._curve_at(turns, offset)
        for _ in range(_SECANT_STEPS):
            last_offset, last_slope = offset, slope
            offset = np.clip(offset - slope / curvature, 0.0, h)
            height, slope = self._curve_at(turns, offset)
            secant = (slope - last_slope) / (offset - last_offset)
            is_usable = (secant < 0) & (np.abs(offset - last_offset) > _SHORTEST_SECANT * h)
            curvature = np.where(is_usable, secant, curvature)
        # The last correction is so small that a parabola gives the height that it gains.
        top_offset = np.clip(offset - slope / curvature, 0.0, h)
        correction = top_offset - offset
        top_height = height + slope * correction / 2
        # A corner does not converge. Nor does a plateau, whose slope is all round-off, but there
        # the height is right although the time is not known.
        has_converged = np.abs(correction) <= _CONVERGED * h
        is_level = np.abs(slope) * h <= _LEVEL * np.abs(height)
        return _Candidates(
            turns.point,
            np.where(has_converged, turns.t + top_offset, np.nan),
            np.where(has_converged | is_level, top_height, np.nan),
        )

    def _curve_at(self, turns: _Turns, offset: Floats) -> Floats:
        """Returns the height and the slope (2, turns) at `offset` after each step's start."""
        parameters = list(turns.parameters)
        y, _ = self._method.step(
            turns.t, turns.y, turns.derivative, offset, parameters, turns.limits
        )
        t = np.clip(turns.t + offset, *turns.limits)
        curve: Floats = self._method.wanted(t, parameters, y, np.empty((2, len(t))))
        return curve


def _top_of_cubic(turns: _Turns) -> tuple[Floats, Floats]:
    """Guesses each top's offset and second derivative, from the step's cubic Hermite interpolant.

    That cubic has the curve's height and slope at both ends. At a fraction x of the step, its slope
    is first_slope + 2 b x + a x^2.
    """
    first_slope, last_slope = turns.before[SLOPE], turns.after[SLOPE]
    mean_slope = (turns.after[HEIGHT] - turns.before[HEIGHT]) / turns.h
    a = 3 * (first_slope + last_slope - 2 * mean_slope)
    b = 3 * mean_slope - 2 * first_slope - last_slope
    # This form of the quadratic's root holds when a is zero too.
    root = first_slope / (np.sqrt(np.maximum(b**2 - a * first_slope, 0.0)) - b)
    x = np.clip(np.nan_to_num(root, nan=0.5), 0.0, 1.0)
    # It is kept below zero, because the secant method divides by it.
    curvature = np.minimum(2 * (a * x + b) / turns.h, -1e-300)
    return turns.h * x, curvature
