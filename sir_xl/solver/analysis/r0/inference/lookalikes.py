"""Drops the cycles of transmission that have the equations of an infection, and are none.

Where the equations fit either meaning, that is a tie. A name may then decide, and a sentence that
says what was assumed is kept for the user. A cycle through two differently named compartments, such
as E and I, is never taken for a predator or for protection.
"""

from typing import NamedTuple

from sir_xl.solver.analysis.r0.inference.flows import at_risk_of
from sir_xl.solver.analysis.r0.inference.naming import (
    has_infected_name,
    has_protected_name,
    has_susceptible_name,
    short_name,
)
from sir_xl.solver.analysis.r0.inference.transmission import Cycle, TransmissionGraph, members_of


class Verdict(NamedTuple):
    """The cycles that are infections, the predators' compartments, and each tie that was broken."""

    infections: list[Cycle]
    predators: set[int]
    assumed: list[str]


def without_lookalikes(graph: TransmissionGraph, uninfected: set[int]) -> Verdict:
    """Sifts the graph's cycles. One with a compartment known to be `uninfected` is dropped."""
    cycles, growth_ties = _without_logistic_growth(graph, graph.cycles)
    cycles = [cycle for cycle in cycles if cycle.isdisjoint(uninfected)]
    cycles, predators, predator_ties = _without_predators(graph, cycles)
    cycles = _without_spread_among_cases(graph, cycles)
    cycles, imitation_ties = _without_imitation(graph, cycles)
    return Verdict(cycles, predators, growth_ties + predator_ties + imitation_ties)


def _without_logistic_growth(
    graph: TransmissionGraph, cycles: list[Cycle]
) -> tuple[list[Cycle], list[str]]:
    """Drops logistic growth, x*(1 - x/K), which is also the form of beta*I*(1 - I/N).

    It is an infection only if the model has no other, and it has an outflow or is named like I.
    """
    not_logistic = []
    for cycle in cycles:
        if not all(flow.is_logistic for flow in graph.infections_into(cycle)):
            not_logistic.append(cycle)
    if not_logistic:
        return not_logistic, []

    kept, assumed = [], []
    for cycle in cycles:
        if graph.has_outflow(cycle):
            kept.append(cycle)
        elif has_infected_name(graph.model, min(cycle)):
            kept.append(cycle)
            name = _sole_name(graph, cycle)
            assumed.append(f"By its name, {name} is an infection, not a species.")
    return kept, assumed


def _without_predators(
    graph: TransmissionGraph, cycles: list[Cycle]
) -> tuple[list[Cycle], set[int], list[str]]:
    """Drops predators: hosts that multiply by themselves and never recover are just like prey.

    What feeds on a predator may be one too, so a food chain is followed from the bottom up.
    """
    suspects = [
        cycle
        for cycle in cycles
        if _sole_name(graph, cycle) and not graph.recovery_compartments(cycle)
    ]
    predators: set[int] = set()
    assumed = []
    while True:
        feeding = [cycle for cycle in suspects if _prey_of(graph, cycle, predators)]
        if not feeding:
            break
        cycle = feeding[0]
        suspects.remove(cycle)
        prey = min(_prey_of(graph, cycle, predators))
        name, host = _sole_name(graph, cycle), short_name(graph.model, prey)
        could_be_host = prey in predators or _has_own_limit(graph, prey)
        if could_be_host and _is_named_as_infection(graph, cycle, prey, cycles):
            assumed.append(f"By their names, {host} are the hosts of {name}, not prey.")
        else:
            assumed.append(f"{name} feeds on {host} as on prey, and is no infection.")
            predators |= cycle
    return [cycle for cycle in cycles if not cycle <= predators], predators, assumed


def _prey_of(graph: TransmissionGraph, cycle: Cycle, predators: set[int]) -> set[int]:
    """Returns those at risk from the cycle that multiply by themselves, or are predators."""
    at_risk = set(at_risk_of(graph.infections_into(cycle))) - cycle
    return {k for k in at_risk if k in predators or _multiplies_by_itself(graph, k)}


