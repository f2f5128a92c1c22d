"""What each sign and function means, and the value of a tree at one point."""

import math
import operator
from collections.abc import Callable, Sequence
from typing import Any

from sir_xl.solver.expression.ast import MIX, TIMES, Node

FUNCTIONS: dict[str, Callable[..., float]] = {
    "EXP": math.exp,
    "LN": math.log,
    "LOG10": math.log10,
    "SQRT": math.sqrt,
    "SIN": math.sin,
    "COS": math.cos,
    "TANH": math.tanh,
    "ABS": abs,
    "MOD": float.__mod__,
    "POWER": math.pow,  # unlike **, it refuses to give a complex number
}
# What generated code may call.
SCALAR_SCOPE: dict[str, Any] = FUNCTIONS | {"MIN": min, "MAX": max}
FAULTS = (ArithmeticError, ValueError)

_OPERATIONS: dict[str, Callable[..., float]] = FUNCTIONS | {
    "^": math.pow,
    "minus": operator.neg,
    MIX: float,
    "MIN": lambda *values: min(values),
    "MAX": lambda *values: max(values),
    "=": operator.eq,
    "<>": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}


class Point:
    """A moment of a run. N is the sum of the first `compartments` of the columns."""

    def __init__(
        self,
        parameters: Sequence[float],
        t: float = 0.0,
        columns: Sequence[float] = (),
        compartments: int = 0,
    ) -> None:
        self.parameters, self.t, self.columns = parameters, t, columns
        self.compartments = compartments

    def value(self, node: Node) -> float:
        """Raises one of FAULTS where the arithmetic is impossible."""
        kind, parts = node.kind, node.parts
        if not parts:
            return float(self._leaf(node))
        if kind == "IF":
            return self.value(parts[1] if self.value(parts[0]) else parts[2])
        if kind in ("AND", "OR"):
            return float((all if kind == "AND" else any)(map(self.value, parts)))
        if kind == "sum":
            return sum(map(self.value, parts))
        if kind != "product":
            return float(_OPERATIONS[kind](*map(self.value, parts)))
        result = 1.0
        for part in parts:
            if part.kind == "over":
                result /= self.value(part.parts[0])
            else:
                result *= self.value(part)
        return result

    def value_or_nan(self, node: Node) -> float:
        try:
            return self.value(node)
        except FAULTS:
            return math.nan

    def fault(self, node: Node) -> str | None:
        """Why the node has no finite value, if so."""
        try:
            return None if math.isfinite(self.value(node)) else "overflows"
        except ZeroDivisionError:
            return "divides by zero"
        except OverflowError:
            return "overflows"
        except ValueError:
            return "takes a root, power or logarithm of a negative number or of zero"

    def _leaf(self, node: Node) -> float:
        if node.kind == "parameter":
            return self.parameters[int(node.value)]
        if node.kind == "state":
            return self.columns[int(node.value)]
        if node.kind == "total":
            return sum(self.columns[: self.compartments])
        return self.t if node.kind in TIMES else node.value
