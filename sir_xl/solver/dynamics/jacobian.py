"""Gives a model's time derivatives as formulas, and the exact Jacobian of its rates."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from sir_xl.solver.core.table import Floats
from sir_xl.solver.dynamics import arrays
from sir_xl.solver.expression.ast import ZERO, Node, added, minus, state
from sir_xl.solver.expression.derivative import Tangents
from sir_xl.solver.model.system import System


def time_derivatives(
    model: System, term: Callable[[Node, int], Node] = lambda rate, column: rate
) -> list[Node]:
    """Returns each column's derivative in time as a formula: its inflows less its outflows.

    term(rate, column), if it is given, is what a flow's rate counts for in that column.
    """
    terms: list[list[Node]] = [[] for _ in model.columns]
    for flow in model.transfers:
        for column, step in flow.effects:
            rate = term(flow.rate, column)
            terms[column].append(rate if step > 0 else minus(rate))
    return [added(column_terms) for column_terms in terms]


class RateJacobian:
    """Works out d(rate of each flow) / d(each of the `wanted` columns), without finite differences.

    This is forward-mode differentiation. Each rate's derivative is written once, along a direction
    whose components are read from extra columns after the model's own. Those are filled with the
    rows of an identity matrix, so that broadcasting gives every partial derivative in one call.
    """

    def __init__(self, model: System, wanted: Sequence[int]) -> None:
        width = len(model.columns)
        direction = [state(width + wanted.index(k)) if k in wanted else ZERO for k in range(width)]
        tangents = Tangents(direction, len(model.compartments))
        derivatives = [tangents.of(flow.rate) for flow in model.transfers]
        self._function = arrays.formulas(derivatives, len(model.compartments))
        self._directions = np.eye(len(wanted))[:, :, None]

    def at(self, t: float, parameters: Sequence[Any], columns: Floats) -> Floats:
        """Returns (points, flows, wanted) derivatives, for `columns` of shape (columns, points)."""
        values = self._function(t, parameters, [*columns, *self._directions])
        by_flow = arrays.stacked(values, (len(self._directions), columns.shape[1]))
        return by_flow.transpose(2, 0, 1)
