"""A model's equations as Python functions.

The source is written from parsed trees, with names of its own (y0, p0) and numbers that have
been through float(). None of the user's text is in it.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from sir_xl.solver.expression.ast import (
    STATES,
    TIMES,
    Node,
    kinds,
    positions_in,
)
from sir_xl.solver.expression.codegen import (
    SCALAR_SCOPE,
    build_function,
    formula_lines,
    indented,
    scalar_source,
    summed,
)
from sir_xl.solver.expression.evaluation import FAULTS
from sir_xl.solver.expression.operators import having
from sir_xl.solver.model.system import System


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


_SCOPE: dict[str, Any] = SCALAR_SCOPE | {
    "finite": math.isfinite,
    "Faults": FAULTS,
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


def flow_lines(model: System) -> list[str]:
    """Sets f0, f1 and so on."""
    return formula_lines({f"f{k}": flow.rate for k, flow in enumerate(model.transfers)})


def _binder(
    model: System, hooks: str, header: str, lines: list[str], scope: dict[str, Any] = _SCOPE
) -> Callable[..., Any]:
    outer = f"bind(origin, earliest, latest, {hooks}, {_listed('p', len(model.parameters))})"
    return build_function(outer, [f"def {header}:", *indented(lines), "return derivative"], scope)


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
