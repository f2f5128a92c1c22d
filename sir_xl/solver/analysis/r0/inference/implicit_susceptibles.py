"""Gathers infection whose susceptible have no compartment, as in beta*I*(N-I)/N, into one flow.

Multiplied out, such a rate is births and deaths of the infected. It is known by its loss: a force
of infection times the compartment itself, beside a gain of that force times the population's size.
"""

from collections.abc import Sequence
from dataclasses import replace

from sir_xl.solver.core.errors import InvalidInput
from sir_xl.solver.expression.ast import Node, added, state, times
from sir_xl.solver.expression.polynomial import Algebra, Term
from sir_xl.solver.model.system import Transfer


def with_infection_gathered(flows: Sequence[Transfer], k: int, moves_too: bool) -> list[Transfer]:
    """Flows that add up to the same equations.

    With `moves_too`, a gain may be one that was paired with an equal loss elsewhere, as the 0.3*y
    of 0.3*y*(1-x) is if y loses as much.
    """
    own = [
        flow
        for flow in flows
        if {flow.source, flow.target} == {k, None} or (moves_too and flow.target == k)
    ]
    algebra = Algebra()
    try:
        terms = [
            (term.scaled(1 if flow.target == k else -1), flow)
            for flow in own
            for term in algebra.terms(flow.rate)
        ]
        products, left = _factored(algebra, terms, k)
    except InvalidInput:  # too many terms to multiply out
        products = []
    if not products:
        return list(flows)
    result = [flow for flow in flows if flow not in own]
    result.append(Transfer(None, k, (), added(products), own[0].place))
    for term, flow in terms:
        rate = algebra.node(term if flow.target == k else term.scaled(-1))
        if (term, flow) in left:
            result.append(replace(flow, rate=rate))
        elif flow.source not in (k, None):
            result.append(replace(flow, rate=rate, target=None))
    return result


def _factored(
    algebra: Algebra, terms: Sequence[tuple[Term, Transfer]], k: int
) -> tuple[list[Node], list[tuple[Term, Transfer]]]:
    """Each force times those who are left, and the terms that are in no such product."""
    (own,), products, left = algebra.terms(state(k)), [], list(terms)
    for loss in sorted(terms, key=lambda one: len(one[0].powers)):
        force = loss[0].times(own, -1).scaled(-1)
        is_loss = loss in left and force.size > 0 and algebra.has_factor(loss[0], k)
        if not (is_loss and any(power > 0 for _, power in algebra.states_in(force))):
            continue
        shares = [(one, one[0].times(force, -1)) for one in left]
        shares = [(one, share) for one, share in shares if all(n > 0 for _, n in share.powers)]
        sizes = {share.powers for _, share in shares if share.size > 0}
        # With nothing but a number in the force, a recovery of 0.1*I is a multiple of it too.
        is_named = any(pair[1] > 0 for pair in {*force.powers} - {*algebra.states_in(force)})
        taken = [
            (one, share)
            for one, share in shares
            if share.size > 0
            or algebra.states_in(share)
            or (is_named and share.powers not in sizes)
        ]
        if sizes:
            products.append(times(algebra.node(force), added(algebra.node(x) for _, x in taken)))
            for one, _ in taken:
                left.remove(one)
    return products, left
