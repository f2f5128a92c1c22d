"""The names of a model, by which a row of its tables is told from a title or a header."""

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


class KnownNames:
    def __init__(self, known: Iterable[str]) -> None:
        self.names = {spelling for name in known for spelling in (name, notation.name_in(name))}

    @classmethod
    def of(cls, entries: Mapping[str, Entry], *more: str) -> "KnownNames":
        """A title, or a header such as "Name", "Value", is an entry that names nothing."""
        every = cls(entries)
        sound = (
            name
            for name, entry in entries.items()
            if isinstance(entry.value, float) or (entry.value and every.in_formula(entry.value))
        )
        return cls([*sound, *more])

    @classmethod
    def of_model(cls, model: Model) -> "KnownNames":
        return cls.of(model.source.values, *model.outputs, *model.parameters[1:], *_by_group(model))

    def has_exactly(self, cell: Any) -> bool:
        return isinstance(cell, str) and tidy(cell) in self.names

    def has(self, cell: Any) -> bool:
        return isinstance(cell, str) and (
            cell in self.names or names.folded(notation.name_in(tidy(cell))) in self._folded
        )

    def is_near(self, cell: Any) -> bool:
        return isinstance(cell, str) and bool(names.suggestion(tidy(cell), self.names))

    def in_formula(self, text: str) -> bool:
        """Whether the words are a formula, as "beta S I / N" is and "Rate (per day)" is not."""
        if any(sign in text for sign in "*×·^\\"):
            return True
        words = re.findall(NAME, text[:1000])
        found = [word for word in words if word == "N" or self.has(word) or self._runs_on(word)]
        return 2 * len(found) > len(words) or len(found) > 1

    def _runs_on(self, word: str) -> bool:
        """βSI."""
        rest = names.symbol(word)
        for name in sorted(map(names.symbol, self.names), key=len, reverse=True):
            rest = rest.replace(name, "")
        return not rest

    @cached_property
    def _folded(self) -> set[str]:
        starts = (re.sub(r"(\(0\)|_?0)$", "", name) for name in self.names)
        return {names.folded(name) for name in (*self.names, *starts)}


def _by_group(model: Model) -> list[str]:
    ends = [model.columns[k].removeprefix(name) for name, parts in model.totals[:1] for k in parts]
    return [name + end for end in ends for name in model.source.values]
