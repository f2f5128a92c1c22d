"""Sorts the uninfected into the wholly susceptible, the protected, the recovered and the rest.

The disease-free equilibrium has no recovered, and R0 is defined for a population in which nobody is
protected either. So both must be known, with the susceptible compartments that they go back to.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from sir_xl.solver.analysis.errors import Unknown
from sir_xl.solver.analysis.r0.inference.declarations import PROTECTED
from sir_xl.solver.analysis.r0.inference.flows import NormalFlow, influence_graph
from sir_xl.solver.analysis.r0.inference.infected import Infection
from sir_xl.solver.analysis.r0.inference.naming import (
    group_suffix,
    has_protected_name,
    plain_name,
    short_name,
)
from sir_xl.solver.analysis.r0.inference.probing import Probe
from sir_xl.solver.analysis.r0.inference.susceptibility import Susceptibility
from sir_xl.solver.core.graph import reachable
from sir_xl.solver.expression.ast import positions_in
from sir_xl.solver.model.system import System


@dataclass(frozen=True)
class Roles:
    """What becomes of each compartment when infection is taken away.

    Attributes
    ----------
    absent
        The compartments that only infection fills: the infected, the recovered and the like. They
        are empty at the disease-free equilibrium.
    protected
        Those who catch the infection less or not at all, such as the vaccinated.
    sinks
        Those that collect people for ever and act on no rate, as the dead of other causes do.
    origins
        For each of the absent and the protected, the wholly susceptible compartments that its
        people came from. There are none if it holds no people, as a reservoir does not.
    disease_free_flows
        The flows that go on when nobody is infected.
    assumed
        A sentence for each compartment whose protection was a tie.
    """

    absent: set[int]
    protected: set[int]
    sinks: set[int]
    origins: dict[int, list[int]]
    disease_free_flows: list[NormalFlow]
    assumed: dict[int, str]


def find_roles(
    probe: Probe,
    flows: Sequence[NormalFlow],
    infection: Infection,
    declared_protected: set[int] | None,
) -> Roles:
    """Gives each compartment its role. Raises Unknown if everybody is declared protected."""
    model = probe.model
    infected = set(infection.infected)
    declared = declared_protected or set()
    susceptibility = Susceptibility(probe, flows, infection)

    naive = _naive(susceptibility, infected, declared)
    absent = _absent(susceptibility, flows, infected, naive | declared)
    sinks = _sinks(model, susceptibility, flows)
    if declared_protected is None:
        agents = _agents(flows, infection)
        candidates = set(probe.compartments) - absent - sinks - agents - infection.predators
        protected, assumed = _protected_among(model, susceptibility, candidates, naive, infection)
    else:
        protected, assumed = declared_protected, {}

    wholly_susceptible = (naive - protected) or naive
    origins = {k: susceptibility.origins_of(k, wholly_susceptible) for k in absent | protected}
    for k in absent:
        if not origins[k]:  # they are the cases of a population in which all are protected
            origins[k] = susceptibility.origins_of(k, naive)
    for life_cycle in infection.life_cycles:
        for k in life_cycle.carriers:  # who would have been born uninfected
            origins[k] = sorted(life_cycle.members)
    for k in protected:
        if not origins[k]:  # they are born protected, and stay so
            origins[k] = _most_alike(model, flows, k, wholly_susceptible)
    return Roles(absent, protected, sinks, origins, susceptibility.disease_free_flows, assumed)


def _naive(susceptibility: Susceptibility, infected: set[int], declared: set[int]) -> set[int]:
    """Returns those who can be infected without having been infected before.

    The `declared` protected are left out, but others who are partly protected are still among them.
    """
    can_be_infected = susceptibility.infections_from.keys()
    at_risk = can_be_infected - infected - declared
    has_implicit_susceptibles = bool(can_be_infected & infected)
    if can_be_infected and not at_risk and not has_implicit_susceptibles:
        raise Unknown(f'All who can be infected are in "{PROTECTED}". Take the susceptible out.')
    naive = set()
    for k in at_risk:
        if not any(susceptibility.is_recovered_state_of(k, other) for other in at_risk - {k}):
            naive.add(k)
    return naive


def _absent(
    susceptibility: Susceptibility,
    flows: Sequence[NormalFlow],
    infected: set[int],
    never_infected: set[int],
) -> set[int]:
    """Returns the infected, and all that they lead to which nobody can reach without infection."""
    starts = never_infected | susceptibility.born
    occupied_anyway = reachable(susceptibility.disease_free_moves, starts).keys()
    after_infection = reachable(influence_graph(flows), infected).keys()
    return infected | (after_infection - occupied_anyway)


def _sinks(model: System, susceptibility: Susceptibility, flows: Sequence[NormalFlow]) -> set[int]:
    """Returns the compartments that births keep filling, nobody leaves, and no rate uses."""
    if "total" in model.uses:  # every compartment acts through N
        return set()
    used = positions_in([flow.rate for flow in flows], "state")
    left = {flow.source for flow in flows}
    return {k for k in susceptibility.replenished if k not in used and k not in left}


def _agents(flows: Sequence[NormalFlow], infection: Infection) -> set[int]:
    """Returns what moves others, as a drug or the news does, and so is no class of people."""
    agents: set[int] = set()
    for flow in infection.new_infections:
        agents |= flow.drivers
    for flow in flows:
        if flow.at_risk is not None:
            agents |= (flow.drivers & flow.required) - {flow.target}
    return agents


def _protected_among(
    model: System,
    susceptibility: Susceptibility,
    candidates: set[int],
    naive: set[int],
    infection: Infection,
) -> tuple[set[int], dict[int, str]]:
    """Returns the candidates that are protected, and a sentence for each that was a tie."""
    protected = set()
    for k in candidates:
        if any(susceptibility.is_protected_state_of(k, other) for other in naive - {k}):
            protected.add(k)

    assumed = {}
    for k in sorted(protected):
        # With cases of their own, they could as well be an older group whose cases do not age.
        if susceptibility.has_own_cases(k):
            assumed[k] = _taken_as_protected(model, k)

    # The rest may be born vaccinated, or born at a lower risk. Only the name can tell. But the
    # stages of a life cycle that catch nothing, such as eggs, are neither.
    stages = {k for members in infection.hosts for k in members} - naive
    for k in sorted(candidates - protected - stages):
        if not _has_lower_risk(model, susceptibility, k, naive):
            continue
        if has_protected_name(model, k):
            protected |= {k}
            assumed[k] = _taken_as_protected(model, k)
        else:
            assumed[k] = _not_taken_as_protected(model, k)
    return protected, assumed


def _has_lower_risk(
    model: System, susceptibility: Susceptibility, compartment: int, naive: set[int]
) -> bool:
    """Says whether it escapes a first infection, or catches less than one of another name."""
    if compartment not in naive:
        return True
    name = plain_name(model, compartment)
    others = [k for k in naive if plain_name(model, k) != name]
    return any(susceptibility.is_less_susceptible(compartment, other) for other in others)


def _taken_as_protected(model: System, compartment: int) -> str:
    name = short_name(model, compartment)
    return f'{name} is taken to be protected. If it is not, add a row "{PROTECTED}" to values.'


def _not_taken_as_protected(model: System, compartment: int) -> str:
    name = short_name(model, compartment)
    return f'{name} is not taken to be protected. If it is, add a row "{PROTECTED}" to values.'


def _most_alike(
    model: System, flows: Sequence[NormalFlow], compartment: int, susceptible: set[int]
) -> list[int]:
    """Returns the susceptible of its group whose births and deaths are most like its own."""
    group = group_suffix(model, compartment)
    parameters = _demographic_parameters(flows, compartment)
    likeness = {}
    for k in sorted(susceptible):
        shared = parameters & _demographic_parameters(flows, k)
        likeness[k] = (group_suffix(model, k) == group, len(shared))
    best = max(likeness.values(), default=None)
    return [k for k in likeness if likeness[k] == best]


def _demographic_parameters(flows: Sequence[NormalFlow], compartment: int) -> set[int]:
    """Returns the parameters in the compartment's births and deaths."""
    rates = [flow.rate for flow in flows if {flow.source, flow.target} == {compartment, None}]
    return positions_in(rates, "parameter")
