"""Says which flow is to blame when a model cannot be solved."""

import math
from collections.abc import Sequence
from typing import NoReturn

from sir_xl.solver.errors import IntegrationFailed
from sir_xl.solver.integration import generated
from sir_xl.solver.model.model import Model

_OVERFLOWS = "overflows"


def rate_fault(
    model: Model, parameters: Sequence[float], advice: str, t: float, state: Sequence[float]
) -> NoReturn:
    """Raises the error for the first flow whose rate cannot be worked out."""
    flow, reason = _culprit(model, parameters, t, state)
    raise IntegrationFailed(
        f"the rate of {model.describe(flow)} {reason or _OVERFLOWS} at t = {t:.8g}. "
        f"Check the rate and its values{advice}."
    )


def fastest_flow(
    model: Model, parameters: Sequence[float], t: float, state: Sequence[float]
) -> str:
    return model.describe(_culprit(model, parameters, t, state)[0])


def drained(model: Model, compartment: int, t: float) -> IntegrationFailed:
    name = model.compartments[compartment][:20]
    return IntegrationFailed(
        f"{name} is empty at t = {t:.8g}, but a flow still drains it. Make that rate fall to "
        f"zero with {name}: for a flow of 10, write MIN(10, 100*{name})."
    )


def _culprit(
    model: Model, parameters: Sequence[float], t: float, state: Sequence[float]
) -> tuple[int, str | None]:
    """The first flow that fails, and why; or else the largest."""
    sizes = []
    for flow, rate in enumerate(model.rates):
        try:
            size = abs(generated.expression(model, rate)(t, parameters, state))
        except ZeroDivisionError:
            return flow, "divides by zero"
        except OverflowError:
            return flow, _OVERFLOWS
        except ValueError:
            return flow, "takes a root, power or logarithm of a negative number or of zero"
        if not math.isfinite(size):
            return flow, _OVERFLOWS
        sizes.append(size)
    return sizes.index(max(sizes)), None
