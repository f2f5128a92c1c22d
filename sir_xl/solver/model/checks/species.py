"""Finds the compartments that are not the hosts: another species, or a reservoir such as water.

Nobody moves between two populations, but neither does anybody between two sexes or risk groups.
Those are told apart by who infects whom and by how they live, never by names or starting numbers.
"""

from collections.abc import Iterable
from itertools import combinations
from typing import NamedTuple

from sir_xl.solver.core.graph import components, edges_of, reachable
from sir_xl.solver.expression import ast
from sir_xl.solver.expression.ast import Node
from sir_xl.solver.model.compile.resolve import Resolver
from sir_xl.solver.model.draft import Draft
from sir_xl.solver.model.system import System, Transfer

# The death rates of two groups of one species are within this ratio. A vector's is far outside it.
_SAME_LIFESPAN = 3.0
# A death rate that is found as a difference is rounded to this many places, to drop round-off.
_DECIMALS = 12


class _Population(NamedTuple):
    """A set of linked compartments in which people can be infected.

    `infected_by` are the compartments that infect it. `stages` counts the compartments that a case
    passes through, and `relapses` is whether it becomes susceptible again.
    """

    members: frozenset[int]
    infected_by: frozenset[int]
    death_rate: float
    stages: int
    relapses: bool


def linked_sets(system: System) -> list[list[int]]:
    """Return the sets of compartments between which people move."""
    moves = edges_of((flow.source, flow.target) for flow in system.transfers)
    return components(range(len(system.compartments)), moves)


def outsiders(draft: Draft, system: System, counted: set[int]) -> set[int]:
    """Return the `counted` compartments that are not of the longest-lived species among them."""
    linked = [frozenset(members) for members in linked_sets(system) if counted & set(members)]
    infections = [flow for flow in system.transfers if _is_infection(flow)]
    susceptible = {flow.source for flow in infections if flow.source is not None}
    if len(linked) < 2 or not counted & susceptible:
        return set()
    others: set[int] = set()
    populations = []
    for members in linked:
        if members & susceptible:
            death_rate = _death_rate(min(members & susceptible), susceptible, draft, system)
            populations.append(_population(members, infections, system, death_rate))
        elif _is_reservoir(members, system, susceptible):
            others |= members
    hosts = min(populations, key=lambda population: (population.death_rate, -population.stages))
    alike = edges_of(pair for pair in combinations(populations, 2) if _are_one_species(*pair))
    for species in components(populations, alike):
        if hosts not in species:
            for population in species:
                others |= population.members
    return others & counted


def drivers(rate: Node) -> set[int]:
    """Return the compartments in the rate's numerator."""
    if rate.kind == "state":
        return {int(rate.value)}
    if rate.kind == "over":
        return set()
    return {column for part in rate.parts for column in drivers(part)}


def _all_drivers(flows: Iterable[Transfer]) -> frozenset[int]:
    return frozenset(column for flow in flows for column in drivers(flow.rate))


def _is_infection(flow: Transfer) -> bool:
    """Return whether the flow is a move that takes a meeting of its source with somebody else."""
    meetings = (drivers(term) for _, term in ast.signed_terms(flow.rate))
    return flow.target is not None and any(flow.source in met and len(met) > 1 for met in meetings)


def _is_reservoir(members: frozenset[int], system: System, susceptible: set[int]) -> bool:
    """Cases shed into it, and it decays. Births differ in that the susceptible have them too."""
    gains = [flow for flow in system.transfers if flow.source is None and flow.target in members]
    shedders = _all_drivers(gains) - members
    decays = members <= {flow.source for flow in system.transfers}
    return bool(shedders) and decays and susceptible.isdisjoint(shedders)


def _population(
    members: frozenset[int], all_infections: list[Transfer], system: System, death_rate: float
) -> _Population:
    infections = [flow for flow in all_infections if flow.source in members]
    susceptible = {flow.source for flow in infections}
    onward = edges_of(
        (flow.source, flow.target) for flow in system.transfers if flow.source not in susceptible
    )
    newly_infected = [flow.target for flow in infections if flow.target is not None]
    after_infection = set(reachable(onward, newly_infected))
    return _Population(
        members,
        infected_by=_all_drivers(infections).difference(susceptible),
        death_rate=death_rate,
        stages=len(after_infection.difference(susceptible)),
        relapses=not susceptible.isdisjoint(after_infection),
    )


def _death_rate(compartment: int, susceptible: set[int], draft: Draft, system: System) -> float:
    """Return a susceptible compartment's deaths per head, with no infection about."""
    healthy = [1.0 if k in susceptible else 0.0 for k in range(len(system.columns))]
    point = system.point(system.parameter_values, 0.0, healthy)
    deaths, moves = [], []
    for flow in system.transfers:
        if flow.source == compartment and (rate := point.value_or_nan(flow.rate)) > 0:
            if flow.target is None:
                deaths.append(rate)
            else:
                moves.append(rate)
    if not draft.derivatives:
        return sum(deaths)
    # Deaths are read as typed, since in the flows they cancel against the births that replace them.
    losses = _typed_losses(system.columns[compartment], healthy, draft, system)
    return max(round(losses - sum(moves), _DECIMALS), 0.0)


def _typed_losses(name: str, columns: list[float], draft: Draft, system: System) -> float:
    """Return the sum of the terms that a compartment's equation takes away."""
    (equation,) = (derivative for derivative in draft.derivatives if derivative.column == name)
    resolver = Resolver(draft)
    right = resolver.running(equation.right.tree)
    point = system.point(resolver.values, 0.0, columns)
    losses = [-sign * point.value_or_nan(term) for sign, term in ast.signed_terms(right)]
    return sum(loss for loss in losses if loss > 0)


def _are_one_species(first: _Population, second: _Population) -> bool:
    """Groups that all infect one another are; so are two that meet and live alike, as sexes do."""
    pair = (first, second)
    if all(taker.infected_by & giver.members for taker in pair for giver in pair):
        return True
    if not (first.infected_by & second.members or second.infected_by & first.members):
        return False
    slower, faster = sorted((first.death_rate, second.death_rate))
    if faster > 0:
        return faster <= _SAME_LIFESPAN * slower
    return first.stages == second.stages and first.relapses == second.relapses
