"""A model made ready for chance."""

from contextlib import suppress
from dataclasses import replace

from sir_xl.solver.core.errors import InvalidInput, quoted
from sir_xl.solver.dynamics.timeline import Timeline
from sir_xl.solver.expression import ast
from sir_xl.solver.expression.ast import STATES, TOTAL, Node
from sir_xl.solver.expression.operators import having
from sir_xl.solver.model.compile.remainders import Remainders
from sir_xl.solver.model.system import System, Transfer
from sir_xl.solver.stochastic.counters import with_shares_counted
from sir_xl.solver.stochastic.extinction import Guards

# Floats count exactly up to 9e15.
MOST_PEOPLE = 1e15


def prepared(timeline: Timeline) -> System:
    """A parameter that a change sets from the people differs by run, so it becomes a column."""
    model, t_start = timeline.model, timeline.t_start
    start = model.start(t_start)
    people = start.columns[: len(model.compartments)]
    for name, size in zip(model.compartments, people, strict=True):
        check_whole(f"{quoted(name)} in values", size)
    model = _with_overfull_reversed(with_shares_counted(model, start))
    own: dict[Node, Node] = {}
    while found := [
        event.target
        for event in model.events
        if event.target.kind == "parameter" and event.target not in own
        if any(
            node.kind in STATES or (not node.parts and node in own)
            for node in ast.distinct([event.value])
        )
    ]:
        own[found[0]] = ast.state(len(model.columns) + len(own))
    # A column cannot be changed before t_start, so it starts where such changes left it.
    early = {time: events for time, events in timeline.moments.items() if time < t_start}
    for together in early.values():
        start = timeline.changed(start, together, early=True)
    settled = [event for events in early.values() for event in events if event.target in own]
    model = replace(
        model,
        events=tuple(event for event in model.events if event not in settled),
        counters=model.counters + tuple(model.parameters[int(node.value)] for node in own),
        initial=model.initial + tuple(ast.number(start.value(node)) for node in own),
    )
    if model.has_fixed_total:
        own[TOTAL] = ast.number(float(round(sum(people))))

    def swapped(node: Node) -> Node:
        return ast.with_leaves(node, lambda leaf: own.get(leaf, leaf)) if own else node

    guards = Guards(model)
    flows = [guards.flow(replace(flow, rate=swapped(flow.rate))) for flow in model.transfers]
    events = [replace(e, target=swapped(e.target), value=swapped(e.value)) for e in model.events]
    return replace(model, transfers=tuple(flows), events=tuple(events))


def _with_overfull_reversed(model: System) -> System:
    """r*S*(1 - S/K) is one flow, which runs backward while S is above K."""
    flows, backward = list(model.transfers), []
    for k in may_be_negative(model):
        flow, algebra = flows[k], Remainders()
        with suppress(InvalidInput):  # too many terms to be such a product
            if any(map(algebra.is_one_flow, algebra.terms(flow.rate))):
                ahead, back = (
                    Node("MAX", (x, ast.ZERO)) for x in (flow.rate, ast.minus(flow.rate))
                )
                flows[k] = replace(flow, rate=ahead)
                backward.append(Transfer(flow.target, flow.source, (), back, flow.place))
    return replace(model, transfers=(*flows, *(flow for flow in backward if flow.effects)))


def check_whole(subject: str, people: float) -> None:
    if people > MOST_PEOPLE:
        raise InvalidInput(f"{subject} is {people:.6g}. Enter at most {MOST_PEOPLE:g} people.")
    if abs(people - round(people)) > 1e-9 + 1e-15 * people:
        raise InvalidInput(
            f"{subject} is {people:.10g}, but chance needs whole people. Enter a whole number, and "
            "not a share of the population."
        )


def may_be_negative(model: System) -> list[int]:
    """The flows whose rates must be watched."""
    signed = {k for k, value in enumerate(model.parameter_values) if value < 0 or k == 0}
    signed |= {
        int(event.target.value)
        for event in model.events
        if event.target.kind == "parameter"
        and (event.value.kind != "number" or event.value.value < 0)
    }

    def is_safe(node: Node) -> bool:
        if node.kind == "state":
            return node.value < len(model.compartments)
        if node.kind in ("parameter", "number"):
            return node.value >= 0 if node.kind == "number" else node.value not in signed
        parts = node.parts[node.kind == "IF" :]
        return node.kind in ("total", *having("never_negative")) or (
            node.kind in having("keeps_sign") and all(map(is_safe, parts))
        )

    return [k for k, flow in enumerate(model.transfers) if not is_safe(flow.rate)]


def may_overdraw(flow: Transfer) -> bool:
    return flow.source is not None and not ast.divided_by(flow.rate, ast.state(flow.source))
