"""Exact derivatives of a model's rates."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from sir_xl.solver.expression.ast import MIX, ONE, TIMES, ZERO, Node, added, minus, state
from sir_xl.solver.model.system import System
from sir_xl.solver.ode import arrays
from sir_xl.solver.table import Floats

_TWO, _LN_10 = Node("number", value=2.0), Node("number", value=float(np.log(10)))


def _times(*parts: Node) -> Node:
    return Node("product", parts)


def _over(node: Node) -> Node:
    return Node("over", (node,))


# The slope of f at x, given f(x) and x.
_SLOPES: dict[str, Callable[[Node, Node], Node]] = {
    "EXP": lambda f, x: f,
    "LN": lambda f, x: _times(ONE, _over(x)),
    "LOG10": lambda f, x: _times(ONE, _over(x), _over(_LN_10)),
    "SQRT": lambda f, x: _times(ONE, _over(f), _over(_TWO)),
    "SIN": lambda f, x: Node("COS", (x,)),
    "COS": lambda f, x: minus(Node("SIN", (x,))),
    "TANH": lambda f, x: added([ONE, minus(_times(f, f))]),
    "ABS": lambda f, x: Node("IF", (Node("<", (x, ZERO)), minus(ONE), ONE)),
    "minus": lambda f, x: minus(ONE),
    MIX: lambda f, x: ONE,
}


class Tangents:
    """How fast a formula moves when the columns move as `moves` says, and t as `time`.

    With `per_head`, divisors are held still, so that beta*S*I/N moves by beta*S/N for each of I.
    """

    def __init__(
        self, model: System, moves: Sequence[Node], time: Node = ZERO, per_head: bool = False
    ) -> None:
        self.moves, self.time, self.per_head = moves, time, per_head
        self.total = added(move for move in moves[: len(model.compartments)] if move != ZERO)
        self._known: dict[int, tuple[Node, Node]] = {}

    def of(self, node: Node) -> Node:
        if id(node) not in self._known:
            self._known[id(node)] = node, self._tangent(node)
        return self._known[id(node)][1]

    def _tangent(self, node: Node) -> Node:
        kind, parts = node.kind, node.parts
        if kind == "state":
            return self.moves[int(node.value)]
        if not parts:
            return self.total if kind == "total" else self.time if kind in TIMES else ZERO
        if kind == "product":
            return added(filter(None, (self._product_term(node, k) for k in range(len(parts)))))
        moves = list(map(self.of, parts))
        if all(move is ZERO for move in moves):
            return ZERO
        if kind == "sum":
            return added(move for move in moves if move is not ZERO)
        if kind == "IF":
            return Node("IF", (parts[0], *moves[1:]))
        if kind in ("MIN", "MAX"):
            result = moves[-1]
            for part, move in zip(parts[-2::-1], moves[-2::-1], strict=True):
                result = Node("IF", (Node("=", (part, node)), move, result))
            return result
        if kind == "^":
            return self._power(node, *moves)
        if kind == "MOD":
            return moves[0]
        return _chained(_SLOPES[kind](node, parts[0]), moves[0]) if kind in _SLOPES else ZERO

    def _product_term(self, product: Node, k: int) -> Node | None:
        part = product.parts[k]
        if part.kind != "over":
            move = self.of(part)
            return (
                None if move is ZERO else _times(*product.parts[:k], move, *product.parts[k + 1 :])
            )
        move = ZERO if self.per_head else self.of(part.parts[0])
        return None if move is ZERO else minus(_times(product, move, part))

    def _power(self, power: Node, base_move: Node, exponent_move: Node) -> Node:
        base, exponent = power.parts
        lower = Node("^", (base, added([exponent, minus(ONE)])))
        terms = [
            (_times(exponent, lower), base_move),
            (_times(power, Node("LN", (base,))), exponent_move),
        ]
        return added(_chained(slope, move) for slope, move in terms if move is not ZERO)


def _chained(slope: Node, move: Node) -> Node:
    """An infinite slope, as SQRT has at 0, does not matter in a direction that leaves it still."""
    return Node("IF", (move, _times(slope, move), ZERO))


def slopes_of_columns(model: System) -> list[Node]:
    sums: list[list[Node]] = [[] for _ in model.columns]
    for flow in model.transfers:
        for column, step in flow.effects:
            sums[column].append(flow.rate if step > 0 else minus(flow.rate))
    return list(map(added, sums))


class FlowSlopes:
    """Each flow's slope against each of the `wanted` columns."""

    def __init__(self, model: System, wanted: Sequence[int], per_head: bool = False) -> None:
        size = len(model.columns)
        moves = [state(size + wanted.index(k)) if k in wanted else ZERO for k in range(size)]
        tangents = Tangents(model, moves, per_head=per_head)
        nodes = [tangents.of(flow.rate) for flow in model.transfers]
        self._function = arrays.formulas(nodes, len(model.compartments))
        self._directions = np.eye(len(wanted))[:, :, None]

    def at(self, t: float, parameters: Sequence[Any], columns: Floats) -> Floats:
        """For `columns` of shape (columns, points), the shape is (points, flows, wanted)."""
        values = self._function(t, parameters, [*columns, *self._directions])
        return arrays.stacked(values, (len(self._directions), columns.shape[1])).transpose(2, 0, 1)
