"""DOP853 for many points at once, each with a step of its own.

Hairer, Norsett and Wanner, Solving Ordinary Differential Equations I, section II.10.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from sir_xl.solver.core.graph import reachable
from sir_xl.solver.core.table import Floats
from sir_xl.solver.dynamics.jacobian import time_derivatives
from sir_xl.solver.expression.ast import Node, distinct, with_leaves
from sir_xl.solver.expression.codegen import ARRAY_SCOPE, ArrayWriter, build_function
from sir_xl.solver.model.system import System

_STAGES = 12


class BatchDOP853:
    """Follows only the `kept` columns: those that the wanted formulas depend on, in the end.

    In a closed population N never moves, so it is passed as a last parameter.
    """

    def __init__(self, model: System, wanted: Sequence[Node]) -> None:
        from scipy.integrate import DOP853

        self.a, self.b, self.c = DOP853.A, DOP853.B, DOP853.C
        self.extra_a, self.extra_c, self.d = DOP853.A_EXTRA, DOP853.C_EXTRA, DOP853.D
        self.errors = np.array([DOP853.E5, DOP853.E3])
        count = len(model.compartments)
        if model.has_fixed_total:
            total = Node("parameter", (), len(model.parameters))

            def fixed(node: Node) -> Node:
                return with_leaves(node, lambda leaf: total if leaf.kind == "total" else leaf)

            flows = tuple(replace(flow, rate=fixed(flow.rate)) for flow in model.transfers)
            model, wanted = replace(model, transfers=flows), list(map(fixed, wanted))
        derivatives = time_derivatives(model)
        # A compartment that a flow could drain below zero must be followed.
        needed = {k for k in range(count) if not model.is_factor(k, inflows=False)}
        needed |= set(range(len(derivatives)) if model.events else ())
        inputs = {k: _columns_in([node], count) for k, node in enumerate(derivatives)}
        self.kept = sorted(reachable(inputs, needed | _columns_in(wanted, count)))
        self.derivative = self._written([derivatives[k] for k in self.kept], count)
        self.wanted = self._written(wanted, count)
        self.uses_time = "time" in model.uses
        self.cost = len(self.kept) * 3 + model.size

    def step(
        self, t: Floats, y: Floats, first: Floats, h: Floats, p: Sequence[Any], limits: Floats
    ) -> tuple[Floats, Floats]:
        """The new state, and the derivatives at every stage; the last is at the new state.

        Rates see t held within `limits`, which keeps them on one side of a switch.
        """
        derivatives = np.empty((_STAGES + 1, *y.shape))
        derivatives[0], flat, now = first, derivatives.reshape(_STAGES + 1, -1), t
        for stage in range(1, _STAGES + 1):
            weights = self.a[stage, :stage] if stage < _STAGES else self.b
            reached = (weights @ flat[:stage]).reshape(y.shape)
            reached *= h
            reached += y
            if self.uses_time:
                now = np.clip(t + h * (self.c[stage] if stage < _STAGES else 1.0), *limits)
            self.derivative(now, p, reached, derivatives[stage])
        return reached, derivatives

    def error(self, derivatives: Floats, h: Floats, allowed: Floats) -> Floats:
        """Hairer's blend of the fifth- and third-order estimates, over what is allowed."""
        estimates = (self.errors @ derivatives.reshape(_STAGES + 1, -1)).reshape(2, *allowed.shape)
        estimates /= allowed
        fifth, third = np.einsum("ekp,ekp->ep", estimates, estimates)
        error: Floats = h * fifth / np.sqrt(fifth + 0.01 * third + 1e-300)
        return error

    def interpolant(
        self,
        t: Floats,
        y: Floats,
        new_y: Floats,
        derivatives: Floats,
        h: Floats,
        p: Sequence[Any],
        limits: Floats,
    ) -> Floats:
        """A step's coefficients for `dense_output`, (8, kept, points), from three more stages."""
        stages = np.empty((len(derivatives) + len(self.extra_c), *y.shape))
        stages[: len(derivatives)] = derivatives
        flat = stages.reshape(len(stages), -1)
        extra = zip(self.extra_a, self.extra_c, strict=True)
        for stage, (weights, share) in enumerate(extra, start=len(derivatives)):
            reached = y + h * (weights[:stage] @ flat[:stage]).reshape(y.shape)
            now = np.clip(t + h * share, *limits) if self.uses_time else t
            self.derivative(now, p, reached, stages[stage])
        change, first, last = new_y - y, h * derivatives[0], h * derivatives[-1]
        higher = h * (self.d @ flat).reshape(-1, *y.shape)
        return np.concatenate([[y, change, first - change, 2 * change - first - last], higher])

    def _written(self, nodes: Sequence[Node], count: int) -> Any:
        """write(t, p, kept columns, out) fills a row of `out` for each node."""
        writer = ArrayWriter(count)
        names = list(map(writer.name, nodes))
        lines = ["y = {" + "".join(f"{k}: kept[{row}], " for row, k in enumerate(self.kept)) + "}"]
        lines += [
            *writer.lines,
            *(f"out[{k}] = {name}" for k, name in enumerate(names)),
            "return out",
        ]
        return build_function("write(t, p, kept, out)", lines, ARRAY_SCOPE)


def dense_output(coefficients: Floats, fraction: Floats) -> Floats:
    """The state at a fraction x of a step: c0 + x (c1 + (1 - x) (c2 + x (c3 + ...)))."""
    value: Floats = coefficients[-1].copy()
    for k in reversed(range(len(coefficients) - 1)):
        value *= 1 - fraction if k % 2 else fraction
        value += coefficients[k]
    return value


def _columns_in(nodes: Sequence[Node], count: int) -> set[int]:
    found = list(distinct(nodes))
    everyone = range(count) if any(node.kind == "total" for node in found) else ()
    return {*everyone, *(int(node.value) for node in found if node.kind == "state")}
