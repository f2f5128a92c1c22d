"""Vertical transmission: what an equation takes from its births, as mu*(N - p*I) does.

Multiplied out, that is a loss like any other, but nobody leaves the compartment by it.
"""

from collections.abc import Sequence

from sir_xl.solver.expression.ast import TOTAL
from sir_xl.solver.expression.polynomial import Algebra, Term


def without_unborn(
    algebra: Algebra, equations: Sequence[Sequence[Term]], column: int
) -> tuple[list[Term], list[Term]]:
    """The column's other terms, and the negative ones that belong to its births."""
    terms, unborn = list(equations[column]), list[Term]()
    catching = {
        algebra.states_in(term)
        for term in terms
        if term.size < 0 and algebra.has_factor(term, column) and algebra.states_in(term)[1:]
    }
    # Without these, a loss such as beta*I may be the infection itself.
    if not catching:
        return terms, unborn
    births = [
        term
        for term in terms
        if term.size > 0 and all(algebra.factors[k] == TOTAL for k, _ in algebra.states_in(term))
    ]
    cases = [
        term
        for equation in equations
        if any(term.size > 0 and algebra.states_in(term) in catching for term in equation)
        for term in equation
    ]
    for loss in equations[column]:
        if loss.size > 0 or not _follows_another(algebra, loss, column):
            continue
        wholes = [one for one in terms if one.powers == loss.powers and one.size >= -loss.size]
        if wholes:  # the births are written out, as in mu*(S + I + R - I)
            terms.remove(loss)
            terms[terms.index(wholes[0])] = Term(wholes[0].size + loss.size, loss.powers)
        elif not any(_is_share_of_gain(algebra, loss, term) for term in terms):
            is_born_ill = loss.scaled(-1) in cases
            if any(is_born_ill or _share_a_rate(algebra, loss, birth) for birth in births):
                terms.remove(loss)
                unborn.append(loss)
    return [term for term in terms if term.size], unborn


def _follows_another(algebra: Algebra, term: Term, column: int) -> bool:
    """Whether the term is in proportion to one other compartment, the parents."""
    above = [(algebra.factors[k].kind, n) for k, n in algebra.states_in(term) if n > 0]
    return above == [("state", 1)] and not algebra.has_factor(term, column)


def _is_share_of_gain(algebra: Algebra, loss: Term, gain: Term) -> bool:
    """The matcher makes (1 - p)*mu*I of those. Any k*I is a multiple of 0.1*I, and no share."""
    is_named = gain.powers != algebra.states_in(gain)
    return gain.size > 0 and is_named and bool(algebra.share(loss, gain))


def _share_a_rate(algebra: Algebra, one: Term, other: Term) -> bool:
    return any(n > 0 and not algebra.holds_state[k] for k, n in {*one.powers} & {*other.powers})
