"""Builds a model from its cells, and makes the tables of SIR_EXPLAIN and SIR_FLOWS about one.

`typed`, `values` and `changes` are always the worksheet arguments model, values and changes, as
cells. `changes` is None if it was left out.
"""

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

# What SIR_EXPLAIN can show.
READING, VALUES, FLOWS = "reading", "values", "flows"
SHOWS = "all", READING, VALUES, FLOWS


def model(typed: Any, values: Any, changes: Any) -> tuple[Model, list[Change]]:
    """Returns the model and the changes that the cells describe.

    Both are cached by the cells' contents, since many formulas on a sheet share one model.
    """
    has_changes = changes is not None

    def read_model() -> Model:
        return _read_model(typed, lambda: value_table.values(values), has_changes)

    key = typed, values, has_changes
    built = CACHE.get("model", key, read_model)
    if not has_changes:
        return built, []
    schedule = CACHE.get("changes", (key, changes), lambda: change_table.changes(changes, built))
    return built, list(schedule)


def _read_model(
    typed: Any, read_values: Callable[[], Mapping[str, Entry]], has_changes: bool
) -> Model:
    """Reads a preset's name, equations or flows.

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


def explanation(typed: Any, values: Any, changes: Any, show: str) -> Rows:
    """Returns the table of SIR_EXPLAIN. `show` is one of SHOWS."""
    if show == VALUES:
        return _text_rows(("name", "status"), _statuses(typed, values, changes).items())
    built, schedule = model(typed, values, changes)
    if show == FLOWS:
        return _flow_rows(typed_flows(built.reading_with(schedule)))
    if show == READING:
        return _text_rows(("item", "reading"), rows_of(built.reading_with(schedule)))
    return _text_rows(("item", "reading"), solver.explain(built, schedule))


def _statuses(typed: Any, values: Any, changes: Any) -> dict[str, str]:
    """Says of each value whether it is given, missing or not used."""

    def read(entries: Mapping[str, Entry]) -> Reading:
        built = _read_model(typed, lambda: entries, changes is not None)
        return built.reading_with(change_table.changes(changes, built))

    entries = value_table.values(values)
    statuses = needed_values(read, entries)
    # A title or a header is not used either, but it is no value.
    known = KnownNames.of(entries).names
    return {
        name: status for name, status in statuses.items() if status != NOT_USED or name in known
    }


def preset_list(count: int = FIRST_PRESETS) -> Rows:
    """Returns the first `count` presets, each with its description and the values that it needs."""
    rows = [
        [name, preset.description, ", ".join(preset.compartments + preset.parameters)]
        for name, preset in PRESETS.items()
    ]
    return [["preset", "description", "values"], *rows[:count]]


def preset_flows(name: Any) -> Rows:
    """Returns the flows of the preset that the cell names, or the list of presets for "all"."""
    cells = ranges.without_blank_edges(ranges.grid(name))
    if ranges.is_single(cells):
        text = scalars.text("name", cells, 'a preset such as "SIR"')
        if text.casefold() == "all":
            return preset_list(len(PRESETS))
        if is_preset(text):
            return _flow_rows(PRESETS[preset_name("name", text)].flows)
    raise InvalidInput("values is blank. For a model of your own, select its values as well.")


def flows_of(typed: Any, values: Any) -> Rows:
    """Returns the flows that were read from any model."""
    cells = ranges.without_blank_edges(ranges.grid(typed))
    if ranges.is_single(cells):  # in SIR_FLOWS, a message must call this argument "name"
        scalars.text("name", cells, "a preset, or a range of equations or flows")
    built, _ = model(typed, values, None)
    return _flow_rows(flows_as_read(built.reading_with(())))


def _text_rows(header: tuple[str, str], rows: Iterable[tuple[str, str]]) -> Rows:
    return [list(map(spill.fit_to_cell, row)) for row in (header, *rows)]


def _flow_rows(flows: Sequence[Flow]) -> Rows:
    rows = [["from", "to", "rate", "count as"]]
    for flow in flows:
        rows.append([flow.source, flow.target, spill.fit_to_cell(flow.rate), flow.counter])
    return rows
