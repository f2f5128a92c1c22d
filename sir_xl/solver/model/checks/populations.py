"""Whether N suits the compartments, which may be of several species."""

import math
from collections.abc import Collection, Iterator
from itertools import combinations

from sir_xl.solver.core.graph import reachable
from sir_xl.solver.expression.ast import ONE, named, names_in, walk
from sir_xl.solver.model.checks.species import linked_sets, outsiders
from sir_xl.solver.model.draft import Draft
from sir_xl.solver.model.system import System

_MOST_COMBINED = 10
# Characters of a formula that leave room in a cell for the rest of its note.
_LONGEST_MEND = 110


def size_notes(draft: Draft, system: System, people: dict[str, float]) -> Iterator[str]:
    given = draft.numbers.get("N")
    if given is None or len(people) < 2 or "N" in draft.columns:
        return
    parts = [[system.compartments[k] for k in part] for part in linked_sets(system)]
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


def outsider_notes(draft: Draft, system: System, dead: Collection[str]) -> Iterator[str]:
    """For an N that the rates use. The mend leaves out the `dead` as well."""
    counted = _counted_in_n(draft, system)
    others = outsiders(draft, system, counted)
    if not others:
        return
    listed = ", ".join(system.compartments[k] for k in sorted(others))
    listed = listed if len(listed) <= 30 else f"{listed[:27]}..."
    hosts = (system.compartments[k] for k in sorted(counted - others))
    total = " + ".join(name for name in hosts if name not in dead)
    mend = f"the value {total}" if len(total) <= _LONGEST_MEND else "the sum of the hosts alone"
    yield (
        f"N includes {listed} as well as the hosts. If that is another species or a "
        f"reservoir, then in {draft.places.get('N', 'values')} give N {mend}."
    )


def _counted_in_n(draft: Draft, system: System) -> set[int]:
    """The compartments that N adds up, by default or through its formula."""
    if "N" in draft.columns or "N" in draft.numbers:
        return set()
    if "N" not in draft.formulas:
        return set(range(len(system.compartments)))
    running = draft.formulas.keys() - draft.columns
    used = reachable({name: names_in(draft.formulas[name].tree) for name in running}, ["N"])
    return {k for k, name in enumerate(system.compartments) if name in used}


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
