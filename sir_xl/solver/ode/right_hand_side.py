"""A model's equations as Python functions.

The source is written from parsed trees, with names of its own (y0, p0) and numbers that have
been through float(). None of the user's text is in it.
"""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from sir_xl.solver.expression.ast import COMPARISONS, MIX, STATES, Node, divided_by, kinds, state
from sir_xl.solver.expression.codegen import define
from sir_xl.solver.expression.evaluation import FAULTS, SCALAR_SCOPE
from sir_xl.solver.model.system import System
from sir_xl.solver.ode.fixed_step import Rates

# Above this a logarithm is capped, so that a wild trial step is rejected and does not overflow.
LARGEST_LOG = 300.0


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
# Python's compiler recurses once for each term of a sum.
_LONGEST_SUM = 500
_PYTHON_SIGNS = {"=": "==", "<>": "!="}


def expression(
    model: System, node: Node
) -> Callable[[float, Sequence[float], Sequence[float]], float]:
    """A tree as a function of time, parameters and columns."""
    lines = [f"[{_listed('p', len(model.parameters))}] = p"]
    if kinds(node) & STATES:
        lines += [f"[{_listed('y', len(model.columns))}] = y", total_line(model)]
    if "clock" in kinds(node):
        lines.append(_CLOCK)
    return define(_function("value(t, p, y)", [*lines, f"return {_python(node, {})}"]), _SCOPE)


def plain(model: System, clip: bool) -> Callable[..., Any]:
    """bind(origin, earliest, latest, fault, *parameters) gives derivative(t, *columns).

    With `clip`, rates see a compartment below zero as empty, wherever that could be an error
    or keep a drain running. A rate that fails or is not finite calls fault(t, columns).
    """
    count = len(model.compartments)
    flows = [f"f{k}" for k in range(len(model.transfers))]
    delicate = model.uses & {"SQRT", "LN", "LOG10", "^"}
    clipped = (
        k for k in range(count) if clip and (delicate or not model.is_factor(k, inflows=False))
    )
    lines = [f"if y{k} < 0.0: y{k} = 0.0" for k in clipped]
    lines += [*_time_and_total(model), "try:"]
    lines += [f"    {line}" for line in flow_lines(model)]
    lines += [
        f"    if finite({_summed(flows)}):",
        f"        return {_net_flows(model, lambda flow, column: flows[flow])}",
        "except Faults:",
        "    pass",
        f"fault(t, [{_listed('y', len(model.columns))}])",
    ]
    return _binder(model, "fault", f"derivative(t, {_listed('y', len(model.columns))})", lines)


def for_fixed_steps(model: System) -> Rates:
    """Its constants are earliest, latest and the parameters."""
    lines = [total_line(model)] if "total" in model.uses else []
    lines += [_CLOCK] * ("clock" in model.uses) + _HOLD_TIME * ("time" in model.uses)
    lines += flow_lines(model)
    constants = ("earliest", "latest", *(f"p{k}" for k in range(len(model.parameters))))
    return Rates(constants, tuple(lines), tuple(_slopes(model, lambda flow, _: f"f{flow}")))


def logarithmic(model: System, logged: Sequence[int]) -> Callable[..., Any]:
    """bind(origin, earliest, latest, spend, empty, *parameters) gives derivative(y, t) for odeint.

    The `logged` compartments are held as logarithms. Each call spends from a budget, and
    empty(value) vets any other compartment that is below zero.
    """
    lines = ["try: spend()", "except StopIteration: raise OutOfWork(t + origin)"]
    lines += [f"[{_listed('y', len(model.columns))}] = y.tolist()"]
    lines += [
        f"y{k} = EXP(y{k} if y{k} < {LARGEST_LOG} else {LARGEST_LOG})"
        if k in logged
        else f"if y{k} < 0.0: y{k} = empty(y{k})"
        for k in range(len(model.compartments))
    ]
    shared, names = _shared([flow.rate for flow in model.transfers])
    lines += [*_time_and_total(model), *shared]
    terms: dict[str, str] = {}

    def term(flow: int, column: int) -> str:
        rate = model.transfers[flow].rate
        if column in logged:
            rate = divided_by(rate, state(column)) or rate
        return terms.setdefault(_python(rate, names), f"f{len(terms)}")

    result = _net_flows(model, term)
    lines += [*(f"{name} = {source}" for source, name in terms.items()), f"return {result}"]
    return _binder(model, "spend, empty", "derivative(y, t)", lines)


def flow_lines(model: System) -> list[str]:
    """Sets f0, f1 and so on."""
    return formula_lines({f"f{k}": flow.rate for k, flow in enumerate(model.transfers)})


