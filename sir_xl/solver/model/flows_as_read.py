"""Any model as a table of flows that reads back, with the same values, as the same model."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from sir_xl.solver.core.errors import InvalidInput
from sir_xl.solver.expression import ast
from sir_xl.solver.expression.ast import Node
from sir_xl.solver.expression.printer import printed
from sir_xl.solver.model.compile.equation_flows import transfers_of_equations
from sir_xl.solver.model.compile.resolve import Resolver
from sir_xl.solver.model.draft import Draft
from sir_xl.solver.model.inputs import Flow
from sir_xl.solver.model.reading import Reading
from sir_xl.solver.model.system import Transfer

# What a cell holds.
_LONGEST = 255


def flows_as_read(reading: Reading) -> list[Flow]:
    draft = reading.plain
    flows = [
        Flow(one.source or "", one.target or "", printed(one.rate.tree), one.counter or "")
        for one in draft.flows
    ] or list(_of_equations(reading))
    for flow in (one for one in flows if len(one.rate) > _LONGEST):
        raise InvalidInput(
            f"a flow of {(flow.source or flow.target or flow.counter)[:20]} has a rate too long "
            "for a cell. SIR_EXPLAIN shows it; or give its constant parts names in values."
        )
    return flows


def _of_equations(reading: Reading) -> Iterator[Flow]:
    """A constant formula in values keeps its name, unless the flows then pair up differently."""
    draft, values = replace(reading.plain, groups=reading.draft.groups), reading.vocabulary.values
    given = {name for name in draft.formulas if name not in draft.in_model} - {*draft.columns}
    by_group = {name for name in given if name in values and values[name].by_group}
    resolver = Resolver(draft)
    constant = {x for x in given if not ast.kinds(resolver.running(ast.named(x))) & ast.STATES}
    short, long = (_transfers(draft, names) for names in (constant | by_group, by_group))
    transfers = short if _ends(short) == _ends(long) else long
    names, count = draft.columns, len(draft.compartments)
    moved = {end for flow in transfers for end, _ in flow.effects}
    # Only its flows make a name a column.
    idle = [k for k in range(len(names)) if k not in moved]
    transfers += [Transfer(k, None, (), ast.ZERO, "") for k in idle if k < count]
    transfers += [Transfer(None, None, (k,), ast.ZERO, "") for k in idle if k >= count]
    for flow in sorted(transfers, key=_last_end):
        source, target = ("" if end is None else names[end] for end in (flow.source, flow.target))
        first, *others = [names[k] for k in flow.counters] or [""]
        for rate in _in_cells(flow.rate):
            yield Flow(source, target, rate, first)
            yield from (Flow("", "", rate, counter) for counter in others)


def _last_end(flow: Transfer) -> int:
    """In this order, the flows bring in the compartments as the equations did, if any can."""
    return max([end for end in (flow.source, flow.target) if end is not None] or flow.counters)


def _transfers(draft: Draft, kept: set[str]) -> list[Transfer]:
    """With names in their rates. Of the formulas, only those `kept` are not written out."""
    starts = {name: Resolver(draft).starting_value(ast.named(name)) for name in kept}
    formulas = {name: formula for name, formula in draft.formulas.items() if name not in kept}
    draft = replace(draft, numbers={**draft.numbers, **starts}, formulas=formulas)
    resolver = Resolver(draft)
    transfers = transfers_of_equations(draft, resolver)
    parameters = [name.strip() for name in resolver.parameters]

    def named(leaf: Node) -> Node:
        if leaf.kind == "state":
            return ast.named(draft.columns[int(leaf.value)])
        if leaf.kind != "parameter":
            return leaf
        if leaf == ast.START:
            return ast.difference(ast.TIME, ast.ELAPSED)
        name = parameters[int(leaf.value)]
        if name in draft.in_model:  # a table of flows cannot define it
            return ast.number(draft.numbers[name])
        return Node(ast.AT_START, (ast.named(name),)) if name in draft.columns else ast.named(name)

    return [replace(flow, rate=ast.with_leaves(_tidied(flow.rate), named)) for flow in transfers]


def _tidied(rate: Node) -> Node:
    """Each product as books write it: constants, compartments, brackets and then divisors."""

    def rank(factor: Node) -> tuple[int, float]:
        if factor.kind == "state":
            return 1, factor.value
        return 3 if factor.kind == "over" else 2 * bool(ast.kinds(factor) & ast.STATES), 0

    parts = list(map(_tidied, rate.parts))
    return ast.with_parts(rate, sorted(parts, key=rank) if rate.kind == "product" else parts)


def _ends(transfers: Iterable[Transfer]) -> set[tuple[tuple[int, int], ...]]:
    return {tuple(flow.effects) for flow in transfers}


def _in_cells(rate: Node) -> list[str]:
    """A long sum of gains is as well several flows."""
    text, terms = printed(rate), list(ast.signed_terms(rate))
    if len(text) <= _LONGEST or any(sign < 0 for sign, _ in terms):
        return [text]
    return [printed(term) for _, term in terms]
