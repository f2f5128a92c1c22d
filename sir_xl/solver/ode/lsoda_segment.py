"""LSODA within one segment, and a quick way out of a start with empty compartments."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from sir_xl.solver.core.table import Floats

# The derivative's own budget ends a run first.
_MOST_STEPS = 1_000_000
# The opening of a run lasts until something has changed by about this share of itself.
_OPENING = 0.1
# In floors: those tried in turn for the opening. A long chain needs a deep one, which costs more.
_OPENING_DEPTHS = (1.0, 1e-9, 1e-30, 1e-80)
# In floors: a millionth of the smallest initial compartment.
_NUDGE = 1e12
# As a share of the segment, in case the rates gather speed.
_LONGEST_OPENING = 0.002


class Run(NamedTuple):
    """No step is longer than `longest`, unless that is 0."""

    derivative: Callable[..., Any]
    rtol: Floats
    atol: Floats
    longest: float

    def rows(self, start: Floats, now: float, times: Floats) -> Floats:
        from scipy.integrate import odeint

        rows: Floats = odeint(
            self.derivative,
            start,
            np.append(now, times),
            rtol=self.rtol,
            atol=self.atol,
            tcrit=times[-1:],
            h0=self._first_step(start, now, times[-1] - now),
            hmax=self.longest,
            mxstep=_MOST_STEPS,
        )
        return rows[1:]

    def opening(
        self, start: Floats, logged: list[int], floor: float, times: Floats
    ) -> tuple[float, Floats]:
        """A time before any of `times` at which empty compartments have filled, and the state then.

        Following one up from 1e-250 takes most of a run's work, and makes the model look stiff.
        So they begin under a shallow `floor`. If any is left near that, the start is returned.
        """
        empty = (start == 0) & (self.atol < floor)
        if not empty.any():
            return 0.0, start
        # An error of the floor's size must have no time to grow.
        pace = self._pace(start, logged, empty, _NUDGE * floor)
        brief = min(_OPENING / pace, _LONGEST_OPENING * times[-1], times[times > 0][0] / 2)
        for depth in _OPENING_DEPTHS if brief > 0 else ():
            shallow = self._replace(atol=np.where(empty, depth * floor, self.atol))
            (state,) = shallow.rows(start, 0.0, np.array([brief]))
            if ((state == 0) | (state * self.rtol > shallow.atol))[empty].all():
                return float(brief), state
        return 0.0, start

    def _pace(
        self, start: Floats, logged: list[int], empty: NDArray[np.bool_], nudge: float
    ) -> np.float64:
        """The fastest change per person, of a column or of a few people put in the empty ones."""
        rates, sizes = np.array(self.derivative(start, 0.0)), start.copy()
        sizes[logged] = 1.0
        responses = (self.derivative(start + nudge * empty, 0.0) - rates) / nudge
        return np.float64(np.abs([*(rates / sizes)[sizes > 0], *responses[empty]]).max())

    def _first_step(self, state: Floats, now: float, length: float) -> float:
        """LSODA's own estimate overflows at so small an atol. It lengthens a short step quickly."""
        allowed = self.rtol * np.abs(state) + self.atol
        fastest = float((np.abs(self.derivative(state, now)) / allowed).max())
        if not fastest * length > 1e6:
            return length * 1e-6
        return max(float(np.sqrt(length / fastest)) * 1e-3, 1e-300)
