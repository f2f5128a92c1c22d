"""Writes a large model's derivative as a few operations on arrays.

A model with 16 groups has 16 copies of each rate, which differ only in their columns and their
constants. Formulas of one pattern, as those copies are, are worked out together as a vector.

Sums become a matrix of constants times a vector of whatever moves in their terms. So MIX, the sum
over the groups' contacts, is one matrix product, and the net flows are another. For the formulas
-beta*S*I and beta*S*I - gamma*I, the code is

    v0 = y[k0]                 the vector [S]
    v1 = y[k1]                 [I]
    v2 = v0 * v1               [S*I]
    v3 = y[k2]                 [I]
    v4 = joined((v2, v3))      [S*I, I]
    v5 = c[0].dot(v4)          where c[0] is [[-beta, 0], [beta, -gamma]]

More groups make the vectors longer, and add no lines.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from sir_xl.solver.core.table import Floats
from sir_xl.solver.expression.ast import MIX, ONE, Node, added, memoized, positions_in, state, times
from sir_xl.solver.expression.codegen import (
    ARRAY_SCOPE,
    SCALAR_SCOPE,
    ArrayWriter,
    build_function,
    listed,
    scalar_source,
)
from sir_xl.solver.expression.evaluation import Point

# The simple patterns. That of any other formula is its kind with the patterns of its parts.
_CONSTANT = "constant"  # it uses only numbers and parameters
_TIMED = "timed"  # it uses t, but no column
_COLUMN = "column"  # it is one column
_SUM = "sum"  # it adds up terms of any patterns, and some use a column
_STATELESS = frozenset({_CONSTANT, _TIMED})
_KINDS_OF_SUM = ("sum", "minus", "total", MIX)
_LEAF_PATTERNS = {
    "number": _CONSTANT,
    "parameter": _CONSTANT,
    "time": _TIMED,
    "state": _COLUMN,
    "total": _SUM,
}


class MatrixForm:
    """Works out formulas as one vector. The first `in_total` columns add up to N.

    `operations` is how many NumPy calls that takes, by which a caller can judge if it pays.
    """

    def __init__(self, formulas: Sequence[Node], in_total: int) -> None:
        writer = _VectorWriter(in_total)
        result = writer.sums(formulas)
        lines = [*writer.lines, f"return finite({result})"]
        scope = ARRAY_SCOPE | writer.indices | {"finite": _finite, "joined": np.concatenate}
        self.operations = len(lines)
        self._constants = writer.constants
        self._values = build_function("values(y, timed, c)", lines, scope)
        self._has_timed_parts = bool(writer.timed)
        self._timed_parts = _function_of_time(writer.timed)

    def bound(self, parameters: Sequence[float]) -> Callable[[float, Floats], Floats]:
        """Returns values(t, columns) for these parameters, with the constants worked out.

        That raises one of FAULTS unless it met only finite numbers.
        """
        constants = [constant.at(Point(parameters)) for constant in self._constants]
        values, timed_parts = self._values, self._timed_parts
        if self._has_timed_parts:
            return lambda t, y: values(y, np.array(timed_parts(t, parameters), float), constants)
        return lambda t, y: values(y, None, constants)


def _function_of_time(nodes: Sequence[Node]) -> Callable[..., Any]:
    """Builds timed(t, parameters), which works out formulas that use no column."""
    lines = [f"p{k} = p[{k}]" for k in sorted(positions_in(nodes, "parameter"))]
    lines.append(f"return ({listed(scalar_source(node, {}) for node in nodes)})")
    return build_function("timed(t, p)", lines, SCALAR_SCOPE)


def _finite(values: Floats) -> Floats:
    """Returns a vector if it is finite, and otherwise raises FloatingPointError.

    A dot product is the quickest test. It also refuses numbers above 1e154, which costs only time.
    """
    if not values.dot(values) < math.inf:
        raise FloatingPointError
    return values


class _Term(NamedTuple):
    """One term of a sum: its sign, times a constant `coefficient`, times what is `moving`."""

    sign: int
    coefficient: Node
    moving: Node


class _ConstantArray(NamedTuple):
    """A matrix or vector of formulas in the parameters.

    Each of the `coefficients`, times its sign, is added to its cell, counted along the rows.
    """

    shape: tuple[int, ...]
    cells: Sequence[int]
    signs: Sequence[int]
    coefficients: Sequence[Node]

    def at(self, point: Point) -> Floats:
        """Works out the array at the point's parameters."""
        terms = np.multiply(self.signs, list(map(point.value_or_nan, self.coefficients)))
        cells = np.bincount(self.cells, terms, math.prod(self.shape))
        return np.asarray(cells, float).reshape(self.shape)


