"""Finds the infected births, by which cases pass an infection to their young.

Papers differ on this vertical transmission. Some count it among the new infections, in F, and
others with the transitions, in V. The two figures for R0 differ, but lie on the same side of 1.
"""

from collections.abc import Sequence

from sir_xl.solver.analysis.r0.inference.flows import (
    Graph,
    NormalFlow,
    influence_graph,
    movement_graph,
    targets_of,
)
from sir_xl.solver.core.graph import reachable
from sir_xl.solver.expression.ast import positions_in


def infected_births(
    flows: Sequence[NormalFlow], infected: set[int], contacts: Sequence[NormalFlow]
) -> list[NormalFlow]:
    """Returns the births into the infected that grow up to be cases like their parents.

    `contacts` are the other new infections. Shedding is no birth, since what is shed becomes a case
    only by a contact. Nor is a reservoir's own growth, since no contact ever leads there.
    """
    within = [flow for flow in flows if flow.target in infected and flow not in contacts]
    leads_to = influence_graph(within)
    moves = movement_graph(within)
    parents = infected
    if contacts:
        parents = infected.intersection(reachable(moves, targets_of(contacts)))

    births = []
    for flow in within:
        if flow.target is None:
            continue
        if flow.source is None:
            grows_into = parents.intersection(reachable(leads_to, [flow.target]))
            is_birth = bool(flow.drivers & grows_into)
        else:
            goes_back = flow.source in parents.intersection(reachable(moves, [flow.target]))
            is_birth = goes_back and _replaces_the_dead(flow, flows, infected)
        if is_birth:
            births.append(flow)
    return _without_growing_up(births, flows, moves)


def _replaces_the_dead(move: NormalFlow, flows: Sequence[NormalFlow], infected: set[int]) -> bool:
    """Says whether it goes at the death rate of the healthy, as births that balance deaths do.

    Equations give such births, q*mu*I, as a move, since they are a part of the deaths mu*I.
    """
    if not move.is_spontaneous:
        return False
    sources = {flow.source for flow in flows} - infected - {None}
    deaths = [flow for flow in flows if flow.source in sources and flow.target is None]
    return any(_has_parameters_of(move, death) for death in deaths if death.is_spontaneous)


def _has_parameters_of(flow: NormalFlow, other: NormalFlow) -> bool:
    """Says whether the other's rate has parameters, and this one's has them all."""
    parameters = positions_in([other.rate], "parameter")
    return bool(parameters) and parameters <= positions_in([flow.rate], "parameter")


def _without_growing_up(
    gains: list[NormalFlow], flows: Sequence[NormalFlow], moves: Graph
) -> list[NormalFlow]:
    """Drops the gains that are what is left of a move, as h*E*(1 - L/K) is of the eggs that hatch.

    A gain is surely a birth if moves alone lead back to its parents. Another is growing up if it
    goes at the rate of a loss or, failing that, is a plain multiple of the stage before.
    """
    doubtful = []
    for gain in gains:
        if gain.source is None and gain.drivers.isdisjoint(reachable(moves, targets_of([gain]))):
            doubtful.append(gain)
    follow_a_loss, plain = [], []
    for gain in doubtful:
        if any(_has_parameters_of(gain, loss) for loss in flows if loss.source in gain.drivers):
            follow_a_loss.append(gain)
        if len(positions_in([gain.rate], "state")) == 1:
            plain.append(gain)
    for growing_up in (follow_a_loss, plain):
        births = [gain for gain in gains if gain not in growing_up]
        if growing_up and births:
            return births
    return gains
