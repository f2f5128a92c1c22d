"""Which compartments lead to which."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping

from sir_xl.solver.model.system import Transfer

Edges = Mapping[int, Collection[int]]


def moves_of(flows: Iterable[Transfer]) -> dict[int, set[int]]:
    moves: dict[int, set[int]] = defaultdict(set)
    for flow in flows:
        if flow.source is not None and flow.target is not None:
            moves[flow.source].add(flow.target)
    return moves


def both_ways(edges: Edges) -> dict[int, set[int]]:
    links = reversed_edges(edges)
    for origin, targets in edges.items():
        links[origin].update(targets)
    return links


def distances(edges: Edges, starts: Iterable[int]) -> dict[int, int]:
    found = dict.fromkeys(starts, 0)
    waiting = list(found)
    for k in waiting:
        for other in sorted(set(edges.get(k, ())) - found.keys()):
            found[other] = found[k] + 1
            waiting.append(other)
    return found


def nearest(edges: Edges, start: int, wanted: Collection[int]) -> list[int]:
    steps = {k: distance for k, distance in distances(edges, [start]).items() if k in wanted}
    return [k for k in steps if steps[k] == min(steps.values())]


def reversed_edges(edges: Edges) -> dict[int, set[int]]:
    backward: dict[int, set[int]] = defaultdict(set)
    for origin, targets in edges.items():
        for target in targets:
            backward[target].add(origin)
    return backward
