"""Finds which of a model's parameters are times, by how the model uses them."""

from collections.abc import Iterator

from sir_xl.solver.core import dates
from sir_xl.solver.expression.ast import Node, kinds, walk
from sir_xl.solver.expression.operators import having
from sir_xl.solver.model.system import System


def switching_parameters(model: System) -> set[int]:
    """Return the parameters that say when a change comes, or when a rate jumps or bends."""
    return _set_against_time(model, having("compares", "corner"))


def date_parameters(model: System, t_start: float) -> set[int]:
    """Return the parameters that are dates, and that a change or a rate sets against t."""
    if not dates.is_date(t_start):
        return set()
    times = _set_against_time(model, having("compares") | {"sum"})
    return {position for position in times if dates.is_date(model.parameter_values[position])}


def _set_against_time(model: System, joins: frozenset[str]) -> set[int]:
    """Return the parameters that time a change, or that meet t in a node of one of these kinds."""
    nodes = [event.time for event in model.events]
    for flow in model.transfers:
        nodes += [node for node in walk(flow.rate) if node.kind in joins and "time" in kinds(node)]
    return {position for node in nodes for position in _added_parameters(node)}


def _added_parameters(node: Node) -> Iterator[int]:
    """Yield the parameters that shift the node one for one, as L and d do t < L + d."""
    if node.kind == "parameter":
        yield int(node.value)
    elif node.kind in (*having("compares", "corner"), "sum", "minus"):
        for part in node.parts:
            yield from _added_parameters(part)
