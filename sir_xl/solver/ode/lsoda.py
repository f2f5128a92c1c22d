"""PRECISE for any model: LSODA under purely relative error control.

A compartment whose every flow is proportional to it, as I's are in most epidemic models, is
solved as its logarithm, so that no trough is too deep. This runs in compiled code from start
to end; when anything goes wrong the monitored solver takes over, and says what.
"""

import math
import operator
import warnings
from functools import partial

import numpy as np

from sir_xl.solver.core.budget import WorkBudget
from sir_xl.solver.core.errors import IntegrationFailed
from sir_xl.solver.core.table import Floats
from sir_xl.solver.dynamics import logarithmic
from sir_xl.solver.dynamics.segments import Segment
from sir_xl.solver.dynamics.timeline import Timeline
from sir_xl.solver.expression.evaluation import FAULTS
from sir_xl.solver.expression.operators import COMPARISONS, state_tests
from sir_xl.solver.model.system import System
from sir_xl.solver.ode import monitored
from sir_xl.solver.ode.lsoda_segment import Run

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
# goes sooner to the monitored solver, and there to a one-step method, which does not stick.
_SWITCHING_SHARE = 0.2

# Absolute tolerances, as shares of the smallest initial compartment. One that people leave can
# fall through a trough and matter again; one that they only enter cannot.
_TROUGH_FLOOR = 1e-250
_PLAIN_FLOOR = 1e-18
# This one is a share of the largest.
_SWITCH_FLOOR = 1e-13
# A smooth pulse in t, unlike a switch, is noticed only if a step lands on it.
_FEWEST_STEPS_WITH_T = 500

# What a typical run of the monitored solver is worth, in evaluations of the fast one.
_COST_OF_MONITORING = 40_000

_REMEDY = "Look for a rate that grows without limit, or use an earlier t_end."


class GaveUp(Exception):
    """The fast solver cannot vouch for its answer. If it ran out of work, it says when."""

    def __init__(self, worked_until: float | None = None) -> None:
        self.worked_until = worked_until


