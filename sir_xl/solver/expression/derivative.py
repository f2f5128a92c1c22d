"""Exact derivatives of formulas, by forward-mode differentiation of their trees."""

from collections.abc import Sequence

from sir_xl.solver.expression.ast import (
    TIMES,
    ZERO,
    Node,
    added,
    choice,
    memoized,
    times,
    with_parts,
)
from sir_xl.solver.expression.operators import COMPARISONS, OPERATORS


class Tangents:
    """`of` gives a formula's derivative when the states move as `moves` says, and t as `time`.

    It is one-sided: the limit of (f(x + hv) - f(x+)) / h as h falls to 0, where f(x+) is `beyond`.
    So a tie in a test, MIN, MAX or ABS is broken by the derivatives of its sides (Griewank and
    Walther, Evaluating Derivatives, 2008, ch. 14). If those tie as well, the tie stands.

    N is the sum of the first `in_total` states.
    """

    def __init__(self, moves: Sequence[Node], in_total: int, time: Node = ZERO) -> None:
        self.moves, self.time = moves, time
        self.total = added(move for move in moves[:in_total] if move != ZERO)
        self.of, self.beyond = memoized(self._tangent), memoized(self._limit)

    def _tangent(self, node: Node) -> Node:
        kind = node.kind
        if kind == "state":
            return self.moves[int(node.value)]
        if not node.parts:
            return self.total if kind == "total" else self.time if kind in TIMES else ZERO
        moves = list(map(self.of, node.parts))
        if all(move is ZERO for move in moves):
            return ZERO
        return OPERATORS[kind].derivative(self.beyond(node), self._of_limits(node).parts, moves)

    def _limit(self, node: Node) -> Node:
        """f(x+), the limit of f(x + hv) as h falls to 0. It is f(x) unless f jumps there."""
        limit = self._of_limits(node)
        if node.kind not in (*COMPARISONS, "MOD"):
            return limit
        moves = tuple(map(self.of, node.parts))
        if all(move is ZERO for move in moves):
            return limit
        if node.kind != "MOD":
            return choice(Node("=", limit.parts), Node(node.kind, moves), limit)
        move, divisor = OPERATORS["MOD"].derivative(limit, limit.parts, moves), limit.parts[1]
        wraps = Node("<", (times(move, divisor), ZERO))
        return choice(limit, limit, choice(wraps, divisor, ZERO))

    def _of_limits(self, node: Node) -> Node:
        """The node's operator, applied to the limits of its parts."""
        count = {"IF": 1, "AND": len(node.parts), "OR": len(node.parts)}.get(node.kind, 0)
        tests, values = node.parts[:count], node.parts[count:]
        return with_parts(node, [*map(self._truth, tests), *map(self.beyond, values)])

    def _truth(self, test: Node) -> Node:
        """A zero that moves is true just beyond."""
        limit, move = self.beyond(test), self.of(test)
        return limit if move is ZERO else Node("OR", (limit, move))
