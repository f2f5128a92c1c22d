"""A model's flows in one normal form, however they were typed, each with what sets it going."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from sir_xl.solver.analysis.r0.inference.implicit_susceptibles import with_infection_gathered
from sir_xl.solver.analysis.r0.inference.probing import Probe
from sir_xl.solver.core.graph import components, edges_of, reachable
from sir_xl.solver.expression.ast import added, divided_by, minus, positions_in, signed_terms, state
from sir_xl.solver.model.system import Transfer


@dataclass(frozen=True)
class Route(Transfer):
    """`drivers` are the other compartments that set it going, as I does for beta*S*I/N, and a
    `spontaneous` route goes on without them. A gain that `fills` stops when its target is full.

    `exposed` is the compartment that a contact draws on: the source, or else the one that the rate
    needs. Where the susceptible have no compartment, it is the target.
    """

    drivers: frozenset[int]
    needed: frozenset[int]
    spontaneous: bool
    fills: bool
    exposed: int | None


def moves_of(routes: Iterable[Route], infections: Collection[Route] = ()) -> dict[int, set[int]]:
    """The `infections` among them move people from the exposed, whichever compartment loses."""
    moved = {id(one): one.exposed for one in infections if one.exposed is not None}
    return edges_of((moved.get(id(one), one.source), one.target) for one in routes)


def routes_of(probe: Probe) -> list[Route]:
    """They add up to the compartments' equations."""
    flows = _with_negative_parts_joined(list(_in_terms(probe.model.transfers)))
    flows = _with_births_unpaired(probe, flows)
    routes = list(_with_births_elsewhere_unpaired(probe, [_route(probe, one) for one in flows]))
    gathered: Sequence[Transfer] = routes
    for k in (implicit := _without_contacts(probe, _with_exposed_found(probe, routes))):
        gathered = with_infection_gathered(gathered, k, moves_too=len(implicit) == probe.count)
    known = {id(route): route for route in routes}
    routes = _with_exposed_found(probe, [known.get(id(x)) or _route(probe, x) for x in gathered])
    implicit = _without_contacts(probe, routes)
    return [
        replace(route, exposed=route.target) if route.fills and route.target in implicit else route
        for route in routes
    ]


def _without_contacts(probe: Probe, routes: Sequence[Route]) -> list[int]:
    """The compartments of each population in which no contact draws on a compartment."""
    exposed = {route.exposed for route in routes}
    populations = components(range(probe.count), moves_of(routes))
    return [k for members in populations if exposed.isdisjoint(members) for k in members]


def _route(probe: Probe, flow: Transfer) -> Route:
    source, target = flow.source, flow.target
    drivers, needed, spontaneous = probe.dependence(flow.rate, source)
    fills = source is None and bool(drivers) and probe.stops_when_full(flow.rate, target or 0)
    exposed = source if drivers and target is not None else None
    facts = frozenset(drivers), frozenset(needed), spontaneous, fills, exposed
    return Route(source, target, (), flow.rate, flow.place, *facts)


def _in_terms(flows: Iterable[Transfer]) -> Iterator[Transfer]:
    """Births and deaths term by term, and a net flow such as m*A - m*B as one each way."""
    for flow in flows:
        terms, ends = list(signed_terms(flow.rate)), (flow.source, flow.target)
        backward = [positions_in([term], "state") for sign, term in terms if sign < 0]
        if None not in ends and not (backward and all(one == {flow.target} for one in backward)):
            yield flow
        elif ends != (None, None):
            for sign, term in terms:
                source, target = ends[::sign]
                yield Transfer(source, target, (), term, flow.place)


def _with_negative_parts_joined(flows: list[Transfer]) -> list[Transfer]:
    """Multiplied out, the negative terms of a force of infection read as a flow back to S.

    They are known by having S as a factor, and one of them at least by lacking its own source.
    """
    moves = {(x.source, x.target): x for x in flows if None not in (x.source, x.target)}
    for (source, target), back in moves.items():
        ahead, terms = moves.get((target, source)), [term for _, term in signed_terms(back.rate)]
        parts = [term for term in terms if ahead and divided_by(term, state(target or 0))]
        is_apart = all(divided_by(term, state(source or 0)) for term in parts)
        is_apart = is_apart or min(signed_terms(back.rate))[0] < 0
        if ahead and not is_apart and divided_by(ahead.rate, state(target or 0)):
            flows = [flow for flow in flows if flow is not back and flow is not ahead]
            flows.append(replace(ahead, rate=added([ahead.rate, *map(minus, parts)])))
            flows += [replace(back, rate=term) for term in terms if term not in parts]
    return flows


