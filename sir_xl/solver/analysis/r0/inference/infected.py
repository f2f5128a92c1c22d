"""Finds the infected compartments, and the flows that are new infections.

Unless the user declares them, the infected are the compartments on a cycle of transmission, from
one case to the next. So a compartment of cases who infect nobody, and never will, is not among
them. It would not change R0.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from sir_xl.solver.analysis.errors import Unknown
from sir_xl.solver.analysis.r0.inference.declarations import INFECTED, Declarations
from sir_xl.solver.analysis.r0.inference.flows import NormalFlow
from sir_xl.solver.analysis.r0.inference.lookalikes import without_lookalikes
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
        The flows into them from the uninfected, which make up the matrix F. Progression, relapse,
        shedding and infected births are not among them.
    predators
        The compartments that spread as an infection does, but were taken to be predators.
    assumed
        A sentence for each tie that was broken.
    """

    infected: list[int]
    new_infections: list[NormalFlow]
    predators: set[int]
    assumed: list[str]


def find_infection(model: System, flows: Sequence[NormalFlow], declared: Declarations) -> Infection:
    """Finds the infected and their new infections. Raises Unknown if they infect nobody."""
    if declared.infected is not None:
        return _declared_infection(flows, declared.infected)

    graph = TransmissionGraph(model, flows)
    verdict = without_lookalikes(graph, declared.protected or set())
    infected = graph.on_or_between(verdict.infections)
    new_infections = _new_infections(flows, infected)
    if _is_passed_on(new_infections, infected):
        return Infection(sorted(infected), new_infections, verdict.predators, verdict.assumed)
    if verdict.predators:
        raise Unknown(f"{verdict.assumed[-1]} If it is one: {_ADD_ROW}")
    raise Unknown(
        "No flow passes on an infection. One must move people at a rate that stops when there "
        f"are no infected, as beta*S*I/N does. If one does: {_ADD_ROW}"
    )


def _declared_infection(flows: Sequence[NormalFlow], infected: set[int]) -> Infection:
    new_infections = _new_infections(flows, infected)
    if not _is_passed_on(new_infections, infected):
        raise Unknown(
            f'No flow into the "{INFECTED}" rises with them. List in that row all who pass on '
            "the infection, and all who are on their way to that, such as E."
        )
    return Infection(sorted(infected), new_infections, predators=set(), assumed=[])


def _new_infections(flows: Sequence[NormalFlow], infected: set[int]) -> list[NormalFlow]:
    entering = [flow for flow in flows if flow.enters(infected)]
    # A reservoir may grow logistically, which is no infection where there is another.
    not_logistic = [flow for flow in entering if not flow.is_logistic]
    return not_logistic or entering


def _is_passed_on(new_infections: Sequence[NormalFlow], infected: set[int]) -> bool:
    return any(flow.drivers & infected for flow in new_infections)
