"""Compiles formulas to NumPy code, to work out many times, points or runs at once.

Both branches of an IF are worked out, so callers ignore floating-point warnings and check what
they get.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from sir_xl.solver.core.table import Floats
from sir_xl.solver.expression.ast import Node
from sir_xl.solver.expression.codegen import ARRAY_SCOPE, ArrayWriter, build_function, listed
from sir_xl.solver.model.system import System

Formulas = Callable[..., tuple[Any, ...]]


def formulas(nodes: Sequence[Node], compartments: int) -> Formulas:
    """Builds values(t, parameters, columns), which returns the value of each node.

    The time, each parameter and each column may be a number or an array, and they broadcast. A
    node that uses no array gives a number. The first `compartments` columns add up to N.
    """
    writer = ArrayWriter(compartments)
    results = listed(writer.name(node) for node in nodes)
    return build_function("values(t, p, y)", [*writer.lines, f"return ({results})"], ARRAY_SCOPE)


def stacked(values: Sequence[Any], shape: tuple[int, ...]) -> Floats:
    """Joins arrays and plain numbers, as `formulas` returns them, into (len(values), *shape)."""
    result = np.empty((len(values), *shape))
    for row, value in enumerate(values):
        result[row] = value
    return result


def stoichiometry(model: System) -> Floats:
    """Returns the (columns, flows) matrix of how one person in each flow moves each column."""
    matrix = np.zeros((len(model.columns), len(model.transfers)))
    for j, flow in enumerate(model.transfers):
        for column, step in flow.effects:
            matrix[column, j] = step
    return matrix
