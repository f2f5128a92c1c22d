"""Searches across the observations for a switching time, such as the day of a lockdown.

The loss has a kink wherever that time passes an observation, and so may have a local optimum
between each pair of them.
"""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from sir_xl.solver import dates
from sir_xl.solver.expression.ast import Node, kinds, walk
from sir_xl.solver.expression.operators import having
from sir_xl.solver.fitting.axes import Axis
from sir_xl.solver.fitting.data import Data
from sir_xl.solver.fitting.problem import OutOfBudget, Problem, Residuals
from sir_xl.solver.fitting.search import Descent, descend, distinct
from sir_xl.solver.model.system import System
from sir_xl.solver.table import Floats

# Gaps tried across the whole span, and then on each side of the best so far.
_SPREAD, _NEIGHBOURS = 10, 2
_ROUGH = 1e-3


def switching_parameters(model: System) -> set[int]:
    return _set_against_time(model, having("compares", "corner"))


def date_parameters(model: System, t_start: float) -> set[int]:
    """Those that are dates, and that a change or a rate sets against t."""
    found = _set_against_time(model, having("compares") | {"sum"})
    return {k for k in found if dates.is_date(t_start) and dates.is_date(model.parameter_values[k])}


def between_observations(data: Data, guess: float, axis: Axis) -> Floats:
    """A guess before the first time is a duration, or is compared with `elapsed`."""
    middles = (data.listed[1:] + data.listed[:-1]) / 2
    middles -= data.t_start if not axis.origin and guess < data.t_start else 0.0
    coordinates = np.array([axis.coordinate(x) for x in middles[axis.within(middles) == middles]])
    finite: Floats = coordinates[np.isfinite(coordinates)]
    return finite


def across_switches(
    problem: Problem, descents: list[Descent], residuals: Residuals
) -> list[Descent]:
    found = list(descents)

    def best() -> Descent:
        return min(found, key=lambda descent: descent.cost)

    def attempt(position: int, coordinate: float, tolerance: float) -> None:
        found.append(Descent(best().point.copy()))
        found[-1].point[position] = coordinate
        descend(problem, found[-1], residuals, tolerance=tolerance)

    with suppress(OutOfBudget):
        for position, gaps in problem.switches.items():
            for coordinate in gaps[np.unique(np.linspace(0, len(gaps) - 1, _SPREAD).astype(int))]:
                attempt(position, coordinate, _ROUGH)
                found[-1].converged = False
        descend(problem, best(), residuals)
        for position, gaps in problem.switches.items():
            tried: set[int] = set()
            while waiting := sorted(set(_around(gaps, best().point[position])) - tried):
                tried.update(waiting)
                for gap in waiting:
                    attempt(position, gaps[gap], 1e-9)
    return distinct(found)


def _around(gaps: Floats, coordinate: float) -> range:
    nearest = int(np.abs(gaps - coordinate).argmin())
    return range(max(nearest - _NEIGHBOURS, 0), min(nearest + _NEIGHBOURS + 1, len(gaps)))


def _set_against_time(model: System, joins: frozenset[str]) -> set[int]:
    """The parameters that time a change, or that meet t in a node of one of these kinds."""
    nodes = [event.time for event in model.events]
    for flow in model.transfers:
        nodes += [node for node in walk(flow.rate) if node.kind in joins and "time" in kinds(node)]
    return {position for node in nodes for position in _added_parameters(node)}


def _added_parameters(node: Node) -> Iterator[int]:
    """Those that shift the node one for one, as L and d do t < L + d."""
    if node.kind == "parameter":
        yield int(node.value)
    elif node.kind in (*having("compares", "corner"), "sum", "minus"):
        for part in node.parts:
            yield from _added_parameters(part)
