"""Formulas as NumPy code, to work out many times, points or runs at once.

As in `generated`, none of the user's text is in the source. Both branches of an IF are worked
out, so callers ignore floating-point warnings and check what they get.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sir_xl.solver.expression.ast import COMPARISONS, MIX, TIMES, Node, state
from sir_xl.solver.expression.codegen import define
from sir_xl.solver.model.system import System
from sir_xl.solver.table import Floats

Indices = NDArray[np.intp]
SCOPE: dict[str, Any] = {
    "EXP": np.exp,
    "LN": np.log,
    "LOG10": np.log10,
    "SQRT": np.sqrt,
    "SIN": np.sin,
    "COS": np.cos,
    "TANH": np.tanh,
    "ABS": np.abs,
    "MOD": np.mod,
    "MIN": np.minimum,
    "MAX": np.maximum,
    "POWER": np.power,
    "where": np.where,
    "divide": np.divide,
}
_SIGNS = {"=": "==", "<>": "!="}


class Writer:
    """Writes one line for each operation, and none twice. Columns are y[k] and parameters p[k]."""

    def __init__(self, compartments: int) -> None:
        self.compartments = compartments
        self.lines: list[str] = []
        self._names: dict[str, str] = {}
        self._met: dict[int, tuple[Node, str]] = {}  # holding the node keeps its id its own

    def name(self, node: Node) -> str:
        """A variable, or a number, that holds the node's value."""
        if id(node) not in self._met:
            self._met[id(node)] = node, self._write(node)
        return self._met[id(node)][1]

    def _write(self, node: Node) -> str:
        kind, parts = node.kind, node.parts
        if kind == "number":
            return f"({float(node.value)!r})"
        if kind in TIMES:
            return "t"
        if kind in ("state", "parameter"):
            return self.line(f"{'y' if kind == 'state' else 'p'}[{int(node.value)}]")
        if kind == "total":
            return self._chain(
                [state(k) for k in range(self.compartments)], "+", "minus", "{} - {}"
            )
        if kind == "sum":
            return self._chain(parts, "+", "minus", "{} - {}")
        if kind == "product":
            return self._chain(parts, "*", "over", "divide({}, {})")
        first, *rest = map(self.name, parts)
        if kind in ("MIN", "MAX", MIX):
            for other in rest:
                first = self.line(f"{kind}({first}, {other})")
            return first
        if kind in ("AND", "OR"):
            tests = f" {'&' if kind == 'AND' else '|'} ".join(f"({x} != 0)" for x in (first, *rest))
            return self.line(f"({tests}) * 1.0")
        if kind in COMPARISONS:
            return self.line(f"({first} {_SIGNS.get(kind, kind)} {rest[0]}) * 1.0")
        function = {"IF": "where", "^": "POWER", "minus": "-"}.get(kind, kind)
        return self.line(f"{function}({', '.join([first, *rest])})")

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


def formulas(nodes: Sequence[Node], compartments: int) -> Callable[..., tuple[Any, ...]]:
    """values(t, p, y) gives each node's value: an array, or a number if it uses no array."""
    writer = Writer(compartments)
    results = "".join(f"{writer.name(node)}, " for node in nodes)
    lines = ["def values(t, p, y):", *writer.lines, f"return ({results})"]
    return define("\n    ".join(lines), SCOPE)


def stacked(values: Sequence[Any], shape: tuple[int, ...]) -> Floats:
    """Results of `formulas` as one array, although some are plain numbers."""
    result = np.empty((len(values), *shape))
    for row, value in enumerate(values):
        result[row] = value
    return result


def effects(model: System) -> Floats:
    """How each flow, a column of this matrix, moves each of the model's columns."""
    matrix = np.zeros((len(model.columns), len(model.transfers)))
    for j, flow in enumerate(model.transfers):
        for column, step in flow.effects:
            matrix[column, j] = step
    return matrix
