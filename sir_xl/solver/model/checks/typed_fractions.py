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
    """Refuse the first such date among the parameters and the changes. `places` are by name."""
    for parameter, value, subject in _suspects(system, places):
        if _is_absurd_per_head(parameter, value, system) and not _is_an_amount(parameter, system):
            raise dates.typed_fraction(subject, value)


def _suspects(system: System, places: dict[str, str]) -> Iterator[tuple[Node, float, str]]:
    """Yield each parameter with a value in the range of such dates, and what to call it."""
    for event in system.events:
        sets_a_number = event.target.kind == "parameter" and event.value.kind == "number"
        if sets_a_number and dates.is_typed_fraction(event.value.value):
            yield event.target, event.value.value, f"the value in {event.place}"
    for k, (name, value) in enumerate(zip(system.parameters, system.parameter_values, strict=True)):
        if dates.is_typed_fraction(value):
            yield Node("parameter", (), k), value, f"{name[:24]} in {places[name]}"


def _is_absurd_per_head(parameter: Node, value: float, system: System) -> bool:
    """Judge with the whole population in every compartment, so that no flow is idle."""
    starts = map(Point(system.parameter_values).value_or_nan, system.initial)
    population = sum(start for start in starts if start > 0) or 1.0
    all_full = system.point(system.parameter_values, 0.0, [population] * len(system.columns))

    def magnitude(factor: Node) -> float:
        """A factor that is switched off, or that moves with time, may yet be 1."""
        size = abs(all_full.value_or_nan(ast.times(factor)))
        return size if size > 0 and not ast.kinds(factor) & TIMES else 1.0

    for flow in system.transfers:
        for cofactors in _cofactors(parameter, flow.rate, ()):
            multiplies_people = _degree(ast.times(*cofactors)) > 0
            per_head = value * math.prod(map(magnitude, cofactors)) / population
            if multiplies_people and per_head > _ABSURD_RATE:
                return True
    return False


def _cofactors(parameter: Node, node: Node, outer: tuple[Node, ...]) -> Iterator[tuple[Node, ...]]:
    """Yield what multiplies the parameter at each of its uses. `outer` multiplies the node."""
    if node == parameter:
        yield outer
    for k, part in enumerate(node.parts):
        is_condition = node.kind == "IF" and k == 0
        if node.kind == "product":
            yield from _cofactors(parameter, part, (*outer, *node.parts[:k], *node.parts[k + 1 :]))
        elif node.kind in _PASSING_ON and not is_condition:
            yield from _cofactors(parameter, part, outer)
        else:
            yield from _cofactors(parameter, part, ())


def _is_an_amount(parameter: Node, system: System) -> bool:
    """Return whether the formulas give it the dimension of people, or of a time."""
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
    """Return whether a term has the parameter just where another has people or t, as in K - I."""
    products = [Counter(ast.factors(term)) for term in terms]
    for product in products:
        if parameter not in product:
            continue
        for other in products:
            only_here = list((product - other).elements())
            only_there = list((other - product).elements())
            is_one_swap = only_here == [parameter] and len(only_there) == 1
            if is_one_swap and only_there[0].kind in STATES | TIMES:
                return True
    return False


def _terms(formulas: Iterable[Node]) -> list[Node]:
    return [term for formula in formulas for _, term in ast.signed_terms(formula)]


def _degree(node: Node) -> int:
    """Return the power of the population to which the formula is proportional."""
    return ast.degree(node, lambda leaf: leaf.kind in STATES)
