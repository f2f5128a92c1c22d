"""The value of a tree at one point."""

import math
from collections.abc import Sequence

from sir_xl.solver.expression.ast import TIMES, Node
from sir_xl.solver.expression.operators import MANY, OPERATORS

FAULTS = (ArithmeticError, ValueError)


class Point:
    """A moment of a run. N is the sum of the first `in_total` of the columns."""

    def __init__(
        self,
        parameters: Sequence[float],
        t: float = 0.0,
        columns: Sequence[float] = (),
        in_total: int = 0,
    ) -> None:
        self.parameters, self.t, self.columns = parameters, t, columns
        self.in_total = in_total

    def value(self, node: Node) -> float:
        """Raises one of FAULTS where the arithmetic is impossible."""
        kind, parts = node.kind, node.parts
        if not parts:
            return float(self._leaf(node))
        if kind == "IF":
            return self.value(parts[1] if self.value(parts[0]) else parts[2])
        if kind != "product":
            row, values = OPERATORS[kind], map(self.value, parts)
            return float(row.scalar(values) if row.arity[1] == MANY else row.scalar(*values))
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
            return sum(self.columns[: self.in_total])
        return self.t if node.kind in TIMES else node.value
