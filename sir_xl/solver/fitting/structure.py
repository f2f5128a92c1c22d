"""The part that each fitted value plays, read from the model's formulas and never from its name."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from sir_xl.solver.core.table import Floats
from sir_xl.solver.expression import ast
from sir_xl.solver.expression.ast import Node, positions_in
from sir_xl.solver.model.parse.observed import GAIN
from sir_xl.solver.model.system import System, Transfer

# A formula of these alone still counts people. LN(I), say, does not.
_PLAIN = {"sum", "minus", "product", "over", "number", "parameter", "state", "total", GAIN}


class ReportingFraction(NamedTuple):
    """A fitted factor of a count. readings(fitted values) gives it alone, and with fixed factors.

    Either may be the share: p is one in p*I*1000, and p/100 in p/100*I.
    """

    names: tuple[str, ...]
    readings: Callable[[Floats], tuple[float, float]]


class ModelStructure(NamedTuple):
    """What a fit of one series already does, so that advice need not ask for it.

    `progression_rates` are the fitted rates at which people move on unaided, as gamma is. `population`
    has the fitted values that set the number of susceptibles. `is_scaled` is true if the count has
    any factor, fitted or not. infections(rows) counts those of a run, if its columns show them.
    """

    progression_rates: tuple[str, ...] = ()
    population: tuple[str, ...] = ()
    reporting_fractions: tuple[ReportingFraction, ...] = ()
    is_scaled: bool = False
    has_changes: bool = False
    infections: Callable[[Floats], float] | None = None


def structure_of(model: System, observed: Node) -> ModelStructure:
    moves = [flow for flow in model.transfers if (flow.source, flow.target) != (None, None)]
    infections = [flow for flow in moves if _is_infection(flow)]
    stages = [flow.rate for flow in moves if flow.source is not None and flow not in infections]
    susceptible = sorted({flow.source for flow in infections if flow.source is not None})
    starts = [model.initial[k] for k in susceptible]
    others = [node for k, node in enumerate(model.initial) if k not in susceptible]
    in_dynamics = _parameters(*(flow.rate for flow in moves), *model.initial)
    terms = list(_terms(model, observed))
    shares = (_share(model, term, set(model.varied) - in_dynamics) for term in terms)
    return ModelStructure(
        _fitted(model, _parameters(*stages)),
        _fitted(model, _parameters(*starts) - _parameters(*others)),
        tuple(filter(None, shares)),
        any(_parameters(*constants).isdisjoint(in_dynamics) for constants in terms if constants),
        bool(model.events) or "time" in model.uses,
        _infection_count(model, infections, susceptible),
    )


def _parameters(*nodes: Node) -> set[int]:
    return positions_in(nodes, "parameter")


def _fitted(model: System, positions: set[int]) -> tuple[str, ...]:
    return tuple(model.parameters[k] for k in model.varied if k in positions)


def _is_infection(flow: Transfer) -> bool:
    """Whether others than those who leave drive the flow."""
    return None not in (flow.source, flow.target) and bool(
        positions_in([flow.rate], "state") - {flow.source}
    )


def _terms(model: System, observed: Node) -> Iterator[list[Node]]:
    """The constant factors of each count in the formula, and of each rate that only feeds one."""
    columns = positions_in([observed], "state")
    tallies = [
        flow.rate
        for flow in model.transfers
        if flow.source is flow.target is None and columns.intersection(flow.counters)
    ]
    for formula in (observed, *tallies):
        for _, term in ast.signed_terms(formula):
            moving = [part for part in ast.factors(term) if not ast.is_constant(part)]
            if moving and all(ast.kinds(part) <= _PLAIN for part in moving):
                yield [part for part in ast.factors(term) if ast.is_constant(part)]


def _share(model: System, constants: list[Node], candidates: set[int]) -> ReportingFraction | None:
    """A candidate is fitted and moves nobody, which rules out the gamma of gamma*I."""
    own = [part for part in constants if _parameters(part) & candidates]
    if not own:
        return None
    numbers = [part for part in constants if not _parameters(part)]

    def readings(fitted: Floats) -> tuple[float, float]:
        values = np.array(model.parameter_values)
        values[list(model.varied)] = fitted
        point = model.point(values.tolist(), 0.0, ())
        alone, whole = (point.value(ast.times(ast.ONE, *x)) for x in (own, own + numbers))
        return alone, whole

    return ReportingFraction(_fitted(model, _parameters(*own) & candidates), readings)


def _infection_count(
    model: System, infections: list[Transfer], susceptible: list[int]
) -> Callable[[Floats], float] | None:
    """The gain of a counter of infections, or else the loss of those who leave in no other way."""

    def touching(columns: list[int]) -> list[Transfer]:
        return [flow for flow in model.transfers if any(k in columns for k, _ in flow.effects)]

    counters = sorted({k for flow in infections for k in flow.counters[:1]})
    for columns in (counters, susceptible):
        if infections and touching(columns) == infections:
            break
    else:
        return None
    return lambda rows: abs(float((rows[-1, columns] - rows[0, columns]).sum()))
