"""PRECISE for any model: LSODA under purely relative error control.

A compartment whose every flow is proportional to it, as I's are in most epidemic models, is
solved as its logarithm, so that no trough is too deep. This runs in compiled code from start
to end; when anything goes wrong the watched solver takes over, and says what.
"""

import operator
import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

import numpy as np

from sir_xl.solver.adaptive import Budget
from sir_xl.solver.integration import generated, stepping
from sir_xl.solver.integration.segments import Segment
from sir_xl.solver.model.model import Model
from sir_xl.solver.model.tree import switches_with_state
from sir_xl.solver.table import Floats

# Step errors add up, so a run that proves long is made again at the tighter tolerance.
_TOLERANCE = 1e-10
_LONG_RUN = 1500
_LONG_RUN_TOLERANCE = 5e-13
# A logarithm needs an absolute tolerance alone, but LSODA refuses an rtol below 100 epsilons.
_LEAST_RTOL = 3e-14
# About a second's work for a small model. One of this many nodes costs twice as much.
_EVALUATIONS = 800_000
_NODES_PER_OVERHEAD = 60
# LSODA can stick for good where a rate jumps with the state, as IF(S>0, ...) does. Such a model
# goes sooner to the watched solver, and there to a one-step method, which does not stick.
_SWITCHING_SHARE = 0.2

# Absolute tolerances, as shares of the smallest initial compartment. One that people leave can
# fall through a trough and matter again; one that they only enter cannot.
_TROUGH_FLOOR = 1e-250
_PLAIN_FLOOR = 1e-18
# This one is a share of the largest.
_SWITCH_FLOOR = 1e-13
# A smooth pulse in t, unlike a switch, is noticed only if a step lands on it.
_FEWEST_STEPS_WITH_T = 500

_REMEDY = "Look for a rate that grows without limit or flips on and off, or use an earlier t_end."


class GaveUp(Exception):
    """The fast solver cannot vouch for its answer."""


