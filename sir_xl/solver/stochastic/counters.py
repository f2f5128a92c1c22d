"""A counter of a share of a flow, such as reported cases, counts some of that flow's own events.

As a flow of its own it would be right on average, but could count more people than moved.
"""

from collections import Counter
from dataclasses import replace

from sir_xl.solver.expression import ast
from sir_xl.solver.expression.ast import ONE, STATES, ZERO, Node
from sir_xl.solver.expression.evaluation import Point
from sir_xl.solver.model.system import System, Transfer

# Each counter of a flow doubles its pieces.
_MOST_PIECES = 16


def with_shares_counted(model: System, start: Point) -> System:
    pieces = [[flow] for flow in model.transfers]
    for k, counter in enumerate(model.transfers):
        if counter.source is not None or counter.target is not None:
            continue
        terms = list(ast.signed_terms(counter.rate))
        if any(sign < 0 for sign, _ in terms):
            continue
        rest = []
        for _, term in terms:
            found = [
                (j, share)
                for j, flow in enumerate(model.transfers)
                if (share := _share(term, flow)) and 0 <= start.value_or_nan(share) <= 1
                if len(pieces[j]) < _MOST_PIECES
                if not {*counter.counters} & {c for one in pieces[j] for c in one.counters}
            ]
            if len(found) != 1:
                rest.append(term)
                continue
            j, share = found[0]
            chance = Node("MIN", (Node("MAX", (share, ZERO)), ONE))
            pieces[j] = [half for one in pieces[j] for half in _split(one, chance, counter)]
            # Time or a change may take the share past 1.
            rest.append(ast.times(ast.difference(share, chance), model.transfers[j].rate))
        if rest != [term for _, term in terms]:
            pieces[k] = [replace(counter, rate=ast.added(rest))]
    return replace(model, transfers=tuple(one for flow in pieces for one in flow))


def _share(term: Node, flow: Transfer) -> Node | None:
    """What the flow's rate is multiplied by to give the term, if that has no people in it."""
    whole, part = Counter(ast.factors(flow.rate)), Counter(ast.factors(term))
    # A bare I is as likely to mean days of illness as a flow whose rate per head is 1.
    if flow.source is flow.target is None or whole.total() < 2 or whole - part:
        return None
    share = ast.times(ONE, *(part - whole).elements())
    return None if ast.kinds(share) & STATES else share


def _split(flow: Transfer, chance: Node, counter: Transfer) -> tuple[Transfer, Transfer]:
    counted, missed = (ast.times(x, flow.rate) for x in (chance, ast.difference(ONE, chance)))
    counters = flow.counters + counter.counters
    return replace(flow, rate=counted, counters=counters), replace(flow, rate=missed)
