"""Writes a model's equations for PRECISE, with some compartments held as logarithms.

If every flow into and out of I is proportional to I, then d(ln I)/dt is their sum divided by I,
and that division can be done on the formulas. The solver then follows ln I, which cannot go below
zero people and keeps its relative accuracy however deep a trough is.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from sir_xl.solver.core.table import Floats
from sir_xl.solver.dynamics import right_hand_side
from sir_xl.solver.dynamics.jacobian import time_derivatives
from sir_xl.solver.dynamics.matrix_form import MatrixForm
from sir_xl.solver.expression.ast import Node, divided_by, state
from sir_xl.solver.expression.codegen import (
    common_subexpressions,
    listed,
    scalar_source,
    summed,
    variables,
)
from sir_xl.solver.expression.evaluation import FAULTS
from sir_xl.solver.model.system import System

# Above this a logarithm is capped, so that a wild trial step is rejected and does not overflow.
LARGEST_LOG = 300.0
# One NumPy call takes as long as this many nodes of scalar code.
_NODES_PER_CALL = 20
# The NumPy calls that any model needs, besides those of its rates.
_FIXED_CALLS = 12


class OutOfWork(Exception):
    """The budget of evaluations ran out at the time `t`."""

    def __init__(self, t: float) -> None:
        super().__init__(t)
        self.t = t


def equations(model: System, logged: Sequence[int]) -> Callable[..., Any]:
    """Builds bind(origin, earliest, latest, spend, empty, *parameters), giving derivative(y, t).

    That is the form which SciPy's odeint calls, and the `logged` columns of y are logarithms.
    Each call begins with spend(), whose StopIteration becomes OutOfWork. If another compartment is
    below zero, the rates see empty(its value) instead, and `empty` may raise.

    The code is in plain numbers, or in arrays if the model is large enough to gain by that.
    """
    affordable_calls = model.size / _NODES_PER_CALL - _FIXED_CALLS
    if affordable_calls > 0 and "clock" not in model.uses:
        derivatives = time_derivatives(model, partial(_as_held, logged=logged))
        form = MatrixForm(derivatives, len(model.compartments))
        if form.operations < affordable_calls:
            return _by_arrays(model, logged, form)
    return _by_scalars(model, logged)


def _as_held(rate: Node, column: int, logged: Sequence[int]) -> Node:
    """Returns how fast a flow moves the column or, if the column is `logged`, its logarithm."""
    if column in logged:
        return divided_by(rate, state(column)) or rate
    return rate


def _by_scalars(model: System, logged: Sequence[int]) -> Callable[..., Any]:
    body = [
        "try: spend()",
        "except StopIteration: raise OutOfWork(t + origin)",
        f"[{variables('y', len(model.columns))}] = y.tolist()",
    ]
    for k in range(len(model.compartments)):
        if k in logged:
            body.append(f"y{k} = EXP(y{k} if y{k} < {LARGEST_LOG} else {LARGEST_LOG})")
        else:
            body.append(f"if y{k} < 0.0: y{k} = empty(y{k})")
    shared_lines, shared_names = common_subexpressions([flow.rate for flow in model.transfers])
    body += right_hand_side.time_and_total_lines(model)
    body += shared_lines

    # A flow may be needed both whole and divided by a logged column. Each form gets a variable.
    variable_of_source: dict[str, str] = {}

    def variable(flow: int, column: int) -> str:
        source = scalar_source(_as_held(model.transfers[flow].rate, column, logged), shared_names)
        return variable_of_source.setdefault(source, f"f{len(variable_of_source)}")

    net_flows = right_hand_side.net_flows(model, variable)
    body += [f"{name} = {source}" for source, name in variable_of_source.items()]
    body.append(f"return {listed(map(summed, net_flows))}")
    scope = {"StopIteration": StopIteration, "OutOfWork": OutOfWork}
    return right_hand_side.binder(model, "spend, empty", "y, t", body, scope)


def _by_arrays(model: System, logged: Sequence[int], form: MatrixForm) -> Callable[..., Any]:
    logged_columns = np.array(logged, np.intp)
    caps = np.full(len(logged), LARGEST_LOG)
    compartments = len(model.compartments)

    def bind(
        origin: float,
        earliest: float,
        latest: float,
        spend: Callable[[], object],
        empty: Callable[[float], float],
        *parameters: float,
    ) -> Callable[[Floats, float], Any]:
        values = form.bound(parameters)

        def derivative(y: Floats, t: float) -> Any:
            try:
                spend()
            except StopIteration:
                raise OutOfWork(t + origin) from None
            columns = y.copy()
            columns[logged_columns] = np.exp(np.minimum(y[logged_columns], caps))
            if columns[columns.argmin()] < 0.0:  # quicker than min() on a short array
                people = columns[:compartments]
                people[people < 0.0] = empty(float(people.min(initial=0.0)))
            try:
                return values(min(max(t + origin, earliest), latest), columns)
            except FAULTS:
                # Arrays work out both branches of an IF, so the scalar code has the last word.
                bind_scalars = model.compiled(_by_scalars, tuple(logged))
                scalar = bind_scalars(origin, earliest, latest, lambda: None, empty, *parameters)
                return scalar(y, t)

        return derivative

    return bind
