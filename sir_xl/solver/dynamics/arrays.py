"""Formulas as NumPy code, to work out many times, points or runs at once.

None of the user's text is in the source. Both branches of an IF are worked
out, so callers ignore floating-point warnings and check what they get.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from sir_xl.solver.core.table import Floats
from sir_xl.solver.expression.ast import Node
from sir_xl.solver.expression.codegen import ARRAY_SCOPE, ArrayWriter, build_function
from sir_xl.solver.model.system import System

Formulas = Callable[..., tuple[Any, ...]]


def formulas(nodes: Sequence[Node], compartments: int) -> Formulas:
    """values(t, p, y) gives each node's value: an array, or a number if it uses no array."""
    writer = ArrayWriter(compartments)
    results = "".join(f"{writer.name(node)}, " for node in nodes)
    return build_function("values(t, p, y)", [*writer.lines, f"return ({results})"], ARRAY_SCOPE)


def stacked(values: Sequence[Any], shape: tuple[int, ...]) -> Floats:
    """Results of `formulas` as one array, although some are plain numbers."""
    result = np.empty((len(values), *shape))
    for row, value in enumerate(values):
        result[row] = value
    return result


def stoichiometry(model: System) -> Floats:
    """How each flow, a column of this matrix, moves each of the model's columns."""
    matrix = np.zeros((len(model.columns), len(model.transfers)))
    for j, flow in enumerate(model.transfers):
        for column, step in flow.effects:
            matrix[column, j] = step
    return matrix
