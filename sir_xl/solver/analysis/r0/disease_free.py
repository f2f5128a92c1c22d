"""The disease-free equilibrium: where a model comes to rest once infection is taken away."""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from sir_xl.solver.analysis.equilibria.continuation import Populations, steady_state
from sir_xl.solver.analysis.r0.inference.declarations import plain_name
from sir_xl.solver.analysis.r0.inference.infected import Infection
from sir_xl.solver.analysis.r0.inference.normal_form import Route, moves_of
from sir_xl.solver.analysis.r0.inference.uninfected import Classes
from sir_xl.solver.core.graph import components, edges_of, reachable, reversed_edges
from sir_xl.solver.core.table import Floats, Indices, Mask
from sir_xl.solver.dynamics import arrays
from sir_xl.solver.dynamics.jacobian import RateJacobian
from sir_xl.solver.expression.ast import positions_in
from sir_xl.solver.model.system import System

# If the rates are in proportion to a population at each of these multiples, nothing sets its size.
_MULTIPLES = (1e-9, 1e9)


class DiseaseFree:
    """Parameters and columns have a row for each name, and a column for each point."""

    def __init__(
        self, model: System, routes: Sequence[Route], infection: Infection, classes: Classes
    ) -> None:
        self.model, self.routes, self.infection, self.classes = model, routes, infection, classes
        self.moves = moves_of(routes, infection.new)
        everyone = range(len(model.compartments))
        self.moving = [k for k in everyone if k not in classes.emptied | classes.tallies]
        flows = [one for one in classes.persisting if {one.source, one.target} & {*self.moving}]
        self.flows = [one for one in flows if one.source not in classes.emptied]

    def state(self, t: float, parameters: Floats, columns: Floats, for_r0: bool = False) -> Floats:
        """NaN at a point that does not come to rest. For r0, nobody is protected."""
        state = self._returned(self.classes.emptied, columns, columns)
        for position, members, own, is_exact in self._left_out():
            missing = parameters[position] - state[members].sum(axis=0)
            weights = state[own] + 1e-300
            extra = (missing if is_exact else missing.clip(0)) * weights / weights.sum(axis=0)
            state[own] = np.maximum(state[own] + extra, 0.0)
        if not all(for_r0 and self._stays_at_home(flow) for flow in self.flows):
            state[self.moving] = self._at_rest(t, parameters, state).T
        if not for_r0:
            return state
        return self._returned(self.classes.protected, state, state + 1e-30 * columns)

    def _stays_at_home(self, flow: Route) -> bool:
        """Whether it only moves people among one wholly susceptible class and its protected."""
        if flow.source is None or flow.target is None:
            return False
        return (
            len({a for k in (flow.source, flow.target) for a in self.classes.homes.get(k, [k])})
            == 1
        )

    def _returned(self, leaving: Collection[int], columns: Floats, sizes: Floats) -> Floats:
        """Those with several homes are shared out by the homes' `sizes`."""
        state = columns.copy()
        for k in leaving:
            weights = sizes[self.classes.homes[k]] + 1e-300
            state[self.classes.homes[k]] += columns[k] * (weights / weights.sum(axis=0))
        state[[*leaving, *self.infection.infected]] = 0.0
        return state

    def _left_out(self) -> Iterator[tuple[int, list[int], list[int], bool]]:
        """A closed population whose cases leave the model has the size N, if there is only one.

        With its N come its members, its susceptible, and whether no compartment holds recovered.
        """
        model, infected = self.model, set(self.infection.infected)
        found: dict[str, list[tuple[list[int], list[int], bool]]] = {}
        for members in components(range(len(model.compartments)), self.moves):
            cases = infected.intersection(members)
            ends = {one.target for one in self.routes if one.source in cases} - cases
            homes = sorted({home for k in cases for home in self.classes.homes[k]} - infected)
            is_born = any(one.source is None and one.target in members for one in self.flows)
            if homes and None in ends and not is_born:
                group = model.columns[homes[0]].removeprefix(plain_name(model, homes[0]))
                found.setdefault(f"N{group}", []).append((members, homes, ends == {None}))
        for name, populations in found.items():
            if name in model.parameters and len(populations) == 1:
                yield model.parameters.index(name), *populations[0]

    def _at_rest(self, t: float, parameters: Floats, state: Floats) -> Floats:
        used = parameters[sorted(positions_in([one.rate for one in self.flows], "parameter"))]
        if all((table == table[:, :1]).all() for table in (used, state)):  # as in a sweep of beta
            parameters, state = parameters[:, :1], state[:, :1]
        start, populations = state[self.moving].T, self._populations
        field = partial(self._field, t, parameters, state)
        return steady_state(field, start, populations, self._unset_sizes(field, start))

    def _unset_sizes(self, field: Callable[..., tuple[Floats, ...]], start: Floats) -> Mask:
        """For each point and population, whether it is closed, or its rates scale with it."""
        members, _, must_last = self._populations
        occupied, points = start + start.mean(axis=1, keepdims=True), np.arange(len(start))
        rates, turnover, _ = field(occupied, points, with_jacobian=False)

        def scales_with(own: Floats) -> Mask:
            strays = np.zeros_like(rates)
            for multiple in _MULTIPLES:
                scaled = field(occupied * multiple**own, points, with_jacobian=False)[0]
                strays += ~(np.abs(scaled / multiple - rates) <= 1e-12 * turnover)
            in_proportion: Mask = strays @ members.T == 0
            return in_proportion

        is_closed = ~(members @ self._stoichiometry).any(axis=1)
        unset = scales_with(members.sum(axis=0)) & must_last
        # One population may set the size of another, so each is then scaled alone.
        for row in np.flatnonzero(unset.any(axis=0) & ~is_closed & (len(members) > 1)):
            unset[:, row] &= scales_with(members[row])[:, row]
        held: Mask = unset | (is_closed & must_last)
        return held

    def _field(
        self,
        t: float,
        parameters: Floats,
        state: Floats,
        x: Floats,
        points: Indices,
        with_jacobian: bool = True,
    ) -> tuple[Floats, Floats, Floats]:
        columns, p = state[:, points], list(parameters[:, points])
        columns[self.moving] = x.T
        rates = arrays.stacked(self._rates(t, p, columns), points.shape)
        for j, flow in enumerate(self.flows):
            if flow.source is not None and flow.spontaneous:  # a constant flow empties its source
                rates[j, (columns[flow.source] == 0) & ~(rates[j] < 0)] = 0.0
        moves = self._stoichiometry
        jacobian = moves @ self._jacobian.at(t, p, columns) if with_jacobian else x
        return (
            (moves @ rates).T,
            (np.abs(moves) @ np.abs(rates)).T,
            np.where(jacobian == jacobian, jacobian, 0),
        )

    @cached_property
    def _system(self) -> System:
        return replace(self.model, transfers=tuple(self.flows))

    @cached_property
    def _rates(self) -> arrays.Formulas:
        return arrays.formulas([one.rate for one in self.flows], len(self.model.compartments))

    @cached_property
    def _jacobian(self) -> RateJacobian:
        return RateJacobian(self._system, self.moving)

    @cached_property
    def _stoichiometry(self) -> Floats:
        return arrays.stoichiometry(self._system)[self.moving]

    @cached_property
    def _populations(self) -> Populations:
        """People who move between compartments, with any that are born in proportion to them."""
        pairs = [(k, target) for k, targets in self.moves.items() for target in targets]
        pairs += [(k, home) for k in self.classes.protected for home in self.classes.homes[k]]
        births = [(k, x.target or 0) for x in self.flows if x.source is None for k in x.drivers]
        births = [pair for pair in births if pair[0] in self.moving]
        edges = edges_of([*pairs, *(pair[::-1] for pair in pairs), *births])
        backward, onward = reversed_edges(edges), partial(reachable, edges)
        leading = {k for k in self.moving if {*reachable(backward, [k])} <= {*onward([k])}}
        needed = {k for one in self.infection.new for k in (one.exposed, *one.drivers)}
        found = components(self.moving, edges)
        return Populations(
            np.array([[k in one for k in self.moving] for one in found], dtype=float),
            np.array([[k in {*one} & leading for k in self.moving] for one in found], dtype=float),
            np.array([not needed.isdisjoint(one) for one in found]),
        )
