"""Holds `infer_structure`, the one way in to the inference, and what it returns."""

from dataclasses import replace
from functools import cached_property
from itertools import compress

from sir_xl.solver.analysis.errors import Unknown
from sir_xl.solver.analysis.r0.inference.declarations import INFECTED, Declarations, declarations_of
from sir_xl.solver.analysis.r0.inference.disease_free_system import DiseaseFreeSystem
from sir_xl.solver.analysis.r0.inference.flows import NormalFlow
from sir_xl.solver.analysis.r0.inference.infected import Infection, contacts_into, find_infection
from sir_xl.solver.analysis.r0.inference.life_cycle import LifeCycle, LifeCycleCheck, symbiont_among
from sir_xl.solver.analysis.r0.inference.naming import short_list
from sir_xl.solver.analysis.r0.inference.normal_form import normal_form
from sir_xl.solver.analysis.r0.inference.per_case import per_case_system
from sir_xl.solver.analysis.r0.inference.probing import Probe
from sir_xl.solver.analysis.r0.inference.uninfected import Roles, find_roles
from sir_xl.solver.model.system import System


def infer_structure(model: System) -> "Structure":
    """Works out who is infected in a model, and all else that the next-generation method needs.

    Each result is checked, and if a life cycle was taken for the infection, is found again without.
    Raises Unknown if the flows show no infection, and InvalidInput for a faulty declaration.
    """
    declared = declarations_of(model)
    probe = Probe(model)
    flows = normal_form(probe)
    life_cycles: list[LifeCycle] = []
    if declared.infected is not None:
        contacts = contacts_into(flows, declared.infected)
        check = LifeCycleCheck(probe, flows, declared.infected, contacts)
        if life_cycle := check.beside_declared():
            life_cycles.append(life_cycle)
            flows = _with_births_known(probe, life_cycles)
        return Structure(
            probe, flows, find_infection(model, flows, declared, life_cycles), declared
        )

    while True:
        try:
            infection = find_infection(model, flows, declared, life_cycles)
        except Unknown:
            life_cycle = None if life_cycles else symbiont_among(probe, flows)
            if life_cycle is None:
                raise
        else:
            check = LifeCycleCheck(probe, flows, infection.infected, infection.contacts)
            life_cycle = check.wiped_out()
            if life_cycle is None:
                return Structure(probe, flows, infection, declared, bool(check.rival_lines()))
        if life_cycle in life_cycles:
            raise Unknown(
                f"Taking the infection away wipes out {short_list(model, life_cycle.members)}, "
                f'which could live without it. Add a row "{INFECTED}" to values, with a list.'
            )
        life_cycles.append(life_cycle)
        flows = _with_births_known(probe, life_cycles)


def _with_births_known(probe: Probe, life_cycles: list[LifeCycle]) -> list[NormalFlow]:
    """Returns the normal form in which no birth of these life cycles is taken for a contact."""
    born: set[int] = set()
    for life_cycle in life_cycles:
        born |= life_cycle.members | life_cycle.infected_young
    return normal_form(probe, born)


class Structure:
    """A model, read as an epidemic. It serves for every set of values in a sweep.

    The properties are worked out when first asked for. A growth rate needs no disease-free state,
    and so is given even where `roles` raises Unknown.

    Attributes
    ----------
    model
        The model itself.
    infection
        The infected compartments and the new infections.
    declared
        What the user has declared.
    has_rival_strains
        Whether two strains were found that could as well be two lines of one species.
    infected_subsystem
        The model with only the flows into, among and out of the infected.
    imports
        The flows into the infected that can go on when nobody is infected.
    """

    def __init__(
        self,
        probe: Probe,
        flows: list[NormalFlow],
        infection: Infection,
        declared: Declarations,
        has_rival_strains: bool = False,
    ) -> None:
        self._probe = probe
        self._flows = flows
        self.declared = declared
        self.has_rival_strains = has_rival_strains
        self.model = probe.model
        self.infection = infection

        infected = infection.infected
        involved = [flow for flow in flows if flow.source in infected or flow.target in infected]
        self.infected_subsystem = replace(self.model, transfers=tuple(involved))
        inflows = [flow for flow in involved if flow.source not in infected]
        go_on = probe.go_on_without([flow.rate for flow in inflows], infected)
        self.imports = list(compress(inflows, go_on))

    @cached_property
    def roles(self) -> Roles:
        """Who is protected, and who is absent without infection."""
        return find_roles(self._probe, self._flows, self.infection, self.declared.protected)

    @cached_property
    def disease_free_system(self) -> DiseaseFreeSystem:
        """The equations that are left without infection."""
        return DiseaseFreeSystem(self.model, self._flows, self.infection, self.roles)

    @cached_property
    def per_case_subsystem(self) -> System:
        """The infected subsystem with its susceptible shares held still, as `per_case` explains."""
        return per_case_system(self._probe, self.infected_subsystem, self.infection.infected)
