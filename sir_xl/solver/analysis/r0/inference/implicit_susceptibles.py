"""Gathers infection whose susceptible have no compartment, as in beta*I*(N-I)/N, into one flow.

Multiplied out, such a rate is births and deaths of the infected: beta*I - beta*I*I/N. It is known
by its loss, which is a force of infection (beta*I/N) times the compartment itself, beside a gain of
that force times the population's size. Taking the force out as a factor gives the rate back.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from sir_xl.solver.core.errors import InvalidInput
from sir_xl.solver.expression.ast import Node, added, state, times
from sir_xl.solver.expression.polynomial import Algebra, Term
from sir_xl.solver.model.system import Transfer


class _Contribution(NamedTuple):
    """One term of the compartment's equation, negative if it is a loss, and the flow it is from."""

    term: Term
    flow: Transfer


def with_infection_gathered(
    flows: Sequence[Transfer], compartment: int, moves_too: bool
) -> list[Transfer]:
    """Returns flows that add up to the same equations, with the compartment's infection as one.

    The terms are sought among its births and deaths. With `moves_too`, a gain may also be one that
    was paired with an equal loss elsewhere, as the 0.3*y of 0.3*y*(1-x) is if y loses as much.
    """
    searched = []
    for flow in flows:
        is_birth_or_death = {flow.source, flow.target} == {compartment, None}
        if is_birth_or_death or (moves_too and flow.target == compartment):
            searched.append(flow)

    algebra = Algebra()
    try:
        contributions = _contributions(algebra, searched, compartment)
        infections, unused = _factored(algebra, contributions, compartment)
    except InvalidInput:  # too many terms to multiply out
        return list(flows)
    if not infections or _tears_a_product(algebra, contributions, unused):
        return list(flows)

    result = [flow for flow in flows if flow not in searched]
    result.append(Transfer(None, compartment, (), added(infections), searched[0].place))
    for contribution in contributions:
        term, flow = contribution
        rate = algebra.node(term if flow.target == compartment else term.scaled(-1))
        if contribution in unused:
            result.append(replace(flow, rate=rate))
        elif flow.source not in (compartment, None):
            # The gain is now part of the infection, but the other compartment still has its loss.
            result.append(replace(flow, rate=rate, target=None))
    return result


def _contributions(
    algebra: Algebra, flows: Sequence[Transfer], compartment: int
) -> list[_Contribution]:
    contributions = []
    for flow in flows:
        sign = 1 if flow.target == compartment else -1
        for term in algebra.terms(flow.rate):
            contributions.append(_Contribution(term.scaled(sign), flow))
    return contributions


def _factored(
    algebra: Algebra, contributions: Sequence[_Contribution], compartment: int
) -> tuple[list[Node], list[_Contribution]]:
    """Returns each force of infection times its susceptible, and the terms in no such product."""
    compartment_term = algebra.terms(state(compartment))[0]
    infections = []
    unused = list(contributions)
    simplest_first = sorted(contributions, key=lambda contribution: len(contribution.term.powers))
    for loss in simplest_first:
        if loss not in unused or not algebra.has_factor(loss.term, compartment):
            continue
        force = loss.term.times(compartment_term, -1).scaled(-1)
        rises_with_a_compartment = any(power > 0 for _, power in algebra.states_in(force))
        if force.size <= 0 or not rises_with_a_compartment:
            continue
        multiples = _multiples_of(algebra, force, unused)
        if multiples:
            susceptible = added(algebra.node(quotient) for _, quotient in multiples)
            infections.append(times(algebra.node(force), susceptible))
            for contribution, _ in multiples:
                unused.remove(contribution)
    return infections, unused


def _tears_a_product(
    algebra: Algebra, contributions: Sequence[_Contribution], unused: Sequence[_Contribution]
) -> bool:
    """Says whether a flow is left half factored, as f*A*(1 - c*B/N)*(1 - J/K) would be.

    What is left of it has gains that are products of compartments, and would pass for contacts.
    """
    factored = [part.flow for part in contributions if part not in unused]
    for term, flow in unused:
        factors = [power for _, power in algebra.states_in(term) if power > 0]
        if flow in factored and term.size > 0 and len(factors) > 1:
            return True
    return False


def _multiples_of(
    algebra: Algebra, force: Term, contributions: Sequence[_Contribution]
) -> list[tuple[_Contribution, Term]]:
    """Returns the terms that are the force times a part of N - I - R, each with that part.

    There are none unless one of the parts is positive, and so is the population's size.
    """
    divisible = []
    for contribution in contributions:
        quotient = contribution.term.times(force, -1)
        if all(power > 0 for _, power in quotient.powers):
            divisible.append((contribution, quotient))
    population_sizes = {quotient.powers for _, quotient in divisible if quotient.size > 0}
    if not population_sizes:
        return []

    # With nothing but a number in the force, a recovery of 0.1*I is a multiple of it too. So a
    # constant is subtracted from the population only if the force has a parameter.
    constants = set(force.powers) - set(algebra.states_in(force))
    has_parameter = any(power > 0 for _, power in constants)
    multiples = []
    for contribution, quotient in divisible:
        is_size_or_compartment = quotient.size > 0 or algebra.states_in(quotient)
        if is_size_or_compartment or (has_parameter and quotient.powers not in population_sizes):
            multiples.append((contribution, quotient))
    return multiples
