"""Reads the rows of values that give one over a name, as papers do with 1/γ = 10 days."""

import math
import re
from collections.abc import Mapping
from dataclasses import replace

from sir_xl.solver.core import dates
from sir_xl.solver.expression.lexer import NAME
from sir_xl.solver.model import names
from sir_xl.solver.model.inputs import Entry, Unit
from sir_xl.solver.model.parse import notation, units
from sir_xl.solver.model.parse.values import Values

# 1/g or g^-1, in the plain notation that LaTeX and print are turned into, and then any bracket.
_RECIPROCAL = re.compile(
    rf"(?:1 ?/ ?({NAME})|\(\(1\)/\(({NAME}) ?\)\)|({NAME}) ?\^(?:-1|\(-1\)))(?: +(\(.*\)))?"
)


def with_reciprocals(entries: Mapping[str, Entry]) -> dict[str, Entry]:
    """Returns the entries with each row such as 1/g turned into a row for g.

    If g has a value of its own, that holds, and the row 1/g is only there to be read.
    """
    matches = {}
    for label, entry in entries.items():
        match = _RECIPROCAL.fullmatch(notation.plain_label(label))
        if match and entry.value is not None:
            matches[label] = match
    if not matches:
        return dict(entries)

    filled = {label: entry for label, entry in entries.items() if entry.value is not None}
    given = Values({label: entry for label, entry in filled.items() if label not in matches})
    result = dict(entries)
    for label, match in matches.items():
        name = match[1] or match[2] or match[3]
        if _has_value(name, given):
            continue
        entry = result.pop(label)
        if match[4] and not entry.unit:
            entry = replace(entry, unit=units.unit_in(match[4]))
        if name in result and result[name].value is not None:
            result[name] = Entry(
                0.0, fault=f"1/{name[:24]} is repeated in {entry.place}. Keep one."
            )
        else:
            result[name] = _inverted(name, entry)
    return result


def _has_value(name: str, given: Values) -> bool:
    """Tells whether a row has the name. Λ is not λ, so letter case counts in a symbol."""
    label = given.find_label(name)
    if label is None:
        return False
    is_other_case = label != name and label.casefold() == name.casefold()
    case_matters = not names.is_word(name) or name.casefold() == "lambda"
    return not (is_other_case and case_matters)


def _inverted(name: str, entry: Entry) -> Entry:
    """Returns one over the entry: its value, those of its groups, its bounds and its unit."""
    entry = replace(
        entry,
        by_group={group: _inverted(name, part) for group, part in entry.by_group.items()},
        minimum=_inverted_bound(entry.maximum),
        maximum=_inverted_bound(entry.minimum),
        unit=_inverted_unit(entry.unit) if entry.unit else None,
    )
    if entry.fault or entry.value is None:
        return entry
    if isinstance(entry.value, str):
        return replace(entry, value=f"1/({entry.value.removeprefix('=')})")
    subject = f"1/{name[:24]} in {entry.place}"
    if entry.value == 0:
        return replace(entry, fault=f"{subject} is 0. Enter a number that can be divided by.")
    if isinstance(entry.value, dates.Date):
        return replace(entry, fault=str(dates.typed_fraction(subject, entry.value)))
    return replace(entry, value=1 / entry.value)


def _inverted_bound(bound: float | None) -> float | None:
    if bound is None:
        return None
    return 1 / bound if bound > 0 else math.inf


def _inverted_unit(unit: Unit) -> Unit:
    return unit._replace(is_duration=unit.is_rate, is_rate=unit.is_duration)
