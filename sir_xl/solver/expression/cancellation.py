"""Rewrites a chance, 1 - EXP(-x) or 1 - (1-p)^x, to keep its digits when x is tiny.

As typed it is all round-off once x is small, and a solver under relative error control spends
its work on that noise. Multiplied out, it would also read as two opposite flows.
"""

from collections.abc import Sequence

from sir_xl.solver.expression.ast import (
    ONE,
    STATES,
    Node,
    added,
    choice,
    difference,
    kinds,
    minus,
    number,
    signed_terms,
    times,
)


def without_cancellation(terms: Sequence[Node]) -> Node | None:
    """The sum of the terms, if it is such a chance or its negative, and x moves with a state."""
    if len(terms) != 2 or len(signed := list(signed_terms(added(terms)))) != 2:
        return None
    for (sign, one), (other_sign, power) in (signed, signed[::-1]):
        is_power = power.kind in ("EXP", "^") and kinds(power.parts[-1]) & STATES
        if one == ONE and sign != other_sign and is_power:
            chance = _one_minus(power)
            return chance if sign > 0 else minus(chance)
    return None


def _one_minus(power: Node) -> Node:
    """1 - e^y is tanh(-y/2) (1 + e^y)."""
    *base, exponent = power.parts
    opposite = added(minus(term) if sign > 0 else term for sign, term in signed_terms(exponent))
    half = times(number(0.5), opposite, *(Node("LN", (one,)) for one in base))
    result = times(Node("TANH", (half,)), added([ONE, power]))
    # A base of 0 has no logarithm.
    return choice(base[0], result, difference(ONE, power)) if base else result
