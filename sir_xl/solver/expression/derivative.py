"""Finds exact derivatives of formulas, by forward-mode differentiation of their trees."""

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
    """Differentiates formulas in one direction, v. Each result is itself a formula.

    In that direction state k changes at the rate `moves[k]`, and t at the rate `time`. N is the
    sum of the first `in_total` states. The derivative of a node is built from those of its parts,
    by the rule in its row of OPERATORS.

    - `beyond(f)` is f(x+), the limit of f(x + hv) as h falls to 0. It is f unless f jumps at x.
    - `of(f)` is the one-sided derivative, the limit of (f(x + hv) - f(x+)) / h.

    So a tie in a test, MIN, MAX or ABS is broken by the derivatives of its sides (Griewank and
    Walther, Evaluating Derivatives, 2008, ch. 14). If those tie as well, the tie stands.
    """

    def __init__(self, moves: Sequence[Node], in_total: int, time: Node = ZERO) -> None:
        self._state_tangents = moves
        self._time_tangent = time
        self._total_tangent = added(move for move in moves[:in_total] if move != ZERO)
        self.of = memoized(self._tangent)
        self.beyond = memoized(self._limit)

    def _tangent(self, node: Node) -> Node:
        if not node.parts:
            return self._leaf_tangent(node)
        tangents = list(map(self.of, node.parts))
        if _stand_still(tangents):
            return ZERO
        rule = OPERATORS[node.kind].derivative
        return rule(self.beyond(node), self._applied_to_limits(node).parts, tangents)

    def _leaf_tangent(self, leaf: Node) -> Node:
        if leaf.kind == "state":
            return self._state_tangents[int(leaf.value)]
        if leaf.kind == "total":
            return self._total_tangent
        if leaf.kind in TIMES:
            return self._time_tangent
        return ZERO

    def _limit(self, node: Node) -> Node:
        """Returns f(x+). Only a comparison or MOD can jump while its parts are continuous."""
        limit = self._applied_to_limits(node)
        if node.kind not in COMPARISONS and node.kind != "MOD":
            return limit
        tangents = tuple(map(self.of, node.parts))
        if _stand_still(tangents):
            return limit
        if node.kind == "MOD":
            return _mod_limit(limit, tangents)
        is_tie = Node("=", limit.parts)
        return choice(is_tie, Node(node.kind, tangents), limit)

    def _applied_to_limits(self, node: Node) -> Node:
        """Returns the node's operator, applied to the limits of its parts."""
        if node.kind == "IF":
            test, if_true, if_false = node.parts
            limits = [self._truth(test), self.beyond(if_true), self.beyond(if_false)]
        elif node.kind in ("AND", "OR"):
            limits = list(map(self._truth, node.parts))
        else:
            limits = list(map(self.beyond, node.parts))
        return with_parts(node, limits)

    def _truth(self, test: Node) -> Node:
        """Returns a formula that is true if `test` is true just beyond x, as a moving zero is."""
        limit = self.beyond(test)
        tangent = self.of(test)
        return limit if tangent is ZERO else Node("OR", (limit, tangent))


def _stand_still(tangents: Sequence[Node]) -> bool:
    return all(tangent is ZERO for tangent in tangents)


def _mod_limit(mod: Node, tangents: Sequence[Node]) -> Node:
    """Returns the limit of MOD(a, b), which wraps round to b if it is 0 and moves away from b."""
    divisor = mod.parts[1]
    slope = OPERATORS["MOD"].derivative(mod, mod.parts, tangents)
    wraps = Node("<", (times(slope, divisor), ZERO))
    at_zero = choice(wraps, divisor, ZERO)
    return choice(mod, mod, at_zero)
