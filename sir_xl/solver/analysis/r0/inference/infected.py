"""Finds the infected compartments, and the flows that are new infections.

Unless the user declares them, the infected are the compartments on a cycle of transmission, from
one case to the next. So a compartment of cases who infect nobody, and never will, is not among
them. It would not change R0.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from sir_xl.solver.analysis.errors import Unknown
from sir_xl.solver.analysis.r0.inference.births import infected_births
from sir_xl.solver.analysis.r0.inference.declarations import (
    BIRTHS,
    INFECTED,
    NEW_INFECTIONS,
    Declarations,
)
from sir_xl.solver.analysis.r0.inference.flows import NormalFlow
from sir_xl.solver.analysis.r0.inference.life_cycle import LifeCycle
from sir_xl.solver.analysis.r0.inference.lookalikes import without_lookalikes
from sir_xl.solver.analysis.r0.inference.naming import short_list
from sir_xl.solver.analysis.r0.inference.transmission import TransmissionGraph
from sir_xl.solver.model.system import System

_ADD_ROW = f'Add a row "{INFECTED}" to values, with a list such as "E, I".'


@dataclass(frozen=True)
class Infection:
    """Who is infected in a model, and how they come to be.

    Attributes
    ----------
    infected
        The infected compartments, in the model's order.
    new_infections
        The flows into them from the uninfected, which make up the matrix F. Progression, relapse
        and shedding are not among them.
    births
        The infected births. They are among the new infections only if that is declared, or if
        nothing else passes the infection on.
    life_cycles
        The populations that were found to breed without the infection.
    predators
        The compartments that spread as an infection does, but were taken to be predators.
    assumed
        A sentence for each tie that was broken.
    """

    infected: list[int]
    new_infections: list[NormalFlow]
    births: list[NormalFlow]
    life_cycles: Sequence[LifeCycle]
    predators: set[int]
    assumed: list[str]

    @property
    def contacts(self) -> list[NormalFlow]:
        """The new infections that are not births."""
        return [flow for flow in self.new_infections if flow not in self.births]

    @property
    def hosts(self) -> list[list[int]]:
        """The members of each life cycle that the disease-free state must have in it."""
        return [sorted(cycle.members) for cycle in self.life_cycles if not cycle.is_predator]


def find_infection(
    model: System,
    flows: Sequence[NormalFlow],
    declared: Declarations,
    life_cycles: Sequence[LifeCycle] = (),
) -> Infection:
    """Finds the infected and their new infections. Raises Unknown if they infect nobody.

    The `life_cycles` are those that the check of an earlier result has found.
    """
    residents: set[int] = set()
    carriers: set[int] = set()
    predators: set[int] = set()
    assumed = []
    for life_cycle in life_cycles:
        residents |= life_cycle.members
        carriers |= life_cycle.carriers
        if life_cycle.is_predator:
            predators |= life_cycle.members
        if declared.infected is None:
            names = short_list(model, life_cycle.members)
            assumed.append(f"The cycle {names} is a population that breeds, not an infection.")

    if declared.infected is not None:
        infected = declared.infected
    elif carriers:
        infected = carriers
    else:
        graph = TransmissionGraph(model, flows)
        verdict = without_lookalikes(graph, residents | (declared.protected or set()))
        infected = graph.on_or_between(verdict.infections)
        predators |= verdict.predators
        assumed += verdict.assumed

    contacts = contacts_into(flows, infected)
    births = infected_births(flows, infected, contacts)
    births_are_new = declared.births_are_new
    if births_are_new is None:
        births_are_new = not _is_passed_on(contacts, infected)
    new_infections = contacts + births if births_are_new else contacts
    if _is_passed_on(new_infections, infected):
        return Infection(sorted(infected), new_infections, births, life_cycles, predators, assumed)

    if births:
        raise Unknown(f'Only births pass on the infection. Set "{BIRTHS}" to "{NEW_INFECTIONS}".')
    if declared.infected is not None:
        raise Unknown(
            f'No flow into the "{INFECTED}" rises with them. List in that row all who pass on '
            "the infection, and all who are on their way to that, such as E."
        )
    if predators or residents:
        raise Unknown(f"{assumed[-1]} If it is one: {_ADD_ROW}")
    raise Unknown(
        "No flow passes on an infection. One must move people at a rate that stops when there "
        f"are no infected, as beta*S*I/N does. If one does: {_ADD_ROW}"
    )


def contacts_into(flows: Sequence[NormalFlow], infected: set[int]) -> list[NormalFlow]:
    """Returns the flows that bring the uninfected into the infected compartments."""
    entering = [flow for flow in flows if flow.enters(infected)]
    # A reservoir may grow logistically, which is no infection where there is another.
    not_logistic = [flow for flow in entering if not flow.is_logistic]
    return not_logistic or entering


def _is_passed_on(new_infections: Sequence[NormalFlow], infected: set[int]) -> bool:
    return any(flow.drivers & infected for flow in new_infections)
