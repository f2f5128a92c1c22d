"""Writes formulas as Python source, for numbers or for arrays, and turns source into functions.

Straight-line arithmetic on local names runs several times faster in CPython than loops over
lists or small arrays, so the inner loops are written out. No text from a user comes here.
"""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from sir_xl.solver.expression.ast import MIX, TIMES, Node, kinds, memoized, state
from sir_xl.solver.expression.operators import COMPARISONS, MANY, OPERATORS, having

# What generated code may call.
_CALLED = {row.python or kind: row for kind, row in OPERATORS.items()}
SCALAR_SCOPE: dict[str, Any] = {name: row.scalar for name, row in _CALLED.items()}
ARRAY_SCOPE: dict[str, Any] = {name: row.array for name, row in _CALLED.items()}
# Python's compiler recurses once for each term of a sum.
_LONGEST_SUM = 500


def define(source: str, scope: Mapping[str, Any]) -> Callable[..., Any]:
    """The one function that `source` defines. It sees the names in `scope` and nothing else."""
    defined: dict[str, Callable[..., Any]] = {}
    exec(compile(source, "<sir-xl generated>", "exec"), {"__builtins__": {}, **scope}, defined)
    (function,) = defined.values()
    return function


def formula_lines(formulas: Mapping[str, Node]) -> list[str]:
    lines, names = common_subexpressions(list(formulas.values()))
    return lines + [f"{name} = {scalar_source(node, names)}" for name, node in formulas.items()]


def common_subexpressions(rates: Sequence[Node]) -> tuple[list[str], dict[int, str]]:
    """Works out once each formula that several rates need whatever their conditions say."""
    uses: Counter[int] = Counter()
    inner_first: list[Node] = []

    def visit(node: Node) -> None:
        uses[id(node)] += 1
        if node.parts and uses[id(node)] == 1:
            for part in node.parts[: 1 if node.kind in having("lazy") else None]:
                visit(part)
            inner_first.append(node)

    for rate in rates:
        visit(rate)
    lines: list[str] = []
    names: dict[int, str] = {}
    for node in inner_first:
        if uses[id(node)] > 1 and node.kind != "over":
            lines.append(f"m{len(names)} = {scalar_source(node, names)}")
            names[id(node)] = f"m{len(names)}"
    return lines, names


def summed(terms: Sequence[str]) -> str:
    if len(terms) > _LONGEST_SUM:
        return f"({summed(terms[: len(terms) // 2])}) + ({summed(terms[len(terms) // 2 :])})"
    return " + ".join(terms).replace(" + -", " - ") or "0.0"


def scalar_source(node: Node, names: Mapping[int, str]) -> str:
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
        return summed([_bracketed(part, names, "sum") for part in parts])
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
    row, sources = OPERATORS[kind], [scalar_source(part, names) for part in parts]
    if kind == "IF":
        return f"({sources[1]} if {sources[0]} else {sources[2]})"
    if row.shape == "equality" and "clock" in kinds(node):
        gap = f"ABS(({sources[0]}) - ({sources[1]}))"
        return f"(1.0 if {gap} {'<=' if kind == '=' else '>'} tick else 0.0)"
    if kind in COMPARISONS or row.shape == "logic":
        return f"(1.0 if {f' {row.python} '.join(sources)} else 0.0)"
    if kind == MIX or (row.arity[1] == MANY and len(sources) == 1):
        return f"({sources[0]})"
    return f"{row.python or kind}({', '.join(sources)})"


def _bracketed(node: Node, names: Mapping[int, str], *looser: str) -> str:
    return f"({scalar_source(node, names)})" if node.kind in looser else scalar_source(node, names)


class ArrayWriter:
    """Writes one line for each operation, and none twice. Columns are y[k] and parameters p[k]."""

    def __init__(self, in_total: int) -> None:
        self.in_total = in_total
        self.lines: list[str] = []
        self._names: dict[str, str] = {}
        self.name = memoized(self._write)

    def _write(self, node: Node) -> str:
        """A variable, or a number, that holds the node's value."""
        kind, parts = node.kind, node.parts
        if kind == "number":
            return f"({float(node.value)!r})"
        if kind in TIMES:
            return "t"
        if kind in ("state", "parameter"):
            return self.line(f"{'y' if kind == 'state' else 'p'}[{int(node.value)}]")
        if kind in ("sum", "total"):
            terms = parts or [state(k) for k in range(self.in_total)]
            return self._chain(terms, "+", "minus", "{} - {}")
        if kind == "product":
            return self._chain(parts, "*", "over", "over({}, {})")
        return self.applied(kind, *map(self.name, parts))

    def applied(self, kind: str, first: str, *rest: str) -> str:
        """A variable that holds an operator's value, given those that hold its arguments."""
        row = OPERATORS[kind]
        if kind in COMPARISONS:
            return self.line(f"({first} {row.python} {rest[0]}) * 1.0")
        if row.shape == "logic":
            tests = f" {'&' if kind == 'AND' else '|'} ".join(f"({x} != 0)" for x in (first, *rest))
            return self.line(f"({tests}) * 1.0")
        if kind == MIX or row.arity[1] == MANY:
            for other in rest:
                first = self.line(f"{kind}({first}, {other})")
            return first
        return self.line(f"{row.python or kind}({', '.join([first, *rest])})")

    def line(self, expression: str) -> str:
        if expression not in self._names:
            self._names[expression] = f"v{len(self._names)}"
            self.lines.append(f"{self._names[expression]} = {expression}")
        return self._names[expression]

    def _chain(self, parts: Sequence[Node], sign: str, opposite: str, undo: str) -> str:
        result = self.name(parts[0]) if parts else "0.0"
        for part in parts[1:]:
            if part.kind == opposite:
                result = self.line(undo.format(result, self.name(part.parts[0])))
            else:
                result = self.line(f"{result} {sign} {self.name(part)}")
        return result
