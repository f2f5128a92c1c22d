"""Exact derivatives of formulas, by forward-mode differentiation of their trees."""

import math
from collections.abc import Callable, Sequence

from sir_xl.solver.expression.ast import (
    COMPARISONS,
    MIX,
    ONE,
    TIMES,
    ZERO,
    Node,
    added,
    difference,
    minus,
)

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
    "minus": lambda f, x: minus(ONE),
    MIX: lambda f, x: ONE,
}


class Tangents:
    """The derivative of a formula when the states move as `moves` says, and t as `time`.

    It is one-sided: the limit of (f(x + hv) - f(x+)) / h as h falls to 0, where f(x+) is `beyond`.
    So a tie in a test, MIN, MAX or ABS is broken by the derivatives of its sides (Griewank and
    Walther, Evaluating Derivatives, 2008, ch. 14). If those tie as well, the tie stands.

    N is the sum of the first `in_total` states.
    With `per_head`, divisors are held still, so that beta*S*I/N moves by beta*S/N for each of I.
    """

    def __init__(
        self, moves: Sequence[Node], in_total: int, time: Node = ZERO, per_head: bool = False
    ) -> None:
        self.moves, self.time, self.per_head = moves, time, per_head
        self.total = added(move for move in moves[:in_total] if move != ZERO)
        self._known: dict[int, tuple[Node, Node]] = {}
        self._limits: dict[int, tuple[Node, Node]] = {}

    def of(self, node: Node) -> Node:
        if id(node) not in self._known:
            self._known[id(node)] = node, self._tangent(node)
        return self._known[id(node)][1]

    def beyond(self, node: Node) -> Node:
        """f(x+), the limit of f(x + hv) as h falls to 0. It is f(x) unless f jumps there."""
        if id(node) not in self._limits:
            self._limits[id(node)] = node, self._limit(node)
        return self._limits[id(node)][1]

    def _limit(self, node: Node) -> Node:
        limit = self._of_limits(node)
        if node.kind not in (*COMPARISONS, "MOD"):
            return limit
        moves = tuple(map(self.of, node.parts))
        if all(move is ZERO for move in moves):
            return limit
        if node.kind == "MOD":
            divisor = limit.parts[1]
            falls = Node("<", (_times(_mod(limit, limit.parts, moves), divisor), ZERO))
            return Node("IF", (limit, limit, Node("IF", (falls, divisor, ZERO))))
        return Node("IF", (Node("=", limit.parts), Node(node.kind, moves), limit))

    def _of_limits(self, node: Node) -> Node:
        """The node's operator, applied to the limits of its parts."""
        tests = {"IF": 1, "AND": len(node.parts), "OR": len(node.parts)}.get(node.kind, 0)
        parts = (*map(self._truth, node.parts[:tests]), *map(self.beyond, node.parts[tests:]))
        is_same = all(new is old for new, old in zip(parts, node.parts, strict=True))
        return node if is_same else Node(node.kind, parts)

    def _truth(self, test: Node) -> Node:
        """A zero that moves is true just beyond."""
        limit, move = self.beyond(test), self.of(test)
        return limit if move is ZERO else Node("OR", (limit, move))

    def _tangent(self, node: Node) -> Node:
        kind, parts = node.kind, node.parts
        if kind == "state":
            return self.moves[int(node.value)]
        if not parts:
            return self.total if kind == "total" else self.time if kind in TIMES else ZERO
        if kind == "product":
            return added(filter(None, (self._product_term(node, k) for k in range(len(parts)))))
        moves = tuple(map(self.of, parts))
        if all(move is ZERO for move in moves):
            return ZERO
        if kind == "sum":
            return added(move for move in moves if move is not ZERO)
        node, parts = self.beyond(node), self._of_limits(node).parts
        if kind == "IF":
            return Node("IF", (parts[0], *moves[1:]))
        if kind in ("MIN", "MAX"):
            pairs = [
                (Node("=", (part, node)), move) for part, move in zip(parts, moves, strict=True)
            ]
            first = moves[-1]
            for pair in pairs[-2::-1]:
                first = Node("IF", (*pair, first))
            return Node(kind, tuple(Node("IF", (*pair, first)) for pair in pairs))
        if kind == "ABS":
            signed = Node("IF", (Node("<", (parts[0], ZERO)), minus(moves[0]), moves[0]))
            return Node("IF", (parts[0], signed, Node("ABS", moves)))
        if kind == "^":
            return self._power(node, *moves)
        if kind == "MOD":
            return _mod(node, parts, moves)
        return (
            _chained(_DERIVATIVES[kind](node, parts[0]), moves[0]) if kind in _DERIVATIVES else ZERO
        )

    def _product_term(self, product: Node, k: int) -> Node | None:
        part = product.parts[k]
        divides = part.kind == "over"
        move = ZERO if divides and self.per_head else self.of(part.parts[0] if divides else part)
        if move is ZERO:
            return None
        limit = self.beyond(product)
        if divides:
            return minus(_times(limit, move, limit.parts[k]))
        return _times(*limit.parts[:k], move, *limit.parts[k + 1 :])

    def _power(self, power: Node, base_move: Node, exponent_move: Node) -> Node:
        base, exponent = power.parts
        lower = Node("^", (base, added([exponent, minus(ONE)])))
        terms = [
            (_times(exponent, lower), base_move),
            (_times(power, Node("LN", (base,))), exponent_move),
        ]
        return added(_chained(derivative, move) for derivative, move in terms if move is not ZERO)


def _chained(derivative: Node, move: Node) -> Node:
    """An infinite derivative, as SQRT has at 0, does not matter where nothing moves."""
    return Node("IF", (move, _times(derivative, move), ZERO))


def _mod(mod: Node, parts: Sequence[Node], moves: Sequence[Node]) -> Node:
    """MOD(a, b) is a - kb, where the whole number k stands still."""
    if moves[1] is ZERO:
        return moves[0]
    return difference(moves[0], _times(difference(parts[0], mod), _over(parts[1]), moves[1]))
