"""Writes the note on a beta for beta*S*I that is used in beta*S*I/N, or the reverse.

Such a slip puts the reproduction number out by a factor of N. So the note is written only where a
rough reproduction number is absurd, and the other scale would make it ordinary. One step of a
longer cycle says nothing alone: a case may well infect hundreds of mosquitoes, if few of those
infect anybody.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

from sir_xl.solver.core.graph import edges_of, reachable
from sir_xl.solver.expression import ast
from sir_xl.solver.expression.ast import STATES, Node
from sir_xl.solver.expression.evaluation import Point
from sir_xl.solver.model.checks.species import linked_sets
from sir_xl.solver.model.system import System, Transfer

# The reproduction numbers of real infections lie well inside these.
_LOWEST_R0, _HIGHEST_R0 = 0.05, 100
# The other scale of beta is suggested only if it would give at least this reproduction number.
_LOWEST_MENDED_R0 = 0.5
# In a smaller population, the two scales of beta are too close to tell apart.
_FEWEST_PEOPLE = 50
# The share of the population that is infected in a trial, so small that infection is linear in it.
_SEED = 1e-9
# A divisor within this ratio of a population's size stands for that size.
_NEAR_THE_SIZE = 2.0


class _Infection(NamedTuple):
    """A flow that other compartments drive, out of a population of `size` people.

    `stages` are the compartments that it leads to. `per_case` has, for each compartment that drives
    it, the people whom it moves for each who leaves that compartment. `divisors` are the values
    of all that its rate divides by.
    """

    flow: Transfer
    size: float
    stages: set[int]
    per_case: dict[int, float]
    divisors: list[float]

    def per_case_of(self, other: "_Infection") -> float:
        """Return the most people that it moves for a case which the other infection made."""
        return max((self.per_case.get(stage, 0.0) for stage in other.stages), default=0.0)


def scale_of_beta(system: System, start: Point) -> Iterator[str]:
    """Note each infection whose beta would suit the other form of its rate."""
    infections = list(_infections(system, start))
    total = sum(start.columns[: len(system.compartments)])
    sizes = [total, *(infection.size for infection in infections)]
    for infection in infections:
        if infection.size < _FEWEST_PEOPLE:
            continue
        infected = _per_generation(infection, infections)
        if any(_is_near(divisor, size) for divisor in infection.divisors for size in sizes):
            # A minor route, such as infection of the vaccinated, is rightly far below the main one.
            routes = [other for other in infections if other.stages & infection.stages]
            main_route = max((_per_generation(route, infections) for route in routes), default=0.0)
            is_absurd = 0 < infected <= main_route < _LOWEST_R0
            mended = infected * infection.size
            mend = "beta*S*I. Drop the /N, or multiply beta by N"
        else:
            is_absurd = infected > _HIGHEST_R0 and not _saturates(infection.flow.rate)
            mended = infected / infection.size
            mend = "beta*S*I/N. Divide the rate by N"
        if is_absurd and _LOWEST_MENDED_R0 < mended < _HIGHEST_R0:
            yield (
                f"At the rate of {system.describe(infection.flow)}, one case infects "
                f"{infected:.3g} people. Its beta would suit {mend}."
            )


def divides_by_population(rate: Node, point: Point, size: float) -> bool:
    """Return whether the rate has a divisor that is about `size`, whatever its name."""
    return any(_is_near(divisor, size) for divisor in _divisors(rate, point))


def _per_generation(infection: _Infection, infections: list[_Infection]) -> float:
    """Return the cases per case, directly or as the geometric mean of a cycle through a vector.

    It is 0 if neither closes the cycle, as where cases shed into water. A direct cycle is the one
    in which the other infection is this one.
    """
    most = 0.0
    for other in infections:
        there_and_back = infection.per_case_of(other) * other.per_case_of(infection)
        most = max(most, math.sqrt(there_and_back))
    return most


def _infections(system: System, start: Point) -> Iterator[_Infection]:
    """Try each flow with its whole population in its source, and each other compartment seeded."""
    moves = [flow for flow in system.transfers if None not in (flow.source, flow.target)]
    population_of = {k: members for members in linked_sets(system) for k in members}
    for flow in moves:
        if flow.source is None or flow.target is None:
            continue
        members = population_of[flow.source]
        size = sum(start.columns[k] for k in members)
        columns = [0.0 if k in members else people for k, people in enumerate(start.columns)]
        drivers = ast.positions_in([flow.rate], "state") - {flow.source}
        columns[flow.source] = size
        if not _divisors(flow.rate, start):  # under mass action, R0 depends on the size
            size *= _share_sustained(
                flow.source, system, system.point(start.parameters, start.t, columns)
            )
            columns[flow.source] = size
        divisors = _divisors(flow.rate, system.point(start.parameters, start.t, columns))
        per_case = {}
        for case in sorted(drivers):
            moved = _moved_per_case(flow, case, _SEED * size, system, start, columns)
            if moved > 0:
                per_case[case] = moved
        if per_case:
            onward = edges_of((m.source, m.target) for m in moves if m.source != flow.source)
            stages = set(reachable(onward, [flow.target])) - {flow.source}
            yield _Infection(flow, size, stages, per_case, divisors)


def _share_sustained(source: int, system: System, healthy: Point) -> float:
    """Return the share of a population, all in `source`, that its births can keep up.

    A paper's R0 is for that many people, although its runs may start with far more.
    """
    births = deaths = 0.0
    for flow in system.transfers:
        if flow.source is None and flow.target == source:
            births += healthy.value_or_nan(flow.rate)
        elif flow.source == source and flow.target is None:
            deaths += healthy.value_or_nan(flow.rate)
    return births / deaths if 0 < births < deaths else 1.0


def _moved_per_case(
    flow: Transfer, case: int, seed: float, system: System, start: Point, columns: list[float]
) -> float:
    """Return the people whom a seed in `case` adds to the flow, for each who leaves `case`."""
    columns = list(columns)
    columns[case] = 0.0
    without = system.point(start.parameters, start.t, columns).value_or_nan(flow.rate)
    seeded = system.point(start.parameters, start.t, [*columns[:case], seed, *columns[case + 1 :]])
    outflows = [other for other in system.transfers if other.source == case]
    leaving = sum(seeded.value_or_nan(outflow.rate) for outflow in outflows)
    return (seeded.value_or_nan(flow.rate) - without) / leaving if leaving > 0 else 0.0


def _divisors(rate: Node, point: Point) -> list[float]:
    return [point.value_or_nan(node.parts[0]) for node in ast.walk(rate) if node.kind == "over"]


def _is_near(divisor: float, size: float) -> bool:
    return size / _NEAR_THE_SIZE <= divisor <= size * _NEAR_THE_SIZE


def _saturates(rate: Node) -> bool:
    """Return whether it divides by people, as beta*S*I/(1 + a*I) does. That is neither form."""
    return any(node.kind == "over" and ast.kinds(node) & STATES for node in ast.walk(rate))
