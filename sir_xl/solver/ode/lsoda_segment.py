"""Crosses one segment with LSODA, and has a quick way out of a start with empty compartments.

LSODA switches between Adams and BDF methods as a problem turns stiff (Petzold 1983, SIAM J. Sci.
Stat. Comput. 4:136). SciPy's odeint runs it without coming back to Python between steps.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from sir_xl.solver.core.table import Floats, Mask

# It is never reached: the derivative's own budget ends a run first.
_MOST_STEPS = 1_000_000
# The opening of a run lasts until something has changed by about this share of itself.
_OPENING = 0.1
# It lasts no more than this share of the segment, in case the rates gather speed.
_LONGEST_OPENING = 0.002
# The absolute tolerances that are tried in turn for the opening, as multiples of the caller's
# floor. A long chain of empty compartments needs a deep one, which costs more.
_OPENING_DEPTHS = (1.0, 1e-9, 1e-30, 1e-80)
# This multiple of the floor is a millionth of the smallest initial compartment.
_NUDGE = 1e12


class Lsoda(NamedTuple):
    """LSODA, set up with a segment's derivative(y, t) and with tolerances for each column.

    Times count from the segment's start. No step is longer than `longest_step`, unless that is 0.
    """

    derivative: Callable[..., Any]
    rtol: Floats
    atol: Floats
    longest_step: float

    def rows(self, start: Floats, now: float, times: Floats) -> Floats:
        """Returns the (times, columns) rows, from the state `start` at the time `now`."""
        from scipy.integrate import odeint

        rows: Floats = odeint(
            self.derivative,
            start,
            np.append(now, times),
            rtol=self.rtol,
            atol=self.atol,
            tcrit=times[-1:],  # or else it would step past the end, and interpolate back
            h0=self._first_step(start, now, times[-1] - now),
            hmax=self.longest_step,
            mxstep=_MOST_STEPS,
        )
        return rows[1:]

    def opening(
        self, start: Floats, logged: list[int], floor: float, times: Floats
    ) -> tuple[float, Floats]:
        """Returns an early time at which the empty compartments have filled, and the state then.

        Following one up from 1e-250 takes most of a run's work, and makes the model look stiff.
        So they begin with the shallow `floor` as their absolute tolerance. If any is left too near
        that to have its relative accuracy, time 0 and the start are returned. The time is before
        any positive one of `times`. The `logged` columns are logarithms.
        """
        is_empty = (start == 0) & (self.atol < floor)
        if not is_empty.any():
            return 0.0, start
        # An error of the floor's size must have no time to grow.
        pace = self._pace(start, logged, is_empty, _NUDGE * floor)
        length = min(_OPENING / pace, _LONGEST_OPENING * times[-1], times[times > 0][0] / 2)
        if length > 0:
            for depth in _OPENING_DEPTHS:
                shallow = self._replace(atol=np.where(is_empty, depth * floor, self.atol))
                (state,) = shallow.rows(start, 0.0, np.array([length]))
                is_accurate = (state == 0) | (state * self.rtol > shallow.atol)
                if is_accurate[is_empty].all():
                    return float(length), state
        return 0.0, start

    def _pace(self, start: Floats, logged: list[int], is_empty: Mask, nudge: float) -> np.float64:
        """Returns the fastest change per person, of a column or of a few put in the empty ones.

        It is NumPy's float, so that dividing by a pace of 0 gives infinity.
        """
        rates = np.array(self.derivative(start, 0.0))
        sizes = start.copy()
        sizes[logged] = 1.0  # a logarithm's rate is per person already
        per_person = (rates / sizes)[sizes > 0]
        responses = (self.derivative(start + nudge * is_empty, 0.0) - rates) / nudge
        return np.float64(np.abs([*per_person, *responses[is_empty]]).max())

    def _first_step(self, state: Floats, now: float, length: float) -> float:
        """Chooses the first step, since LSODA's own estimate overflows at so small an atol.

        It is a thousandth of the geometric mean of the segment's length and the time in which
        some column moves by its tolerance, or a millionth of the length if that is less. Too
        short a step costs little, since LSODA lengthens it quickly.
        """
        allowed = self.rtol * np.abs(state) + self.atol
        fastest = float((np.abs(self.derivative(state, now)) / allowed).max())
        if not fastest * length > 1e6:
            return length * 1e-6
        return max(float(np.sqrt(length / fastest)) * 1e-3, 1e-300)
