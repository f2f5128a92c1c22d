"""Which compartments a flow's rate depends on, whatever the values."""

from collections.abc import Collection, Iterable

from sir_xl.solver.expression.ast import MIX, Node, positions_in
from sir_xl.solver.expression.operators import COMPARISONS
from sir_xl.solver.graph import Edges, edges_of, reachable, reversed_edges
from sir_xl.solver.model.system import System, Transfer

_OPAQUE = ("over", "EXP", *COMPARISONS)


def states_in(model: System, node: Node) -> set[int]:
    """The compartments that the formula names."""
    return {k for k in positions_in([node], "state") if k < len(model.compartments)}


def drivers(model: System, flow: Transfer) -> set[int]:
    """The compartments, other than its source, without all of which the flow stops."""
    others = states_in(model, flow.rate) - {flow.source}
    if not others or not vanishes(model, flow.rate, others):
        return set()
    return {k for k in others if not vanishes(model, flow.rate, others - {k})}


def raisers(model: System, flow: Transfer) -> set[int]:
    """The compartments, other than its source, that add to the flow, as I does to S*(I + eps)."""
    found, seen, waiting = set(), set(), [(flow.rate, True)]
    while waiting:
        node, adds = waiting.pop()
        if node.kind == "state" and adds:
            found.add(int(node.value))
        elif node.kind not in _OPAQUE and (id(node), adds) not in seen:
            seen.add((id(node), adds))
            parts = node.parts[1:] if node.kind == "IF" else node.parts
            waiting += [(part, adds != (node.kind == "minus")) for part in parts]
    return {k for k in found if k != flow.source and k < len(model.compartments)}


def vanishes(model: System, node: Node, empty: Collection[int]) -> bool:
    """Whether the formula is zero while those compartments are empty, whatever the values."""
    kind, parts = node.kind, node.parts
    if not parts:
        return node.value in empty if kind == "state" else kind == "number" and node.value == 0
    if kind in ("product", "MIN"):
        return any(vanishes(model, part, empty) for part in parts if part.kind != "over")
    if kind in ("^", "minus", "ABS", "SQRT", "SIN", "TANH", MIX):
        return vanishes(model, parts[0], empty)
    if kind in ("sum", "MAX", "IF") and all(
        vanishes(model, part, empty) for part in parts[kind == "IF" :]
    ):
        return True
    if kind not in ("sum", "LN") or not (
        kind == "LN" or any(part.kind == "minus" for part in parts)
    ):
        return False
    # LN(1 + I) vanishes too. Unrelated numbers show whether this one does.
    return at_unrelated_numbers(model, node, empty) == 0


def at_unrelated_numbers(model: System, node: Node, empty: Collection[int] = ()) -> float:
    parameters = [0.3 + (k * 0.618034) % 0.5 for k in range(len(model.parameters))]
    columns = [(1 + k**0.5) * (k not in empty) for k in range(len(model.columns))]
    return model.point(parameters, 0.7, columns).value_or_nan(node)


def moves_of(flows: Iterable[Transfer]) -> dict[int, set[int]]:
    return edges_of((flow.source, flow.target) for flow in flows)


def both_ways(edges: Edges[int]) -> dict[int, set[int]]:
    links = reversed_edges(edges)
    for origin, targets in edges.items():
        links[origin].update(targets)
    return links


def nearest(edges: Edges[int], start: int, wanted: Collection[int]) -> list[int]:
    steps = {k: distance for k, distance in reachable(edges, [start]).items() if k in wanted}
    return [k for k in steps if steps[k] == min(steps.values())]
