"""A parsed formula, and what can be read off its shape."""

from collections.abc import Callable, Iterable, Iterator
from operator import is_
from typing import NamedTuple, TypeVar

_T = TypeVar("_T")

# The kinds of leaf that move as a run goes on.
STATES = frozenset({"state", "total"})
TIMES = frozenset({"time", "clock"})


class Node(NamedTuple):
    """`kind` is one of:

    - "number", with its `value`; "time"; "total" (N)
    - "name", "elapsed" or AT_START, as in S(0), until names are resolved
    - "state" (any column) or "parameter", with its position as `value`, from then on
    - "clock": the time in a test for one instant, which only a fixed step can land on
    - "sum" or "product" of any number of `parts`, where a "minus" part is subtracted and an
      "over" part divides
    - any other key of operators.OPERATORS
    """

    kind: str
    parts: tuple["Node", ...] = ()
    value: float = 0
    name: str = ""


AT_START = "(0)"
# Once there are no groups, or their sum is written inside it, MIX(x) is x.
MIX = "MIX"
ZERO, ONE = Node("number", value=0.0), Node("number", value=1.0)
TIME, TOTAL, ELAPSED = Node("time"), Node("total"), Node("elapsed")
# The first parameter of every model is t_start.
START = Node("parameter", value=0)


def named(name: str) -> Node:
    return Node("name", (), 0, name)


def number(value: float) -> Node:
    return Node("number", (), value)


def state(column: int) -> Node:
    return Node("state", (), column)


def minus(node: Node) -> Node:
    return Node("minus", (node,))


def added(parts: Iterable[Node]) -> Node:
    terms = tuple(parts)
    return Node("sum", terms) if len(terms) > 1 else terms[0] if terms else ZERO


def difference(left: Node, right: Node) -> Node:
    return Node("sum", (left, minus(right)))


def times(*parts: Node) -> Node:
    return Node("product", parts)


def over(divisor: Node) -> Node:
    return Node("over", (divisor,))


def choice(*parts: Node) -> Node:
    return Node("IF", parts)


def with_parts(node: Node, parts: Iterable[Node]) -> Node:
    """The node itself if no part has changed, so that what was shared stays shared."""
    new = tuple(parts)
    return node if all(map(is_, new, node.parts)) else Node(node.kind, new)


def memoized(function: Callable[[Node], _T]) -> Callable[[Node], _T]:
    """By identity, since hashing a tree takes as long as walking it."""
    known: dict[int, tuple[Node, _T]] = {}  # holding the node keeps its id its own

    def once(node: Node) -> _T:
        if id(node) not in known:
            known[id(node)] = node, function(node)
        return known[id(node)][1]

    return once


def walk(node: Node) -> Iterator[Node]:
    waiting = [node]
    while waiting:
        node = waiting.pop()
        yield node
        waiting.extend(node.parts)


def distinct(nodes: Iterable[Node]) -> Iterator[Node]:
    """As `walk`, but a formula that is written out in several places is met once."""
    waiting, seen = list(nodes), set()
    while waiting:
        node = waiting.pop()
        if not node.parts or id(node) not in seen:
            seen.add(id(node))
            yield node
            waiting.extend(node.parts)


def kinds(node: Node) -> set[str]:
    return {part.kind for part in walk(node)}


def names_in(node: Node) -> set[str]:
    return {part.name for part in walk(node) if part.kind == "name"}


def positions_in(nodes: Iterable[Node], kind: str) -> set[int]:
    """The columns ("state") or the parameters that the formulas use."""
    return {int(node.value) for node in distinct(nodes) if node.kind == kind}


def is_constant(node: Node) -> bool:
    return kinds(node).isdisjoint(STATES | TIMES)


def with_leaves(node: Node, new_leaf: Callable[[Node], Node]) -> Node:
    if not node.parts:
        return new_leaf(node)
    return Node(node.kind, tuple([with_leaves(part, new_leaf) for part in node.parts]))


def signed_terms(node: Node, sign: int = 1) -> Iterator[tuple[int, Node]]:
    """What is added (1) and taken away (-1), without multiplying anything out."""
    if node.kind in ("sum", "minus"):
        for part in node.parts:
            yield from signed_terms(part, -sign if node.kind == "minus" else sign)
    elif node.kind == "product" and node.parts[0].kind == "minus":
        yield from signed_terms(Node("product", (*node.parts[0].parts, *node.parts[1:])), -sign)
    else:
        yield sign, node


def factors(node: Node) -> Iterator[Node]:
    """The parts of a product, those of products inside it included."""
    if node.kind == "product":
        for part in node.parts:
            yield from factors(part)
    else:
        yield node


def degree(node: Node, is_state: Callable[[Node], bool]) -> int:
    """The power of k by which the formula grows when each state is multiplied by k."""
    degrees = [degree(part, is_state) for part in node.parts]
    if node.kind == "product":
        return sum(degrees)
    if node.kind == "over":
        return -degrees[0]
    if node.kind in ("sum", "minus", "MAX", "IF", MIX):
        return max(degrees[node.kind == "IF" :])
    return min(degrees) if node.kind == "MIN" else int(is_state(node))


def divided_by(node: Node, state: Node) -> Node | None:
    """The formula divided by `state`, if that is a factor of it."""
    if node == state:
        return ONE
    if node.kind == "number":
        return node if node.value == 0 else None
    if node.kind == "product":
        for position, part in enumerate(node.parts):
            if rest := divided_by(part, state):
                kept = () if rest is ONE and position else (rest,)
                parts = (*node.parts[:position], *kept, *node.parts[position + 1 :])
                return Node("product", parts)
    if node.kind in ("sum", "minus", "IF"):
        condition = node.parts[:1] if node.kind == "IF" else ()
        divided = [divided_by(part, state) for part in node.parts[len(condition) :]]
        if all(divided):
            return Node(node.kind, (*condition, *filter(None, divided)))
    return None
