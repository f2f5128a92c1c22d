"""The size of a population whose recovered have no compartment, and so are not in the sum."""

import math
from collections.abc import Collection

from sir_xl.solver.analysis.dependence import (
    at_unrelated_numbers,
    both_ways,
    moves_of,
    states_in,
    vanishes,
)
from sir_xl.solver.analysis.infection import Infection, Unknown, plain_name
from sir_xl.solver.errors import InvalidInput
from sir_xl.solver.expression.ast import (
    ZERO,
    Node,
    added,
    distinct,
    divided_by,
    is_constant,
    kinds,
    state,
)
from sir_xl.solver.expression.polynomial import Algebra
from sir_xl.solver.graph import reachable
from sir_xl.solver.model.system import System


def whole_size(model: System, infection: Infection, naive: Collection[int], home: int) -> Node:
    """N from values, or else the size that births and deaths keep up, or else 0."""
    people = reachable(both_ways(moves_of(model.transfers)), [home]).keys()
    is_only = len(people & {*naive}) == 1
    if is_only and (given := _given_size(model, infection, naive, home)):
        return given
    births = [
        _without_infection(model, flow.rate, infection.infected)
        for flow in model.transfers
        if flow.source is None and flow.target in people
    ]
    births = [rate for rate in births if rate != ZERO]
    if (
        not births
        or kinds(added(births)) & {"state", "total"}
        or not _recovered_drop_out(model, infection, people, home)
    ):
        return ZERO
    deaths = divided_by(_deaths(model, home), state(home))
    if deaths == ZERO:
        return ZERO
    # Those vaccinated at birth, or later, may have been left out as well.
    is_share = len(births) == 1 and "minus" in kinds(births[0])
    if (
        not is_only
        or is_share
        or not deaths
        or not _is_one_rate(deaths)
        or not is_constant(added(births))
    ):
        raise Unknown(
            "The recovered have no compartment, and the births and deaths do not show how large "
            "the population is. Add R, and any other class that is left out."
        )
    return Node("product", (added(births), Node("over", (deaths,))))


def _without_infection(model: System, rate: Node, infected: Collection[int]) -> Node:
    """mu*(1 - p*I) is mu."""
    if states_in(model, rate).isdisjoint(infected):
        return rate
    algebra = Algebra()
    try:
        terms = map(algebra.node, algebra.terms(rate))
    except InvalidInput:
        return rate
    return added(term for term in terms if not vanishes(model, term, infected))


def _given_size(
    model: System, infection: Infection, naive: Collection[int], home: int
) -> Node | None:
    """N, or its group's, unless that could be another population's."""
    name = plain_name(model, home)
    ending = model.columns[home].removeprefix(name)
    if f"N{ending}" not in model.parameters or any(plain_name(model, k) != name for k in naive):
        return None
    size = Node("parameter", value=model.parameters.index(f"N{ending}"))
    is_anothers = any(pool.size == size or name != "S" for pool in infection.pools)
    return None if is_anothers else size


def _recovered_drop_out(
    model: System, infection: Infection, people: Collection[int], home: int
) -> bool:
    """Whether cases just leave the model, not as the healthy do, and no rate counts heads."""
    infected = [k for k in infection.infected if k in people]
    moves = moves_of(model.transfers)
    if any(moves[k].difference(infected) for k in infected) or _counts_heads(model, home):
        return False
    healthy, *ill = (
        at_unrelated_numbers(model, Node("product", (_deaths(model, k), Node("over", (state(k),)))))
        for k in (home, *infected)
    )
    return not all(math.isclose(rate, healthy) for rate in ill)


def _counts_heads(model: System, home: int) -> bool:
    """A rate that divides by S + I says that those are everybody."""
    nodes = distinct(flow.rate for flow in model.transfers)
    everybody = range(len(model.compartments))
    return "total" in model.uses or any(
        home in states_in(model, node) and vanishes(model, node.parts[0], everybody)
        for node in nodes
        if node.kind == "over"
    )


def _deaths(model: System, k: int) -> Node:
    return added(flow.rate for flow in model.transfers if flow.source == k and flow.target is None)


def _is_one_rate(rate: Node) -> bool:
    try:
        return is_constant(rate) and len(Algebra().terms(rate)) == 1
    except InvalidInput:
        return False
