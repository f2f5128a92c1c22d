"""Says which flow is to blame when a model cannot be solved."""

from collections.abc import Sequence
from typing import NoReturn

from sir_xl.solver.core.errors import IntegrationFailed
from sir_xl.solver.expression.evaluation import Point
from sir_xl.solver.expression.operators import state_tests
from sir_xl.solver.model.system import System, Transfer

# A comparison is about to flip when its two sides differ by less than this share of their size.
_ON_EDGE = 2e-3
# One with zero, such as S > 0, has no size of its own. It gets this share of the largest column.
_NEARLY_EMPTY = 1e-7


def rate_fault(
    model: System, parameters: Sequence[float], advice: str, t: float, columns: Sequence[float]
) -> NoReturn:
    """Raises the error for the first flow whose rate cannot be worked out.

    `advice` is a further remedy, which ends the message.
    """
    flow, fault = _culprit(model, model.point(parameters, t, columns))
    reason = fault or "overflows"
    raise IntegrationFailed(
        f"the rate of {model.describe(flow)} {reason} at t = {t:.8g}. "
        f"Check the rate and its values{advice}."
    )


def fastest_flow(model: System, point: Point) -> str:
    """Describes the flow with the largest rate, or else the first whose rate has no value."""
    flow, _ = _culprit(model, point)
    return model.describe(flow)


def refuse_flipping(model: System, point: Point) -> None:
    """Raises an error if a solver has stalled at `point` because a rate is chattering.

    A rate such as IF(I>100, ...) chatters when each branch drives the state back to the other.
    The solver then sits on the threshold, with steps that shrink to nothing.
    """
    for flow in model.transfers:
        for test in state_tests(flow.rate):
            left, right = map(point.value_or_nan, test.parts)
            allowed = _ON_EDGE * max(abs(left), abs(right))
            if left * right == 0:
                allowed += _NEARLY_EMPTY * max(point.columns)
            if abs(left - right) <= allowed:
                raise IntegrationFailed(
                    f"the rate of {model.describe(flow)} flips on and off without end from "
                    f't = {point.t:.4g}. Set method to "RK4" with a small dt, or switch '
                    "gradually: (1+TANH(I-100))/2 in place of I>100."
                )


def drained(model: System, compartment: int, t: float) -> IntegrationFailed:
    """Returns the error for a flow that goes on taking people from an empty compartment."""
    name = model.compartments[compartment][:20]
    return IntegrationFailed(
        f"{name} is empty at t = {t:.8g}, but a flow still drains it. Make that rate fall to "
        f"zero with {name}: for a flow of 10, write MIN(10, 100*{name})."
    )


def _culprit(model: System, point: Point) -> tuple[Transfer, str | None]:
    """Returns the first flow that fails, and why; or else the largest, and None."""
    for flow in model.transfers:
        if fault := point.fault(flow.rate):
            return flow, fault
    return max(model.transfers, key=lambda flow: abs(point.value(flow.rate))), None
