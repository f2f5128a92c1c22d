"""A model from its cells, and the tables that describe one."""

from collections.abc import Sequence
from typing import Any

from sir_xl import solver
from sir_xl.cells.results import spill
from sir_xl.cells.results.spill import Rows
from sir_xl.cells.tables import change_table, equation_table, flow_table, value_table
from sir_xl.cells.tables.known_names import KnownNames
from sir_xl.cells.values import ranges, scalars
from sir_xl.solver import Change, Flow, InvalidInput, Model
from sir_xl.solver.cache import CACHE
from sir_xl.solver.model.flows_as_read import flows_as_read
from sir_xl.solver.model.presets import FIRST_PRESETS, PRESETS, preset_name
from sir_xl.solver.model.reading import is_preset


def model(typed: Any, values: Any, changes: Any) -> tuple[Model, list[Change]]:
    inputs = typed, values, changes is not None
    built = CACHE.get("model", inputs, lambda: _model(*inputs))
    if changes is None:
        return built, []
    timed = CACHE.get("changes", (inputs, changes), lambda: change_table.changes(changes, built))
    return built, list(timed)


def _model(typed: Any, values: Any, has_changes: bool) -> Model:
    cells = ranges.without_blank_edges(ranges.grid(typed))
    wanted = 'a preset such as "SIR", or a range of equations or flows'
    if ranges.is_single(cells) and is_preset(text := scalars.text("model", cells, wanted)):
        return Model(text, value_table.values(values))
    if equation_table.holds_equations(typed):
        return Model(equation_table.lines(cells, has_changes), value_table.values(values))
    entries = value_table.values(values)
    return Model(flow_table.flows(typed, KnownNames.of(entries)), entries)


def explanation(built: Model, changes: list[Change]) -> Rows:
    rows = [list(map(spill.fit_to_cell, row)) for row in solver.explain(built, changes)]
    return [["item", "reading"], *rows]


def preset_flows(name: Any) -> Rows:
    cells = ranges.without_blank_edges(ranges.grid(name))
    typed = (
        scalars.text("name", cells, 'a preset such as "SIR"') if ranges.is_single(cells) else "="
    )
    if not is_preset(typed):
        raise InvalidInput("values is blank. For a model of your own, select its values as well.")
    if typed.casefold() == "all":
        return preset_list(len(PRESETS))
    return _flow_rows(PRESETS[preset_name("name", typed)].flows)


def flows_of(typed: Any, values: Any) -> Rows:
    if ranges.is_single(cells := ranges.without_blank_edges(ranges.grid(typed))):
        scalars.text("name", cells, "a preset, or a range of equations or flows")
    built, _ = model(typed, values, None)
    return _flow_rows(flows_as_read(built.reading_with(())))


def _flow_rows(flows: Sequence[Flow]) -> Rows:
    rows = [[flow.source, flow.target, flow.rate, flow.counter] for flow in flows]
    return [["from", "to", "rate", "count as"], *rows]


def preset_list(count: int = FIRST_PRESETS) -> Rows:
    rows = [
        [name, preset.description, ", ".join(preset.compartments + preset.parameters)]
        for name, preset in PRESETS.items()
    ]
    return [["preset", "description", "values"], *rows[:count]]
