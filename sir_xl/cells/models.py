"""The three tables of a model, as people type them: flows, values and changes."""

from collections.abc import Collection, Sequence
from typing import Any

from sir_xl.cells import ranges, scalars
from sir_xl.cells.kinds import error_value, is_blank, shown, tidy
from sir_xl.cells.results import Rows
from sir_xl.solver import Change, Flow, InvalidInput, Model
from sir_xl.solver.errors import quoted
from sir_xl.solver.limits import MAX_FLOWS, MAX_OBSERVATIONS, MAX_RESTARTS
from sir_xl.solver.model import names
from sir_xl.solver.model.model import preset_name
from sir_xl.solver.model.presets import PRESETS

# What people put in "from" or "to" to mean the outside world.
_NOWHERE = ("-", "–", "—", "∅")


def model(flows: Any, values: Any) -> Model:
    if ranges.is_single(ranges.grid(flows)):
        preset = scalars.text("model", flows, 'a preset such as "SIR", or a range of flows')
        return Model(preset, _values(values))
    named = _values(values)
    return Model(_flows(flows, named), named)


def changes(table: Any) -> list[Change]:
    if table is None:
        return []
    rows = ranges.filled_rows("changes", table, "time, name, value", 3, MAX_RESTARTS)
    if rows and scalars.is_heading(rows[0][1][0]) and scalars.is_heading(rows[0][1][2]):
        del rows[0]
    return [
        Change(
            scalars.time(f"the time in changes row {number}", time),
            scalars.text(f"the name in changes row {number}", name, "a parameter's name"),
            scalars.number(f"the value in changes row {number}", value),
            number,
        )
        for number, (time, name, value, *_) in rows
    ]


def preset_flows(name: Any) -> Rows:
    flows = PRESETS[preset_name("name", scalars.text("name", name, 'a preset such as "SIR"'))].flows
    rows = [[flow.source, flow.target, flow.rate, flow.counter] for flow in flows]
    return [["from", "to", "rate", "count as"], *rows]


def preset_list() -> Rows:
    rows = [
        [name, preset.description, ", ".join(preset.compartments + preset.parameters)]
        for name, preset in PRESETS.items()
    ]
    return [["preset", "description", "values"], *rows]


def _values(table: Any) -> dict[str, float | None]:
    """A blank value is kept as None: it is an error only if the model uses it."""
    cells, counted_by = ranges.grid(table), "row"
    if len(cells) == 2 and len(cells[0]) > 1 and _names_over_numbers(*cells):
        cells, counted_by = list(zip(*cells, strict=True)), "column"
    rows = ranges.filled_rows("values", cells, "name, value", 2, MAX_OBSERVATIONS)
    if rows and scalars.is_heading(rows[0][1][1]):
        del rows[0]
    values: dict[str, float | None] = {}
    for number, (label, value, *_) in rows:
        place = f"values {counted_by} {number}"
        if is_blank(label) and is_blank(value):  # a note in a further column
            continue
        name = scalars.text(f"the name in {place}", label, "a name such as beta")
        if name in values:
            raise InvalidInput(f"{quoted(name)} is repeated in {place}. Keep one.")
        values[name] = None if is_blank(value) else scalars.number(f"{name[:24]} in {place}", value)
    return values


def _names_over_numbers(top: Sequence[Any], bottom: Sequence[Any]) -> bool:
    return scalars.is_heading(top[1]) and not any(map(scalars.is_heading, bottom[:2]))


def _flows(table: Any, values: Collection[str]) -> list[Flow]:
    rows = ranges.filled_rows("model", table, "from, to, rate", 3, MAX_FLOWS)
    if rows and _is_flow_header(rows[0][1], values):
        del rows[0]
    return [
        Flow(
            _word(f"from in model row {number}", source),
            _word(f"to in model row {number}", target),
            _rate(f"the rate in model row {number}", rate),
            _word(f"count as in model row {number}", more[0] if more else None),
            number,
        )
        for number, (source, target, rate, *more) in rows
    ]


def _is_flow_header(cells: Sequence[Any], values: Collection[str]) -> bool:
    """In any language: three labels, none a known name, and no multiplication in the third."""
    if not all(map(scalars.is_heading, cells[:3])):
        return False
    source, target, rate = map(tidy, cells[:3])
    known = names.find(source, values) or names.find(target, values) or rate in values
    return source.casefold() == "from" or not (known or any(sign in rate for sign in "*×·"))


def _word(name: str, cell: Any) -> str:
    word = "" if is_blank(cell) else scalars.text(name, cell, "a name, or leave it blank")
    return "" if word in _NOWHERE else word


def _rate(name: str, cell: Any) -> str:
    if error_value(cell):
        raise InvalidInput(
            f"{name} is {shown(cell)}. A rate is text, not a formula: type it without the =."
        )
    if is_blank(cell):
        raise scalars.refusal(name, cell, "a rate such as beta*S*I/N")
    if isinstance(cell, str) and not scalars.is_number_text(cell):
        return tidy(cell)
    return repr(scalars.number(name, cell))