class PreciseSolver:
    def __init__(self, model: Model) -> None:
        self.model = model
        self.cost = 1 + model.size / _NODES_PER_OVERHEAD
        self.proportional = [
            k for k in range(len(model.states)) if model.is_factor(k, inflows=True)
        ]
        self.left = [any(k == ends[0] for ends in model.ends) for k in range(len(model.columns))]
        self.switching = [
            (generated.expression(model, rate), (*ends, counter))
            for rate, ends, counter in zip(model.rates, model.ends, model.counted_in, strict=True)
            if switches_with_state(rate)
        ]
        self.binders: dict[tuple[int, ...], Callable[..., Any]] = {}

    def solve(self, segments: Sequence[Segment], state: Floats, times: Floats) -> Floats:
        """Every value to 1e-6 relative."""
        allowed = _EVALUATIONS / self.cost
        if self.switching:
            allowed *= _SWITCHING_SHARE
        budget = Budget(allowed)
        try:
            rows = self.solve_fast(segments, state, times, _TOLERANCE, budget)
        except GaveUp:
            return self.solve_watched(segments, state, times)
        spent = allowed - budget.left
        if spent <= _LONG_RUN:
            return rows
        try:
            return self.solve_fast(segments, state, times, _LONG_RUN_TOLERANCE, Budget(allowed))
        except GaveUp:
            # A tighter run usually costs under four times as much. If there was room for that,
            # round-off stopped it, and not a span long enough to spoil the first answer.
            return rows if 4 * spent < allowed else self.solve_watched(segments, state, times)

    def solve_fast(
        self,
        segments: Sequence[Segment],
        state: Floats,
        times: Floats,
        tolerance: float,
        budget: Budget,
        troughs: bool = True,
    ) -> Floats:
        """Without `troughs`, only logarithms are followed far below the initial values."""
        from scipy.integrate import ODEintWarning, odeint

        logged = [k for k in self.proportional if state[k] > 0]
        if tuple(logged) not in self.binders:
            self.binders[tuple(logged)] = generated.logarithmic(self.model, logged)
        bind = self.binders[tuple(logged)]
        floors = np.where(self.left, _TROUGH_FLOOR if troughs else _PLAIN_FLOOR, _PLAIN_FLOOR)
        atol = np.maximum(floors * stepping.seed_of(state), 1e-300)
        self._allow_for_switches(atol, segments[0], state)
        rtol = np.full(len(state), tolerance)
        atol[logged], rtol[logged] = tolerance, _LEAST_RTOL
        start = state.copy()
        start[logged] = np.log(state[logged])
        empty = partial(_vet_negative, -stepping.ROUND_OFF * float(state.max()))
        span = segments[-1].end - segments[0].start
        longest = span / _FEWEST_STEPS_WITH_T if "time" in self.model.uses else 0.0

        def advance(segment: Segment, state: Floats, elapsed: Floats) -> Floats:
            fuel = iter(range(int(budget.left) - stepping.RESTART_COST))
            limits = segment.start, segment.earliest, segment.latest
            derivative = bind(*limits, fuel.__next__, empty, *segment.parameters)
            try:
                rows: Floats = odeint(
                    derivative,
                    state,
                    np.append(0.0, elapsed),
                    rtol=rtol,
                    atol=atol,
                    tcrit=elapsed[-1:],
                    h0=_first_step(derivative, state, rtol, atol, elapsed[-1]),
                    hmax=longest,
                    mxstep=_EVALUATIONS,
                )
            except (ArithmeticError, ValueError, StopIteration, ODEintWarning):
                raise GaveUp from None
            finally:
                budget.left = operator.length_hint(fuel)
            return rows[1:]

        with (
            warnings.catch_warnings(action="error", category=ODEintWarning),
            np.errstate(all="ignore"),
        ):
            rows = stepping.across(segments, start, times, advance)
            if not np.isfinite(rows).all() or (rows[:, logged] > generated.LARGEST_LOG).any():
                raise GaveUp
            rows[:, logged] = np.exp(rows[:, logged])
        rows[: times.searchsorted(segments[0].start, "right")] = state
        return rows

    def solve_watched(self, segments: Sequence[Segment], state: Floats, times: Floats) -> Floats:
        """Only a compartment that can never reach zero keeps its purely relative control."""
        atol = np.full(len(state), max(1e-14 * stepping.seed_of(state), 1e-300))
        for k in range(len(self.model.states)):
            if state[k] > 0 and self.model.is_factor(k, inflows=False):
                atol[k] = 1e-100 * atol[k] + 1e-300
        self._allow_for_switches(atol, segments[0], state)
        return stepping.solve_watched(
            self.model,
            "DOP853" if self.switching else "LSODA",
            segments,
            state,
            times,
            1e-11,
            atol,
            _REMEDY,
        )

    def _allow_for_switches(self, atol: Floats, first: Segment, state: Floats) -> None:
        """No step is short enough to cross IF(I>100, ...) into a column that is still exactly 0."""
        for rate, columns in self.switching:
            compartments = state[: len(self.model.states)].tolist()
            empty = [k for k in columns if k is not None and state[k] == 0]
            with suppress(ArithmeticError, ValueError):  # the solver will meet it and report it
                if rate(first.start, first.parameters, compartments) == 0:
                    atol[empty] = np.maximum(atol[empty], _SWITCH_FLOOR * state.max())


def _vet_negative(round_off: float, value: float) -> float:
    if value < round_off:
        raise GaveUp
    return 0.0


def _first_step(
    derivative: Callable[..., Any], state: Floats, rtol: Floats, atol: Floats, length: float
) -> float:
    """LSODA's own estimate overflows at so small an atol. It lengthens a short step quickly."""
    fastest = float((np.abs(derivative(state, 0.0)) / (rtol * np.abs(state) + atol)).max())
    if not fastest * length > 1e6:
        return length * 1e-6
    return max(float(np.sqrt(length / fastest)) * 1e-3, 1e-300)
