"""Refuses rates that can be solved, but cannot be what was meant."""

from collections.abc import Iterator

from sir_xl.solver.core.errors import InvalidInput
from sir_xl.solver.expression import ast
from sir_xl.solver.expression.ast import TIME, ZERO, Node
from sir_xl.solver.expression.evaluation import Point
from sir_xl.solver.expression.operators import having
from sir_xl.solver.model.draft import Formula
from sir_xl.solver.model.system import System, Transfer

_CLOCK = Node("clock")


def refuse_backward_flow(system: System, flow: Transfer, rate: Formula, start: Point) -> None:
    """A flow already takes people from its source, so it has no use for the equation's minus."""
    if flow.source is None or not all(_signs(rate.tree)):
        return
    everyone = system.point(start.parameters, start.t, [value or 1.0 for value in start.columns])
    if everyone.value_or_nan(flow.rate) < 0:
        source = system.columns[flow.source][:20]
        raise rate.refusal(
            f"is negative. A flow already takes people out of {source}: drop the minus sign or, "
            "to go the other way, swap from and to as well."
        )


def with_clock(rate: Node) -> Node:
    """The rate with "clock" for t in each test for an instant, such as t=10 or MOD(t,7)=0."""
    if rate.kind in ("=", "<>") and _is_instant(rate):
        return ast.with_leaves(rate, lambda leaf: _CLOCK if leaf == TIME else leaf)
    if not rate.parts:
        return rate
    parts = tuple([with_clock(part) for part in rate.parts])
    if rate.kind == "IF" and rate.parts[0].kind in ("=", "<>") and _guards_a_division(rate):
        parts = (rate.parts[0], *parts[1:])
    return Node(rate.kind, parts)


def instants(system: System, start: Point) -> Iterator[str]:
    """What an adaptive method would pass over in silence."""
    if "clock" not in system.uses and "=" not in system.uses:
        return
    for flow in system.transfers:
        subject = f"the rate of {system.describe(flow)} tests for an instant"
        if "clock" in ast.kinds(flow.rate):
            yield (
                f"{subject}, in which nobody moves. To move people at one time, set their "
                'compartments in changes, as in 10, "S", "S/2". For a whole day, test AND(t>=10, '
                "t<11)."
            )
        for test in ast.walk(flow.rate):
            if test.kind == "=" and _passes_through(test, start):
                yield f"{subject}: a compartment only passes through a number. Write >= or <=."


def refuse_instants(system: System) -> None:
    for complaint in system.instants[:1]:
        raise InvalidInput(complaint)


def _signs(rate: Node) -> Iterator[bool]:
    """For each term, whether it is written with a minus."""
    for sign, term in ast.signed_terms(rate):
        marks = sum(factor.kind == "minus" or factor.value < 0 for factor in ast.factors(term))
        yield (sign < 0) != (marks % 2 == 1)


def _is_instant(test: Node) -> bool:
    """t - MOD(t,1) = 10 and MAX(t-10,0) = 0 hold for a while, and are not instants."""
    if sum(node == TIME for node in ast.walk(test)) != 1:
        return False
    timed = (node for part in test.parts for node in ast.walk(part) if "time" in ast.kinds(node))
    return all(node.kind in having("never_flat") or node == TIME for node in timed)


def _guards_a_division(choice: Node) -> bool:
    """IF(t=0, 1, SIN(t)/t)."""
    return any(
        node.kind in having("pole") and "time" in ast.kinds(node)
        for branch in choice.parts[1:]
        for node in ast.walk(branch)
    )


def _passes_through(test: Node, start: Point) -> bool:
    """A compartment can rest at zero, or where it starts."""
    for column, level in (test.parts, test.parts[::-1]):
        if column.kind == "state" and level != ZERO and ast.is_constant(level):
            return start.value_or_nan(level) not in (0, start.value(column))
    return False
