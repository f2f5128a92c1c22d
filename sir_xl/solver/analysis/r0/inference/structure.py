"""Holds `infer_structure`, the one way in to the inference, and what it returns."""

from dataclasses import replace
from functools import cached_property
from itertools import compress

from sir_xl.solver.analysis.r0.inference.declarations import declarations_of
from sir_xl.solver.analysis.r0.inference.disease_free_system import DiseaseFreeSystem
from sir_xl.solver.analysis.r0.inference.flows import NormalFlow
from sir_xl.solver.analysis.r0.inference.infected import Infection, find_infection
from sir_xl.solver.analysis.r0.inference.normal_form import normal_form
from sir_xl.solver.analysis.r0.inference.per_case import per_case_system
from sir_xl.solver.analysis.r0.inference.probing import Probe
from sir_xl.solver.analysis.r0.inference.uninfected import Roles, find_roles
from sir_xl.solver.model.system import System


def infer_structure(model: System) -> "Structure":
    """Works out who is infected in a model, and all else that the next-generation method needs.

    Raises Unknown if the flows show no infection, and InvalidInput for a faulty declaration.
    """
    declared = declarations_of(model)
    probe = Probe(model)
    flows = normal_form(probe)
    infection = find_infection(model, flows, declared)
    return Structure(probe, flows, infection, declared.protected)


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
        declared_protected: set[int] | None,
    ) -> None:
        self._probe = probe
        self._flows = flows
        self._declared_protected = declared_protected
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
        return find_roles(self._probe, self._flows, self.infection, self._declared_protected)

    @cached_property
    def disease_free_system(self) -> DiseaseFreeSystem:
        """The equations that are left without infection."""
        return DiseaseFreeSystem(self.model, self._flows, self.infection, self.roles)

    @cached_property
    def per_case_subsystem(self) -> System:
        """The infected subsystem with its susceptible shares held still, as `per_case` explains."""
        return per_case_system(self._probe, self.infected_subsystem, self.infection.infected)
