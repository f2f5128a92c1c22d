"""The notes on a model with groups."""

from collections.abc import Iterator
from itertools import combinations

from sir_xl.solver.expression.ast import named
from sir_xl.solver.model.checks import notes as plain_notes
from sir_xl.solver.model.compile.resolve import Resolver
from sir_xl.solver.model.parse.groups import contacts_name
from sir_xl.solver.model.reading import Reading
from sir_xl.solver.model.system import System

# Surveys are seldom further from reciprocal than this ratio.
_LOPSIDED = 2.0


def notes(reading: Reading, plain: System) -> Iterator[str]:
    whole, grouped = reading.draft, reading.system
    start = grouped.start(0.0)
    yield from plain_notes.flows_without_their_source(reading.plain, plain)
    yield from plain_notes.spellings(reading.vocabulary)
    yield from plain_notes.idle_changes(whole, grouped, start)
    groups, count = whole.groups, len(grouped.compartments)
    sizes = {group: sum(start.columns[k : count : len(groups)]) for k, group in enumerate(groups)}
    resolver = Resolver(whole)

    def meetings(of: str, met: str) -> float:
        return sizes[of] * resolver.starting_value(named(contacts_name(of, met)))

    pairs = [(meetings(a, b), meetings(b, a), a[:20], b[:20]) for a, b in combinations(groups, 2)]
    for there, back, one, other in pairs:
        if max(there, back) > _LOPSIDED * min(there, back):
            yield (
                f"The contacts are far from reciprocal: {one} has {there:.4g} in all with {other}, "
                f"but {other} has {back:.4g} with {one}. Check the numbers, and whether the rows "
                'are "contacts of" or "contacts with".'
            )
            return
