"""Reads from a model's formulas, and never from its names, what part each fitted value plays.

The diagnostics use this to word their advice, and to find the share of cases that is reported.
"""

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
    """Describes a fitted factor of a count that moves nobody in the model, as p is in p*I.

    readings(fitted values) gives the factor alone, and times the numbers beside it. Either may be
    the fraction: it is p in p*I*1000, and p/100 in p/100*I.
    """

    names: tuple[str, ...]
    readings: Callable[[Floats], tuple[float, float]]


class ModelStructure(NamedTuple):
    """Records what a fit of one series already does, so that advice need not ask for it."""

    # The fitted rates at which people move on unaided, as gamma is.
    progression_rates: tuple[str, ...] = ()
    # The fitted values that set the number of susceptibles.
    population: tuple[str, ...] = ()
    reporting_fractions: tuple[ReportingFraction, ...] = ()
    # Whether the count has any factor, fitted or not.
    is_scaled: bool = False
    # Whether anything depends on the time, as a lockdown does.
    has_changes: bool = False
    # Counts the infections in a trajectory's rows, if the model's columns show them.
    count_infections: Callable[[Floats], float] | None = None


def structure_of(model: System, observed: Node) -> ModelStructure:
    """Reads the structure of a model, as it bears on the series with the formula `observed`."""
    moves = [flow for flow in model.transfers if not _only_counts(flow)]
    infections = [flow for flow in moves if _is_infection(flow)]
    progressions = [flow for flow in moves if flow.source is not None and flow not in infections]
    susceptible = sorted({flow.source for flow in infections if flow.source is not None})

    in_susceptibles = _parameters_in([model.initial[k] for k in susceptible])
    in_others = _parameters_in([x for k, x in enumerate(model.initial) if k not in susceptible])
    in_dynamics = _parameters_in([flow.rate for flow in moves]) | in_susceptibles | in_others

    fractions = []
    is_scaled = False
    for factors in _constant_factors(model, observed):
        # Leaving out what moves people rules out the gamma of gamma*I.
        fraction = _reporting_fraction(model, factors, set(model.varied) - in_dynamics)
        if fraction:
            fractions.append(fraction)
        if factors and _parameters_in(factors).isdisjoint(in_dynamics):
            is_scaled = True
    in_progressions = _parameters_in([flow.rate for flow in progressions])
    return ModelStructure(
        progression_rates=_fitted_names(model, in_progressions),
        population=_fitted_names(model, in_susceptibles - in_others),
        reporting_fractions=tuple(fractions),
        is_scaled=is_scaled,
        has_changes=has_changes(model),
        count_infections=_infection_counter(model, infections, susceptible),
    )


def has_changes(model: System) -> bool:
    """Tells whether the model has a change, or a formula that uses the time."""
    return bool(model.events) or "time" in model.uses


def flows_affecting(model: System, columns: list[int] | set[int]) -> list[Transfer]:
    """Lists the flows that add to or take from any of the columns."""
    return [flow for flow in model.transfers if any(k in columns for k, _ in flow.effects)]


def _parameters_in(formulas: list[Node]) -> set[int]:
    return positions_in(formulas, "parameter")


def _fitted_names(model: System, positions: set[int]) -> tuple[str, ...]:
    """Names those of the parameters at `positions` that are fitted."""
    return tuple(model.parameters[k] for k in model.varied if k in positions)


def _only_counts(flow: Transfer) -> bool:
    """Tells whether a flow moves nobody, and only feeds a counter."""
    return flow.source is None and flow.target is None


def _is_infection(flow: Transfer) -> bool:
    """Tells whether a flow between compartments is driven by others than those who leave."""
    if flow.source is None or flow.target is None:
        return False
    return bool(positions_in([flow.rate], "state") - {flow.source})


def _constant_factors(model: System, observed: Node) -> Iterator[list[Node]]:
    """Yields the constant factors of each term that counts people.

    The terms are those of the observed formula, and of each rate that only feeds its counters.
    """
    columns = positions_in([observed], "state")
    formulas = [observed]
    for flow in model.transfers:
        if _only_counts(flow) and columns.intersection(flow.counters):
            formulas.append(flow.rate)
    for formula in formulas:
        for _, term in ast.signed_terms(formula):
            varying = [factor for factor in ast.factors(term) if not ast.is_constant(factor)]
            if varying and all(ast.kinds(factor) <= _PLAIN for factor in varying):
                yield [factor for factor in ast.factors(term) if ast.is_constant(factor)]


def _reporting_fraction(
    model: System, factors: list[Node], candidates: set[int]
) -> ReportingFraction | None:
    """Gives the product of those factors that use a parameter among the `candidates`, if any do."""
    fitted_factors = [factor for factor in factors if _parameters_in([factor]) & candidates]
    if not fitted_factors:
        return None
    numbers = [factor for factor in factors if not _parameters_in([factor])]

    def readings(fitted: Floats) -> tuple[float, float]:
        values = np.array(model.parameter_values)
        values[list(model.varied)] = fitted
        point = model.point(values.tolist(), 0.0, ())
        alone = point.value(ast.times(ast.ONE, *fitted_factors))
        with_numbers = point.value(ast.times(ast.ONE, *fitted_factors, *numbers))
        return alone, with_numbers

    names = _fitted_names(model, _parameters_in(fitted_factors) & candidates)
    return ReportingFraction(names, readings)


def _infection_counter(
    model: System, infections: list[Transfer], susceptible: list[int]
) -> Callable[[Floats], float] | None:
    """Makes the function that counts the infections in a trajectory's rows.

    They are the gain of the infections' own counters, or else the loss of the susceptibles. Either
    serves only if no other flow affects it.
    """
    if not infections:
        return None
    counters = sorted({flow.counters[0] for flow in infections if flow.counters})
    if flows_affecting(model, counters) == infections:
        columns = counters
    elif flows_affecting(model, susceptible) == infections:
        columns = susceptible
    else:
        return None
    return lambda rows: abs(float((rows[-1, columns] - rows[0, columns]).sum()))
