"""Solves a model with an adaptive method, watching each step, so that it can say what failed."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from sir_xl.solver import adaptive
from sir_xl.solver.errors import IntegrationFailed
from sir_xl.solver.integration import faults, generated
from sir_xl.solver.integration.segments import Segment
from sir_xl.solver.model.model import Model
from sir_xl.solver.table import Derivative, Floats

# Less than this share of the population below zero is round-off, and not a drained compartment.
ROUND_OFF = 1e-11
# An evaluation of a model of this many nodes costs as much again as SciPy's own work on it.
_NODES_PER_OVERHEAD = 150
# What a restart costs beyond its evaluations.
RESTART_COST = 20


def across(
    segments: Sequence[Segment],
    state: Floats,
    times: Floats,
    advance: Callable[[Segment, Floats, Floats], Floats],
) -> Floats:
    """The rows at `times`. advance(segment, state, elapsed) gives the rows within one segment."""
    rows = np.empty((len(times), len(state)))
    done = 0
    for segment in segments:
        ready = len(times) if segment is segments[-1] else int(times.searchsorted(segment.end))
        length = segment.end - segment.start
        elapsed = np.append(np.clip(times[done:ready] - segment.start, 0.0, length), length)
        reached = advance(segment, state, elapsed)
        rows[done:ready], state, done = reached[:-1], reached[-1], ready
        if done == len(times):
            break
    return rows


def solve_with_scipy(
    model: Model, method: str, segments: Sequence[Segment], state: Floats, times: Floats
) -> Floats:
    """Counters are kept out of the step control, so the SIR preset takes the steps of SIR."""
    count = len(model.states)
    rtol, atol = adaptive.tolerances(None, seed_of(state))
    # All but LSODA average the error over the columns, counters included.
    share = 1.0 if method == "LSODA" else math.sqrt(max(count, 1) / len(state))
    atols = np.where(np.arange(len(state)) < (count or len(state)), atol * share, 1e100)
    remedy = 'Set method to "PRECISE".'
    return solve_watched(model, method, segments, state, times, rtol * share, atols, remedy)


def solve_watched(
    model: Model,
    method: str,
    segments: Sequence[Segment],
    state: Floats,
    times: Floats,
    rtol: float,
    atol: Floats,
    remedy: str,
) -> Floats:
    bind = generated.plain(model, clip=True)
    budget = adaptive.Budget(adaptive.EVALUATIONS[method] / (1 + model.size / _NODES_PER_OVERHEAD))

    def advance(segment: Segment, state: Floats, elapsed: Floats) -> Floats:
        fault = partial(faults.rate_fault, model, segment.parameters, "")
        derivative = bind(
            segment.start, segment.earliest, segment.latest, fault, *segment.parameters
        )
        watch = _Watch(model, segment, derivative, state)
        budget.left -= RESTART_COST
        try:
            return adaptive.integrate(
                method, derivative, state.tolist(), elapsed, elapsed[-1], rtol, atol, budget, watch
            )
        except adaptive.Stalled as stall:
            t = segment.start + stall.elapsed
            flow = faults.fastest_flow(model, segment.parameters, t, watch.compartments)
            raise IntegrationFailed(
                f"the solver {stall.reason} at t = {t:.6g}, where the largest rate is {flow}. "
                f"{remedy}"
            ) from None

    return across(segments, state, times, advance)


def seed_of(state: Floats) -> float:
    """The smallest compartment that is not empty."""
    return min((value for value in state.tolist() if value > 0), default=1.0)


class _Watch:
    """Called after each accepted step. Trial steps go negative harmlessly, so only these count."""

    def __init__(
        self, model: Model, segment: Segment, derivative: Derivative, state: Floats
    ) -> None:
        self.model, self.segment, self.derivative = model, segment, derivative
        self.compartments = np.maximum(state[: len(model.states)], 0.0).tolist()
        self.largest = max(self.compartments, default=0.0)

    def __call__(self, solver: Any) -> None:
        values = solver.y[: len(self.compartments)].tolist()
        self.largest = max(self.largest, max(values, default=0.0))
        for k, value in enumerate(values):
            if value < -ROUND_OFF * self.largest:
                if self.derivative(solver.t, *np.maximum(solver.y, 0.0).tolist())[k] < 0:
                    raise faults.drained(self.model, k, self.segment.start + _emptied(solver, k))
                if value < -adaptive.WORST_DIP * self.largest:
                    raise adaptive.Stalled(solver.t, "gives negative people")
                values[k] = 0.0
        self.compartments = values


def _emptied(solver: Any, compartment: int) -> float:
    from scipy.optimize import brentq

    curve = solver.dense_output()
    if curve(solver.t_old)[compartment] <= 0:
        return float(solver.t_old)
    return float(
        brentq(lambda t: curve(t)[compartment], solver.t_old, solver.t, xtol=1e-300, disp=False)
    )