def formula_lines(formulas: Mapping[str, Node]) -> list[str]:
    lines, names = _shared(list(formulas.values()))
    return lines + [f"{name} = {_python(node, names)}" for name, node in formulas.items()]


def _shared(rates: Sequence[Node]) -> tuple[list[str], dict[int, str]]:
    """Works out once each formula that several rates need whatever their conditions say."""
    uses: Counter[int] = Counter()
    inner_first: list[Node] = []

    def visit(node: Node) -> None:
        uses[id(node)] += 1
        if node.parts and uses[id(node)] == 1:
            for part in node.parts[: 1 if node.kind in ("IF", "AND", "OR") else None]:
                visit(part)
            inner_first.append(node)

    for rate in rates:
        visit(rate)
    lines: list[str] = []
    names: dict[int, str] = {}
    for node in inner_first:
        if uses[id(node)] > 1 and node.kind != "over":
            lines.append(f"m{len(names)} = {_python(node, names)}")
            names[id(node)] = f"m{len(names)}"
    return lines, names


def _binder(model: System, hooks: str, header: str, lines: list[str]) -> Callable[..., Any]:
    outer = f"bind(origin, earliest, latest, {hooks}, {_listed('p', len(model.parameters))})"
    inner = _function(header, lines).splitlines()
    return define(_function(outer, [*inner, "return derivative"]), _SCOPE)


def _function(header: str, lines: Iterable[str]) -> str:
    return "\n    ".join([f"def {header}:", *lines])


def _time_and_total(model: System) -> list[str]:
    lines = [total_line(model)] if "total" in model.uses else []
    lines += ["t += origin", *[_CLOCK] * ("clock" in model.uses)]
    return [*lines, *_HOLD_TIME]


def total_line(model: System) -> str:
    return "total = " + _summed([f"y{k}" for k in range(len(model.compartments))])


def _net_flows(model: System, term: Callable[[int, int], str]) -> str:
    return "".join(f"{slope}, " for slope in _slopes(model, term))


def _slopes(model: System, term: Callable[[int, int], str]) -> list[str]:
    sums: list[list[str]] = [[] for _ in model.columns]
    for k, flow in enumerate(model.transfers):
        for column, step in flow.effects:
            sums[column].append("-" * (step < 0) + term(k, column))
    return [_summed(terms) for terms in sums]


def _summed(terms: Sequence[str]) -> str:
    if len(terms) > _LONGEST_SUM:
        return f"({_summed(terms[: len(terms) // 2])}) + ({_summed(terms[len(terms) // 2 :])})"
    return " + ".join(terms).replace(" + -", " - ") or "0.0"


def _listed(prefix: str, count: int) -> str:
    return ", ".join(f"{prefix}{k}" for k in range(count))


def _python(node: Node, names: Mapping[int, str]) -> str:
    """Brackets go only where needed, since Python limits how deeply they nest."""
    kind, parts = node.kind, node.parts
    if id(node) in names:
        return names[id(node)]
    if kind == "number":
        return repr(float(node.value))
    if kind in ("state", "parameter"):
        return f"{'y' if kind == 'state' else 'p'}{int(node.value)}"
    if kind in ("time", "total", "clock"):
        return "t" if kind == "time" else kind
    if kind == "sum":
        return _summed([_bracketed(part, names, "sum") for part in parts])
    if kind == "minus":
        return "-" + _bracketed(parts[0], names, "sum")
    if kind == "product":
        factors = "".join(
            f" / {_bracketed(part.parts[0], names, 'sum', 'product', 'minus')}"
            if part.kind == "over"
            else f" * {_bracketed(part, names, 'sum', 'product')}"
            for part in parts
        )
        return factors.removeprefix(" * ")
    sources = [_python(part, names) for part in parts]
    if kind == "IF":
        return f"({sources[1]} if {sources[0]} else {sources[2]})"
    if kind in _PYTHON_SIGNS and "clock" in kinds(node):
        gap = f"ABS(({sources[0]}) - ({sources[1]}))"
        return f"(1.0 if {gap} {'<=' if kind == '=' else '>'} tick else 0.0)"
    if kind in (*COMPARISONS, "AND", "OR"):
        return f"(1.0 if {f' {_PYTHON_SIGNS.get(kind, kind.lower())} '.join(sources)} else 0.0)"
    if kind in ("MIN", "MAX", MIX) and len(sources) == 1:
        return f"({sources[0]})"
    return f"{'POWER' if kind == '^' else kind}({', '.join(sources)})"


def _bracketed(node: Node, names: Mapping[int, str], *looser: str) -> str:
    return f"({_python(node, names)})" if node.kind in looser else _python(node, names)
