"""The rules of differentiation that the rows of operators.py refer to.

A rule takes a node `f`, its `parts`, and the parts' derivatives, `tangents`, and returns the
formula for the derivative of `f`. The tangent of a constant part is the object ZERO, so `is ZERO`
finds it. No rule is called when all the tangents are ZERO.

Derivatives are one-sided, in the direction in which the parts move: see derivative.py.
"""

from collections.abc import Callable, Sequence

from sir_xl.solver.expression.ast import (
    ONE,
    ZERO,
    Node,
    added,
    choice,
    difference,
    minus,
    over,
    times,
)

Rule = Callable[[Node, Sequence[Node], Sequence[Node]], Node]


def chain_rule(slope: Callable[[Node, Node], Node]) -> Rule:
    """Returns the rule for a function of one argument, whose derivative is `slope(f, x)`.

    `slope` is given the formulas for f(x) and for x, and may use either.
    """

    def rule(f: Node, parts: Sequence[Node], tangents: Sequence[Node]) -> Node:
        return scaled(slope(f, parts[0]), tangents[0])

    return rule


def scaled(slope: Node, tangent: Node) -> Node:
    """Returns slope * tangent, which is 0 wherever the tangent is.

    An infinite slope, as SQRT has at 0, does not matter where nothing moves.
    """
    return choice(tangent, times(slope, tangent), ZERO)


def step_rule(f: Node, parts: Sequence[Node], tangents: Sequence[Node]) -> Node:
    """Differentiates a test, which is constant between its jumps."""
    return ZERO


def sum_rule(f: Node, parts: Sequence[Node], tangents: Sequence[Node]) -> Node:
    """Differentiates a sum, term by term."""
    return added([tangent for tangent in tangents if tangent is not ZERO])


def divisor_rule(f: Node, parts: Sequence[Node], tangents: Sequence[Node]) -> Node:
    """Passes the derivative of a divisor on to `product_rule`, which does the dividing."""
    return tangents[0]


def product_rule(f: Node, parts: Sequence[Node], tangents: Sequence[Node]) -> Node:
    """Differentiates a product: (uv)' = u'v + uv', and (u/v)' = u'/v - (u/v) v'/v."""
    terms = []
    for position, (part, tangent) in enumerate(zip(parts, tangents, strict=True)):
        if tangent is ZERO:
            continue
        if part.kind == "over":
            terms.append(minus(times(f, tangent, part)))
        else:
            terms.append(times(*parts[:position], tangent, *parts[position + 1 :]))
    return added(terms)


def power_rule(f: Node, parts: Sequence[Node], tangents: Sequence[Node]) -> Node:
    """Differentiates a power: (u^v)' = v u^(v-1) u' + u^v ln(u) v'."""
    base, exponent = parts
    base_tangent, exponent_tangent = tangents
    terms = []
    if base_tangent is not ZERO:
        lower_power = Node("^", (base, difference(exponent, ONE)))
        terms.append(scaled(times(exponent, lower_power), base_tangent))
    if exponent_tangent is not ZERO:
        terms.append(scaled(times(f, Node("LN", (base,))), exponent_tangent))
    return added(terms)


def abs_rule(f: Node, parts: Sequence[Node], tangents: Sequence[Node]) -> Node:
    """Differentiates ABS(x), which rises from x = 0 whichever way x moves."""
    x, tangent = parts[0], tangents[0]
    away_from_zero = choice(Node("<", (x, ZERO)), minus(tangent), tangent)
    at_zero = Node("ABS", (tangent,))
    return choice(x, away_from_zero, at_zero)


def extreme_rule(f: Node, parts: Sequence[Node], tangents: Sequence[Node]) -> Node:
    """Differentiates MIN or MAX. Of the parts that tie, the slowest or the fastest stays ahead.

    So the result is the MIN or MAX of the tangents of the parts that equal f. Any other part is
    given the tangent of the first part that does, which leaves that result as it is.
    """
    equals_f = [Node("=", (part, f)) for part in parts]
    first_tied = tangents[-1]
    for position in reversed(range(len(parts) - 1)):
        first_tied = choice(equals_f[position], tangents[position], first_tied)
    candidates = [
        choice(is_tied, tangent, first_tied)
        for is_tied, tangent in zip(equals_f, tangents, strict=True)
    ]
    return Node(f.kind, tuple(candidates))


def mod_rule(f: Node, parts: Sequence[Node], tangents: Sequence[Node]) -> Node:
    """Differentiates MOD(a, b) = a - kb, where the whole number k = (a - f)/b stands still."""
    dividend, divisor = parts
    dividend_tangent, divisor_tangent = tangents
    if divisor_tangent is ZERO:
        return dividend_tangent
    taken_away = times(difference(dividend, f), over(divisor), divisor_tangent)
    return difference(dividend_tangent, taken_away)


def if_rule(f: Node, parts: Sequence[Node], tangents: Sequence[Node]) -> Node:
    """Differentiates IF, by differentiating the branch that is taken."""
    return choice(parts[0], tangents[1], tangents[2])
