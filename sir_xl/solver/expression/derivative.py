"""Exact derivatives of formulas, by forward-mode differentiation of their trees."""

import math
from collections.abc import Callable, Sequence

from sir_xl.solver.expression.ast import MIX, ONE, TIMES, ZERO, Node, added, minus

_TWO, _LN_10 = Node("number", value=2.0), Node("number", value=math.log(10))


def _times(*parts: Node) -> Node:
    return Node("product", parts)


def _over(node: Node) -> Node:
    return Node("over", (node,))


# The derivative of f at x, given f(x) and x.
_DERIVATIVES: dict[str, Callable[[Node, Node], Node]] = {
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
    """The derivative of a formula when the states move as `moves` says, and t as `time`.

    N is the sum of the first `in_total` states.
    With `per_head`, divisors are held still, so that beta*S*I/N moves by beta*S/N for each of I.
    """

    def __init__(
        self, moves: Sequence[Node], in_total: int, time: Node = ZERO, per_head: bool = False
    ) -> None:
        self.moves, self.time, self.per_head = moves, time, per_head
        self.total = added(move for move in moves[:in_total] if move != ZERO)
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
        return (
            _chained(_DERIVATIVES[kind](node, parts[0]), moves[0]) if kind in _DERIVATIVES else ZERO
        )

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
        return added(_chained(derivative, move) for derivative, move in terms if move is not ZERO)


def _chained(derivative: Node, move: Node) -> Node:
    """An infinite derivative, as SQRT has at 0, does not matter in a direction that leaves it still."""
    return Node("IF", (move, _times(derivative, move), ZERO))
