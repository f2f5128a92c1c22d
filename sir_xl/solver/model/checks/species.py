"""Which compartments are not the hosts: another species, or a reservoir such as water.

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


class _Population(NamedTuple):
    """`stages` counts the compartments that a case passes through, and `relapses` is whether it
    becomes susceptible again."""

    members: frozenset[int]
    infected_by: frozenset[int]
    death_rate: float
    stages: int
    relapses: bool


def linked_sets(system: System) -> list[list[int]]:
    """The sets of compartments between which people move."""
    moves = edges_of((flow.source, flow.target) for flow in system.transfers)
    return components(range(len(system.compartments)), moves)


def outsiders(draft: Draft, system: System, counted: set[int]) -> set[int]:
    """Those of the `counted` compartments that are not of the longest-lived species among them."""
    parts = [frozenset(part) for part in linked_sets(system) if counted.intersection(part)]
    infections = [flow for flow in system.transfers if _is_infection(flow)]
    susceptible = {flow.source for flow in infections if flow.source is not None}
    if len(parts) < 2 or not counted & susceptible:
        return set()
    found = {k for part in parts if _is_reservoir(part, system, susceptible) for k in part}
    populations = [
        _population(part, infections, system, _death_rate(part, susceptible, draft, system))
        for part in parts
        if part & susceptible
    ]
    kin = edges_of(pair for pair in combinations(populations, 2) if _are_kin(*pair))
    hosts = min(populations, key=lambda one: (one.death_rate, -one.stages))
    for species in components(populations, kin):
        if hosts not in species:
            found.update(*(one.members for one in species))
    return found & counted


def _drivers(rate: Node) -> set[int]:
    """The compartments above the line."""
    if rate.kind == "state":
        return {int(rate.value)}
    return set() if rate.kind == "over" else {k for part in rate.parts for k in _drivers(part)}


def _all_drivers(flows: Iterable[Transfer]) -> frozenset[int]:
    return frozenset(k for flow in flows for k in _drivers(flow.rate))


def _is_infection(flow: Transfer) -> bool:
    """A move that takes a meeting of its source with somebody else."""
    terms = (_drivers(term) for _, term in ast.signed_terms(flow.rate))
    return flow.target is not None and any(flow.source in met and len(met) > 1 for met in terms)


def _is_reservoir(part: frozenset[int], system: System, susceptible: set[int]) -> bool:
    """Cases shed into it, and it decays. Births differ in that the susceptible have them too."""
    gains = [flow for flow in system.transfers if flow.source is None and flow.target in part]
    shedders = _all_drivers(gains) - part
    decays = part <= {flow.source for flow in system.transfers}
    return bool(shedders) and decays and susceptible.isdisjoint(shedders | part)


def _population(
    part: frozenset[int], infections: list[Transfer], system: System, death_rate: float
) -> _Population:
    own = [flow for flow in infections if flow.source in part]
    susceptible = {flow.source for flow in own}
    onward = edges_of((f.source, f.target) for f in system.transfers if f.source not in susceptible)
    timeline = reachable(onward, [flow.target for flow in own if flow.target is not None]).keys()
    infected_by = frozenset(k for k in _all_drivers(own) if k not in susceptible)
    stages = sum(k not in susceptible for k in timeline)
    return _Population(part, infected_by, death_rate, stages, stages < len(timeline))


def _death_rate(part: frozenset[int], susceptible: set[int], draft: Draft, system: System) -> float:
    """Per susceptible head, with no infection about."""
    first = min(part & susceptible)
    healthy = [float(k in susceptible) for k in range(len(system.columns))]
    point = system.point(system.parameter_values, 0.0, healthy)
    exits = [(f, point.value_or_nan(f.rate)) for f in system.transfers if f.source == first]
    if not draft.derivatives:
        return sum(rate for flow, rate in exits if flow.target is None and rate > 0)
    # Deaths are read as typed, since in the flows they cancel against the births that replace them.
    resolver = Resolver(draft)
    (equation,) = (one for one in draft.derivatives if one.column == system.columns[first])
    terms = list(ast.signed_terms(resolver.running(equation.right.tree)))
    typed = system.point(resolver.values, 0.0, healthy)
    losses = [-sign * typed.value_or_nan(term) for sign, term in terms]
    moves = sum(rate for flow, rate in exits if flow.target is not None and rate > 0)
    return max(round(sum(loss for loss in losses if loss > 0) - moves, 12), 0.0)


def _are_kin(one: _Population, other: _Population) -> bool:
    """Groups that all infect one another are; so are two that meet and live alike, as sexes do."""
    pair = (one, other)
    if all(a.infected_by & b.members for a in pair for b in pair):
        return True
    if not (one.infected_by & other.members or other.infected_by & one.members):
        return False
    slower, faster = sorted((one.death_rate, other.death_rate))
    if faster > 0:
        return faster <= _SAME_LIFESPAN * slower
    return (one.stages, one.relapses) == (other.stages, other.relapses)
