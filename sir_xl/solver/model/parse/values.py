"""The table of values, and how a name is looked up in it."""

import datetime as dt
import re
from collections.abc import Mapping
from dataclasses import replace

from sir_xl.solver.core.dates import serial
from sir_xl.solver.core.errors import quoted
from sir_xl.solver.expression.lexer import NAME
from sir_xl.solver.model import names
from sir_xl.solver.model.inputs import Entry, TypedValue, TypedValues
from sir_xl.solver.model.parse import notation
from sir_xl.solver.model.parse.statement import defined_by

# "beta (per day)", or "Transmission rate (beta)".
_ANNOTATED = re.compile(rf"({NAME}(?:\(0\))?) +[(\[].*[)\]]|.* +[(\[]({NAME})[)\]]")
# "gamma (days)" heads 1/gamma.
_RATE_AS_DURATION = re.compile(r"(?i)(gamma|sigma|omega|mu|[γσωμ]) +\((day|week|month|year)s?\)")


def entries(values: TypedValues) -> dict[str, Entry]:
    return {name: _entry(value) for name, value in values.items()}


def _entry(value: TypedValue | Mapping[str, TypedValue]) -> Entry:
    if isinstance(value, Entry):
        return value
    if isinstance(value, Mapping):
        by_group = {"_".join(group.split()): _entry(one) for group, one in value.items()}
        return replace(next(iter(by_group.values()), Entry(None)), by_group=by_group)
    return Entry(serial(value) if isinstance(value, dt.date) else value)


def bare(label: str) -> str:
    """The name in a label such as "beta =" or "S (0):"."""
    return re.sub(r" ?\( ?(t ?= ?)?0 ?\)$", "(0)", label.rstrip(" =:"))


class Values:
    """`arguments` has the (I) of each formula that is declared like λ(I)."""

    def __init__(self, given: Mapping[str, Entry]) -> None:
        self.entries = dict(given)
        self.arguments: dict[str, tuple[str, ...]] = {}
        for label, entry in given.items():
            if not label.isidentifier() and (name := bare(label)) not in given:
                del self.entries[label]
                self.entries.setdefault(name, entry)
        self.declared = notation.Declared(self.entries)
        for label in [label for label in self.entries if not re.fullmatch(NAME, label)]:
            self._rename(label)
        self.long_labels: dict[str, set[str]] = {}
        self._by_folded: dict[str, list[str]] = {}
        self._by_loose_spelling: dict[str, list[str]] = {}
        for label in self.entries:
            self._index(label)
            if words := _names_in_long_label(label):
                self.long_labels[label] = words

    def _rename(self, label: str) -> None:
        """Files β′ under β_prime, and λ(I) under λ."""
        name, entry = notation.name_in(label), self.entries[label]
        function, arguments = defined_by(notation.plain_label(label)) or ("", ())
        is_function = arguments not in ((), ("0",)) and " (" not in label
        if is_function and isinstance(entry.value, str) and function not in self.entries:
            name = function
            self.arguments[name] = () if arguments == ("t",) else arguments
        if name != label:
            if name in self.entries:
                fault = f"values has {quoted(label)} and {quoted(name)}, one name. Rename one."
                entry = Entry(0.0, fault=fault)
            del self.entries[label]
            self.entries[name] = entry
            self.declared.add([name])

    def __contains__(self, name: str) -> bool:
        return name in self.entries

    def __getitem__(self, name: str) -> Entry:
        return self.entries[name]

    def define(self, name: str, entry: Entry) -> None:
        if name not in self.entries:
            self._index(name)
        self.entries[name] = entry

    def find(self, name: str) -> str | None:
        if name in self.entries:
            return name
        name = notation.name_in(name)
        return names.find(name, self._by_folded.get(names.folded(name), ()))

    def find_label(self, name: str) -> str | None:
        """Return the row called `name`, or else the only longer label that has the name in it."""
        if match := self.find(name):
            return match
        symbol = names.symbol(name)
        labels = [label for label, words in self.long_labels.items() if symbol in words]
        return labels[0] if len(labels) == 1 else None

    def adopt(self, name: str) -> None:
        """Give `name` a row of its own, if only a longer label such as "beta (per day)" has it.

        Either word of such a label could be the name, so this waits until the model needs one.
        """
        if self.long_labels and not self.find(name) and (label := self.find_label(name)):
            self.define(name, self.entries[label])

    def find_loosely(self, name: str) -> list[str]:
        """Return the rows that match `name`, however a subscript or a Greek letter is written."""
        return self._by_loose_spelling.get(names.loosely(name), [])

    def find_start(self, column: str) -> str | None:
        """The entry that says it is an initial value: S(0), S_0 or S0, but never R0."""
        for ending in ("(0)", "_0", "0"):
            found = self.find(column + ending)
            if found and (column.upper() != "R" or self._is_initial_r(found, ending)):
                return found
        return None

    def _is_initial_r(self, name: str, ending: str) -> bool:
        """R_0 is also how the reproduction number is written."""
        if ending != "_0":
            return ending == "(0)"
        value = self.entries[name].value
        formulas = [entry.value for entry in self.entries.values() if isinstance(entry.value, str)]
        if any(re.search(rf"\b{name}\b", formula) for formula in formulas):
            return False
        like_a_ratio = isinstance(value, float) and 1 < value < 20 and not value.is_integer()
        return value == 0 or (not like_a_ratio and not self.find("S") and bool(self.find("S_0")))

    def _index(self, name: str) -> None:
        self._by_folded.setdefault(names.folded(name), []).append(name)
        self._by_loose_spelling.setdefault(names.loosely(name), []).append(name)


def _names_in_long_label(label: str) -> set[str]:
    """Return the words of a label such as "beta (per day)" that could be the name."""
    if " " not in label or len(label) >= 200 or _RATE_AS_DURATION.fullmatch(label):
        return set()
    match = _ANNOTATED.fullmatch(label)
    if not match:
        return set()
    inside = label[match.end(1) :].strip(" ()[]") if match[1] else match[2]
    return {names.symbol(match[1] or ""), names.symbol(inside)}
