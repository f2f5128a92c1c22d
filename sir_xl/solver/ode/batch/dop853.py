"""Takes one step of DOP853 for many points at once, each with a length of its own.

DOP853 is Dormand and Prince's explicit Runge-Kutta method of order 8. It has 12 stages, an error
estimate blended from embedded methods of orders 5 and 3, and a dense output of order 7. See
Hairer, Norsett and Wanner, Solving Ordinary Differential Equations I, section II.10. The
coefficients are SciPy's.

Throughout, t and h have the shape (points,), y is (kept, points), and `parameters` has a (points,)
array for each parameter. Rates see t held within the (2, points) `limits`, which keeps them on one
side of a switch.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from sir_xl.solver.core.graph import reachable
from sir_xl.solver.core.table import Floats
from sir_xl.solver.dynamics.jacobian import time_derivatives
from sir_xl.solver.expression.ast import Node, distinct, with_leaves
from sir_xl.solver.expression.codegen import ARRAY_SCOPE, ArrayWriter, build_function, listed
from sir_xl.solver.model.system import System

_STAGES = 12


class BatchDOP853:
    """The method, compiled for one model and for the formulas that a caller has `wanted`.

    Attributes
    ----------
    kept : the columns that are followed, in order. The rest, such as R in SIR, affect nothing.
    derivative : derivative(t, parameters, y, out) fills `out` with dy/dt, and returns it.
    wanted : wanted(t, parameters, y, out) does the same with a row for each wanted formula.
    cost : the work of a step for one point, in nodes of a formula.

    The parameters end with an extra one, the population N. Where N never moves the rates read it
    from there, so that they need not depend on every compartment.
    """

    def __init__(self, model: System, wanted: Sequence[Node]) -> None:
        from scipy.integrate import DOP853

        self._tableau = DOP853
        self._error_weights = np.array([DOP853.E5, DOP853.E3])
        if model.has_fixed_total:
            model, wanted = _with_total_as_parameter(model, wanted)
        derivatives = time_derivatives(model)
        self.kept = _columns_to_follow(model, derivatives, wanted)
        self.derivative = _compiled(model, self.kept, [derivatives[k] for k in self.kept])
        self.wanted = _compiled(model, self.kept, wanted)
        self.uses_time = "time" in model.uses
        self.cost = len(self.kept) * 3 + model.size

    def step(
        self,
        t: Floats,
        y: Floats,
        derivative: Floats,
        h: Floats,
        parameters: Sequence[Any],
        limits: Floats,
    ) -> tuple[Floats, Floats]:
        """Takes a step from y, whose `derivative` is known, and returns the new y and the stages.

        The stages, (13, kept, points), are the derivatives that it sampled. The last is at the new
        y, and so is the first of the next step.
        """
        a, b, c = self._tableau.A, self._tableau.B, self._tableau.C
        stages = np.empty((_STAGES + 1, *y.shape))
        stages[0] = derivative
        # With each stage as one row, a weighted sum of the stages is one matrix product.
        flat = stages.reshape(_STAGES + 1, -1)
        now = t
        for stage in range(1, _STAGES + 1):
            if stage < _STAGES:
                weights, fraction = a[stage, :stage], c[stage]
            else:
                weights, fraction = b, 1.0
            reached = (weights @ flat[:stage]).reshape(y.shape)
            reached *= h
            reached += y
            if self.uses_time:
                now = np.clip(t + h * fraction, *limits)
            self.derivative(now, parameters, reached, stages[stage])
        return reached, stages

    def error(self, stages: Floats, h: Floats, allowed: Floats) -> Floats:
        """Returns each point's error, as a multiple of the (kept, points) errors `allowed`.

        This is Hairer's blend of the fifth- and third-order estimates. He takes their mean square
        over the columns. The sum is taken here, so that quiet columns do not dilute it.
        """
        estimates = self._error_weights @ stages.reshape(_STAGES + 1, -1)
        estimates = estimates.reshape(2, *allowed.shape)
        estimates /= allowed
        # Each (e)stimate's sum of squares over the (k)ept columns, for each (p)oint.
        fifth, third = np.einsum("ekp,ekp->ep", estimates, estimates)
        # The 1e-300 turns 0 / 0, for a point at rest, into 0.
        error: Floats = h * fifth / np.sqrt(fifth + 0.01 * third + 1e-300)
        return error

    def interpolant(
        self,
        t: Floats,
        y: Floats,
        new_y: Floats,
        stages: Floats,
        h: Floats,
        parameters: Sequence[Any],
        limits: Floats,
    ) -> Floats:
        """Returns a step's (8, kept, points) coefficients for `dense_output`.

        The first four match the state and the derivative at both ends. The others need three
        more stages.
        """
        tableau = self._tableau
        extended = np.empty((len(stages) + len(tableau.C_EXTRA), *y.shape))
        extended[: len(stages)] = stages
        flat = extended.reshape(len(extended), -1)
        extra_stages = zip(tableau.A_EXTRA, tableau.C_EXTRA, strict=True)
        for stage, (weights, fraction) in enumerate(extra_stages, start=len(stages)):
            reached = y + h * (weights[:stage] @ flat[:stage]).reshape(y.shape)
            now = np.clip(t + h * fraction, *limits) if self.uses_time else t
            self.derivative(now, parameters, reached, extended[stage])
        change = new_y - y
        slope_before, slope_after = h * stages[0], h * stages[-1]
        lower = [y, change, slope_before - change, 2 * change - slope_before - slope_after]
        higher = h * (tableau.D @ flat).reshape(-1, *y.shape)
        return np.concatenate([lower, higher])


def dense_output(coefficients: Floats, fraction: Floats) -> Floats:
    """Returns the state at a fraction x of a step: c0 + x (c1 + (1 - x) (c2 + x (c3 + ...)))."""
    value: Floats = coefficients[-1].copy()
    for k in reversed(range(len(coefficients) - 1)):
        if k % 2 == 0:
            value *= fraction
        else:
            value *= 1 - fraction
        value += coefficients[k]
    return value


def _with_total_as_parameter(model: System, wanted: Sequence[Node]) -> tuple[System, list[Node]]:
    """Rewrites the rates and the wanted formulas to read N from the extra parameter."""
    total = Node("parameter", (), len(model.parameters))

    def rewritten(node: Node) -> Node:
        return with_leaves(node, lambda leaf: total if leaf.kind == "total" else leaf)

    flows = tuple(replace(flow, rate=rewritten(flow.rate)) for flow in model.transfers)
    return replace(model, transfers=flows), [rewritten(node) for node in wanted]


def _columns_to_follow(
    model: System, derivatives: Sequence[Node], wanted: Sequence[Node]
) -> list[int]:
    """Returns the columns that are needed, and those that they depend on, however indirectly."""
    needed = _columns_in(model, wanted)
    for k in range(len(model.compartments)):
        if not model.is_factor(k, inflows=False):  # a flow could drain it below zero
            needed.add(k)
    if model.events:  # a change may read or set any column, by its position in the model
        needed.update(range(len(derivatives)))
    inputs = {k: _columns_in(model, [derivative]) for k, derivative in enumerate(derivatives)}
    return sorted(reachable(inputs, needed))


def _columns_in(model: System, formulas: Sequence[Node]) -> set[int]:
    """Returns the columns that formulas read. N reads every compartment."""
    columns = set()
    for node in distinct(formulas):
        if node.kind == "state":
            columns.add(int(node.value))
        elif node.kind == "total":
            columns.update(range(len(model.compartments)))
    return columns


def _compiled(model: System, kept: Sequence[int], formulas: Sequence[Node]) -> Callable[..., Any]:
    """Builds write(t, parameters, kept columns, out), which fills a row for each formula."""
    writer = ArrayWriter(len(model.compartments))
    results = [writer.name(formula) for formula in formulas]
    # The writer's lines look a column up by its position in the model.
    rows_by_column = listed(f"{column}: kept[{row}]" for row, column in enumerate(kept))
    body = [
        "y = {" + rows_by_column + "}",
        *writer.lines,
        *(f"out[{row}] = {result}" for row, result in enumerate(results)),
        "return out",
    ]
    return build_function("write(t, p, kept, out)", body, ARRAY_SCOPE)
