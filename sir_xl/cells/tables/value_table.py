"""The table of values: names, each with a number or a formula."""

import re
from collections.abc import Collection
from dataclasses import replace
from typing import Any

from sir_xl.cells.results.spill import is_error
from sir_xl.cells.tables import reader
from sir_xl.cells.tables.bound_columns import MAXIMUM, MINIMUM, bound_cells, with_bounds
from sir_xl.cells.tables.group_columns import group_columns
from sir_xl.cells.tables.reader import Cells
from sir_xl.cells.values import date_text, scalars
from sir_xl.cells.values.kinds import date_serial, error_value, is_blank, tidy
from sir_xl.solver.core.errors import InvalidInput, quoted
from sir_xl.solver.core.limits import MAX_OBSERVATIONS
from sir_xl.solver.expression.lexer import NAME
from sir_xl.solver.model import names
from sir_xl.solver.model.inputs import Entry
from sir_xl.solver.model.parse import notation
from sir_xl.solver.model.parse.groups import CONTACTS
from sir_xl.solver.model.parse.values import bare

_LABEL = re.compile(rf"\s*{NAME}(?: ?\(0\))?[\s=:]*")
# As papers give them: 0.3 (0.2-0.4), 10 (1%), or with a unit.
_ANNOTATED_NUMBER = re.compile(
    r"[0-9.,/]+%? ?[(\[][^a-zA-Z]*[)\]]|[0-9.,/]+ ?(?:per |/ ?(?:day|week|year)|people|(?:day|week|"
    r"year)s).*"
)
_POINTED_THOUSANDS = re.compile(r"(?<![\w.])[1-9][0-9]{0,2}\.[0-9]{3}(?![0-9eE])")


class _Values(reader.Layout):
    name, wanted, required, most = "values", "name, value", 2, MAX_OBSERVATIONS
    headings = (
        r"names?|symbols?|param(eter)?s?|variables?|compartments?|states?|nom|nombre",
        r"(initial |start(ing)? )?values?|initial|werte?|valeurs?|valor(es)?",
        rf"low(er)?( \w+)?|high(er)?|upper( \w+)?|{MINIMUM}|{MAXIMUM}",  # never the value
    )
    orders = ((0, 1), (1, 2), (0, 2), (1, 0), (1, 3), (2, 3), (0, 3))

    def fits(self, cells: Cells) -> bool:
        label, value = cells[:2]
        is_name = isinstance(label, str) and (
            label.isidentifier()
            or CONTACTS.match(label)
            or _LABEL.fullmatch(notation.name_in(label))
        )
        return bool(is_name) and scalars.is_quantity(value)

    def is_attempt(self, cells: Cells) -> bool:
        """A title costs nothing as an entry, since nothing uses it."""
        return True


def values(table: Any) -> dict[str, Entry]:
    entries: dict[str, Entry] = {}
    read = reader.read(_Values(), table)
    groups = group_columns(read)
    bounds = bound_cells(read, groups.values())
    known = {bare(tidy(row.cells[0])) for row in read.rows if isinstance(row.cells[0], str)}
    for row in read.rows:
        label, value = row.cells[:2]
        if groups:
            value = row.whole[next(iter(groups.values()))]
        if error_value(label):
            raise scalars.refusal(f"the name in {row.place}", label, "a name")
        if isinstance(label, str) and (
            name := label if label.isidentifier() else bare(tidy(label))
        ):
            entry = _entry(name, value, row.place, known)
            own = {group: row.whole[k] for group, k in groups.items()}
            if not all(map(is_blank, [*own.values()][1:])):
                by_group = {
                    g: _entry(f"{name} of {g}", x, row.place, known) for g, x in own.items()
                }
                entry, value = replace(entry, by_group=by_group), 0.0  # so it is no heading
            if row.place in bounds:
                entry = with_bounds(entry, name, bounds[row.place])
            # A heading such as "Cases" over a section is no second entry.
            if name in entries and not is_blank(value) and entries[name].value is not None:
                entry = Entry(0.0, fault=f"{quoted(name)} is repeated in {row.place}. Keep one.")
            if name not in entries or not is_blank(value):
                entries[name] = entry
    return entries


def number_or_formula(name: str, cell: Any, known: Collection[str]) -> float | str:
    if is_formula(cell, known):
        return tidy(cell)
    return scalars.number(name, cell)


def is_formula(cell: Any, known: Collection[str]) -> bool:
    """Text with a name, a bracket or a product in it. 3-5 is a range, and no sum."""
    if not isinstance(cell, str) or error_value(cell) or is_error(cell):
        return False
    if scalars.is_number_text(cell) or date_serial(cell) is not None:
        return False
    if _ANNOTATED_NUMBER.fullmatch(tidy(cell)):
        return False
    return bool(re.search(r"[^\W\d]|[*×·^(=]|/.*/", cell)) and not _is_date(tidy(cell), known)


def _is_date(text: str, known: Collection[str]) -> bool:
    """1/dec is a formula if dec is among the `known` names, but 1 dec 2024 is a date even so."""
    if not date_text.looks_like_date(text):
        return False
    words = re.findall(NAME, text)
    if date_text.possible_dates(text):
        return bool(re.search("[0-9]{4}", text)) or not any(word in known for word in words)
    return not any(names.find(word, known) for word in words)


def _entry(name: str, cell: Any, place: str, known: Collection[str]) -> Entry:
    if type(cell) is float and abs(cell) < 1e308:
        return Entry(cell, place)
    if is_blank(cell):
        return Entry(None, place)
    if (date := date_serial(cell)) is not None:
        return Entry(date, place)
    is_dated = isinstance(cell, str) and _is_date(tidy(cell), known)
    if is_dated and len(possible := date_text.possible_dates(tidy(cell))) == 1:
        return Entry(possible.pop(), place)
    subject, value = f"{name[:24]} in {place}", None
    try:
        value = number_or_formula(subject, cell, known)
        # Wherever people are meant, 9.990 is in doubt: alone, or in 1.000 - I.
        doubtful = _POINTED_THOUSANDS.findall(value) if isinstance(value, str) else [cell]
        for number in doubtful:
            scalars.people(subject, number)
    except InvalidInput as fault:
        if value is None:
            return Entry(0.0, place, fault=str(fault))
        return Entry(value, place, fault_as_people=str(fault))
    return Entry(value, place)