class PreciseSolver:
    """`spent` counts the evaluations of all its runs, each of which is worth `cost`."""

    def __init__(self, model: System) -> None:
        self.model = model
        self.cost = 1 + model.size / _NODES_PER_OVERHEAD
        self.proportional = [
            k for k in range(len(model.compartments)) if model.is_factor(k, inflows=True)
        ]
        sources = {flow.source for flow in model.transfers}
        self.left = [k in sources for k in range(len(model.columns))]
        compares = not model.uses.isdisjoint(COMPARISONS)
        self.switching = [flow for flow in model.transfers if compares and state_tests(flow.rate)]
        self.spent = 0.0

    def solve(self, timeline: Timeline, times: Floats) -> Floats:
        """Every value to 1e-6 relative."""
        allowed = _EVALUATIONS / self.cost
        if self.switching:
            allowed *= _SWITCHING_SHARE
        budget = WorkBudget(allowed)
        try:
            rows = self.solve_fast(timeline, times, _TOLERANCE, budget)
            spent = budget.spent
            if spent <= _LONG_RUN:
                return rows
            try:
                return self.solve_fast(timeline, times, _LONG_RUN_TOLERANCE, WorkBudget(allowed))
            except GaveUp:
                # A tighter run usually costs under four times as much. If there was room for that,
                # round-off stopped it, and not a span long enough to spoil the first answer.
                if 4 * spent < allowed:
                    return rows
                raise
        except GaveUp as failure:
            return self._take_over(timeline, times, failure.worked_until)

    def _take_over(self, timeline: Timeline, times: Floats, worked_until: float | None) -> Floats:
        try:
            return self.solve_monitored(timeline, times)
        except monitored.Stuck as stuck:
            # A run that got almost nowhere was held up by its rates, and not by its length.
            if worked_until is None or worked_until - timeline.t_start < 1e-6 * timeline.span:
                raise IntegrationFailed(f"{stuck} {_REMEDY}") from None
            enough = timeline.t_start + float(f"{(worked_until - timeline.t_start) / 5:.1g}")
            raise IntegrationFailed(
                f"the run is too long: the solver used up its work by t = {worked_until:.6g}. "
                f"Set t_end to {enough:.6g} or less, and start another run from the last row."
            ) from None

    def solve_fast(
        self,
        timeline: Timeline,
        times: Floats,
        tolerance: float,
        budget: WorkBudget,
        troughs: bool = True,
    ) -> Floats:
        """Without `troughs`, only logarithms are followed far below the initial values."""
        from scipy.integrate import ODEintWarning

        floors = np.where(self.left, _TROUGH_FLOOR if troughs else _PLAIN_FLOOR, _PLAIN_FLOOR)
        plain_atol = np.maximum(floors * monitored.seed_of(timeline.state), 1e-300)
        shallow = _PLAIN_FLOOR * monitored.seed_of(timeline.state)
        self._allow_for_switches(plain_atol, timeline)
        longest = timeline.span / _FEWEST_STEPS_WITH_T if "time" in self.model.uses else 0.0
        # Each value with its logarithm, which outlives a fall below the smallest float.
        carried: dict[int, tuple[float, float]] = {}

        def advance(segment: Segment, state: Floats, elapsed: Floats) -> Floats:
            start, rtol, atol = state.copy(), np.full(len(state), tolerance), plain_atol.copy()
            logged = []
            for k in self.proportional:
                value, logarithm = carried.pop(k, (None, 0.0))
                if value == state[k] or state[k] > 0:
                    start[k] = logarithm if value == state[k] else math.log(state[k])
                    atol[k], rtol[k] = tolerance, _LEAST_RTOL
                    logged.append(k)
            fuel = iter(range(int(budget.left) - monitored.RESTART_COST))
            empty = partial(_vet_negative, -monitored.ROUND_OFF * float(state.max()))
            limits = segment.start, segment.earliest, segment.latest
            bind = self.model.compiled(logarithmic.logarithmic, tuple(logged))
            derivative = bind(*limits, fuel.__next__, empty, *segment.parameters)
            run = Run(derivative, rtol, atol, longest)
            try:
                now = 0.0
                if segment.start == timeline.t_start:
                    now, start = run.opening(start, logged, shallow, elapsed)
                rows = run.rows(start, now, np.maximum(elapsed, now))
            except logarithmic.OutOfWork as end:
                raise GaveUp(*end.args) from None
            except (*FAULTS, ODEintWarning):
                raise GaveUp from None
            finally:
                used = budget.left - operator.length_hint(fuel)
                self.spent += used
                budget.spend(used)
            logarithms = rows[:, logged]
            if not np.isfinite(rows).all() or (logarithms > logarithmic.LARGEST_LOG).any():
                raise GaveUp
            rows[:, logged] = np.exp(logarithms)
            carried.update((k, (rows[-1, k], logarithms[-1, j])) for j, k in enumerate(logged))
            rows[: elapsed.searchsorted(0.0, "right")] = state
            return rows

        with (
            warnings.catch_warnings(action="error", category=ODEintWarning),
            np.errstate(all="ignore"),
        ):
            return timeline.rows(times, advance)

    def solve_monitored(self, timeline: Timeline, times: Floats) -> Floats:
        """Only a compartment that can never reach zero keeps its purely relative control."""
        state = timeline.state
        atol = np.full(len(state), max(1e-14 * monitored.seed_of(state), 1e-300))
        for k in range(len(self.model.compartments)):
            if state[k] > 0 and self.model.is_factor(k, inflows=False):
                atol[k] = 1e-100 * atol[k] + 1e-300
        self._allow_for_switches(atol, timeline)
        self.spent += _COST_OF_MONITORING
        method = "DOP853" if self.switching else "LSODA"
        return monitored.solve_monitored(method, timeline, times, 1e-11, atol)

    def _allow_for_switches(self, atol: Floats, timeline: Timeline) -> None:
        """No step is short enough to cross IF(I>100, ...) into a column that is still exactly 0."""
        for flow in self.switching:
            if timeline.first.value_or_nan(flow.rate) == 0:
                empty = [k for k, _ in flow.effects if timeline.state[k] == 0]
                atol[empty] = np.maximum(atol[empty], _SWITCH_FLOOR * timeline.state.max())


def _vet_negative(round_off: float, value: float) -> float:
    if value < round_off:
        raise GaveUp
    return 0.0
