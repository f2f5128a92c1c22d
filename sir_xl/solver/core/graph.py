"""Directed graphs, each a mapping from a node to those that it leads to."""

from collections import defaultdict
from collections.abc import Collection, Hashable, Iterable, Mapping
from typing import TypeVar

_Node = TypeVar("_Node", bound=Hashable)
Edges = Mapping[_Node, Collection[_Node]]


def edges_of(pairs: Iterable[tuple[_Node | None, _Node | None]]) -> dict[_Node, set[_Node]]:
    """The graph with an edge for each (origin, target). A pair with a missing end is no edge."""
    edges: dict[_Node, set[_Node]] = defaultdict(set)
    for origin, target in pairs:
        if origin is not None and target is not None:
            edges[origin].add(target)
    return edges


def reversed_edges(edges: Edges[_Node]) -> dict[_Node, set[_Node]]:
    """The same graph with every edge turned round."""
    return edges_of((target, origin) for origin, targets in edges.items() for target in targets)


def reachable(edges: Edges[_Node], starts: Iterable[_Node]) -> dict[_Node, int]:
    """Breadth-first search: each node that the starts lead to, with its distance from them."""
    distances = dict.fromkeys(starts, 0)
    waiting = list(distances)
    for node in waiting:
        for target in edges.get(node, ()):
            if target not in distances:
                distances[target] = distances[node] + 1
                waiting.append(target)
    return distances


def components(nodes: Iterable[_Node], edges: Edges[_Node]) -> list[list[_Node]]:
    """The weakly connected components, in the order of the nodes."""
    links = reversed_edges(edges)
    for origin, targets in edges.items():
        links[origin].update(targets)
    return strong_components(nodes, links)


def strong_components(nodes: Iterable[_Node], edges: Edges[_Node]) -> list[list[_Node]]:
    """The sets of nodes that all lead to one another, in the order of the nodes."""
    backward = reversed_edges(edges)
    waiting = list(nodes)
    groups = []
    while waiting:
        # A node's component is what it both leads to and is reached from.
        first = [waiting[0]]
        members = reachable(edges, first).keys() & reachable(backward, first).keys()
        groups.append([node for node in waiting if node in members])
        waiting = [node for node in waiting if node not in members]
    return groups
