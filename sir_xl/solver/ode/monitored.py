"""Solves a model with an adaptive method, checking each step, so that it can say what failed."""

import math
from functools import partial
from typing import Any

import numpy as np

from sir_xl.solver.core.budget import WorkBudget
from sir_xl.solver.core.errors import IntegrationFailed
from sir_xl.solver.core.table import Derivative, Floats
from sir_xl.solver.dynamics import faults, right_hand_side
from sir_xl.solver.dynamics.segments import Segment
from sir_xl.solver.dynamics.timeline import Timeline
from sir_xl.solver.model.system import System
from sir_xl.solver.ode import scipy_methods

# Less than this share of the population below zero is round-off, and not a drained compartment.
ROUND_OFF = 1e-11
# An evaluation of a model of this many nodes costs as much again as SciPy's own work on it.
_NODES_PER_OVERHEAD = 150
# What a restart costs beyond its evaluations.
RESTART_COST = 20


class Stuck(IntegrationFailed):
    """The solver stalled for no reason that it can name. The caller knows what else to try."""


def solve_with_scipy(method: str, timeline: Timeline, times: Floats) -> Floats:
    """Counters are kept out of the step control, so the SIR preset takes the steps of SIR."""
    count, state = len(timeline.model.compartments), timeline.state
    rtol, atol = scipy_methods.tolerances(None, seed_of(state))
    # All but LSODA average the error over the columns, counters included.
    share = 1.0 if method == "LSODA" else math.sqrt(max(count, 1) / len(state))
    atols = np.where(np.arange(len(state)) < (count or len(state)), atol * share, 1e100)
    return solve_monitored(method, timeline, times, rtol * share, atols)


def solve_monitored(
    method: str, timeline: Timeline, times: Floats, rtol: float, atol: Floats
) -> Floats:
    model = timeline.model
    bind = model.compiled(right_hand_side.clipped)
    budget = WorkBudget(scipy_methods.EVALUATIONS[method] / (1 + model.size / _NODES_PER_OVERHEAD))

    def advance(segment: Segment, state: Floats, elapsed: Floats) -> Floats:
        fault = partial(faults.rate_fault, model, segment.parameters, "")
        derivative = bind(
            segment.start, segment.earliest, segment.latest, fault, *segment.parameters
        )
        monitor = _Monitor(model, segment, derivative, state)
        budget.spend(RESTART_COST)
        try:
            return scipy_methods.integrate(
                method,
                derivative,
                state.tolist(),
                elapsed,
                elapsed[-1],
                rtol,
                atol,
                budget,
                monitor,
            )
        except scipy_methods.Stalled as stall:
            t = segment.start + stall.elapsed
            point = model.point(segment.parameters, t, monitor.columns)
            faults.refuse_flipping(model, point)
            raise Stuck(
                f"the solver {stall.reason} at t = {t:.6g}, where the largest rate is "
                f"{faults.fastest_flow(model, point)}."
            ) from None

    return timeline.rows(times, advance)


def seed_of(state: Floats) -> float:
    """The smallest compartment that is not empty."""
    return min((value for value in state.tolist() if value > 0), default=1.0)


class _Monitor:
    """Called after each accepted step. Trial steps go negative harmlessly, so only these count."""

    def __init__(
        self, model: System, segment: Segment, derivative: Derivative, state: Floats
    ) -> None:
        self.model, self.segment, self.derivative = model, segment, derivative
        self.columns = np.maximum(state, 0.0).tolist()
        self.count = len(model.compartments)
        self.largest = max(self.columns[: self.count], default=0.0)

    def __call__(self, solver: Any) -> None:
        values = solver.y.tolist()
        self.largest = max([self.largest, *values[: self.count]])
        for k, value in enumerate(values[: self.count]):
            if value < -ROUND_OFF * self.largest:
                if self.derivative(solver.t, *np.maximum(solver.y, 0.0).tolist())[k] < 0:
                    raise faults.drained(self.model, k, self.segment.start + _emptied(solver, k))
                if value < -scipy_methods.WORST_DIP * self.largest:
                    raise scipy_methods.Stalled(solver.t, "gives negative people")
                values[k] = 0.0
        self.columns = values


def _emptied(solver: Any, compartment: int) -> float:
    from scipy.optimize import brentq

    curve = solver.dense_output()
    if curve(solver.t_old)[compartment] <= 0:
        return float(solver.t_old)
    return float(
        brentq(lambda t: curve(t)[compartment], solver.t_old, solver.t, xtol=1e-300, disp=False)
    )
