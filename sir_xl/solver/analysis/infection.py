"""Tells from the flows alone which compartments hold infection."""

import re
from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import compress
from typing import NamedTuple

from sir_xl.solver.analysis.dependence import drivers, moves_of, raisers, states_in, vanishes
from sir_xl.solver.analysis.pools import Pool
from sir_xl.solver.expression.ast import ONE, distinct, divided_by, state, walk
from sir_xl.solver.graph import Edges, reachable, reversed_edges
from sir_xl.solver.model.system import System, Transfer

SUSCEPTIBLE = re.compile(r"[Ss](?:[\W\dA-Z_].*|[a-z]|[Uu]s.*)?")
_VACCINATED = re.compile(r"(?i)va[cx].*|immun.*|protect.*")
# These may also be vectors, virus or a variant.
_LETTER_V = re.compile(r"(?i)v\d*|v_\w+")


class Unknown(Exception):
    """The answer cannot be told from the flows. The message says why."""


@dataclass(frozen=True)
class Infection:
    """`is_new` marks the flows from an uninfected compartment, or a pool, to an infected one.

    The `exposed` are those flows' sources. `imports` may bring cases when nobody is infected.
    """

    infected: list[int]
    is_new: list[bool]
    exposed: set[int]
    imports: list[Transfer]
    pools: list[Pool]


class _Catching(NamedTuple):
    source: int | None
    target: int
    drivers: set[int]


def infection_of(model: System, pools: Sequence[Pool]) -> Infection:
    """A flow passes on infection if it rises with some other compartment, and its people go on
    to that one. Every compartment on the way there holds infection.
    """
    from_pools = [pool.flow for pool in pools]
    infected = _infected(model, from_pools)
    is_new = [
        (flow.source is not None or flow in from_pools)
        and flow.source not in infected
        and flow.target in infected
        for flow in model.transfers
    ]
    if not any(is_new):
        raise Unknown(
            "No flow passes on an infection. One must move people between two compartments, at a "
            "rate that stops when there are no infected, as beta*S*I/N does."
        )
    imports = [
        flow
        for flow in model.transfers
        if flow.source not in infected
        and flow.target in infected
        and not vanishes(model, flow.rate, infected)
    ]
    exposed = set(moves_of(compress(model.transfers, is_new)))
    _refuse_prey(model, infected, exposed)
    _refuse_unread_pools(model, infected, from_pools)
    pools = [pool for pool in pools if pool.flow.target in infected]
    return Infection(sorted(infected), is_new, exposed, imports, pools)


def _infected(model: System, from_pools: Sequence[Transfer]) -> set[int]:
    catching: list[_Catching] = []
    onward: dict[int, set[int]] = defaultdict(set)
    for flow in model.transfers:
        if flow.target is None:
            continue
        needed = drivers(model, flow)
        found = needed or raisers(model, flow)
        if flow.source is None and flow not in from_pools:
            # Besides moving, the infected may shed into a compartment, such as the water supply.
            for origin in found:
                onward[origin].add(flow.target)
            continue
        if found:
            catching.append(_Catching(flow.source, flow.target, found))
        if not needed and flow.source is not None:
            onward[flow.source].add(flow.target)
    imitation = _imitation(model, catching)
    infected = _spread_by(model, [one for one in catching if one not in imitation], onward)
    if imitation and not infected:
        return _spread_by(model, catching, onward)
    _refuse_variants(model, imitation, infected)
    return infected


def _imitation(model: System, catching: Sequence[_Catching]) -> list[_Catching]:
    """Protection that spreads, as by nu*S*(1 + k*V), has an infection's form. Names tell."""
    left = {flow.source for flow in model.transfers}
    protected = {
        k
        for k in {one.target for one in catching}.union(*(one.drivers for one in catching))
        for name in [plain_name(model, k)]
        if any(pattern.fullmatch(name) for pattern in (_VACCINATED, _LETTER_V, SUSCEPTIBLE))
        or (name == "R" and k not in left)
    }
    protected -= {k for one in catching if one.target not in protected for k in one.drivers}
    return [one for one in catching if one.target in protected and one.drivers & protected]


