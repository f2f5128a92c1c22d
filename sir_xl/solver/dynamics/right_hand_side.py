"""A model's equations as Python functions.

The source is written from parsed trees, with names of its own (y0, p0) and numbers that have
been through float(). None of the user's text is in it.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from sir_xl.solver.core.table import Floats
from sir_xl.solver.dynamics.matrix_form import MatrixForm
from sir_xl.solver.expression.ast import (
    STATES,
    TIMES,
    Node,
    added,
    divided_by,
    kinds,
    minus,
    positions_in,
    state,
)
from sir_xl.solver.expression.codegen import (
    SCALAR_SCOPE,
    build_function,
    common_subexpressions,
    formula_lines,
    indented,
    scalar_source,
    summed,
)
from sir_xl.solver.expression.evaluation import FAULTS
from sir_xl.solver.expression.operators import having
from sir_xl.solver.model.system import System

# Above this a logarithm is capped, so that a wild trial step is rejected and does not overflow.
LARGEST_LOG = 300.0
# One NumPy call takes as long as this many nodes of scalar code. Some calls go to any model.
_NODES_PER_CALL = 20
_FIXED_CALLS = 12


class Rates(NamedTuple):
    """A model's rates as source, to be written into a loop: a call costs more than they do.

    `lines` set the flows f0, f1... from the `constants`, from those of the columns y0, y1... that
    are in `columns_read`, and from t if the rates use time. `net_flows` has the terms of each
    column's derivative, such as ("f0", "-f1").
    """

    constants: tuple[str, ...]
    lines: tuple[str, ...]
    net_flows: tuple[tuple[str, ...], ...]
    columns_read: tuple[int, ...]
    uses_time: bool

    def at_time(self, time: str) -> list[str]:
        """Writes the lines that set the flows at a time, which is given as source."""
        if self.uses_time:
            return [f"t = {time}", *self.lines]
        return list(self.lines)

    def slopes(self) -> list[tuple[str, str]]:
        """Writes each column's derivative as a sign and a size, such as ("+", "f0 - f1").

        A lone outflow is ("-", "f0"), so that a step subtracts it and saves a negation.
        """
        slopes = []
        for terms in self.net_flows:
            if len(terms) == 1 and terms[0].startswith("-"):
                slopes.append(("-", terms[0][1:]))
            else:
                slopes.append(("+", summed(terms)))
        return slopes


class OutOfWork(Exception):
    """The budget ran out. Its argument is the time reached."""


_SCOPE: dict[str, Any] = SCALAR_SCOPE | {
    "finite": math.isfinite,
    "Faults": FAULTS,
    "StopIteration": StopIteration,
    "OutOfWork": OutOfWork,
}
# A step's time carries round-off, which must not decide whether MOD(t,7) is 0.
_CLOCK = "clock, tick = t + 1e-14 * ABS(t), 1e-11 * (1.0 + ABS(t))"
_HOLD_TIME = ["if t < earliest: t = earliest", "elif t > latest: t = latest"]


def expression(
    model: System, node: Node
) -> Callable[[float, Sequence[float], Sequence[float]], float]:
    """A tree as a function of time, parameters and columns."""
    lines = [f"[{_listed('p', len(model.parameters))}] = p"]
    if kinds(node) & STATES:
        lines += [f"[{_listed('y', len(model.columns))}] = y", total_line(model)]
    if "clock" in kinds(node):
        lines.append(_CLOCK)
    return build_function("value(t, p, y)", [*lines, f"return {scalar_source(node, {})}"], _SCOPE)


def plain(model: System, clip: bool) -> Callable[..., Any]:
    """bind(origin, earliest, latest, fault, *parameters) gives derivative(t, *columns).

    With `clip`, rates see a compartment below zero as empty, wherever that could be an error
    or keep a drain running. A rate that fails or is not finite calls fault(t, columns).
    """
    count = len(model.compartments)
    flows = [f"f{k}" for k in range(len(model.transfers))]
    delicate = model.uses & having("restricted")
    clipped = (
        k for k in range(count) if clip and (delicate or not model.is_factor(k, inflows=False))
    )
    lines = [f"if y{k} < 0.0: y{k} = 0.0" for k in clipped]
    lines += [*_time_and_total(model), "try:"]
    lines += [f"    {line}" for line in flow_lines(model)]
    lines += [
        f"    if finite({summed(flows)}):",
        f"        return {_net_flows(model, lambda flow, column: flows[flow])}",
        "except Faults:",
        "    pass",
        f"fault(t, [{_listed('y', len(model.columns))}])",
    ]
    return _binder(model, "fault", f"derivative(t, {_listed('y', len(model.columns))})", lines)


def clipped(model: System) -> Callable[..., Any]:
    return plain(model, clip=True)


def for_fixed_steps(model: System) -> Rates:
    """Its constants are earliest, latest and the parameters."""
    lines = [total_line(model)] if "total" in model.uses else []
    lines += [_CLOCK] * ("clock" in model.uses) + _HOLD_TIME * ("time" in model.uses)
    lines += flow_lines(model)
    constants = ("earliest", "latest", *(f"p{k}" for k in range(len(model.parameters))))
    columns_read = positions_in([flow.rate for flow in model.transfers], "state")
    if "total" in model.uses:
        columns_read.update(range(len(model.compartments)))
    return Rates(
        constants,
        tuple(lines),
        tuple(map(tuple, _derivatives(model, lambda flow, _: f"f{flow}"))),
        tuple(sorted(columns_read)),
        uses_time=bool(model.uses & TIMES),
    )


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
    return _binder(model, "spend, empty", "derivative(y, t)", lines)


def flow_lines(model: System) -> list[str]:
    """Sets f0, f1 and so on."""
    return formula_lines({f"f{k}": flow.rate for k, flow in enumerate(model.transfers)})


def _binder(model: System, hooks: str, header: str, lines: list[str]) -> Callable[..., Any]:
    outer = f"bind(origin, earliest, latest, {hooks}, {_listed('p', len(model.parameters))})"
    return build_function(outer, [f"def {header}:", *indented(lines), "return derivative"], _SCOPE)


def _time_and_total(model: System) -> list[str]:
    lines = [total_line(model)] if "total" in model.uses else []
    lines += ["t += origin", *[_CLOCK] * ("clock" in model.uses)]
    return [*lines, *_HOLD_TIME]


def total_line(model: System) -> str:
    return "total = " + summed([f"y{k}" for k in range(len(model.compartments))])


def _net_flows(model: System, term: Callable[[int, int], str]) -> str:
    return "".join(f"{summed(terms)}, " for terms in _derivatives(model, term))


def _derivatives(model: System, term: Callable[[int, int], str]) -> list[list[str]]:
    sums: list[list[str]] = [[] for _ in model.columns]
    for k, flow in enumerate(model.transfers):
        for column, step in flow.effects:
            sums[column].append("-" * (step < 0) + term(k, column))
    return sums


def _listed(prefix: str, count: int) -> str:
    return ", ".join(f"{prefix}{k}" for k in range(count))
