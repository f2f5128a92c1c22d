"""Compares two uninfected compartments: how people get from one to the other, and at what risk."""

from collections.abc import Collection, Sequence
from functools import cached_property
from itertools import compress

import numpy as np

from sir_xl.solver.analysis.r0.inference.flows import Graph, NormalFlow, movement_graph, targets_of
from sir_xl.solver.analysis.r0.inference.infected import Infection
from sir_xl.solver.analysis.r0.inference.probing import NEGLIGIBLE, Probe
from sir_xl.solver.core.graph import components, reachable, reversed_edges
from sir_xl.solver.core.table import Floats
from sir_xl.solver.expression.ast import added

# Stands for the few cases at the start of an outbreak, and for a parameter that is 0.
_SMALL = 1e-6


class Susceptibility:
    """Answers questions about the uninfected compartments of one model.

    Attributes
    ----------
    disease_free_flows
        The flows that go on when nobody is infected.
    disease_free_moves
        The graph of the moves among those, without any into the infected.
    born
        The compartments that have births when nobody is infected.
    replenished
        Those, and the compartments that their people can reach without infection.
    infections_from
        For each compartment that can be infected, the flows by which it is.
    """

    def __init__(self, probe: Probe, flows: Sequence[NormalFlow], infection: Infection) -> None:
        self._probe = probe
        self._infected = set(infection.infected)

        go_on = probe.go_on_without([flow.rate for flow in flows], self._infected)
        self.disease_free_flows = list(compress(flows, go_on))
        self.disease_free_moves = movement_graph(
            flow for flow in self.disease_free_flows if flow.target not in self._infected
        )
        self.born = targets_of(flow for flow in self.disease_free_flows if flow.source is None)
        self.replenished = set(reachable(self.disease_free_moves, self.born))

        true_moves = [flow for flow in flows if not self._feeds_on_cases(flow)]
        self._all_moves = movement_graph(true_moves, infection.new_infections)
        self._populations = components(probe.compartments, self._all_moves)

        self.infections_from: dict[int, list[NormalFlow]] = {}
        for flow in [*infection.new_infections, *self._spillover(flows)]:
            if flow.at_risk is not None:
                self.infections_from.setdefault(flow.at_risk, []).append(flow)

    def is_recovered_state_of(self, compartment: int, susceptible: int) -> bool:
        """Says whether `compartment` is filled only by those who were infected in `susceptible`.

        Both can be infected. If each leads to the other through infection, and neither has births
        behind it, the recovered are the less susceptible.
        """
        if compartment in self.replenished:
            return False
        if _leads(self.disease_free_moves, susceptible, compartment):
            return False
        if not _leads(self._all_moves, susceptible, compartment):
            return False
        if susceptible in self.replenished or not _leads(self._all_moves, compartment, susceptible):
            return True
        return self.is_less_susceptible(compartment, susceptible)

    def is_protected_state_of(self, compartment: int, susceptible: int) -> bool:
        """Says whether `compartment` is a less susceptible state of the same people.

        It must be one that they move to, one that they share with the recovered, or one that some
        are born in and that wears off.
        """
        is_moved_to = _leads(self.disease_free_moves, susceptible, compartment)
        wears_off = _leads(self.disease_free_moves, compartment, susceptible)
        follows_infection = _leads(self._all_moves, susceptible, compartment) and (
            wears_off or not _leads(self._all_moves, compartment, susceptible)
        )
        is_from_birth = wears_off and susceptible in self.born and compartment in self.born
        if not (is_moved_to or follows_infection or is_from_birth):
            return False
        if compartment not in self.infections_from:
            return True
        if self.is_less_susceptible(compartment, susceptible):
            return True

        # A vaccine may do no more than make the illness milder. The vaccinated are then the later
        # of the two: the one that nobody is born in, or else the one with no way back.
        if (susceptible in self.born) != (compartment in self.born):
            is_later = susceptible in self.born
        else:
            is_later = not wears_off
        return (
            is_moved_to
            and is_later
            and self._face_one_force(susceptible, compartment)
            and not self.is_less_susceptible(susceptible, compartment)
        )

    def is_less_susceptible(self, compartment: int, other: int) -> bool:
        """Says whether both face one force of infection, and `compartment` catches less of it."""
        if not self._face_one_force(other, compartment):
            return False
        return self._risk(compartment) < self._risk(other)

    def has_own_cases(self, compartment: int) -> bool:
        """Says whether infection takes its people to a compartment that it takes no others to."""
        cases_of_others: set[int] = set()
        for other, infections in self.infections_from.items():
            if other != compartment:
                cases_of_others |= targets_of(infections)
        return bool(targets_of(self.infections_from.get(compartment, [])) - cases_of_others)

    def origins_of(self, compartment: int, susceptible: Collection[int]) -> list[int]:
        """Returns those of the `susceptible` that the compartment's people came from.

        They are the nearest that lead to it, or else all in its population. If the susceptible have
        no compartment, an infected one stands for them.
        """
        candidates = set(susceptible) | (self.infections_from.keys() & self._infected)
        upstream = reachable(reversed_edges(self._all_moves), [compartment])
        distances = {k: distance for k, distance in upstream.items() if k in candidates}
        if distances:
            nearest = min(distances.values())
            return [k for k, distance in distances.items() if distance == nearest]
        for population in self._populations:
            if compartment in population:
                return [k for k in population if k in candidates]
        return []

    def _feeds_on_cases(self, flow: NormalFlow) -> bool:
        """What feeds on cases, as immune cells do, is not what those cases become."""
        return flow.source in self._infected and flow.target in flow.required

    def _spillover(self, flows: Sequence[NormalFlow]) -> list[NormalFlow]:
        """Returns the infections of dead-end hosts, who catch it but never pass it on."""
        dead_ends: set[int] = set()
        for population in self._populations:
            if self._infected.isdisjoint(population):
                dead_ends.update(population)
        contacts = [flow for flow in flows if flow.at_risk in dead_ends]
        return [flow for flow in contacts if flow not in self.disease_free_flows]

    def _face_one_force(self, first: int, second: int) -> bool:
        """Says whether both face one force of infection, and so are not two groups.

        They do if their cases go to one compartment, or if their forces keep a fixed ratio. Groups
        by age or place have their own, or else their cases move from one to the other as they do.
        """
        if self._cases_of(first) & self._cases_of(second):
            return True
        if self._cases_move_too(first, second) or self._cases_move_too(second, first):
            return False
        with np.errstate(all="ignore"):
            # The shape is (infections of the first, infections of the second, trial states).
            ratios = self._forces[first][:, None] / self._forces[second]
        is_fixed = np.ptp(ratios, axis=2) <= NEGLIGIBLE * np.abs(ratios[..., 0])
        return bool(is_fixed.any())

    def _cases_move_too(self, origin: int, destination: int) -> bool:
        """Says whether people move from the one to the other, and their cases do likewise."""
        if not _leads(self.disease_free_moves, origin, destination):
            return False
        among_infected = {k: self._all_moves.get(k, set()) & self._infected for k in self._infected}
        reached = reachable(among_infected, self._cases_of(origin))
        return not self._cases_of(destination).isdisjoint(reached)

    def _cases_of(self, compartment: int) -> set[int]:
        return targets_of(self.infections_from[compartment])

    @cached_property
    def _forces(self) -> dict[int, Floats]:
        """Each compartment's rates of infection per head, of shape (infections, trial states)."""
        states = self._probe.trial_states
        forces = {}
        for compartment, infections in self.infections_from.items():
            rates = self._probe.values([flow.rate for flow in infections], states)
            forces[compartment] = rates / states[compartment]
        return forces

    def _risk(self, compartment: int) -> tuple[int, float]:
        """Returns how many kinds of case infect it, and how fast at the model's own values."""
        model = self._probe.model
        infections = self.infections_from[compartment]
        kinds_of_case = {driver for flow in infections for driver in flow.drivers}
        parameters = [value or _SMALL for value in model.parameter_values]
        state = [_SMALL if k in self._infected else 1.0 for k in range(len(model.columns))]
        total_rate = added(flow.rate for flow in infections)
        rate = model.point(parameters, 0.0, state).value_or_nan(total_rate)
        return len(kinds_of_case), float(f"{rate:.11e}")  # so that round-off breaks no tie


def _leads(moves: Graph, origin: int, destination: int) -> bool:
    return destination in reachable(moves, [origin])
