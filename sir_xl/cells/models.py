"""Builds a model from its cells.

`typed`, `values` and `changes` are always the worksheet arguments model, values and changes, as
cells. `changes` is None if it was left out.
"""

from collections.abc import Callable, Mapping
from typing import Any

from sir_xl.cells.tables import change_table, equation_table, flow_table, value_table
from sir_xl.cells.tables.known_names import KnownNames
from sir_xl.cells.values import ranges, scalars
from sir_xl.solver import Change, Model
from sir_xl.solver.core.cache import CACHE
from sir_xl.solver.model.inputs import Entry
from sir_xl.solver.model.reading import is_preset


def model(typed: Any, values: Any, changes: Any) -> tuple[Model, list[Change]]:
    """Returns the model and the changes that the cells describe.

    Both are cached by the cells' contents, since many formulas on a sheet share one model.
    """
    has_changes = changes is not None

    def read_model() -> Model:
        return build_model(typed, lambda: value_table.values(values), has_changes)

    key = typed, values, has_changes
    built = CACHE.get("model", key, read_model)
    if not has_changes:
        return built, []
    schedule = CACHE.get("changes", (key, changes), lambda: change_table.changes(changes, built))
    return built, list(schedule)


def build_model(
    typed: Any, read_values: Callable[[], Mapping[str, Entry]], has_changes: bool
) -> Model:
    """Builds a model from a preset's name, equations or flows, without the cache.

    The values are read only when they are needed, so that a fault in the model is reported first.
    """
    cells = ranges.without_blank_edges(ranges.grid(typed))
    if ranges.is_single(cells):
        wanted = 'a preset such as "SIR", or a range of equations or flows'
        text = scalars.text("model", cells, wanted)
        if is_preset(text):
            return Model(text, read_values())
    if equation_table.holds_equations(typed):
        return Model(equation_table.lines(cells, has_changes), read_values())
    entries = read_values()
    return Model(flow_table.flows(typed, KnownNames.of(entries)), entries)
