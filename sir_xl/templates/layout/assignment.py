"""Holds what makes a lesson one student's own, and lists their inputs above the questions."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import groupby
from typing import Any

from sir_xl.templates.layout.formulas import Formula, joined, value_of

# Excel allows this many characters between quotation marks in a formula.
_LONGEST_TEXT = 255
_ROOM_FOR_A_NUMBER = "0.00000"


@dataclass(frozen=True)
class Assignment:
    """One student's inputs to one lesson.

    `owner` is the line that says whose it is, and `lesson` the lesson's number. `values` replace
    the lesson's own, by name. As the page is laid out, each input is passed to `show`.

    In a workbook for a whole class the values are formulas, which follow the student's id. Then
    `id_problem` is a cell that says why there are no values yet, or else holds "".
    """

    owner: str
    lesson: int
    values: Mapping[str, float | Formula]
    id_problem: Formula | None = None
    _shown: list[str | Formula] = field(default_factory=list)

    def label(self, question: int) -> str:
        """Returns a question's label, such as 9.2."""
        return f"{self.lesson}.{question}"

    def show(self, name: str, *values: Any, labels: tuple[str, ...] = ()) -> None:
        """Adds an input, or a row of them with their `labels`, to the list above the questions."""
        if self._shown:
            self._shown.append("; ")
        self._shown.append(name)
        separator = ""
        for k, value in enumerate(values):
            if value is None:
                continue
            self._shown.append(separator)
            separator = ", "
            if labels:
                self._shown.append(f"{labels[k]} ")
            if self.id_problem and isinstance(value, Formula):
                self._shown.append(value)
            else:
                self._shown.append(_as_text(value))

    @property
    def listed(self) -> str:
        """The list of inputs, with a stand-in for each that follows the id."""
        return "".join(
            part if isinstance(part, str) else _ROOM_FOR_A_NUMBER for part in self._shown
        )

    @property
    def listed_by_formula(self) -> Formula:
        """The list of inputs, as a formula that follows the id."""
        parts: list[str | Formula] = [""]
        for is_text, run in groupby(self._shown, lambda part: isinstance(part, str)):
            if is_text:
                text = "".join(map(str, run))
                parts += [text[k : k + _LONGEST_TEXT] for k in range(0, len(text), _LONGEST_TEXT)]
            else:
                parts += [Formula(f"({part.text})", 0) for part in run if isinstance(part, Formula)]
        return joined(*parts)


def tag(label: str) -> str:
    """Returns the text beside an answer's cell, by which marking finds it after rows are moved."""
    return f"← answer {label}"


def _as_text(content: Any) -> str:
    value = value_of(content)
    return f"{value:.10g}" if isinstance(value, float) else str(value)
