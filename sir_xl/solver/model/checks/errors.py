"""Refuses rates that can be solved, but cannot be what was meant.

One kind is a flow that was copied from an equation with its minus sign. The other is a test that
is true for an instant only, such as t=10. A fixed step can land on that instant, but an adaptive
method passes over it. So it is marked when the model is read, and refused once the method is known.
"""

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
    """Refuse a flow whose typed `rate` has a minus on every term, and is indeed negative."""
    if flow.source is None or not _has_only_minus_signs(rate.tree):
        return
    # With somebody in every compartment, so that no flow is idle.
    everyone = system.point(start.parameters, start.t, [value or 1.0 for value in start.columns])
    if everyone.value_or_nan(flow.rate) < 0:
        source = system.columns[flow.source][:20]
        raise rate.refusal(
            f"is negative. A flow already takes people out of {source}: drop the minus sign or, "
            "to go the other way, swap from and to as well."
        )


def with_clock(rate: Node) -> Node:
    """Return the rate with "clock" for t in each test for an instant, like t=10 or MOD(t,7)=0."""
    if rate.kind in ("=", "<>") and _is_instant(rate):
        return ast.with_leaves(rate, lambda leaf: _CLOCK if leaf == TIME else leaf)
    if not rate.parts:
        return rate
    parts = tuple([with_clock(part) for part in rate.parts])
    if rate.kind == "IF" and rate.parts[0].kind in ("=", "<>") and _guards_a_division(rate):
        parts = (rate.parts[0], *parts[1:])
    return Node(rate.kind, parts)


def instants(system: System, start: Point) -> Iterator[str]:
    """Yield a complaint about each test that an adaptive method would pass over in silence."""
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
    """Refuse a system that tests for an instant, for a method that cannot honour that."""
    if system.instants:
        raise InvalidInput(system.instants[0])


def _has_only_minus_signs(rate: Node) -> bool:
    """Return whether every term is written with a minus, or with an odd number of them."""
    for sign, term in ast.signed_terms(rate):
        for factor in ast.factors(term):
            if factor.kind == "minus" or factor.value < 0:
                sign = -sign
        if sign > 0:
            return False
    return True


def _is_instant(test: Node) -> bool:
    """Return whether an equality has t once, and only inside operators that are never flat.

    t - MOD(t,1) = 10 and MAX(t-10,0) = 0 hold for a while, and are not instants.
    """
    if sum(node == TIME for node in ast.walk(test)) != 1:
        return False
    timed = (node for part in test.parts for node in ast.walk(part) if "time" in ast.kinds(node))
    return all(node.kind in having("never_flat") or node == TIME for node in timed)


def _guards_a_division(choice: Node) -> bool:
    """Return whether an IF only steps round a pole, as IF(t=0, 1, SIN(t)/t) does."""
    return any(
        node.kind in having("pole") and "time" in ast.kinds(node)
        for branch in choice.parts[1:]
        for node in ast.walk(branch)
    )


def _passes_through(test: Node, start: Point) -> bool:
    """Return whether an equality sets a compartment against a level that it cannot rest at.

    A compartment can rest at zero, or where it starts.
    """
    left, right = test.parts
    for column, level in ((left, right), (right, left)):
        if column.kind == "state" and level != ZERO and ast.is_constant(level):
            return start.value_or_nan(level) not in (0, start.value(column))
    return False
