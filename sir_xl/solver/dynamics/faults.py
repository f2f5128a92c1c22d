"""Says which flow is to blame when a model cannot be solved."""

from collections.abc import Sequence
from typing import NoReturn

from sir_xl.solver.core.errors import IntegrationFailed
from sir_xl.solver.expression.evaluation import Point
from sir_xl.solver.expression.operators import state_tests
from sir_xl.solver.model.system import System, Transfer

# A test whose two sides are this close, as a share of their size or of the population, is on edge.
_ON_EDGE = 2e-3
_NEARLY_EMPTY = 1e-7


def rate_fault(
    model: System, parameters: Sequence[float], advice: str, t: float, columns: Sequence[float]
) -> NoReturn:
    """Raises the error for the first flow whose rate cannot be worked out."""
    flow, reason = _culprit(model, model.point(parameters, t, columns))
    raise IntegrationFailed(
        f"the rate of {model.describe(flow)} {reason or 'overflows'} at t = {t:.8g}. "
        f"Check the rate and its values{advice}."
    )


def fastest_flow(model: System, point: Point) -> str:
    return model.describe(_culprit(model, point)[0])


def refuse_flipping(model: System, point: Point) -> None:
    """For a solver that has stalled at `point`."""
    floor = _NEARLY_EMPTY * max(point.columns)
    for flow in model.transfers:
        for test in state_tests(flow.rate):
            left, right = map(point.value_or_nan, test.parts)
            if abs(left - right) <= _ON_EDGE * max(abs(left), abs(right)) + floor * (
                left * right == 0
            ):
                raise IntegrationFailed(
                    f"the rate of {model.describe(flow)} flips on and off without end from "
                    f't = {point.t:.4g}. Set method to "RK4" with a small dt, or switch '
                    "gradually: (1+TANH(I-100))/2 in place of I>100."
                )


def drained(model: System, compartment: int, t: float) -> IntegrationFailed:
    name = model.compartments[compartment][:20]
    return IntegrationFailed(
        f"{name} is empty at t = {t:.8g}, but a flow still drains it. Make that rate fall to "
        f"zero with {name}: for a flow of 10, write MIN(10, 100*{name})."
    )


def _culprit(model: System, point: Point) -> tuple[Transfer, str | None]:
    """The first flow that fails, and why; or else the largest."""
    for flow in model.transfers:
        if fault := point.fault(flow.rate):
            return flow, fault
    return max(model.transfers, key=lambda flow: abs(point.value(flow.rate))), None
