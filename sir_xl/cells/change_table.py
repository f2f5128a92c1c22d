"""A table of changes: time, name and value."""

from typing import Any

from sir_xl.cells import scalars, tables, time_column
from sir_xl.cells.kinds import is_blank, tidy
from sir_xl.cells.known_names import KnownNames
from sir_xl.cells.tables import Cells
from sir_xl.cells.value_table import is_formula, number_or_formula
from sir_xl.solver import Change, Model
from sir_xl.solver.limits import MAX_RESTARTS
from sir_xl.solver.model import names


class _Changes(tables.Layout):
    name, wanted, required, most = "changes", "time, name, value", 3, MAX_RESTARTS
    headings = (
        rf"{tables.TIME_WORDS}|from( day)?|start|at",
        r"names?|param(eter)?s?|variables?|compartments?|symbols?|what|nom|nombre",
        r"(new )?values?|to|set to|becomes|werte?|valeurs?|valor(es)?",
    )
    # Name, time, value cannot be told from name, value, time, so those need a header.
    orders = ((0, 1, 2), (1, 2, 3))

    def __init__(self, known: KnownNames) -> None:
        self.known = known

    def fits(self, cells: Cells) -> bool:
        time, name, value = cells
        return self.known.has(name) and self._is_value(time) and self._is_value(value)

    def is_attempt(self, cells: Cells) -> bool:
        time, name, value = cells
        if self.known.has(name) or self._is_value(time) or self._is_value(value):
            return True
        return not is_blank(time) and not is_blank(value) and self.known.is_near(name)

    def _is_value(self, cell: Any) -> bool:
        return not is_blank(cell) and (
            not tables.is_label(cell) or time_column.is_time(cell) or self.known.in_formula(cell)
        )


def changes(table: Any, model: Model) -> list[Change]:
    if table is None:
        return []
    rows = tables.read(_Changes(KnownNames.of_model(model)), table).rows
    dated = [row for row in rows if not is_formula(row.cells[0])]
    places = [f"the time in {row.place}" for row in dated]
    times = iter(time_column.times([row.cells[0] for row in dated], places))
    found = []
    for row in rows:
        time, typed, value = row.cells
        when = tidy(time) if is_formula(time) else next(times)
        name = scalars.text(f"the name in {row.place}", typed, "a parameter or a compartment")
        subject = f"the value in {row.place}"
        if names.find(name, model.columns) and not is_formula(value):
            scalars.people(subject, value)
        found.append(Change(when, name, number_or_formula(subject, value), row.number))
    return found
