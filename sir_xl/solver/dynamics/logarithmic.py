"""A model's equations with some compartments held as logarithms."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from sir_xl.solver.core.table import Floats
from sir_xl.solver.dynamics.matrix_form import MatrixForm
from sir_xl.solver.dynamics.right_hand_side import _binder, _listed, _net_flows, _time_and_total
from sir_xl.solver.expression.ast import (
    Node,
    added,
    divided_by,
    minus,
    state,
)
from sir_xl.solver.expression.codegen import (
    SCALAR_SCOPE,
    common_subexpressions,
    scalar_source,
)
from sir_xl.solver.expression.evaluation import FAULTS
from sir_xl.solver.model.system import System

# Above this a logarithm is capped, so that a wild trial step is rejected and does not overflow.
LARGEST_LOG = 300.0
# One NumPy call takes as long as this many nodes of scalar code. Some calls go to any model.
_NODES_PER_CALL = 20
_FIXED_CALLS = 12


class OutOfWork(Exception):
    """The budget ran out. Its argument is the time reached."""


def logarithmic(model: System, logged: Sequence[int]) -> Callable[..., Any]:
    """bind(origin, earliest, latest, spend, empty, *parameters) gives derivative(y, t) for odeint.

    The `logged` compartments are held as logarithms. Each call spends from a budget, and
    empty(value) vets any other compartment that is below zero.
    """
    affordable = model.size / _NODES_PER_CALL - _FIXED_CALLS
    if affordable > 0 and "clock" not in model.uses:
        form = MatrixForm(_net_rates(model, logged), len(model.compartments))
        if form.operations < affordable:
            return _logarithmic_by_arrays(model, logged, form)
    return _logarithmic_by_scalars(model, logged)


def _net_rates(model: System, logged: Sequence[int]) -> list[Node]:
    sums: list[list[Node]] = [[] for _ in model.columns]
    for flow in model.transfers:
        for column, step in flow.effects:
            rate = _as_held(flow.rate, column, logged)
            sums[column].append(rate if step > 0 else minus(rate))
    return list(map(added, sums))


def _as_held(rate: Node, column: int, logged: Sequence[int]) -> Node:
    """How fast a flow moves the column or, if it is held so, its logarithm."""
    return (divided_by(rate, state(column)) or rate) if column in logged else rate


def _logarithmic_by_arrays(
    model: System, logged: Sequence[int], form: MatrixForm
) -> Callable[..., Any]:
    """Arrays work out both branches of an IF, so the scalar code has the last word on a fault."""
    logs, count = np.array(logged, np.intp), len(model.compartments)
    cap = np.full(len(logs), LARGEST_LOG)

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
            columns[logs] = np.exp(np.minimum(y[logs], cap))
            if columns[columns.argmin()] < 0.0:
                people = columns[:count]
                people[people < 0.0] = empty(float(people.min(initial=0.0)))
            try:
                return values(min(max(t + origin, earliest), latest), columns)
            except FAULTS:
                by_scalars = model.compiled(_logarithmic_by_scalars, tuple(logged))
                return by_scalars(origin, earliest, latest, lambda: None, empty, *parameters)(y, t)

        return derivative

    return bind


def _logarithmic_by_scalars(model: System, logged: Sequence[int]) -> Callable[..., Any]:
    lines = ["try: spend()", "except StopIteration: raise OutOfWork(t + origin)"]
    lines += [f"[{_listed('y', len(model.columns))}] = y.tolist()"]
    lines += [
        f"y{k} = EXP(y{k} if y{k} < {LARGEST_LOG} else {LARGEST_LOG})"
        if k in logged
        else f"if y{k} < 0.0: y{k} = empty(y{k})"
        for k in range(len(model.compartments))
    ]
    shared, names = common_subexpressions([flow.rate for flow in model.transfers])
    lines += [*_time_and_total(model), *shared]
    terms: dict[str, str] = {}

    def term(flow: int, column: int) -> str:
        rate = _as_held(model.transfers[flow].rate, column, logged)
        return terms.setdefault(scalar_source(rate, names), f"f{len(terms)}")

    result = _net_flows(model, term)
    lines += [*(f"{name} = {source}" for source, name in terms.items()), f"return {result}"]
    return _binder(
        model,
        "spend, empty",
        "derivative(y, t)",
        lines,
        SCALAR_SCOPE | {"StopIteration": StopIteration, "OutOfWork": OutOfWork},
    )
