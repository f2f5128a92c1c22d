"""Finds the flows that a model's differential equations describe."""

from collections import defaultdict
from collections.abc import Sequence

from sir_xl.solver.expression.ast import added
from sir_xl.solver.expression.polynomial import Algebra, Term
from sir_xl.solver.model.compile.expansion import MOST_COMPARED, Expansion
from sir_xl.solver.model.compile.flow_matching import TermFlow
from sir_xl.solver.model.compile.remainders import Remainders
from sir_xl.solver.model.compile.resolve import Resolver
from sir_xl.solver.model.draft import Draft
from sir_xl.solver.model.system import Transfer

# A flow's source, target and counters.
_Ends = tuple[int | None, int | None, tuple[int, ...]]


def transfers_of_equations(draft: Draft, resolver: Resolver) -> list[Transfer]:
    """Return flows that add up to the draft's equations.

    Each loss is paired with a gain where it can be. Each term of a counter is then attached to the
    flow that it repeats, and flows with the same ends are merged.
    """
    expansion = Expansion(draft, resolver, Remainders())
    flows = _flows_of_compartments(expansion)
    counted = _with_counters(flows, expansion)
    return _merged(counted, expansion)


def _flows_of_compartments(expansion: Expansion) -> list[TermFlow]:
    compartments = range(len(expansion.draft.compartments))
    sinks = [column for column in compartments if expansion.only_gains(column)]
    sinks.sort(key=expansion.likeness_to_a_counter)
    others = [column for column in compartments if column not in sinks]
    matcher = expansion.matched(others, sinks)
    return [*matcher.paired, *matcher.unpaired(), *expansion.unborn]


def _with_counters(
    between_compartments: Sequence[TermFlow], expansion: Expansion
) -> list[tuple[TermFlow, set[int]]]:
    """Give each flow its counters. A counter's term that repeats no flow is a flow of its own."""
    flows = list(between_compartments)
    counters: list[set[int]] = [set() for _ in flows]
    for counter in range(len(expansion.draft.compartments), len(expansion.terms)):
        # Alone, a loss would be a flow with a negative rate, which chance cannot draw. So the terms
        # of a net count are all left unattached, and are merged into one flow.
        is_net_count = any(term.size < 0 for term in expansion.terms[counter])
        for term in expansion.terms[counter]:
            repeated = []
            if not is_net_count:
                uncounted = [k for k in range(len(flows)) if counter not in counters[k]]
                repeated = _flows_repeated_by(term, flows, uncounted, expansion.algebra)
            for k in repeated:
                counters[k].add(counter)
            if not repeated:
                flows.append(TermFlow(None, None, term))
                counters.append({counter})
    return list(zip(flows, counters, strict=True))


def _flows_repeated_by(
    term: Term, flows: Sequence[TermFlow], candidates: Sequence[int], algebra: Algebra
) -> list[int]:
    """Return the flow that a counter's term repeats, or the flows into which that term divides."""
    for k in candidates:
        if flows[k].term == term:
            return [k]
    shares = [k for k in candidates[:MOST_COMPARED] if algebra.share(flows[k].term, term)]
    if shares and algebra.cancel([term.scaled(-1), *(flows[k].term for k in shares)]):
        return shares
    return []


def _merged(counted: Sequence[tuple[TermFlow, set[int]]], expansion: Expansion) -> list[Transfer]:
    by_ends: dict[_Ends, list[Term]] = defaultdict(list)
    for flow, own_counters in counted:
        by_ends[flow.source, flow.target, tuple(sorted(own_counters))].append(flow.term)
    transfers = []
    for (source, target, counters), terms in by_ends.items():
        rate = added(map(expansion.algebra.node, terms))
        first_column = next(end for end in (source, target, *counters) if end is not None)
        place = expansion.derivatives[first_column].place
        transfers.append(Transfer(source, target, counters, rate, place))
    return transfers