def _multiplies_by_itself(graph: TransmissionGraph, compartment: int) -> bool:
    """Says whether it has births, and they all stop when it is empty."""
    births = [flow for flow in graph.flows if flow.source is None and flow.target == compartment]
    return bool(births) and all(compartment in flow.required for flow in births)


def _has_own_limit(graph: TransmissionGraph, compartment: int) -> bool:
    """Says whether something but a predator checks its growth: its deaths, or a capacity."""
    for flow in graph.flows:
        if flow.source == compartment and flow.is_spontaneous:
            return True
        if flow.target == compartment and flow.stops_when_full:
            return True
    return False


def _is_named_as_infection(
    graph: TransmissionGraph, cycle: Cycle, prey: int, cycles: list[Cycle]
) -> bool:
    """Says whether the cycle is named like I, or its prey like S while it eats no other's cases."""
    if has_infected_name(graph.model, min(cycle)):
        return True
    other_cases = members_of([other for other in cycles if other is not cycle])
    eats_cases = any(flow.source in other_cases and flow.required & cycle for flow in graph.flows)
    return has_susceptible_name(graph.model, prey) and not eats_cases


def _without_spread_among_cases(graph: TransmissionGraph, cycles: list[Cycle]) -> list[Cycle]:
    """Drops what spreads only where another cycle has cases: an immune response, a rumour's end.

    Of two cycles that need each other, the one that also fills without a contact is dropped.
    """
    for cycle in sorted(cycles, key=graph.has_spontaneous_inflow, reverse=True):
        others = [other for other in cycles if other is not cycle]
        other_cases = members_of(others)
        if all(
            flow.at_risk in other_cases or flow.required & other_cases
            for flow in graph.infections_into(cycle)
        ):
            cycles = others
    return cycles


def _without_imitation(
    graph: TransmissionGraph, cycles: list[Cycle]
) -> tuple[list[Cycle], list[str]]:
    """Drops protection that spreads, as by nu*S*(1 + k*V), which is just like a second strain.

    It is a strain after all if nothing else is, or if it ends where the other strains' cases do.
    """
    strains = [cycle for cycle in cycles if not _looks_like_protection(graph, cycle)]
    if not strains:
        return cycles, []
    cases_and_recovered = members_of(strains)
    for strain in strains:
        cases_and_recovered |= graph.recovery_compartments(strain)

    kept, assumed = [], []
    for cycle in cycles:
        if cycle in strains:
            kept.append(cycle)
            continue
        name = _sole_name(graph, cycle)
        # Going back to where they came from is what waning protection does, and proves nothing.
        came_from = set(at_risk_of(graph.infections_into(cycle)))
        if (graph.recovery_compartments(cycle) - came_from) & cases_and_recovered:
            kept.append(cycle)
            assumed.append(f"{name} is a strain, since it ends as the other cases do.")
        else:
            assumed.append(f"{name} is protection that spreads by imitation, not a strain.")
    return kept, assumed


def _looks_like_protection(graph: TransmissionGraph, cycle: Cycle) -> bool:
    """Says whether nobody leaves it, or it is named like V, or it and its sources like S."""
    if not _sole_name(graph, cycle):
        return False
    if not graph.has_outflow(cycle) or has_protected_name(graph.model, min(cycle)):
        return True
    both_sides = [min(cycle), *at_risk_of(graph.infections_into(cycle))]
    return all(has_susceptible_name(graph.model, k) for k in both_sides)


def _sole_name(graph: TransmissionGraph, cycle: Cycle) -> str:
    """Returns the cycle's name if it is one compartment in each group, and otherwise ""."""
    names = {short_name(graph.model, compartment) for compartment in cycle}
    return names.pop() if len(names) == 1 else ""
