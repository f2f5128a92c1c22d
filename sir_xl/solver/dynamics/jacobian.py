"""A model's time derivatives as formulas, and the exact Jacobian of its rates."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from sir_xl.solver.core.table import Floats
from sir_xl.solver.dynamics import arrays
from sir_xl.solver.expression.ast import ZERO, Node, added, minus, state
from sir_xl.solver.expression.derivative import Tangents
from sir_xl.solver.model.system import System


def time_derivatives(model: System) -> list[Node]:
    sums: list[list[Node]] = [[] for _ in model.columns]
    for flow in model.transfers:
        for column, step in flow.effects:
            sums[column].append(flow.rate if step > 0 else minus(flow.rate))
    return list(map(added, sums))


class RateJacobian:
    """d(rate of each flow) / d(each of the `wanted` columns)."""

    def __init__(self, model: System, wanted: Sequence[int]) -> None:
        size = len(model.columns)
        moves = [state(size + wanted.index(k)) if k in wanted else ZERO for k in range(size)]
        tangents = Tangents(moves, len(model.compartments))
        nodes = [tangents.of(flow.rate) for flow in model.transfers]
        self._function = arrays.formulas(nodes, len(model.compartments))
        self._directions = np.eye(len(wanted))[:, :, None]

    def at(self, t: float, parameters: Sequence[Any], columns: Floats) -> Floats:
        """For `columns` of shape (columns, points), the shape is (points, flows, wanted)."""
        values = self._function(t, parameters, [*columns, *self._directions])
        return arrays.stacked(values, (len(self._directions), columns.shape[1])).transpose(2, 0, 1)
