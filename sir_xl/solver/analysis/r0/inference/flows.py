"""Defines a flow together with what probing has shown of it, and the graphs that flows make."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass

from sir_xl.solver.analysis.r0.inference.probing import Probe
from sir_xl.solver.core.graph import edges_of
from sir_xl.solver.model.system import Transfer

# For each compartment, those that it leads to. One that leads nowhere may be missing.
Graph = dict[int, set[int]]


@dataclass(frozen=True)
class NormalFlow(Transfer):
    """A flow of the normal form. The examples are for S to I at the rate beta*S*I/N.

    Attributes
    ----------
    drivers
        The compartments, other than the source, that set it going: I.
    required
        The compartments without any one of which it stops: S and I.
    is_spontaneous
        Whether it goes on without its drivers, as recovery does. The example does not, but
        S*(beta*I/N + eps) would.
    stops_when_full
        Whether it is a driven inflow that stops when its target is full, as beta*I*(N-I)/N is.
    at_risk
        The compartment whose people it takes through contact with the drivers: S. That is the
        source, or else a compartment that the rate requires. Where the susceptible have no
        compartment, it is the target. A flow that has one is called a contact.
    """

    drivers: frozenset[int]
    required: frozenset[int]
    is_spontaneous: bool
    stops_when_full: bool
    at_risk: int | None

    @property
    def origin(self) -> int | None:
        """The compartment that its people come from, whichever one the equations take them from."""
        return self.source if self.at_risk is None else self.at_risk

    @property
    def is_logistic(self) -> bool:
        """Whether its target grows by itself up to a limit, as in x*(1 - x/K) or beta*I*(N-I)/N."""
        return self.at_risk == self.target and self.drivers == {self.target}

    def enters(self, compartments: Collection[int]) -> bool:
        """Says whether it brings people into these compartments from another. A birth does not."""
        if self.target not in compartments or self.origin is None:
            return False
        has_implicit_susceptibles = self.origin == self.target
        return has_implicit_susceptibles or self.origin not in compartments


def probed(probe: Probe, flow: Transfer) -> NormalFlow:
    """Returns the flow with what probing shows of it. Its counters are dropped."""
    drivers, required, is_spontaneous = probe.dependence(flow.rate, flow.source)
    stops_when_full = False
    at_risk = None
    if drivers and flow.target is not None:
        if flow.source is None:
            stops_when_full = probe.stops_when_full(flow.rate, flow.target)
        else:
            at_risk = flow.source
    return NormalFlow(
        flow.source,
        flow.target,
        (),
        flow.rate,
        flow.place,
        drivers=drivers,
        required=required,
        is_spontaneous=is_spontaneous,
        stops_when_full=stops_when_full,
        at_risk=at_risk,
    )


def targets_of(flows: Iterable[NormalFlow]) -> set[int]:
    """Returns the compartments that the flows lead into."""
    return {flow.target for flow in flows if flow.target is not None}


def at_risk_of(flows: Iterable[NormalFlow]) -> list[int]:
    """Returns the compartment at risk of each flow that is a contact."""
    return [flow.at_risk for flow in flows if flow.at_risk is not None]


def movement_graph(
    flows: Iterable[NormalFlow], new_infections: Collection[NormalFlow] = ()
) -> Graph:
    """Returns the graph of where people can move, with an edge from each source to its target.

    The edge of each of the `new_infections` starts at its origin, whichever compartment loses.
    """
    is_new = {id(flow) for flow in new_infections}  # by identity, since hashing a rate is slow
    pairs = []
    for flow in flows:
        start = flow.origin if id(flow) in is_new else flow.source
        pairs.append((start, flow.target))
    return edges_of(pairs)


def influence_graph(flows: Iterable[NormalFlow]) -> Graph:
    """Returns the graph with an edge to each flow's target from its source and from its drivers."""
    pairs = []
    for flow in flows:
        pairs.append((flow.source, flow.target))
        pairs += [(driver, flow.target) for driver in flow.drivers]
    return edges_of(pairs)