def _with_births_unpaired(probe: Probe, flows: list[Transfer]) -> list[Transfer]:
    """In equations, births of mu*(S+I+R) are paired with the deaths mu*I and mu*R. Nobody moves.

    They are known by the target's own part in them, and one rate per head from several sources.
    """
    births = (flow for flow in flows if flow.source is None)
    for k in {one.target for one in births if {one.target} == positions_in([one.rate], "state")}:
        moves = [flow for flow in flows if flow.target == k and flow.source is not None]
        flows = [flow for flow in flows if flow not in moves]
        alike: dict[tuple[str, ...], list[Transfer]] = defaultdict(list)
        for flow in moves:
            terms = list(signed_terms(flow.rate))
            rates = [term for _, term in terms] if min(terms)[0] > 0 else [flow.rate]
            per_head = probe.values(rates, probe.crowd) / probe.crowd[flow.source]
            for rate, values in zip(rates, per_head, strict=True):
                alike[_rounded(values)].append(replace(flow, rate=rate))
        for terms_alike in alike.values():
            is_birth = len(terms_alike) > 1
            flows += [x for one in terms_alike for x in (_unpaired(one) if is_birth else [one])]
    return flows


def _with_births_elsewhere_unpaired(probe: Probe, routes: Sequence[Route]) -> Iterator[Route]:
    """What is taken from births, as p*mu*I is from S's, is born elsewhere. Nobody moves.

    It does not depend on its source. Without a true contact, such a term may be the infection.
    """
    has_contact = any(one.exposed in one.needed for one in routes)
    born = {one.target for one in routes if one.source is None and has_contact}
    for route in routes:
        terms = list(signed_terms(route.rate))
        if route.exposed not in born - route.needed or min(terms)[0] < 0:
            yield route
            continue
        for part in (_route(probe, replace(route, rate=term)) for _, term in terms):
            is_move = part.spontaneous or part.source in part.needed
            yield from [part] if is_move else (_route(probe, one) for one in _unpaired(part))


def _unpaired(move: Transfer) -> list[Transfer]:
    return [replace(move, source=None), replace(move, target=None)]


def _with_exposed_found(probe: Probe, routes: Sequence[Route]) -> list[Route]:
    """A gain may be unpaired, if its loss is written differently, is smaller or is left out. Or two
    compartments may lose it, as cells and virus do. It draws on a compartment that it needs: one
    that such contacts use up, and that has births of its own or owes least to the target.
    """
    explicit, moves = {route.exposed for route in routes}, moves_of(routes)
    gains = (one for one in routes if not one.fills)
    influence = edges_of((k, one.target) for one in gains for k in (one.source, *one.drivers))
    supplied = {one.target for one in routes if one.source is None and not one.drivers}
    losses = edges_of((one.source, k) for one in routes for k in one.drivers)

    def found(gain: Route) -> Route:
        if gain.target is None or gain.fills or gain.spontaneous:
            return gain
        others = [k for k in gain.needed - {gain.source} if gain.source in {None, *losses[k]}]
        drivers = {k: probe.dependence(gain.rate, k)[0] for k in others}
        rivals = {k for k in drivers if losses[k] & drivers[k]}
        is_birth = not explicit.isdisjoint(reachable(moves, [gain.target]))
        if not rivals and gain.source is None and not is_birth:
            rivals = {k for k in drivers if drivers[k]}
        if not rivals:
            return gain
        rivals |= gain.needed & {gain.source}
        steps = reachable(influence, [gain.target])
        k = max(rivals, key=lambda k: (k in supplied, steps.get(k, np.inf), k == gain.source))
        return replace(gain, exposed=k, drivers=frozenset(drivers.get(k, gain.drivers)))

    return list(map(found, routes))


def _rounded(values: Iterable[float]) -> tuple[str, ...]:
    return tuple(f"{value:.9e}" for value in values)
