"""Reads the optional rows of values in which a user says how R0 is to be found."""

import re
from typing import NamedTuple

from sir_xl.solver.analysis.r0.inference.naming import plain_name
from sir_xl.solver.core.errors import InvalidInput, quoted
from sir_xl.solver.model import names
from sir_xl.solver.model.inputs import Entry
from sir_xl.solver.model.system import System

# The labels of the three rows.
INFECTED = "infected compartments"
PROTECTED = "protected compartments"
BIRTHS = "infected births"
# The two things that the row of births can say.
NEW_INFECTIONS = "new infections"
NOT_NEW_INFECTIONS = "not new infections"


class Declarations(NamedTuple):
    """What each row says, or None if it is missing. A list of "none" is an empty set."""

    infected: set[int] | None
    protected: set[int] | None
    births_are_new: bool | None


def declarations_of(model: System) -> Declarations:
    """Reads the rows. Raises InvalidInput if one cannot be read, or if the two lists overlap."""
    infected = _declared_columns(model, INFECTED)
    protected = _declared_columns(model, PROTECTED)
    if infected and protected and infected & protected:
        name = plain_name(model, min(infected & protected))
        raise InvalidInput(f'{quoted(name)} is in both "{INFECTED}" and "{PROTECTED}". Keep one.')
    return Declarations(infected, protected, _births_are_new(model))


def is_declaration(typed: str) -> bool:
    """Says whether a row of values with this name is a declaration."""
    return any(_spells(typed, label) for label in (INFECTED, PROTECTED, BIRTHS))


def _spells(typed: str, label: str) -> bool:
    """Compares in any case, with hyphens or underscores for spaces, and in the singular too."""
    words = re.sub(r"[\s_-]+", " ", typed.casefold())
    return words in (label, label.removesuffix("s"))


def _births_are_new(model: System) -> bool | None:
    entry = _row_of(model, BIRTHS, f'says "{NEW_INFECTIONS}" or "{NOT_NEW_INFECTIONS}"')
    if entry is None:
        return None
    text = str(entry.value).strip()
    if _spells(text, NEW_INFECTIONS):
        return True
    if _spells(text, NOT_NEW_INFECTIONS):
        return False
    raise InvalidInput(
        f'"{BIRTHS}" in {entry.place} says how they count in R0. '
        f'Write "{NEW_INFECTIONS}" or "{NOT_NEW_INFECTIONS}".'
    )


def _declared_columns(model: System, label: str) -> set[int] | None:
    """Returns the columns that the row lists. A plain name stands for it in every group."""
    entry = _row_of(model, label, 'lists them, such as "E, I"')
    if entry is None:
        return None
    text = entry.value if isinstance(entry.value, str) else f"{entry.value:g}"
    count = len(model.compartments)
    columns_by_name = {name: parts for name, parts in model.outputs.items() if parts[0] < count}
    if text.strip().casefold() == "none" and text not in columns_by_name:
        return set()

    words = re.findall(r"[^\s,;+&]+", re.sub(r"\sand\s", " ", text))
    if not words:
        raise _no_such_compartment(model, label, entry, text)
    columns: set[int] = set()
    for word in words:
        name = names.find(word, columns_by_name)
        if not name:
            raise _no_such_compartment(model, label, entry, word)
        columns.update(columns_by_name[name])
    return columns


def _row_of(model: System, label: str, contents: str) -> Entry | None:
    """Returns the one row of values with this label. A blank row counts as none.

    `contents` says what its cell holds, for the message if there is no one such cell.
    """
    entries = []
    for typed, entry in model.unused_values:
        if _spells(typed, label) and (entry.fault or entry.value is not None):
            entries.append(entry)
    if not entries:
        return None
    if len(entries) > 1 or entries[0].fault or entries[0].by_group:
        raise InvalidInput(f'"{label}" in values needs one row, with one cell that {contents}.')
    return entries[0]


def _no_such_compartment(model: System, label: str, entry: Entry, word: str) -> InvalidInput:
    choices = dict.fromkeys(plain_name(model, k) for k in range(len(model.compartments)))
    return InvalidInput(
        f'"{label}" in {entry.place} has {quoted(word, 20)}, which is no compartment. '
        f'Write "none", or choose from {", ".join(choices)}.'
    )
