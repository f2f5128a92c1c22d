"""Whether an N in values suits the compartments, which may be of several species."""

import math
from collections.abc import Iterator
from itertools import combinations

from sir_xl.solver.expression.ast import ONE, named, names_in, walk
from sir_xl.solver.graph import components, edges_of
from sir_xl.solver.model.draft import Draft
from sir_xl.solver.model.system import System

_MOST_COMBINED = 10


def size_notes(draft: Draft, system: System, people: dict[str, float]) -> Iterator[str]:
    given = draft.numbers.get("N")
    if given is None or len(people) < 2 or "N" in draft.columns:
        return
    parts = _populations(system)
    sizes = [sum(people[name] for name in part) for part in parts]
    linked = [size for part, size in zip(parts, sizes, strict=True) if len(part) > 1]
    sums = [sum(sizes)] + [
        sum(chosen)
        for count in range(1, _MOST_COMBINED + 1)
        for chosen in combinations(linked[:_MOST_COMBINED], count)
    ]
    if any(math.isclose(given, size, rel_tol=1e-9) for size in sums):
        return
    taken = _taken_from_the_whole(draft)
    for part, size in zip(parts, sizes, strict=True):
        if size < given and taken.intersection(part) and not any(n[0] in "Ss" for n in part):
            return  # the susceptible are the rest of N
    subject, total = "the compartments", sum(sizes)
    for part, size in zip(parts, sizes, strict=True):
        if len(linked) > 1 and "S" in part:
            subject, total = "S and the compartments linked to it", size
    remedy = "If they are everybody, delete N or give S the formula N - I."
    if len(linked) > 1:
        remedy = "If N counts one population, give it the sum of that one's compartments."
    yield f"N is {given:.10g} in values, but {subject} add up to {total:.10g}. {remedy}"


def _populations(system: System) -> list[list[str]]:
    """The sets of compartments between which people move."""
    moves = edges_of((flow.source, flow.target) for flow in system.transfers)
    parts = components(range(len(system.compartments)), moves)
    return [[system.compartments[k] for k in part] for part in parts]


def _taken_from_the_whole(draft: Draft) -> set[str]:
    """The names that a rate subtracts from N or from 1, as N - I and 1 - I/N do."""
    running = [one.tree for name, one in draft.formulas.items() if name not in draft.columns]
    return {
        name
        for tree in (*draft.rates, *running)
        for node in walk(tree)
        if node.kind == "sum" and node.parts[0] in (named("N"), ONE)
        for part in node.parts
        if part.kind == "minus"
        for name in names_in(part)
    }
