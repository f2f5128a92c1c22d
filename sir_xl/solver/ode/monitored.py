"""Solves a model with one of SciPy's methods, checking each step so that it can say what failed.

It names a rate that has no value, a compartment that is drained below zero, and a rate that flips
on and off without end. Any other stall is raised as Stuck.
"""

from functools import partial
from typing import Any

import numpy as np

from sir_xl.solver.core.budget import WorkBudget
from sir_xl.solver.core.errors import IntegrationFailed
from sir_xl.solver.core.table import Derivative, Floats
from sir_xl.solver.dynamics import faults, right_hand_side
from sir_xl.solver.dynamics.invariants import InvariantTotals
from sir_xl.solver.dynamics.segments import Segment
from sir_xl.solver.dynamics.solution import Solution
from sir_xl.solver.dynamics.timeline import Timeline
from sir_xl.solver.model.system import System
from sir_xl.solver.ode import scipy_methods

# Less than this share of the population below zero is round-off, and not a drained compartment.
ROUND_OFF = 1e-11
# An evaluation of a model of this many nodes costs as much again as SciPy's own work on it.
_NODES_PER_OVERHEAD = 150
# What starting a segment costs beyond its evaluations, counted as evaluations.
RESTART_COST = 20


class Stuck(IntegrationFailed):
    """The solver stalled for no reason that it can name. The caller knows what else to try."""


def solve_monitored(
    method: str,
    timeline: Timeline,
    times: Floats,
    rtol: float,
    atol: Floats,
    invariants: InvariantTotals | None = None,
) -> Solution:
    """Solves a run at the given times. `atol` has a tolerance for each column.

    With `invariants`, the run is held to any total from which it would otherwise drift.
    """
    model = timeline.model
    budget = WorkBudget(scipy_methods.EVALUATIONS[method] / (1 + model.size / _NODES_PER_OVERHEAD))

    def advance(segment: Segment, state: Floats, elapsed: Floats) -> Floats:
        if invariants is not None:
            totals = invariants.totals_of_run(segment.start, segment.end, segment.parameters, state)
            if any(totals):
                held = integrate(invariants.held_model, totals, segment, state, elapsed)
                rows = invariants.rescaled(held, totals)
                if rows is not None:
                    return rows
        return integrate(model, [], segment, state, elapsed)

    def integrate(
        solved: System, totals: list[float], segment: Segment, state: Floats, elapsed: Floats
    ) -> Floats:
        bind = solved.compiled(_clipped_equations)
        fault = partial(faults.rate_fault, model, segment.parameters, "")
        derivative = bind(
            segment.start, segment.earliest, segment.latest, fault, *segment.parameters, *totals
        )
        monitor = _Monitor(model, segment, derivative, state)
        budget.spend(RESTART_COST)
        start, length = state.tolist(), elapsed[-1]
        try:
            return scipy_methods.integrate(
                method, derivative, start, elapsed, length, rtol, atol, budget, monitor.check_step
            )
        except scipy_methods.Stalled as stall:
            t = segment.start + stall.elapsed
            point = model.point(segment.parameters, t, monitor.columns)
            faults.refuse_flipping(model, point)
            raise Stuck(
                f"the solver {stall.reason} at t = {t:.6g}, where the largest rate is "
                f"{faults.fastest_flow(model, point)}."
            ) from None

    return timeline.run(times, advance)


def seed_of(state: Floats) -> float:
    """Returns the smallest column that is not empty, which sets the scale of absolute errors."""
    return min((value for value in state.tolist() if value > 0), default=1.0)


def _clipped_equations(model: System) -> Any:
    return right_hand_side.plain(model, clip=True)


class _Monitor:
    """Watches one segment's accepted steps. Trial steps go negative harmlessly, and do not count.

    `columns` is the state after the latest of them.
    """

    def __init__(
        self, model: System, segment: Segment, derivative: Derivative, state: Floats
    ) -> None:
        self.model = model
        self.segment = segment
        self.derivative = derivative
        self.columns = np.maximum(state, 0.0).tolist()
        self.compartments = len(model.compartments)
        self.largest = max(self.columns[: self.compartments], default=0.0)

    def check_step(self, solver: Any) -> None:
        """Raises an error if the step of SciPy's solver has left a compartment truly negative."""
        columns = solver.y.tolist()
        people = columns[: self.compartments]
        self.largest = max([self.largest, *people])
        for k, value in enumerate(people):
            if value < -ROUND_OFF * self.largest:
                # If it would go on falling when empty, the model is at fault and not the step.
                if self.derivative(solver.t, *np.maximum(solver.y, 0.0).tolist())[k] < 0:
                    t = self.segment.start + _time_of_emptying(solver, k)
                    raise faults.drained(self.model, k, t)
                if value < -scipy_methods.WORST_DIP * self.largest:
                    raise scipy_methods.Stalled(solver.t, "gives negative people")
                columns[k] = 0.0
        self.columns = columns


def _time_of_emptying(solver: Any, compartment: int) -> float:
    """Finds when, within the solver's latest step, a compartment passed zero."""
    from scipy.optimize import brentq

    curve = solver.dense_output()
    if curve(solver.t_old)[compartment] <= 0:
        return float(solver.t_old)
    # With so small an xtol, only the relative tolerance ends the search.
    return float(
        brentq(lambda t: curve(t)[compartment], solver.t_old, solver.t, xtol=1e-300, disp=False)
    )
