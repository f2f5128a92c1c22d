"""Reads a table of changes: time, name and value."""

import re
from collections.abc import Sequence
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

# Headers which show that the user expects a change to end, or to add to or scale the old value.
_ENDING = re.compile(r"(end|until|stop)( \w+)?|duration|length")
_RELATIVE = re.compile(
    r"add(ed)?|factor|multipl\w+( by)?|reduc\w+( by)?|increase( by)?|decrease( by)?"
)
# Such as +5 or -20%.
_RELATIVE_VALUE = re.compile(r"\+.*|[-−].*%")


class _ChangeLayout(reader.Layout):
    name = "changes"
    wanted = "time, name, value"
    headings = (
        rf"{reader.TIME_WORDS}|from( day)?|start|at",
        r"names?|param(eter)?s?|variables?|compartments?|symbols?|what|nom|nombre",
        r"new( \w+)?|after|values?|to|set to|becomes|werte?|valeurs?|valor(es)?",
        r"before|old( \w+)?",  # listed so that such a column is never taken for the value
    )
    required = 3
    most_rows = MAX_RESTARTS
    # Name, time, value cannot be told from name, value, time, so those need a header.
    orders = ((0, 1, 2), (1, 2, 3))

    def __init__(self, known: KnownNames) -> None:
        self.known = known

    def is_sound(self, cells: Cells) -> bool:
        time, name, value = cells[:3]
        return self.known.has(name) and self._is_value(time) and self._is_value(value)

    def is_attempt(self, cells: Cells) -> bool:
        time, name, value = cells[:3]
        if self.known.has(name) or self._is_value(time) or self._is_value(value):
            return True
        return not is_blank(time) and not is_blank(value) and self.known.is_near(name)

    def _is_value(self, cell: Any) -> bool:
        """Tells whether the cell is a number, a time or a formula, and not mere words."""
        if is_blank(cell):
            return False
        return not reader.is_label(cell) or time_column.is_time(cell) or self.known.in_formula(cell)


def changes(value: Any, model: Model) -> list[Change]:
    """Reads the argument `changes`, which is None if it was left out."""
    if value is None:
        return []
    known = KnownNames.of_model(model)
    table = reader.read(_ChangeLayout(known), value)
    if table.rows:
        _refuse_other_kinds_of_change(table.header)
    times = _times(table.rows, known)
    return [_change(row, times[row.number], model, known) for row in table.rows]


def _times(rows: Sequence[Row], known: KnownNames) -> dict[int, float | str]:
    """Returns each row's time, or the formula for it, by the row's number."""
    times: dict[int, float | str] = {}
    dated = []
    for row in rows:
        if is_formula(row.cells[0], known.names):
            times[row.number] = tidy(row.cells[0])
        else:
            dated.append(row)
    # These are read together, since one date may show whether another has its day or month first.
    cells = [row.cells[0] for row in dated]
    places = [f"the time in {row.place}" for row in dated]
    for row, time in zip(dated, time_column.times(cells, places), strict=True):
        times[row.number] = time
    return times


def _change(row: Row, time: float | str, model: Model, known: KnownNames) -> Change:
    name_cell, value_cell = row.cells[1:3]
    subject = f"the value in {row.place}"
    if isinstance(value_cell, str) and _RELATIVE_VALUE.fullmatch(tidy(value_cell)):
        raise InvalidInput(
            f"{subject} is {shown(value_cell)}, but a change gives the new value. "
            "Write a formula such as I + 5 or beta*0.5."
        )
    _refuse_two_changes(row, known)
    name = scalars.text(f"the name in {row.place}", name_cell, "a parameter or a compartment")
    if names.find(name, model.outputs) and not is_formula(value_cell, known.names):
        scalars.people(subject, value_cell)  # this refuses the text 9.990
    return Change(time, name, number_or_formula(subject, value_cell, known.names), row.number)


def _refuse_other_kinds_of_change(header: Cells) -> None:
    for cell in header:
        word = reader.heading_word(cell)
        if _ENDING.fullmatch(word):
            raise InvalidInput(
                f"changes has a column {shown(cell)}, but a change lasts until the next. Leave "
                "that column out, and add a row that sets the value back."
            )
        if _RELATIVE.fullmatch(word):
            raise InvalidInput(
                f"changes has a column {shown(cell)}, but a change gives the new value. Head it "
                '"value", and write formulas such as beta*0.5 or I + 5.'
            )


def _refuse_two_changes(row: Row, known: KnownNames) -> None:
    """Refuses a row with two names that are each followed by a number."""
    settings = 0
    for cell, following in pairwise(row.original):
        if known.has(cell) and scalars.is_quantity(following):
            settings += 1
    if settings > 1:
        raise InvalidInput(f"{row.place} holds two changes. Give each a row of its own.")
