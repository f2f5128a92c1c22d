"""Finds what vertical transmission takes from an equation's births, as in mu*(N - p*I).

Multiplied out, that is a loss like any other, but nobody leaves the compartment by it.
"""

from collections.abc import Sequence

from sir_xl.solver.expression.ast import TOTAL
from sir_xl.solver.expression.polynomial import Algebra, Powers, Term


def without_unborn(
    algebra: Algebra, equations: Sequence[Sequence[Term]], column: int
) -> tuple[list[Term], list[Term]]:
    """Return the column's other terms, and the negative ones that belong to its births."""
    terms = list(equations[column])
    infections = {algebra.states_in(term) for term in terms if _is_infection(algebra, term, column)}
    # Without these, a loss such as beta*I may be the infection itself.
    if not infections:
        return terms, []
    births = [term for term in terms if _is_birth(algebra, term)]
    terms_of_infected = _terms_of_infected(algebra, equations, infections)
    unborn = []
    for loss in equations[column]:
        if loss.size > 0 or not _follows_parents(algebra, loss, column):
            continue
        wholes = [term for term in terms if term.powers == loss.powers and term.size >= -loss.size]
        if wholes:  # the births are written out, as in mu*(S + I + R - I)
            terms.remove(loss)
            terms[terms.index(wholes[0])] = Term(wholes[0].size + loss.size, loss.powers)
        elif not any(_is_share_of_gain(algebra, loss, term) for term in terms):
            is_born_infected = loss.scaled(-1) in terms_of_infected
            if any(is_born_infected or _share_a_rate(algebra, loss, birth) for birth in births):
                terms.remove(loss)
                unborn.append(loss)
    return [term for term in terms if term.size], unborn


def _is_infection(algebra: Algebra, term: Term, column: int) -> bool:
    """Return whether the term is a loss in which the column meets somebody."""
    return term.size < 0 and algebra.has_factor(term, column) and len(algebra.states_in(term)) > 1


def _is_birth(algebra: Algebra, term: Term) -> bool:
    """Return whether the term is a gain that depends on no compartment but through N."""
    return term.size > 0 and all(algebra.factors[k] == TOTAL for k, _ in algebra.states_in(term))


def _terms_of_infected(
    algebra: Algebra, equations: Sequence[Sequence[Term]], infections: set[Powers]
) -> list[Term]:
    """Return all the terms of each equation that gains one of the infections."""
    terms: list[Term] = []
    for equation in equations:
        if any(term.size > 0 and algebra.states_in(term) in infections for term in equation):
            terms += equation
    return terms


def _follows_parents(algebra: Algebra, term: Term, column: int) -> bool:
    """Return whether the term is in proportion to one other compartment, the parents."""
    states = algebra.states_in(term)
    numerator = [(algebra.factors[k].kind, power) for k, power in states if power > 0]
    return numerator == [("state", 1)] and not algebra.has_factor(term, column)


def _is_share_of_gain(algebra: Algebra, loss: Term, gain: Term) -> bool:
    """The matcher makes (1 - p)*mu*I of those. Any k*I is a multiple of 0.1*I, and no share."""
    has_parameter = gain.powers != algebra.states_in(gain)
    return gain.size > 0 and has_parameter and algebra.share(loss, gain) is not None


def _share_a_rate(algebra: Algebra, first: Term, second: Term) -> bool:
    """Return whether two terms have a parameter in common in their numerators."""
    common = set(first.powers) & set(second.powers)
    return any(power > 0 and not algebra.holds_state[k] for k, power in common)
