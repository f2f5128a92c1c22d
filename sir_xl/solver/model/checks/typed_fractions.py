"""Refuses a rate that is the date a spreadsheet made of a typed 1/7.

Most hosts pass that date as a plain number such as 46,029, which could as well be a town. It is a
date only if it makes a rate per head absurd, and the model nowhere treats it as people or a time.
"""

import math
from collections import Counter
from collections.abc import Iterable, Iterator

from sir_xl.solver.core import dates
from sir_xl.solver.expression import ast
from sir_xl.solver.expression.ast import MIX, STATES, TIMES, Node
from sir_xl.solver.expression.evaluation import Point
from sir_xl.solver.expression.operators import having
from sir_xl.solver.model.system import System

# Events for one head in one unit of time. A date times a share as small as 1 in 400 is above this.
_ABSURD_RATE = 100.0
# These are as large as one of their parts.
_PASSING_ON = ("sum", "minus", "MIN", "MAX", "IF", MIX)


def refuse_typed_fractions(system: System, places: dict[str, str]) -> None:
    for parameter, value, subject in _suspects(system, places):
        if _is_absurd_per_head(parameter, value, system) and not _is_an_amount(parameter, system):
            raise dates.typed_fraction(subject, value)


def _suspects(system: System, places: dict[str, str]) -> Iterator[tuple[Node, float, str]]:
    for event in system.events:
        sets_a_number = event.target.kind == "parameter" and event.value.kind == "number"
        if sets_a_number and dates.is_typed_fraction(event.value.value):
            yield event.target, event.value.value, f"the value in {event.place}"
    for k, (name, value) in enumerate(zip(system.parameters, system.parameter_values, strict=True)):
        if dates.is_typed_fraction(value):
            yield Node("parameter", (), k), value, f"{name[:24]} in {places[name]}"


def _is_absurd_per_head(parameter: Node, value: float, system: System) -> bool:
    """Judged with the whole population in every compartment, so that no flow is idle."""
    starts = map(Point(system.parameter_values).value_or_nan, system.initial)
    heads = sum(start for start in starts if start > 0) or 1.0
    crowd = system.point(system.parameter_values, 0.0, [heads] * len(system.columns))

    def size(factor: Node) -> float:
        """A factor that is switched off, or that moves with time, may yet be 1."""
        found = abs(crowd.value_or_nan(ast.times(factor)))
        return found if found > 0 and not ast.kinds(factor) & TIMES else 1.0

    return any(
        _degree(ast.times(*others)) > 0
        and value * math.prod(map(size, others)) / heads > _ABSURD_RATE
        for flow in system.transfers
        for others in _cofactors(parameter, flow.rate, ())
    )


def _cofactors(parameter: Node, node: Node, outer: tuple[Node, ...]) -> Iterator[tuple[Node, ...]]:
    """What the parameter is multiplied by, at each of its uses."""
    if node == parameter:
        yield outer
    for k, part in enumerate(node.parts):
        if node.kind == "product":
            yield from _cofactors(parameter, part, (*outer, *node.parts[:k], *node.parts[k + 1 :]))
        else:
            passes = node.kind in _PASSING_ON and (node.kind, k) != ("IF", 0)
            yield from _cofactors(parameter, part, outer if passes else ())


def _is_an_amount(parameter: Node, system: System) -> bool:
    """Whether the formulas give it the dimension of people, or of a time."""
    rates = [flow.rate for flow in system.transfers]
    if system.parameters[int(parameter.value)] == "N" or parameter in _terms(system.initial):
        return True
    for node in ast.distinct(rates):
        # S*I/K and S*S/K are people only if K is.
        if node.kind == "product" and ast.over(parameter) in node.parts and _degree(node) > 1:
            return True
        is_joined = node.kind in ("sum", *having("compares"))
        if is_joined and _stands_in(parameter, _terms(node.parts)):
            return True
    # Multiplied out, the two halves of beta*I*(K-I) may be flows of their own.
    return _stands_in(parameter, [term for term in _terms(rates) if len(term.parts) > 2])


def _stands_in(parameter: Node, terms: list[Node]) -> bool:
    """Whether one term has the parameter just where another has people or t, as in K - I."""
    products = [Counter(ast.factors(term)) for term in terms]
    return any(
        (one - other) == Counter([parameter])
        and [factor.kind in STATES | TIMES for factor in (other - one).elements()] == [True]
        for one in products
        if parameter in one
        for other in products
    )


def _terms(formulas: Iterable[Node]) -> list[Node]:
    return [term for formula in formulas for _, term in ast.signed_terms(formula)]


def _degree(node: Node) -> int:
    return ast.degree(node, lambda leaf: leaf.kind in STATES)
