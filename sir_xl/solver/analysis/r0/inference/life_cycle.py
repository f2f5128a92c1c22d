"""Checks that taking the infection away leaves its hosts and vectors alive.

Eggs that are laid at f*A*(1 - E/K) have the equations of an infection with K - E susceptible, so a
life cycle can be mistaken for one. That shows in the result: among the "infected" is a population
that breeds by itself, and that could live without something else in the model, which

- is caught by its members, as a virus is by mosquitoes,
- or is passed to the young by a second line of the same species, as Wolbachia is (see `lines`),
- or makes ill the prey that it eats (see `predators`).

If the model has nothing of the kind, as a plain SIS model has not, the result stands.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import compress

import numpy as np

from sir_xl.solver.analysis.errors import Unknown
from sir_xl.solver.analysis.r0.inference.declarations import INFECTED
from sir_xl.solver.analysis.r0.inference.flows import (
    NormalFlow,
    at_risk_of,
    influence_graph,
    movement_graph,
    targets_of,
)
from sir_xl.solver.analysis.r0.inference.lines import Lines
from sir_xl.solver.analysis.r0.inference.naming import short_list
from sir_xl.solver.analysis.r0.inference.predators import predator_among
from sir_xl.solver.analysis.r0.inference.probing import NEGLIGIBLE, Probe
from sir_xl.solver.analysis.r0.inference.transmission import TransmissionGraph
from sir_xl.solver.core.graph import reachable, reversed_edges


@dataclass(frozen=True)
class LifeCycle:
    """A population that lives without the infection.

    Attributes
    ----------
    members
        Its uninfected compartments.
    infected_young
        The compartments of cases whose inflows are births or growing up, and no contacts.
    carriers
        The infected, if they pass the infection to their young and to nobody else.
    is_predator
        Whether it eats the hosts. Unlike them, it may die out.
    """

    members: set[int]
    infected_young: set[int] = field(default_factory=set)
    carriers: set[int] = field(default_factory=set)
    is_predator: bool = False


class LifeCycleCheck:
    """Looks for life cycles in one result: the `infected`, and the contacts that make them."""

    def __init__(
        self,
        probe: Probe,
        flows: Sequence[NormalFlow],
        infected: Collection[int],
        contacts: Sequence[NormalFlow],
    ) -> None:
        self._probe = probe
        self._flows = flows
        self._infected = set(infected)
        self._contacts = contacts
        self._lines = Lines(probe, flows)
        self._everybody = set(probe.compartments)
        self._influence = influence_graph(flows)
        self._births = [flow for flow in flows if flow.source is None and flow.drivers]

    def wiped_out(self) -> LifeCycle | None:
        """Returns a life cycle that was taken for the infection, if there is one.

        Raises Unknown if two lines of one species are there, and either could be the infected one.
        """
        for cycle, brood in self._breeding_among_infected:
            if self._catches_infection(cycle, brood):
                return LifeCycle(brood, self._crowded_by(brood))
            for line in self._lines.rivals_of(cycle, brood):
                if self._lines.is_carrier(line, cycle, brood):
                    return LifeCycle(brood, infected_young=line, carriers=line)
        if predator := predator_among(self._probe, self._flows, self._infected):
            return LifeCycle(predator, is_predator=True)

        for first, second in self.rival_lines():
            if not self._lines.could_be_strain(first) or not self._lines.could_be_strain(second):
                model = self._probe.model
                raise Unknown(
                    f"Two populations breed side by side, {short_list(model, first)} and "
                    f"{short_list(model, second)}, and either could be the infected one. Add a row "
                    f'"{INFECTED}" to values, and list those that are.'
                )
        return None

    def rival_lines(self) -> list[tuple[set[int], set[int]]]:
        """Returns each self-breeding part of the infected with a line that competes with it."""
        pairs = []
        for cycle, brood in self._breeding_among_infected:
            pairs += [(cycle, line) for line in self._lines.rivals_of(cycle, brood)]
        return pairs

    def beside_declared(self) -> LifeCycle | None:
        """Returns the life cycle whose young are born beside those of the declared infected."""
        if not any(flow.target in self._infected for flow in self._births):
            return None
        members: set[int] = set()
        for line in self._lines.outside(self._infected):
            if self._lines.compete(line, self._infected):
                members |= line
        if not members:
            return None
        if set(at_risk_of(self._contacts)) - self._infected:
            return LifeCycle(members, self._crowded_by(members))
        if self._lines.breeds_without(self._infected, members):
            return LifeCycle(members, infected_young=self._infected, carriers=self._infected)
        return None

    # Which of the infected breed by themselves

    @cached_property
    def _breeding_among_infected(self) -> list[tuple[set[int], set[int]]]:
        """Each cycle of births that takes in nobody from outside, with all that it fills."""
        if not any(flow.drivers & self._infected for flow in self._births):
            return []
        outside = self._left_without_infection
        if all(_draws_on(flow, outside) for flow in self._contacts):
            return []

        found: list[tuple[set[int], set[int]]] = []
        for seed, brood in self._broods().items():
            inner = {k: self._influence.get(k, set()) & brood for k in brood}
            cycle = set(reachable(reversed_edges(inner), [seed]))
            entries = [flow for flow in self._contacts if flow.target in cycle]
            if any(_draws_on(flow, outside) for flow in entries) or (cycle, brood) in found:
                continue
            if self._lines.breeds_without(cycle, self._everybody - outside - brood):
                found.append((cycle, brood))
        return sorted(found, key=lambda pair: len(pair[1]))

    @cached_property
    def _left_without_infection(self) -> set[int]:
        """Those that the infected do not lead to, and those at risk who outlast the infected."""
        born = targets_of(flow for flow in self._births if flow.drivers & self._infected)
        spontaneous_moves = movement_graph(flow for flow in self._flows if flow.is_spontaneous)
        mortal = {
            flow.source for flow in self._flows if flow.target is None and flow.is_spontaneous
        }
        at_risk = set(at_risk_of(self._contacts)) - self._infected

        # Such as the females who wait for a mate, if the eggs are among the "infected".
        doomed = at_risk.intersection(reachable(spontaneous_moves, born), mortal)
        if doomed:
            inflows = [flow for flow in self._flows if flow.target in doomed]
            go_on = self._probe.go_on_without([flow.rate for flow in inflows], self._infected)
            doomed -= {flow.target for flow, goes in zip(inflows, go_on, strict=True) if goes}
        untouched = self._everybody.difference(reachable(self._influence, self._infected))
        return untouched | (at_risk - doomed)

    def _broods(self) -> dict[int, set[int]]:
        """Returns, for each infected compartment, all that would be filled from it alone."""
        outside = self._left_without_infection
        rates = [flow.rate for flow in self._flows]
        broods = {seed: {seed} for seed in sorted(self._infected)}
        while True:
            size_before = sum(map(len, broods.values()))
            empty = [self._everybody - outside - brood for brood in broods.values()]
            sizes = np.abs(self._probe.values_without(rates, [set(), *empty]))
            goes_on = sizes[:, 1:] > NEGLIGIBLE * sizes[:, :1]
            for trial, brood in enumerate(broods.values()):
                going = compress(self._flows, goes_on[:, trial])
                caused = [flow for flow in going if flow.source in brood or flow.drivers & brood]
                brood |= targets_of(caused) - outside
            if sum(map(len, broods.values())) == size_before:
                return broods

    # Whether they are the hosts of an infection

    def _catches_infection(self, cycle: set[int], brood: set[int]) -> bool:
        """Says whether another cycle turns its members into cases, and does not just eat them."""
        for other in self._graph.cycles:
            leads_back = not cycle.isdisjoint(reachable(self._influence, other))
            for flow in self._graph.infections_into(other):
                if flow.target in brood:
                    continue
                if flow.at_risk in cycle and (flow.source is not None or leads_back):
                    return True
                if flow.at_risk == flow.target and self._turns_round_without(flow, cycle):
                    return True
        return False

    def _turns_round_without(self, flow: NormalFlow, cycle: set[int]) -> bool:
        """Says whether the cycle is the whole population, as H is in beta*I*(H - I)."""
        usual, alone = self._lines.with_and_without([flow], cycle)[:, 0]
        return bool(alone < min(usual, 0))

    def _crowded_by(self, members: set[int]) -> set[int]:
        """Returns the other compartments whose young take up the same room as the members."""
        crowded = []
        for flow in self._births:
            if flow.target in members or flow.at_risk != flow.target:
                continue
            if self._turns_round_without(flow, members):
                continue
            if any(self._probe.stops_when_full(flow.rate, k) for k in members):
                crowded.append(flow)
        return targets_of(crowded)

    @cached_property
    def _graph(self) -> TransmissionGraph:
        return TransmissionGraph(self._probe.model, self._flows)


def symbiont_among(probe: Probe, flows: Sequence[NormalFlow]) -> LifeCycle | None:
    """Returns the hosts and carriers of an infection that only births pass on, if there is one.

    This is for a model in which nothing looks like a contact, as where crowding raises deaths.
    """
    lines = Lines(probe, flows)
    influence = influence_graph(flows)
    for cycle in lines.outside(set()):
        brood = set(reachable(influence, cycle))
        for line in lines.rivals_of(cycle, brood):
            if lines.is_carrier(line, cycle, brood):
                return LifeCycle(brood, infected_young=line, carriers=line)
    return None


def _draws_on(contact: NormalFlow, compartments: set[int]) -> bool:
    """Says whether the contact takes its people from these compartments."""
    return contact.source in compartments or contact.at_risk in compartments & contact.required
