"""A table of changes: time, name and value."""

import re
from itertools import pairwise
from typing import Any

from sir_xl.cells.tables import reader, time_column
from sir_xl.cells.tables.known_names import KnownNames
from sir_xl.cells.tables.reader import Cells, Row
from sir_xl.cells.tables.value_table import is_formula, number_or_formula
from sir_xl.cells.values import scalars
from sir_xl.cells.values.kinds import is_blank, shown, tidy
from sir_xl.solver import Change, InvalidInput, Model
from sir_xl.solver.core.limits import MAX_RESTARTS
from sir_xl.solver.model import names

_ENDING = re.compile(r"(end|until|stop)( \w+)?|duration|length")
_RELATIVE = re.compile(
    r"add(ed)?|factor|multipl\w+( by)?|reduc\w+( by)?|increase( by)?|decrease( by)?"
)


class _Changes(reader.Layout):
    name, wanted, required, most = "changes", "time, name, value", 3, MAX_RESTARTS
    headings = (
        rf"{reader.TIME_WORDS}|from( day)?|start|at",
        r"names?|param(eter)?s?|variables?|compartments?|symbols?|what|nom|nombre",
        r"new( \w+)?|after|values?|to|set to|becomes|werte?|valeurs?|valor(es)?",
        r"before|old( \w+)?",  # never the value
    )
    # Name, time, value cannot be told from name, value, time, so those need a header.
    orders = ((0, 1, 2), (1, 2, 3))

    def __init__(self, known: KnownNames) -> None:
        self.known = known

    def fits(self, cells: Cells) -> bool:
        time, name, value = cells[:3]
        return self.known.has(name) and self._is_value(time) and self._is_value(value)

    def is_attempt(self, cells: Cells) -> bool:
        time, name, value = cells[:3]
        if self.known.has(name) or self._is_value(time) or self._is_value(value):
            return True
        return not is_blank(time) and not is_blank(value) and self.known.is_near(name)

    def _is_value(self, cell: Any) -> bool:
        return not is_blank(cell) and (
            not reader.is_label(cell) or time_column.is_time(cell) or self.known.in_formula(cell)
        )


def changes(table: Any, model: Model) -> list[Change]:
    if table is None:
        return []
    known = KnownNames.of_model(model)
    read = reader.read(_Changes(known), table)
    rows = read.rows
    if rows:
        _refuse_other_kinds_of_change(read.header)
    dated = [row for row in rows if not is_formula(row.cells[0], known.names)]
    places = [f"the time in {row.place}" for row in dated]
    times = iter(time_column.times([row.cells[0] for row in dated], places))
    found = []
    for row in rows:
        time, typed, value = row.cells[:3]
        _refuse_more_than_a_setting(row, value, known)
        when = tidy(time) if is_formula(time, known.names) else next(times)
        name = scalars.text(f"the name in {row.place}", typed, "a parameter or a compartment")
        subject = f"the value in {row.place}"
        if names.find(name, model.outputs) and not is_formula(value, known.names):
            scalars.people(subject, value)
        setting = number_or_formula(subject, value, known.names)
        found.append(Change(when, name, setting, row.number))
    return found


def _refuse_other_kinds_of_change(header: Cells) -> None:
    for cell in header:
        if _ENDING.fullmatch(reader.heading_word(cell)):
            raise InvalidInput(
                f"changes has a column {shown(cell)}, but a change lasts until the next. Leave "
                "that column out, and add a row that sets the value back."
            )
        if _RELATIVE.fullmatch(reader.heading_word(cell)):
            raise InvalidInput(
                f"changes has a column {shown(cell)}, but a change gives the new value. Head it "
                '"value", and write formulas such as beta*0.5 or I + 5.'
            )


def _refuse_more_than_a_setting(row: Row, value: Any, known: KnownNames) -> None:
    if isinstance(value, str) and re.fullmatch(r"\+.*|[-−].*%", tidy(value)):
        raise InvalidInput(
            f"the value in {row.place} is {shown(value)}, but a change gives the new value. "
            "Write a formula such as I + 5 or beta*0.5."
        )
    if (
        sum(known.has(name) and scalars.is_quantity(next_) for name, next_ in pairwise(row.whole))
        > 1
    ):
        raise InvalidInput(f"{row.place} holds two changes. Give each a row of its own.")
