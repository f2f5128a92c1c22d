"""A large model's derivative as a few operations on arrays.

Formulas of one shape, as each group's copy of a rate is, are worked out together. Sums become a
matrix times a vector, so MIX is one product and the net flows are another. None of the user's
text is in the source.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Sequence
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from sir_xl.solver.core.table import Floats
from sir_xl.solver.expression.ast import MIX, ONE, Node, added, memoized, positions_in, state, times
from sir_xl.solver.expression.codegen import (
    ARRAY_SCOPE,
    SCALAR_SCOPE,
    ArrayWriter,
    build_function,
    scalar_source,
)
from sir_xl.solver.expression.evaluation import Point

# The shapes of formulas that use no column.
_CONSTANT, _TIMED = "constant", "timed"
_STATELESS = frozenset({_CONSTANT, _TIMED})
_SUMS = ("sum", "minus", "total", MIX)
_LEAF_SHAPES = {
    "number": _CONSTANT,
    "parameter": _CONSTANT,
    "time": _TIMED,
    "state": "state",
    "total": "sum",
}


class _Matrix(NamedTuple):
    """Each term adds its sign times its coefficient to one cell, counted along the rows."""

    shape: tuple[int, ...]
    cells: Sequence[int]
    signs: Sequence[int]
    coefficients: Sequence[Node]

    def at(self, point: Point) -> Floats:
        terms = np.multiply(self.signs, list(map(point.value_or_nan, self.coefficients)))
        cells = np.bincount(self.cells, terms, math.prod(self.shape))
        return np.asarray(cells, float).reshape(self.shape)


class MatrixForm:
    """`operations` is how many NumPy calls one evaluation of the formulas takes."""

    def __init__(self, formulas: Sequence[Node], in_total: int) -> None:
        writer = _Writer(in_total)
        result = writer.sums(formulas)
        lines = [*writer.lines, f"return finite({result})"]
        self.operations = len(lines)
        self._matrices, self._timed = writer.matrices, writer.timed
        self._values = build_function(
            "values(y, timed, c)",
            lines,
            ARRAY_SCOPE | writer.indices | {"finite": _finite, "joined": np.concatenate},
        )
        used = [f"p{k} = p[{k}]" for k in sorted(positions_in(self._timed, "parameter"))]
        sources = "".join(f"{scalar_source(node, {})}, " for node in self._timed)
        self._at_time = build_function("timed(t, p)", [*used, f"return ({sources})"], SCALAR_SCOPE)

    def bound(self, parameters: Sequence[float]) -> Callable[[float, Floats], Floats]:
        """values(t, columns) raises one of FAULTS unless it met only finite numbers."""
        constants = [matrix.at(Point(parameters)) for matrix in self._matrices]
        values, at_time = self._values, self._at_time
        if self._timed:
            return lambda t, y: values(y, np.array(at_time(t, parameters), float), constants)
        return lambda t, y: values(y, None, constants)


def _finite(values: Floats) -> Floats:
    """The quickest test. It also refuses numbers above 1e154, which costs only time."""
    if not values.dot(values) < math.inf:
        raise FloatingPointError
    return values


class _Writer(ArrayWriter):
    """Each line is a vector, with an element for each of several formulas."""

    def __init__(self, in_total: int) -> None:
        super().__init__(in_total)
        self.matrices: list[_Matrix] = []
        self.timed: list[Node] = []
        self.indices: dict[str, Any] = {}
        self._everyone = added(map(state, range(in_total)))
        self._vectors: dict[tuple[int, ...], tuple[Sequence[Node], str]] = {}
        self._compound_shape = memoized(self._shape_of_parts)

    def sums(self, nodes: Sequence[Node]) -> str:
        """Any formulas, as a matrix of constants times a vector of what moves in their terms."""
        terms = [(row, *term) for row, node in enumerate(nodes) for term in self._terms(node, 1)]
        rows, signs, coefficients, moving = zip(*terms, strict=True)
        keys = list(map(_identity, moving))
        alike: dict[Hashable, dict[Hashable, Node]] = defaultdict(dict)
        for key, node in dict(zip(keys, moving, strict=True)).items():
            alike[self._shape(node)][key] = node
        places = {key: k for k, key in enumerate(chain(*alike.values()))}
        cells = [row * len(places) + places[key] for row, key in zip(rows, keys, strict=True)]
        matrix = self._constant(_Matrix((len(nodes), len(places)), cells, signs, coefficients))
        vectors = [self._vector(list(group.values())) for group in alike.values()]
        vector = self.line(f"joined(({', '.join(vectors)}))") if vectors[1:] else vectors[0]
        return self.line(f"{matrix}.dot({vector})")

    def _terms(self, node: Node, sign: int) -> Iterator[tuple[int, Node, Node]]:
        """Each term's sign, its constant factor, and the rest of it."""
        if node.kind == "product":
            fixed: list[Node] = []
            moving: list[Node] = []
            for part in node.parts:
                (fixed if self._shape(part) == _CONSTANT else moving).append(part)
            yield sign, _product(fixed), _product(moving)
        elif (shape := self._shape(node)) == _CONSTANT:
            yield sign, node, ONE
        elif shape == "sum" and node.kind != MIX:
            for part in node.parts or [self._everyone]:
                yield from self._terms(part, -sign if node.kind == "minus" else sign)
        else:
            yield sign, ONE, node

    def _vector(self, nodes: Sequence[Node]) -> str:
        key = tuple(map(id, nodes))
        if key not in self._vectors:  # holding the nodes keeps their ids their own
            self._vectors[key] = nodes, self._new_vector(nodes)
        return self._vectors[key][1]

    def _new_vector(self, nodes: Sequence[Node]) -> str:
        """The nodes have one shape."""
        shape, kind, count = self._shape(nodes[0]), nodes[0].kind, len(nodes)
        if shape == _CONSTANT:
            return self._constant(_Matrix((count,), range(count), [1] * count, nodes))
        if shape == _TIMED:
            self.timed += nodes
            return self.line(f"timed[{len(self.timed) - count}:{len(self.timed)}]")
        if shape == "state":
            name = f"k{len(self.indices)}"
            self.indices[name] = np.array([node.value for node in nodes], np.intp)
            return self.line(f"y[{name}]")
        if shape == "sum":
            return self.sums([node.parts[0] if node.kind == MIX else node for node in nodes])
        columns = list(zip(*(node.parts for node in nodes), strict=True))
        if kind == "product":
            return self._multiplied(columns)
        # An IF passes on its chosen branch as it is, but other functions can hide a fault.
        arguments = [
            self._vector(parts) if kind == "IF" and k else self._checked(parts)
            for k, parts in enumerate(columns)
        ]
        return self.applied(kind, *arguments)

    def _multiplied(self, columns: Sequence[Sequence[Node]]) -> str:
        result = ""
        for parts in columns:
            if parts[0].kind == "over":
                divisor = self._checked([part.parts[0] for part in parts])
                result = self.line(f"{result or 1.0} / {divisor}")
            else:
                factor = self._vector(parts)
                result = self.line(f"{result} * {factor}") if result else factor
        return result

    def _checked(self, nodes: Sequence[Node]) -> str:
        """A column, or a sum of columns as N is, needs no test."""
        vector = self._vector(nodes)
        terms = (term for node in nodes for term in (node.parts if node.kind == "sum" else [node]))
        is_safe = all(term.kind == "state" for term in terms)
        return vector if is_safe else self.line(f"finite({vector})")

    def _constant(self, matrix: _Matrix) -> str:
        self.matrices.append(matrix)
        return f"c[{len(self.matrices) - 1}]"

    def _shape(self, node: Node) -> Hashable:
        return self._compound_shape(node) if node.parts else _LEAF_SHAPES[node.kind]

    def _shape_of_parts(self, node: Node) -> Hashable:
        if node.kind in _SUMS and any(self._shape(part) not in _STATELESS for part in node.parts):
            return "sum"
        shapes = tuple(map(self._shape, node.parts))
        if _STATELESS.issuperset(shapes):
            return _TIMED if _TIMED in shapes else _CONSTANT
        return node.kind, shapes, tuple([part.kind == "over" for part in node.parts])


def _product(parts: Sequence[Node]) -> Node:
    if parts and parts[0].kind != "over":
        return times(*parts) if parts[1:] else parts[0]
    return times(ONE, *parts) if parts else ONE


def _identity(node: Node) -> Hashable:
    """Equal for a formula met twice, without walking it."""
    return (node.kind, *map(id, node.parts)) if node.parts else node
