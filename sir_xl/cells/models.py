"""A model from its cells, and the tables that describe one."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from sir_xl import solver
from sir_xl.cells.results import spill
from sir_xl.cells.results.spill import Rows
from sir_xl.cells.tables import change_table, equation_table, flow_table, value_table
from sir_xl.cells.tables.known_names import KnownNames
from sir_xl.cells.values import ranges, scalars
from sir_xl.solver import Change, Flow, InvalidInput, Model
from sir_xl.solver.analysis.needed_values import NOT_USED, needed_values
from sir_xl.solver.analysis.r0.typed_rates import typed_flows
from sir_xl.solver.core.cache import CACHE
from sir_xl.solver.model.explanation import rows_of
from sir_xl.solver.model.flows_as_read import flows_as_read
from sir_xl.solver.model.inputs import Entry
from sir_xl.solver.model.presets import FIRST_PRESETS, PRESETS, preset_name
from sir_xl.solver.model.reading import Reading, is_preset

READING, VALUES, FLOWS = "reading", "values", "flows"
SHOWS = "all", READING, VALUES, FLOWS


def model(typed: Any, values: Any, changes: Any) -> tuple[Model, list[Change]]:
    has_changes = changes is not None
    inputs = typed, values, has_changes
    built = CACHE.get(
        "model", inputs, lambda: _model(typed, lambda: value_table.values(values), has_changes)
    )
    if changes is None:
        return built, []
    timed = CACHE.get("changes", (inputs, changes), lambda: change_table.changes(changes, built))
    return built, list(timed)


def _model(typed: Any, values: Callable[[], Mapping[str, Entry]], has_changes: bool) -> Model:
    """The values are read when they are needed, so that a fault in the model is reported first."""
    cells = ranges.without_blank_edges(ranges.grid(typed))
    wanted = 'a preset such as "SIR", or a range of equations or flows'
    if ranges.is_single(cells) and is_preset(text := scalars.text("model", cells, wanted)):
        return Model(text, values())
    if equation_table.holds_equations(typed):
        return Model(equation_table.lines(cells, has_changes), values())
    entries = values()
    return Model(flow_table.flows(typed, KnownNames.of(entries)), entries)


def explanation(typed: Any, values: Any, changes: Any, show: str) -> Rows:
    if show == VALUES:
        return _text_rows(("name", "status"), _statuses(typed, values, changes).items())
    built, timed = model(typed, values, changes)
    if show == FLOWS:
        return _flow_rows(typed_flows(built.reading_with(timed)))
    rows = rows_of(built.reading_with(timed)) if show == READING else solver.explain(built, timed)
    return _text_rows(("item", "reading"), rows)


def _statuses(typed: Any, values: Any, changes: Any) -> dict[str, str]:
    def read(entries: Mapping[str, Entry]) -> Reading:
        built = _model(typed, lambda: entries, changes is not None)
        return built.reading_with(change_table.changes(changes, built))

    entries = value_table.values(values)
    found, named = needed_values(read, entries), KnownNames.of(entries).names
    # A title or a header is not used either, but it is no value.
    return {name: found[name] for name in found if found[name] != NOT_USED or name in named}


def _text_rows(header: tuple[str, str], rows: Iterable[tuple[str, str]]) -> Rows:
    return [list(map(spill.fit_to_cell, row)) for row in (header, *rows)]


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
    rows = [[one.source, one.target, spill.fit_to_cell(one.rate), one.counter] for one in flows]
    return [["from", "to", "rate", "count as"], *rows]


def preset_list(count: int = FIRST_PRESETS) -> Rows:
    rows = [
        [name, preset.description, ", ".join(preset.compartments + preset.parameters)]
        for name, preset in PRESETS.items()
    ]
    return [["preset", "description", "values"], *rows[:count]]