class _VectorWriter(ArrayWriter):
    """Writes lines that are each a vector, with an element for each of several formulas.

    The lines read c[k] for each of `constants`, slices of a vector of the `timed` formulas, and
    the arrays of column numbers in `indices`. Methods return the variable that holds their result.
    """

    def __init__(self, in_total: int) -> None:
        super().__init__(in_total)
        self.constants: list[_ConstantArray] = []
        self.timed: list[Node] = []
        self.indices: dict[str, Any] = {}
        self._everyone = added(map(state, range(in_total)))
        self._vectors: dict[tuple[int, ...], tuple[Sequence[Node], str]] = {}
        self._compound_pattern = memoized(self._pattern_from_parts)

    def sums(self, nodes: Sequence[Node]) -> str:
        """Writes any formulas, as a matrix of constants times a vector of what moves in them."""
        rows: list[int] = []
        terms: list[_Term] = []
        for row, node in enumerate(nodes):
            for term in self._terms(node, 1):
                rows.append(row)
                terms.append(term)

        # Each distinct moving part gets a place in the vector, beside others of its pattern.
        keys = [_identity(term.moving) for term in terms]
        moving_parts = {key: term.moving for key, term in zip(keys, terms, strict=True)}
        keys_by_pattern: dict[Hashable, list[Hashable]] = defaultdict(list)
        for key, node in moving_parts.items():
            keys_by_pattern[self._pattern(node)].append(key)
        places: dict[Hashable, int] = {}
        for alike in keys_by_pattern.values():
            for key in alike:
                places[key] = len(places)

        matrix = self._constant(
            _ConstantArray(
                shape=(len(nodes), len(places)),
                cells=[
                    row * len(places) + places[key] for row, key in zip(rows, keys, strict=True)
                ],
                signs=[term.sign for term in terms],
                coefficients=[term.coefficient for term in terms],
            )
        )
        vectors = []
        for alike in keys_by_pattern.values():
            vectors.append(self._vector([moving_parts[key] for key in alike]))
        vector = vectors[0] if len(vectors) == 1 else self.line(f"joined(({', '.join(vectors)}))")
        return self.line(f"{matrix}.dot({vector})")

    def _terms(self, node: Node, sign: int) -> Iterator[_Term]:
        """Splits a formula into the terms that it adds up. MIX stays whole, for its own matrix."""
        if node.kind == "product":
            constant: list[Node] = []
            moving: list[Node] = []
            for part in node.parts:
                if self._pattern(part) == _CONSTANT:
                    constant.append(part)
                else:
                    moving.append(part)
            yield _Term(sign, _product(constant), _product(moving))
        elif self._pattern(node) == _CONSTANT:
            yield _Term(sign, node, ONE)
        elif node.kind == "total":
            yield from self._terms(self._everyone, sign)
        elif self._pattern(node) == _SUM and node.kind != MIX:
            for part in node.parts:
                yield from self._terms(part, -sign if node.kind == "minus" else sign)
        else:
            yield _Term(sign, ONE, node)

    def _vector(self, nodes: Sequence[Node]) -> str:
        """Writes formulas of one pattern as a vector, unless that has been done already."""
        key = tuple(map(id, nodes))
        if key not in self._vectors:
            # The nodes are kept too, so that no other object is given their ids.
            self._vectors[key] = nodes, self._new_vector(nodes)
        return self._vectors[key][1]

    def _new_vector(self, nodes: Sequence[Node]) -> str:
        pattern, kind, count = self._pattern(nodes[0]), nodes[0].kind, len(nodes)
        if pattern == _CONSTANT:
            return self._constant(_ConstantArray((count,), range(count), [1] * count, nodes))
        if pattern == _TIMED:
            first = len(self.timed)
            self.timed += nodes
            return self.line(f"timed[{first}:{first + count}]")
        if pattern == _COLUMN:
            name = f"k{len(self.indices)}"
            self.indices[name] = np.array([node.value for node in nodes], np.intp)
            return self.line(f"y[{name}]")
        if pattern == _SUM:
            return self.sums([node.parts[0] if node.kind == MIX else node for node in nodes])

        # The first parts of all the nodes are of one pattern too, as are the second, and so on.
        operands = list(zip(*(node.parts for node in nodes), strict=True))
        if kind == "product":
            return self._multiplied(operands)
        # An IF passes on its chosen branch as it is, but other functions can hide a fault.
        arguments = []
        for position, parts in enumerate(operands):
            is_branch = kind == "IF" and position > 0
            arguments.append(self._vector(parts) if is_branch else self._checked(parts))
        return self.applied(kind, *arguments)

    def _multiplied(self, operands: Sequence[Sequence[Node]]) -> str:
        """Writes products, given their first factors, their second factors, and so on."""
        result = ""
        for parts in operands:
            if parts[0].kind == "over":
                divisor = self._checked([part.parts[0] for part in parts])
                dividend = result or "1.0"
                result = self.line(f"{dividend} / {divisor}")
            elif result:
                result = self.line(f"{result} * {self._vector(parts)}")
            else:
                result = self._vector(parts)
        return result

    def _checked(self, nodes: Sequence[Node]) -> str:
        """Writes a vector, and a test that it is finite if it could be otherwise."""
        vector = self._vector(nodes)
        if all(map(_is_sum_of_columns, nodes)):
            return vector
        return self.line(f"finite({vector})")

    def _constant(self, array: _ConstantArray) -> str:
        self.constants.append(array)
        return f"c[{len(self.constants) - 1}]"

    def _pattern(self, node: Node) -> Hashable:
        """Returns what is equal for formulas that can be worked out together."""
        return self._compound_pattern(node) if node.parts else _LEAF_PATTERNS[node.kind]

    def _pattern_from_parts(self, node: Node) -> Hashable:
        if node.kind in _KINDS_OF_SUM and any(
            self._pattern(part) not in _STATELESS for part in node.parts
        ):
            return _SUM
        patterns = tuple(map(self._pattern, node.parts))
        if _STATELESS.issuperset(patterns):
            return _TIMED if _TIMED in patterns else _CONSTANT
        are_divisors = tuple([part.kind == "over" for part in node.parts])
        return node.kind, patterns, are_divisors


def _is_sum_of_columns(node: Node) -> bool:
    """Says whether a formula is a column, or a plain sum of columns as a group's N is."""
    if node.kind == "sum":
        return all(part.kind == "state" for part in node.parts)
    return node.kind == "state"


def _product(factors: Sequence[Node]) -> Node:
    """Multiplies any number of factors, of which even the first may be a divisor."""
    if not factors:
        return ONE
    if factors[0].kind == "over":
        return times(ONE, *factors)
    if len(factors) == 1:
        return factors[0]
    return times(*factors)


def _identity(node: Node) -> Hashable:
    """Returns a key that is equal for a formula met twice, without walking the formula."""
    return (node.kind, *map(id, node.parts)) if node.parts else node