def _refuse_variants(
    model: System, imitation: Sequence[_Catching], infected: Collection[int]
) -> None:
    """A V that ends as cases do may be a strain, unless it wanes and fills unprompted too."""
    moves = moves_of(model.transfers)
    ends = {end for k in infected for end in moves[k]}.difference(infected)
    for source, target, _ in imitation:
        is_unprompted = any(
            (flow.source, flow.target) == (source, target) and not drivers(model, flow)
            for flow in model.transfers
        )
        shared = (moves[target] & ends) - ({source} if is_unprompted else set())
        if shared and _LETTER_V.fullmatch(plain_name(model, target)):
            raise Unknown(
                f"{model.columns[target][:20]} spreads and ends as an infection does. If it is the "
                "vaccinated, start its name with Vac. If it is a strain, start its name with I."
            )


def _spread_by(model: System, catching: Sequence[_Catching], moves: Edges[int]) -> set[int]:
    onward = defaultdict(set, {k: set(targets) for k, targets in moves.items()})
    for k in _imported_from(model, catching):
        onward[k] -= reachable(onward, [one.target for one in catching if one.source == k]).keys()
    while True:
        reached = reachable(onward, [one.target for one in catching]).keys()
        infectious = {k for one in catching for k in one.drivers} & reached
        infected = reached & reachable(reversed_edges(onward), infectious).keys()
        kept = [one for one in catching if one.target in infected and one.drivers & infected]
        if len(kept) == len(catching):
            return infected
        catching = kept


def _imported_from(model: System, catching: Sequence[_Catching]) -> list[int]:
    """Those who fall ill unprompted are imported cases if susceptible, and relapses otherwise."""
    sources = {one.source for one in catching if one.source is not None}
    backward = reversed_edges(moves_of(model.transfers))
    return [
        k
        for k in sorted(sources)
        if SUSCEPTIBLE.fullmatch(plain_name(model, k))
        or sources & {*reachable(backward, [k])} == {k}
    ]


def _refuse_unread_pools(
    model: System, infected: Collection[int], from_pools: Sequence[Transfer]
) -> None:
    """MAX(M - Iv, 0)*I is infection too, and to take it for shedding would square r0."""
    for flow in model.transfers:
        if flow.source is not None or flow.target not in infected or flow in from_pools:
            continue
        taken_away = (node for node in distinct([flow.rate]) if node.kind == "minus")
        if drivers(model, flow) - {flow.target} and any(
            flow.target in states_in(model, node) for node in taken_away
        ):
            raise Unknown(
                f"The flow {model.describe(flow)} may be infection of those who are left. "
                "Give those a compartment of their own, and start the flow there."
            )


def _refuse_prey(model: System, infected: Collection[int], exposed: Collection[int]) -> None:
    """Prey multiply by themselves, and predators never recover."""
    recovers = any(
        flow.source in infected
        and flow.target is not None
        and flow.target not in infected
        and not drivers(model, flow)
        for flow in model.transfers
    )
    for k in sorted(exposed):
        births = [flow for flow in model.transfers if flow.source is None and flow.target == k]
        if not births or not all(divided_by(flow.rate, state(k)) for flow in births):
            continue
        name = model.columns[k][:20]
        exits = [(flow, drivers(model, flow)) for flow in model.transfers if flow.source == k]
        hunted = [flow for flow, found in exits if found.intersection(infected)]
        is_eaten = any(flow.target is None and not _crowds(model, flow) for flow in hunted)
        if is_eaten or (not recovers and len(hunted) == len(exits)):
            raise Unknown(
                f"{name} multiplies, and others feed on it, as on prey. That is no infection."
            )
        if not recovers and not SUSCEPTIBLE.fullmatch(plain_name(model, k)):
            raise Unknown(
                f"{name} multiplies by itself and nobody recovers, so it may be prey. If it is the "
                "susceptible, start its name with S."
            )


def _crowds(model: System, death: Transfer) -> bool:
    """Whether the rate rises with the source's own numbers too, as r*S*(S+I)/K does."""
    own = state(death.source or 0)
    return own in set(walk(divided_by(death.rate, own) or ONE))


def plain_name(model: System, column: int) -> str:
    """Without its group's."""
    return next((name for name, parts in model.totals if column in parts), model.columns[column])
