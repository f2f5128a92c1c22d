"""A parsed rate, and what can be read off its shape."""

from collections.abc import Iterator
from typing import NamedTuple

COMPARISONS = ("=", "<>", "<", "<=", ">", ">=")


class Node(NamedTuple):
    """`kind` is one of:

    - "number", "time" or "total" (N); "state" or "parameter", with its position as `value`
    - "sum" or "product" of any number of `parts`, where a "minus" part is subtracted and an
      "over" part divides
    - "^", a comparison, or a function's name
    """

    kind: str
    parts: tuple["Node", ...] = ()
    value: float = 0


ONE = Node("number", value=1.0)


def walk(node: Node) -> Iterator[Node]:
    waiting = [node]
    while waiting:
        node = waiting.pop()
        yield node
        waiting.extend(node.parts)


def kinds(node: Node) -> set[str]:
    return {part.kind for part in walk(node)}


def switches_with_state(node: Node) -> bool:
    return any(part.kind in COMPARISONS and kinds(part) & {"state", "total"} for part in walk(node))


def per_head(node: Node, state: Node) -> Node | None:
    """The rate divided by `state`, if that is a factor of it."""
    if node == state:
        return ONE
    if node.kind == "number":
        return node if node.value == 0 else None
    if node.kind == "product":
        for position, part in enumerate(node.parts):
            if rest := per_head(part, state):
                kept = () if rest is ONE and position else (rest,)
                parts = (*node.parts[:position], *kept, *node.parts[position + 1 :])
                return Node("product", parts)
    if node.kind in ("sum", "minus", "IF"):
        condition = node.parts[:1] if node.kind == "IF" else ()
        divided = [per_head(part, state) for part in node.parts[len(condition) :]]
        if all(divided):
            return Node(node.kind, (*condition, *filter(None, divided)))
    return None


def is_straight_between_switches(node: Node) -> bool:
    """Whether the expression is linear in t wherever no comparison, ABS, MIN, MAX or MOD turns."""
    moving = [part for part in node.parts if "time" in kinds(part)]
    if not moving or node.kind in COMPARISONS:
        return True
    if node.kind == "product" or node.kind == "MOD":
        linear = len(moving) == 1 and (node.kind == "product" or moving[0] is node.parts[0])
    else:
        linear = node.kind in ("sum", "minus", "ABS", "MIN", "MAX", "IF", "AND", "OR")
    return linear and all(map(is_straight_between_switches, moving))
