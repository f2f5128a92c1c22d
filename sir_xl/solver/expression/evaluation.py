"""Works out the value of a formula at one point, by walking its tree.

This suits a formula that is needed a few times. Inner loops use the code that codegen.py writes.
"""

import math
from collections.abc import Sequence

from sir_xl.solver.expression.ast import TIMES, Node
from sir_xl.solver.expression.operators import MANY, OPERATORS

# What impossible arithmetic raises, here and in generated scalar code.
FAULTS = (ArithmeticError, ValueError)


class Point:
    """Holds the parameters, time and states of one moment, and evaluates formulas there.

    N is the sum of the first `in_total` of the columns.
    """

    def __init__(
        self,
        parameters: Sequence[float],
        t: float = 0.0,
        columns: Sequence[float] = (),
        in_total: int = 0,
    ) -> None:
        self.parameters = parameters
        self.t = t
        self.columns = columns
        self.in_total = in_total

    def value(self, node: Node) -> float:
        """Returns the formula's value. Raises one of FAULTS where the arithmetic is impossible."""
        kind, parts = node.kind, node.parts
        if not parts:
            return float(self._leaf_value(node))
        if kind == "IF":
            test, if_true, if_false = parts
            return self.value(if_true if self.value(test) else if_false)
        if kind == "product":
            product = 1.0
            for part in parts:
                if part.kind == "over":
                    product /= self.value(part.parts[0])
                else:
                    product *= self.value(part)
            return product
        operator = OPERATORS[kind]
        # Each argument is worked out only when it is asked for, so AND and OR can stop early.
        arguments = map(self.value, parts)
        if operator.arity[1] == MANY:
            return float(operator.scalar(arguments))
        return float(operator.scalar(*arguments))

    def value_or_nan(self, node: Node) -> float:
        """Returns the formula's value, or NaN where the arithmetic is impossible."""
        try:
            return self.value(node)
        except FAULTS:
            return math.nan

    def fault(self, node: Node) -> str | None:
        """Says why the formula has no finite value, in words that follow "the rate", or None."""
        try:
            return None if math.isfinite(self.value(node)) else "overflows"
        except ZeroDivisionError:
            return "divides by zero"
        except OverflowError:
            return "overflows"
        except ValueError:
            return "takes a root, power or logarithm of a negative number or of zero"

    def _leaf_value(self, leaf: Node) -> float:
        if leaf.kind == "parameter":
            return self.parameters[int(leaf.value)]
        if leaf.kind == "state":
            return self.columns[int(leaf.value)]
        if leaf.kind == "total":
            return sum(self.columns[: self.in_total])
        if leaf.kind in TIMES:
            return self.t
        return leaf.value
