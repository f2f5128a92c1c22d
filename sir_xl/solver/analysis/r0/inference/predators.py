"""Finds a predator that was taken for an infection, beside the true one.

`lookalikes` knows a predator of one compartment whose prey is one compartment. Where either has
young of its own, the predator passes for a second strain, and taking infection away wipes it out.
"""

from collections.abc import Sequence

from sir_xl.solver.analysis.r0.inference.flows import NormalFlow, at_risk_of, influence_graph
from sir_xl.solver.analysis.r0.inference.naming import plain_name
from sir_xl.solver.analysis.r0.inference.probing import Probe
from sir_xl.solver.analysis.r0.inference.transmission import Cycle, TransmissionGraph, members_of
from sir_xl.solver.core.graph import reachable
from sir_xl.solver.expression.ast import added


def predator_among(probe: Probe, flows: Sequence[NormalFlow], infected: set[int]) -> set[int]:
    """Returns the compartments of one such predator, or none."""
    if not any(flow.target is None and flow.drivers & infected for flow in flows):
        return set()
    graph = TransmissionGraph(probe.model, flows)
    for cycle in graph.cycles:
        if (
            cycle <= infected
            and _preys(probe, graph, cycle)
            and _is_beside_infection(probe, graph, cycle)
        ):
            return cycle
    return set()


def _preys(probe: Probe, graph: TransmissionGraph, cycle: Cycle) -> bool:
    """Says whether it never recovers, and does not gain one for each that it takes, as cases do."""
    if graph.recovery_compartments(cycle):
        return False
    for prey in _prey_of(graph, cycle):
        gains = [flow.rate for flow in graph.infections_into(cycle) if flow.at_risk == prey]
        losses = [flow.rate for flow in graph.flows if flow.source == prey and flow.drivers & cycle]
        if not losses or probe.are_equal(added(gains), added(losses)):
            return False
    return True


def _is_beside_infection(probe: Probe, graph: TransmissionGraph, cycle: Cycle) -> bool:
    """Says whether its prey breeds, and another cycle is plainly the infection."""
    others = [other for other in graph.cycles if other != cycle and not _preys(probe, graph, other)]
    contacts = [flow for other in others for flow in graph.infections_into(other)]
    contacts = [flow for flow in contacts if not flow.is_logistic]
    if not contacts:
        return False

    prey = _prey_of(graph, cycle)
    births = [flow for flow in graph.flows if flow.source is None and flow.drivers]
    multiplies = any(flow.target in prey & flow.drivers for flow in births)
    if len({plain_name(graph.model, k) for k in cycle}) > 1:
        # A virus has stages too, but is shed by the cells, which do not grow up into it.
        is_shed = any(flow.target in cycle and flow.at_risk is None for flow in births)
        eats_cases = not prey.isdisjoint(members_of(others))
        return multiplies and (eats_cases or not is_shed)

    # With no stages of its own, it must live on the young, whom the infection passes over.
    adults = set(reachable(influence_graph(graph.flows), prey)) - prey - cycle
    are_young = any(flow.target in prey and flow.drivers & adults for flow in births)
    return are_young and not multiplies and prey.isdisjoint(at_risk_of(contacts))


def _prey_of(graph: TransmissionGraph, cycle: Cycle) -> set[int]:
    return set(at_risk_of(graph.infections_into(cycle)))
