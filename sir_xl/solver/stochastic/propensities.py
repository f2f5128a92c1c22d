"""The flows' propensities: a_j(x) dt is the chance that flow j moves one person within dt."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, NoReturn

import numpy as np

from sir_xl.solver.core.errors import IntegrationFailed
from sir_xl.solver.core.table import Floats
from sir_xl.solver.dynamics import arrays, faults
from sir_xl.solver.dynamics.segments import Segment
from sir_xl.solver.dynamics.timeline import Timeline
from sir_xl.solver.stochastic.prepared import may_overdraw


class Propensities:
    """Names the flow that is negative, drains nobody, or has no value.

    A rate within `tiny` of zero is round-off, as in (1 - 0.9 - 0.1)*I.
    """

    def __init__(self, timeline: Timeline) -> None:
        self.model = model = timeline.model
        people = float(timeline.state[: len(model.compartments)].sum())
        self.tiny = (1e-7 + 1e-12 * people) / timeline.span
        self.drains = [k for k, flow in enumerate(model.transfers) if may_overdraw(flow)]
        self._drained = [model.transfers[k].source or 0 for k in self.drains]

    def at(self, segment: Segment, t: float, columns: Floats) -> Floats:
        """A row for each flow and a column for each run, once they are known to be sound."""
        t = _within(segment, t)
        rates = arrays.stacked(self._rates(t, segment.parameters, columns), columns.shape[1:])
        sound = (rates >= -self.tiny) & (rates < np.inf)
        if self.drains:
            sound[self.drains] &= (rates[self.drains] <= self.tiny) | (columns[self._drained] >= 1)
        if not sound.all():
            self.blame(segment, t, columns[:, np.argmin(sound.all(axis=0))].tolist())
        return np.maximum(rates, 0.0, out=rates)

    def blame(self, segment: Segment, t: float, columns: Sequence[float]) -> NoReturn:
        model, t = self.model, _within(segment, t)
        point = model.point(segment.parameters, t, columns)
        for flow in model.transfers:
            rate, subject = point.value_or_nan(flow.rate), f"the rate of {model.describe(flow)}"
            if rate < -self.tiny:
                raise IntegrationFailed(
                    f"{subject} is negative at t = {t:.6g}, and chance needs a rate for each way. "
                    "Write two flows, one each way, or put MAX(0, ...) around it."
                )
            if rate > self.tiny and flow.source is not None and columns[flow.source] < 1:
                name = model.columns[flow.source][:16]
                raise IntegrationFailed(
                    f"{subject} drains {name} when it is empty, at t = {t:.6g}. Make it stop: "
                    f"multiply it by ({name}>0)."
                )
        faults.rate_fault(model, segment.parameters, "", t, columns)

    @cached_property
    def _rates(self) -> Callable[..., tuple[Any, ...]]:
        flows = self.model.transfers
        return arrays.formulas([flow.rate for flow in flows], len(self.model.compartments))


def _within(segment: Segment, t: float) -> float:
    return min(max(float(t), segment.earliest), segment.latest)
