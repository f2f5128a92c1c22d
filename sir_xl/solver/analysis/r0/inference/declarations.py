"""What the user says of a model's compartments: in two rows of values, or else by their names."""

import re
from typing import NamedTuple

from sir_xl.solver.core.errors import InvalidInput, quoted
from sir_xl.solver.model import names
from sir_xl.solver.model.system import System

INFECTED, PROTECTED = "infected compartments", "protected compartments"
# Only where the same mathematics has two meanings does a name decide.
_NAMES = {
    "susceptible": re.compile(r"[Ss](?:[\dA-Z_].*|[a-z]|[Uu]s.*)?"),
    "infected": re.compile(r"[Ii](?:[\dA-Z_].*|[a-z]|[Nn]f.*)?"),
    "protected": re.compile(r"(?i)(s_?)?(v\w?\d*|v_\w+|(va[cx]|imm|prot).*)"),
}


class Declarations(NamedTuple):
    """None where values have no such row."""

    infected: set[int] | None
    protected: set[int] | None


def declarations_of(model: System) -> Declarations:
    infected, protected = _listed(model, INFECTED), _listed(model, PROTECTED)
    for k in sorted((infected or set()) & (protected or set()))[:1]:
        raise InvalidInput(
            f'{quoted(plain_name(model, k))} is in both "{INFECTED}" and "{PROTECTED}". Keep one.'
        )
    return Declarations(infected, protected)


def is_named(meaning: str, model: System, column: int) -> bool:
    return bool(_NAMES[meaning].fullmatch(plain_name(model, column)))


def plain_name(model: System, column: int) -> str:
    """Without its group's."""
    return next((name for name, parts in model.totals if column in parts), model.columns[column])


def is_declaration(typed: str) -> bool:
    return _spells(typed, INFECTED) or _spells(typed, PROTECTED)


def _spells(typed: str, label: str) -> bool:
    return re.sub(r"[\s_-]+", " ", typed.casefold()) in (label, label[:-1])


def _listed(model: System, label: str) -> set[int] | None:
    entries = [
        entry
        for typed, entry in model.unused_values
        if _spells(typed, label)
        if entry.fault or entry.value is not None
    ]
    if not entries:
        return None
    (entry, *others), count = entries, len(model.compartments)
    if others or entry.fault or entry.by_group:
        raise InvalidInput(
            f'"{label}" in values needs one row, with one cell that lists them, such as "E, I".'
        )
    known = {name: parts for name, parts in model.outputs.items() if parts[0] < count}
    text = entry.value if isinstance(entry.value, str) else f"{entry.value:g}"
    words = re.findall(r"[^\s,;+&]+", re.sub(r"\sand\s", " ", text))
    if text.strip().casefold() == "none" and text not in known:
        return set()
    for word in [word for word in words if not names.find(word, known)] if words else [text]:
        listed = ", ".join(dict.fromkeys(plain_name(model, k) for k in range(count)))
        raise InvalidInput(
            f'"{label}" in {entry.place} has {quoted(word, 20)}, which is no compartment. '
            f'Write "none", or choose from {listed}.'
        )
    return {k for word in words for k in known[names.find(word, known) or word]}
