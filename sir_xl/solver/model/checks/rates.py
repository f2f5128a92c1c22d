"""Writes the notes on likely slips in a rate: a missing factor, a wrong scale or a stray term."""

from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

from sir_xl.solver.expression import ast
from sir_xl.solver.expression.ast import STATES, Node
from sir_xl.solver.expression.evaluation import Point
from sir_xl.solver.expression.printer import printed
from sir_xl.solver.model.draft import Draft
from sir_xl.solver.model.system import System, Transfer

# The reproduction numbers of real infections lie well inside these.
_LOWEST_R0, _HIGHEST_R0 = 0.05, 100
# The other scale of beta is suggested only if it would give at least this reproduction number.
_LOWEST_MENDED_R0 = 0.5
# In a smaller population, the two scales of beta are too close to tell apart.
_FEWEST_PEOPLE = 50
# The share of the population that is infected in a trial, so small that infection is linear in it.
_SEED = 1e-9
# Characters of a formula that leave room in a cell for the rest of its note.
_LONGEST_MEND = 70
# Terms are compared two by two, so only the first of very many are screened, and then paired.
_MOST_SCREENED, _MOST_PAIRED = 400, 100


class _LooseTerm(NamedTuple):
    """A term of a birth or a death, with the compartments and parameters in its numerator."""

    numerator: set[Node]
    term: Node
    flow: Transfer


def flows_without_their_source(draft: Draft, system: System) -> Iterator[str]:
    """Note each flow that was probably given per person, as gamma for gamma*I."""
    for k, flow in enumerate(system.transfers):
        if flow.source is None or ast.state(flow.source) in ast.walk(flow.rate):
            continue
        source = system.columns[flow.source][:20]
        typed = draft.flows[k].rate.tree if draft.flows else system.with_names(flow.rate)
        mended = printed(ast.times(typed, ast.named(source)))
        remedy = f"write {mended}" if len(mended) < _LONGEST_MEND else f"multiply it by {source}"
        yield (
            f"The flow {system.describe(flow)} does not depend on {source}. A rate is the "
            f"whole flow, so if this one is per person, {remedy}."
        )


def scale_of_beta(system: System, start: Point) -> Iterator[str]:
    """Note a beta for beta*S*I that is used in beta*S*I/N, or the reverse.

    It is judged by how many people one case would infect, if all were susceptible.
    """
    total = sum(start.columns[: len(system.compartments)])
    if total < _FEWEST_PEOPLE:
        return
    for flow in system.transfers:
        if flow.source is None or flow.target is None:
            continue
        infected = _infected_by_one_case(flow, flow.source, total, system, start)
        if _divides_by_people(flow, system):
            is_absurd = 0 < infected < _LOWEST_R0
            mended = infected * total
            mend = "beta*S*I. Drop the /N, or multiply beta by N"
        else:
            is_absurd = infected > _HIGHEST_R0
            mended = infected / total
            mend = "beta*S*I/N. Divide the rate by N"
        if is_absurd and _LOWEST_MENDED_R0 < mended < _HIGHEST_R0:
            yield (
                f"At the rate of {system.describe(flow)}, one case infects {infected:.3g} people. "
                f"Its beta would suit {mend}."
            )


def _infected_by_one_case(
    flow: Transfer, source: int, total: float, system: System, start: Point
) -> float:
    """Return the most people that the flow moves for each who leaves a compartment that drives it.

    Everybody is put in the flow's source, and each other compartment is seeded in turn.
    """
    everybody = [0.0] * len(start.columns)
    everybody[source] = total
    if system.point(start.parameters, start.t, everybody).value_or_nan(flow.rate) != 0:
        return 0.0  # it runs with no cases, so it is no infection
    most = 0.0
    for case in range(len(system.compartments)):
        if case == source:
            continue
        columns = list(everybody)
        columns[case] = total * _SEED
        seeded = system.point(start.parameters, start.t, columns)
        outflows = [other for other in system.transfers if other.source == case]
        leaving = sum(seeded.value_or_nan(outflow.rate) for outflow in outflows)
        if leaving > 0:
            most = max(most, seeded.value_or_nan(flow.rate) / leaving)
    return most


def _divides_by_people(flow: Transfer, system: System) -> bool:
    divisors = [system.with_names(node) for node in ast.walk(flow.rate) if node.kind == "over"]
    people = {"N", *system.columns}
    return any("total" in ast.kinds(node) or ast.names_in(node) & people for node in divisors)


def unpaired_terms(system: System) -> Iterator[str]:
    """Note two terms with the same parameters and compartments that did not become one flow."""
    screened = _loose_terms(system)[:_MOST_SCREENED]
    suspects = [loose for loose in screened if not _is_density_dependent(loose, screened)]
    for first, second in combinations(suspects[:_MOST_PAIRED], 2):
        if first.numerator != second.numerator:
            continue
        first_column, first_term = _column_and_text(first, system)
        second_column, second_term = _column_and_text(second, system)
        if first_column != second_column:
            yield (
                f"{first_term} in d{first_column}/dt and {second_term} in d{second_column}/dt do "
                "not cancel. If they are one flow, write it alike in both, with a minus where "
                "people leave."
            )


def _loose_terms(system: System) -> list[_LooseTerm]:
    """Return the terms that no other equation matches, if they have people and a parameter."""
    loose = []
    for flow in system.transfers:
        if (flow.source is None) == (flow.target is None):
            continue
        terms = flow.rate.parts if flow.rate.kind == "sum" else [flow.rate]
        for term in terms:
            numerator = {part for part in ast.factors(term) if part.kind in ("state", "parameter")}
            if {factor.kind for factor in numerator} == {"state", "parameter"}:
                loose.append(_LooseTerm(numerator, term, flow))
    return loose


def _column_and_text(loose: _LooseTerm, system: System) -> tuple[str, str]:
    column, _ = loose.flow.effects[0]
    return system.columns[column][:16], printed(system.with_names(loose.term))[:36]


def _is_density_dependent(loss: _LooseTerm, others: Sequence[_LooseTerm]) -> bool:
    """Return whether it is what d*S*N, d*S*(S+I) or a*y*(1-x) leaves once multiplied out."""
    if loss.flow.source is None:
        return False
    source = ast.state(loss.flow.source)
    if source not in loss.numerator:
        return False
    parameters = {factor for factor in loss.numerator if factor.kind == "parameter"}
    other_people = loss.numerator - parameters - {source}
    for other in others:
        people = [factor for factor in ast.factors(other.term) if factor.kind in STATES]
        # d*S*S or d*S*N, beside d*S*I.
        is_crowding = len(people) > 1 and {source} <= other.numerator <= {source, *parameters}
        if other.flow is loss.flow and is_crowding:
            return True
        # The gain a*y, beside the loss a*y*x.
        is_gain = other.flow.target == loss.flow.source and set(people) == other_people
        if is_gain and parameters <= other.numerator:
            return True
    return False
