"""Tells from the flows alone which compartments hold infection."""

import re
from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass
from itertools import compress

from sir_xl.solver.analysis.dependence import drivers, vanishes
from sir_xl.solver.analysis.graph import distances, moves_of, reversed_edges
from sir_xl.solver.model.system import System, Transfer
from sir_xl.solver.model.tree import ONE, per_head, state, walk

SUSCEPTIBLE = re.compile(r"[Ss](?:[\W\dA-Z_].*|[a-z]|[Uu]s.*)?")


class Unknown(Exception):
    """The answer cannot be told from the flows. The message says why."""


@dataclass(frozen=True)
class Infection:
    """`is_new` marks the flows from an uninfected compartment to an infected one.

    The `exposed` are those flows' sources.
    """

    infected: list[int]
    is_new: list[bool]
    exposed: set[int]


def infection_of(model: System) -> Infection:
    """A flow passes on infection if it stops without some other compartment, and its people go on
    to that one. Every compartment on the way there holds infection.
    """
    driven = [drivers(model, flow) for flow in model.transfers]
    catching = [
        (flow.target, found)
        for flow, found in zip(model.transfers, driven, strict=True)
        if found and flow.source is not None and flow.target is not None
    ]
    onward: dict[int, set[int]] = defaultdict(set)
    for flow, found in zip(model.transfers, driven, strict=True):
        # Besides moving, the infected may shed into a compartment, such as the water supply.
        for origin in found if flow.source is None else () if found else [flow.source]:
            onward[origin].update({flow.target} - {None})  # type: ignore[arg-type]
    while True:
        reached = distances(onward, [target for target, _ in catching]).keys()
        infectious = {k for _, found in catching for k in found} & reached
        infected = reached & distances(reversed_edges(onward), infectious).keys()
        kept = [
            (target, found) for target, found in catching if target in infected and found & infected
        ]
        if len(kept) == len(catching):
            break
        catching = kept
    is_new = [
        flow.source is not None and flow.source not in infected and flow.target in infected
        for flow in model.transfers
    ]
    if not any(is_new):
        raise Unknown(
            "No flow passes on an infection. One must move people between two compartments, at a "
            "rate that stops when there are no infected, as beta*S*I/N does."
        )
    for flow in model.transfers:
        if flow.source not in infected and flow.target in infected:
            if not vanishes(model, flow.rate, infected):
                raise Unknown(
                    f"The flow {model.describe(flow)} goes on when nobody is infected, so there "
                    "is no state without infection. Bring cases in through changes instead."
                )
    exposed = set(moves_of(compress(model.transfers, is_new)))
    _refuse_prey(model, infected, exposed)
    return Infection(sorted(infected), is_new, exposed)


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
        if not births or not all(per_head(flow.rate, state(k)) for flow in births):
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
    return own in set(walk(per_head(death.rate, own) or ONE))


def plain_name(model: System, column: int) -> str:
    """Without its group's."""
    return next((name for name, parts in model.totals if column in parts), model.columns[column])
