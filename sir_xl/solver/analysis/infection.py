"""Tells from the flows alone which compartments hold infection, and who is susceptible."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from sir_xl.solver.model.system import System, Transfer
from sir_xl.solver.model.tree import MIX, Node, distinct, factors, state
from sir_xl.solver.table import Floats

_SUSCEPTIBLE = re.compile(r"[Ss](?:[\W\dA-Z_].*|[a-z]|[Uu]s.*)?")

Edges = Mapping[int, Collection[int]]


class Unknown(Exception):
    """The answer cannot be told from the flows. The message says why."""


@dataclass(frozen=True)
class Infection:
    """`is_new` marks the flows from an uninfected compartment to an infected one."""

    infected: list[int]
    is_new: list[bool]


def infection_of(model: System) -> Infection:
    """A flow passes on infection if it stops without some other compartment, and its people go on
    to that one. Every compartment on the way there holds infection.
    """
    drivers = [_drivers(model, flow) for flow in model.transfers]
    catching = [
        (flow.target, found)
        for flow, found in zip(model.transfers, drivers, strict=True)
        if found and flow.source is not None and flow.target is not None
    ]
    onward: dict[int, set[int]] = defaultdict(set)
    for flow, found in zip(model.transfers, drivers, strict=True):
        # Besides moving, the infected may shed into a compartment, such as the water supply.
        for origin in found if flow.source is None else () if found else [flow.source]:
            onward[origin].update({flow.target} - {None})  # type: ignore[arg-type]
    while True:
        reached = _distances(onward, [target for target, _ in catching]).keys()
        infectious = {k for _, found in catching for k in found} & reached
        infected = reached & _distances(_reversed(onward), infectious).keys()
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
            if not _vanishes(model, flow.rate, infected):
                raise Unknown(
                    f"The flow {model.describe(flow)} goes on when nobody is infected, so there "
                    "is no state without infection. Bring cases in through changes instead."
                )
        elif flow.source is None and _breeds_unchecked(model, flow):
            raise Unknown(
                f"{model.columns[flow.target or 0][:20]} multiplies, and only the others hold it "
                "back, as prey do. That is no infection."
            )
    return Infection(sorted(infected), is_new)


def made_susceptible(model: System, infection: Infection) -> Floats:
    """A matrix with a 1 where the people of a column (across) belong to a susceptible one (down).

    They go back to the nearest susceptible compartment that leads to them, or else that they lead
    to. Those linked to none stay where they are.
    """
    moves: dict[int, set[int]] = defaultdict(set)
    for flow in model.transfers:
        if flow.source is not None and flow.target is not None:
            moves[flow.source].add(flow.target)
    backward, count = _reversed(moves), len(model.compartments)
    links = {k: {*moves[k], *backward.get(k, ())} for k in range(count)}
    exposed = {
        flow.source for flow, new in zip(model.transfers, infection.is_new, strict=True) if new
    }
    naive: set[int] = set()
    for source in sorted(exposed - {None}):  # type: ignore[type-var]
        rivals = [k for k in _distances(links, [source or 0]) if k in exposed]
        named = [k for k in rivals if _SUSCEPTIBLE.fullmatch(model.columns[k])]
        if len(rivals) > 1 and not named:
            raise Unknown(
                f"{' and '.join(model.columns[k][:16] for k in rivals[:2])} can both be infected, "
                "and it is not clear which is wholly susceptible. Start that one's name with S."
            )
        naive.update(named or rivals)
    matrix = np.zeros((len(model.columns), len(model.columns)))
    for k in range(count):
        homes = _nearest(backward, k, naive) or _nearest(moves, k, naive)
        if not homes and k not in infection.infected:
            homes = [*naive] if len(naive) == 1 and not links[k] and _is_whole(model) else [k]
        matrix[homes, k] = 1.0
    return matrix


def _is_whole(model: System) -> bool:
    """Whether N makes one population of all the compartments."""
    return "total" in model.uses or "N" in model.parameters


def _drivers(model: System, flow: Transfer) -> set[int]:
    """The compartments, other than its source, without all of which the flow stops."""
    used = {int(node.value) for node in distinct([flow.rate]) if node.kind == "state"}
    others = {k for k in used if k != flow.source and k < len(model.compartments)}
    if not others or not _vanishes(model, flow.rate, others):
        return set()
    return {k for k in others if not _vanishes(model, flow.rate, others - {k})}


def _vanishes(model: System, node: Node, empty: Collection[int]) -> bool:
    """Whether the formula is zero while those compartments are empty, whatever the values."""
    kind, parts = node.kind, node.parts
    if not parts:
        return node.value in empty if kind == "state" else kind == "number" and node.value == 0
    if kind in ("product", "MIN"):
        return any(_vanishes(model, part, empty) for part in parts if part.kind != "over")
    if kind in ("^", "minus", "ABS", "SQRT", "SIN", "TANH", MIX):
        return _vanishes(model, parts[0], empty)
    if kind in ("sum", "MAX", "IF") and all(
        _vanishes(model, part, empty) for part in parts[kind == "IF" :]
    ):
        return True
    if kind not in ("sum", "LN") or not (
        kind == "LN" or any(part.kind == "minus" for part in parts)
    ):
        return False
    # 1 - EXP(-beta*I/N) vanishes too. Unrelated numbers show whether this one does.
    parameters = [0.3 + (k * 0.618034) % 0.5 for k in range(len(model.parameters))]
    columns = [(1 + k**0.5) * (k not in empty) for k in range(len(model.columns))]
    return model.point(parameters, 0.7, columns).value_or_nan(node) == 0


def _breeds_unchecked(model: System, birth: Transfer) -> bool:
    if birth.target is None or state(birth.target) not in factors(birth.rate):
        return False
    exits = [flow for flow in model.transfers if flow.source == birth.target]
    return bool(exits) and all(_drivers(model, flow) for flow in exits)


def _distances(edges: Edges, starts: Iterable[int]) -> dict[int, int]:
    found = dict.fromkeys(starts, 0)
    waiting = list(found)
    for k in waiting:
        for other in sorted(set(edges.get(k, ())) - found.keys()):
            found[other] = found[k] + 1
            waiting.append(other)
    return found


def _nearest(edges: Edges, start: int, wanted: Collection[int]) -> list[int]:
    steps = {k: distance for k, distance in _distances(edges, [start]).items() if k in wanted}
    return [k for k in steps if steps[k] == min(steps.values())]


def _reversed(edges: Edges) -> dict[int, set[int]]:
    backward: dict[int, set[int]] = defaultdict(set)
    for origin, targets in edges.items():
        for target in targets:
            backward[target].add(origin)
    return backward
