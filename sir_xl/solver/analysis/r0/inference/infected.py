"""The infected compartments: those on a cycle of transmission, from a case to the next case."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

from sir_xl.solver.analysis.errors import Unknown
from sir_xl.solver.analysis.r0.inference.declarations import (
    INFECTED,
    Declarations,
    is_named,
    plain_name,
)
from sir_xl.solver.analysis.r0.inference.normal_form import Route, moves_of
from sir_xl.solver.core.graph import edges_of, reachable, reversed_edges, strong_components
from sir_xl.solver.model.system import System

ADD_ROW = f'Add a row "{INFECTED}" to values, with a list such as "E, I".'


@dataclass(frozen=True)
class Infection:
    """`new` are the flows into the `infected` from the others.

    `predators` spread as an infection does. `assumed` has each tie that was broken.
    """

    infected: list[int]
    new: list[Route]
    predators: set[int]
    assumed: list[str]


def infection_of(model: System, routes: Sequence[Route], declared: Declarations) -> Infection:
    graph = _Transmission(model, routes)
    infected = declared.infected
    if infected is None:
        infected = graph.infected(declared.protected)
    new = [route for route in routes if _enters(route, infected)]
    # A reservoir may grow logistically, which is no infection where there is another.
    new = [route for route in new if not _is_logistic(route)] or new
    if not any(route.drivers & infected for route in new):
        if graph.predators:
            raise Unknown(f"{graph.assumed[-1]} If it is one: {ADD_ROW}")
        if declared.infected is not None:
            raise Unknown(
                f'No flow into the "{INFECTED}" rises with them. List in that row all who pass on '
                "the infection, and all who are on their way to that, such as E."
            )
        raise Unknown(
            "No flow passes on an infection. One must move people at a rate that stops when there "
            f"are no infected, as beta*S*I/N does. If one does: {ADD_ROW}"
        )
    return Infection(sorted(infected), new, graph.predators, graph.assumed)


def _enters(route: Route, members: Collection[int]) -> bool:
    origin = route.source if route.exposed is None else route.exposed
    is_outside = origin is not None and (origin not in members or origin == route.target)
    return route.target in members and is_outside


def _is_logistic(route: Route) -> bool:
    return route.exposed == route.target and route.drivers == {route.target}


class _Transmission:
    """An edge leads from a compartment to those that its people infect, move to or shed into."""

    def __init__(self, model: System, routes: Sequence[Route]) -> None:
        self.model, self.routes = model, routes
        self.contacts = [route for route in routes if route.exposed is not None]
        self.moves = moves_of(route for route in routes if route.spontaneous)
        self.predators: set[int] = set()
        self.assumed: list[str] = []

    def infected(self, protected: Collection[int] | None) -> set[int]:
        edges, cycles = self._cycles()
        growing = [one for one in cycles if all(map(_is_logistic, self._entries(one)))]
        others = [one for one in cycles if one not in growing]
        cycles = others or [one for one in growing if self._is_left(one) or self._tie_for_i(one)]
        cycles = self._without_predators([one for one in cycles if one.isdisjoint(protected or ())])
        # What spreads only among cases is no infection: an immune response, or a rumour's end.
        for cycle in sorted(cycles, key=self._fills_unprompted, reverse=True):
            rest = [one for one in cycles if one is not cycle]
            cases = {k for one in rest for k in one}
            if all(cases & {route.exposed, *route.needed} for route in self._entries(cycle)):
                cycles = rest
        members = {k for cycle in self._without_imitators(cycles) for k in cycle}
        return reachable(edges, members).keys() & reachable(reversed_edges(edges), members).keys()

    def _cycles(self) -> tuple[dict[int, set[int]], list[set[int]]]:
        """Imported cases would put the susceptible on a cycle, so their moves are then left out.

        Progression that is merely quickened by another compartment does not put that one on it.
        """
        importing, progressing = set[int | None](), set[int | None]()
        while True:
            edges = edges_of(
                (origin, one.target)
                for one in self.routes
                for origin in (
                    *([one.source] if one.spontaneous and one.source not in importing else ()),
                    *(() if one.spontaneous and one.source in progressing else one.drivers),
                )
            )
            found = map(set, strong_components(range(len(self.model.compartments)), edges))
            cycles = [one for one in found if self._contacts_in(one)]
            closed = {self._upstream(one) for one in cycles if not self._entries(one)} - importing
            inner = {x.source for one in cycles for x in self._contacts_in(one) if x.source in one}
            if closed:
                importing |= closed
            elif inner - progressing:
                progressing |= inner
            else:
                return edges, [one for one in cycles if self._entries(one)]

    def _contacts_in(self, cycle: set[int]) -> list[Route]:
        return [one for one in self.contacts if one.target in cycle and one.drivers & cycle]

    def _entries(self, cycle: set[int]) -> list[Route]:
        return [route for route in self._contacts_in(cycle) if _enters(route, cycle)]

    def _upstream(self, cycle: set[int]) -> int:
        """Of the compartments that contacts draw on, the one that cases come to last, if ever."""
        contacts = self._contacts_in(cycle)
        steps = reachable(self.moves, [one.target or 0 for one in contacts])
        return max((one.exposed or 0 for one in contacts), key=lambda k: steps.get(k, len(steps)))

    def _is_left(self, cycle: set[int]) -> bool:
        return any(one.source in cycle and one.target not in cycle for one in self.routes)

    def _fills_unprompted(self, cycle: set[int]) -> bool:
        return any(
            x.spontaneous and x.target in cycle and x.source not in cycle for x in self.routes
        )

    def _ends(self, cycle: set[int]) -> set[int]:
        return {end for k in cycle for end in self.moves[k]} - cycle

    def _name(self, cycle: set[int]) -> str:
        """Its name, if it is one compartment in each group. A longer cycle is never in doubt."""
        name, *others = {plain_name(self.model, k)[:20] for k in cycle}
        return "" if others else name

    def _tie_for_i(self, cycle: set[int]) -> bool:
        if is_infection := is_named("infected", self.model, min(cycle)):
            self.assumed.append(f"By its name, {self._name(cycle)} is an infection, not a species.")
        return is_infection

    def _without_predators(self, cycles: list[set[int]]) -> list[set[int]]:
        """Hosts that multiply by themselves and never recover have the equations of prey."""
        waiting = [one for one in cycles if self._name(one) and not self._ends(one)]
        while found := [(one, prey) for one in waiting for prey in self._prey_of(one)]:
            cycle, prey = found[0]
            waiting.remove(cycle)
            cases = {k for one in cycles if one is not cycle for k in one}
            eats_cases = any(one.source in cases and one.needed & cycle for one in self.routes)
            has_limit = prey in self.predators or any(
                (one.source == prey and one.spontaneous) or (one.target == prey and one.fills)
                for one in self.routes
            )
            name, host = self._name(cycle), plain_name(self.model, prey)[:20]
            if has_limit and (
                is_named("infected", self.model, min(cycle))
                or (is_named("susceptible", self.model, prey) and not eats_cases)
            ):
                self.assumed.append(f"By their names, {host} are the hosts of {name}, not prey.")
            else:
                self.assumed.append(f"{name} feeds on {host} as on prey, and is no infection.")
                self.predators |= cycle
        return [one for one in cycles if not one <= self.predators]

    def _prey_of(self, cycle: set[int]) -> list[int]:
        def multiplies(k: int) -> bool:
            births = [one for one in self.routes if one.source is None and one.target == k]
            return bool(births) and all(k in one.needed for one in births)

        exposed = {one.exposed or 0 for one in self._entries(cycle)} - cycle
        return sorted(k for k in exposed if k in self.predators or multiplies(k))

    def _without_imitators(self, cycles: list[set[int]]) -> list[set[int]]:
        """Protection that spreads, as by nu*S*(1 + k*V), has the equations of a second strain."""

        def is_protection(cycle: set[int]) -> bool:
            sides = [min(cycle), *(one.exposed or 0 for one in self._entries(cycle))]
            return bool(self._name(cycle)) and (
                not self._is_left(cycle)
                or is_named("protected", self.model, min(cycle))
                or all(is_named("susceptible", self.model, k) for k in sides)
            )

        strains = [one for one in cycles if not is_protection(one)] or cycles
        recovered, imitators = {k for one in strains for k in one | self._ends(one)}, set[int]()
        for cycle in (one for one in cycles if one not in strains):
            name, sources = self._name(cycle), {one.exposed for one in self._entries(cycle)}
            if self._ends(cycle) & recovered - sources:
                self.assumed.append(f"{name} is a strain, since it ends as the other cases do.")
            else:
                self.assumed.append(
                    f"{name} is protection that spreads by imitation, not a strain."
                )
                imitators |= cycle
        return [one for one in cycles if not one <= imitators]
