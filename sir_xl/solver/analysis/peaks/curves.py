"""Writes a curve and its slope as formulas, so that neither is estimated from differences."""

from sir_xl.solver.analysis.metrics import Curve
from sir_xl.solver.dynamics.jacobian import time_derivatives
from sir_xl.solver.expression.ast import ONE, Node, added, state
from sir_xl.solver.expression.derivative import Tangents
from sir_xl.solver.model.system import System


def height_and_slope(model: System, curve: Curve) -> tuple[Node, Node]:
    """Returns the formulas of the curve and of its derivative in time."""
    derivatives = time_derivatives(model)
    rate = added(derivatives[k] for k in curve.columns)
    if curve.is_rate:
        # By the chain rule: each column moves at its derivative, and t at the rate of 1.
        return rate, Tangents(derivatives, len(model.compartments), ONE).of(rate)
    return added(state(k) for k in curve.columns), rate
