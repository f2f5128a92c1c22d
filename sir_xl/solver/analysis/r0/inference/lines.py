"""Compares two lines of one species, such as the mosquitoes with Wolbachia and those without.

A line is a cycle of compartments with births of its own. A brood is all that a line fills by
itself, such as its males, who may not be on the cycle.
"""

from collections.abc import Sequence

import numpy as np

from sir_xl.solver.analysis.r0.inference.flows import (
    NormalFlow,
    influence_graph,
    movement_graph,
    targets_of,
)
from sir_xl.solver.analysis.r0.inference.probing import NEGLIGIBLE, Probe
from sir_xl.solver.core.graph import reachable, strong_components
from sir_xl.solver.core.table import Floats

# Where two lines are too rare to crowd each other, a change of this share in a rate is no crowding.
_CLEAR_CHANGE = 1e-3


class Lines:
    """Answers questions about the lines of one model."""

    def __init__(self, probe: Probe, flows: Sequence[NormalFlow]) -> None:
        self._probe = probe
        self._flows = flows
        self._everybody = set(probe.compartments)
        self._influence = influence_graph(flows)
        self._births = [flow for flow in flows if flow.source is None and flow.drivers]

    def breeds_without(self, line: set[int], others: set[int]) -> bool:
        """Says whether the line has births while the `others` are empty."""
        if not self._births_of(line):
            return False
        usual, alone = self.with_and_without(self._births_of(line), others)
        return bool((alone > NEGLIGIBLE * np.abs(usual)).any())

    def with_and_without(self, flows: Sequence[NormalFlow], others: set[int]) -> Floats:
        """Returns the flows' rates with the `others` and without, in shape (2, flows)."""
        return self._probe.values_without([flow.rate for flow in flows], [set(), others]).T

    def outside(self, compartments: set[int]) -> list[set[int]]:
        """Returns the cycles among the other compartments that have births of their own."""
        others = self._everybody - compartments
        edges = {k: self._influence.get(k, set()) & others for k in others}
        lines = [set(component) for component in strong_components(sorted(others), edges)]
        return [line for line in lines if self._births_of(line)]

    def rivals_of(self, cycle: set[int], brood: set[int]) -> list[set[int]]:
        """Returns the other lines that compete with the cycle, which could do without them.

        If only its young are crowded it is surely a life cycle, and a line of carriers counts even
        if it has room of its own.
        """
        is_crowded = any(flow.stops_when_full for flow in self._births_of(cycle))
        has_crowded_young = is_crowded and not self.could_be_strain(cycle)
        rivals = []
        for line in self.outside(brood):
            takes_people_in = any(
                flow.source not in (None, *line) and flow.target in line for flow in self._flows
            )
            if takes_people_in or not self.breeds_without(cycle, line):
                continue
            if self.compete(line, brood) or (
                has_crowded_young and self.is_carrier(line, cycle, brood)
            ):
                rivals.append(line)
        return rivals

    def compete(self, first: set[int], second: set[int]) -> bool:
        """Says whether the rates of each depend on the other."""
        for line, other in ((first, second), (second, first)):
            own = [flow for flow in self._flows if flow.source in line or flow.target in line]
            usual, alone = self.with_and_without(own, other)
            if not (np.abs(usual - alone) > NEGLIGIBLE * np.abs(usual)).any():
                return False
        return True

    def is_carrier(self, line: set[int], cycle: set[int], brood: set[int]) -> bool:
        """Says whether the line is the infected one of the two.

        It is if some of its young or its adults lose the infection, and so join the cycle. It is
        also if it alone spoils the other's matings (cytoplasmic incompatibility).
        """
        inflows = [flow for flow in self._flows if flow.target in cycle]
        usual, from_the_line = self.with_and_without(inflows, brood)
        _, from_neither = self.with_and_without(inflows, brood | line)
        if (np.abs(from_the_line - from_neither) > NEGLIGIBLE * np.abs(usual)).any():
            return True
        line_and_males = self._everybody.intersection(reachable(self._influence, line)) - brood
        return self._spoils(line_and_males, cycle) and not self._spoils(brood, line)

    def _spoils(self, others: set[int], line: set[int]) -> bool:
        """Says whether the `others` lower the line's gains even where there is room for all."""
        rates = [flow.rate for flow in self._flows if flow.target in line]
        usual, alone = self._probe.values_without(rates, [set(), others], is_rare=True).sum(axis=0)
        return bool(alone - usual > _CLEAR_CHANGE * abs(alone))

    def could_be_strain(self, line: set[int]) -> bool:
        """Says whether its births could be infections: each case must then be one less to infect.

        So they must stop when any stage is full, and not only when the youngest is.
        """
        for flow in self._births_of(line):
            later = reachable(movement_graph(self._flows), targets_of([flow]))
            for parent in flow.drivers.intersection(later):
                if not self._probe.stops_when_full(flow.rate, parent):
                    return False
            if not flow.stops_when_full:
                return False
        return True

    def _births_of(self, line: set[int]) -> list[NormalFlow]:
        return [flow for flow in self._births if flow.target in line and flow.drivers & line]
