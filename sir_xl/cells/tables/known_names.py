"""Holds the names of a model, by which a row of its tables is told from a title or a header."""

import re
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any

from sir_xl.cells.values.kinds import tidy
from sir_xl.solver import Model
from sir_xl.solver.expression.lexer import NAME
from sir_xl.solver.model import names
from sir_xl.solver.model.inputs import Entry
from sir_xl.solver.model.parse import notation

# Enough of a text to tell whether it is a formula.
_LONGEST_TEXT = 1000


class KnownNames:
    """Recognises a model's names in cells. `names` has each as typed and in plain notation."""

    def __init__(self, known: Iterable[str]) -> None:
        self.names: set[str] = set()
        for name in known:
            self.names.add(name)
            self.names.add(notation.name_in(name))

    @classmethod
    def of(cls, entries: Mapping[str, Entry], *more: str) -> "KnownNames":
        """Returns the names in values that have a number or a formula, and any `more`.

        That leaves out a title, or a header such as "Name", "Value", which is an entry too.
        """
        every_label = cls(entries)
        with_values = []
        for name, entry in entries.items():
            value = entry.value
            if isinstance(value, float) or (value and every_label.in_formula(value)):
                with_values.append(name)
        return cls([*with_values, *more])

    @classmethod
    def of_model(cls, model: Model) -> "KnownNames":
        """Returns every name that a model's changes or data may use."""
        parameters = model.parameters[1:]  # the first is t_start
        return cls.of(model.source.values, *model.outputs, *parameters, *_names_by_group(model))

    def has_exactly(self, cell: Any) -> bool:
        """Tells whether the cell holds one of the names, letter for letter."""
        return isinstance(cell, str) and tidy(cell) in self.names

    def has(self, cell: Any) -> bool:
        """Tells whether the cell holds one of the names, in any letter case or notation."""
        if not isinstance(cell, str):
            return False
        return cell in self.names or names.folded(notation.name_in(tidy(cell))) in self._folded

    def is_near(self, cell: Any) -> bool:
        """Tells whether the cell looks like a misspelling of one of the names."""
        return isinstance(cell, str) and bool(names.suggestion(tidy(cell), self.names))

    def in_formula(self, text: str) -> bool:
        """Tells whether the text is a formula, as "beta S I / N" is and "Rate (per day)" is not.

        It is if it has a sign that prose lacks, or if several or most of its words are names.
        """
        if any(sign in text for sign in "*×·^\\"):
            return True
        words = re.findall(NAME, text[:_LONGEST_TEXT])
        known = [word for word in words if word == "N" or self.has(word) or self._is_product(word)]
        return len(known) > 1 or 2 * len(known) > len(words)

    def _is_product(self, word: str) -> bool:
        """Tells whether the word is nothing but names that are run together, as βSI is."""
        rest = names.symbol(word)
        for name in sorted(map(names.symbol, self.names), key=len, reverse=True):
            rest = rest.replace(name, "")
        return not rest

    @cached_property
    def _folded(self) -> set[str]:
        """The names in the form in which they are compared. S(0), S_0 and S0 also give S."""
        compartments = [re.sub(r"(\(0\)|_?0)$", "", name) for name in self.names]
        return {names.folded(name) for name in (*self.names, *compartments)}


def _names_by_group(model: Model) -> list[str]:
    """Returns each name in values with each group's suffix, such as beta_young."""
    if not model.totals:
        return []
    # Any one total, such as S, shows the suffixes in its parts: S_young and S_old.
    total, parts = model.totals[0]
    suffixed = []
    for column in parts:
        suffix = model.columns[column].removeprefix(total)
        suffixed += [name + suffix for name in model.source.values]
    return suffixed
