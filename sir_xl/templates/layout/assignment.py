"""What makes a lesson one student's own."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import groupby
from typing import Any

from sir_xl.templates.layout.formulas import Formula, joined

# Of text between quotation marks in a formula, in Excel.
_LONGEST_TEXT = 255
_ROOM_FOR_A_NUMBER = "0.00000"


@dataclass(frozen=True)
class Assignment:
    """`values` replace the lesson's own, by name. `owner` is the line that says whose it is.

    In a workbook for a whole class the values are formulas, which follow the student's id. Then
    `id_problem` is a cell that says why there are no values yet, or else holds "".
    """

    owner: str
    lesson: int
    values: Mapping[str, float | Formula]
    id_problem: Formula | None = None
    _shown: list[str | Formula] = field(default_factory=list)

    def label(self, question: int) -> str:
        return f"{self.lesson}.{question}"

    def show(self, name: str, *values: Any, labels: tuple[str, ...] = ()) -> None:
        """Keeps an input for the list above the questions."""
        self._shown.append(f"; {name}" if self._shown else name)
        given = [(k, value) for k, value in enumerate(values) if value is not None]
        for count, (k, value) in enumerate(given):
            self._shown.append(", " * bool(count) + (f"{labels[k]} " if labels else ""))
            follows_id = self.id_problem and isinstance(value, Formula)
            self._shown.append(value if follows_id else _as_text(value))

    @property
    def listed(self) -> str:
        """The list of inputs, with a stand-in for each that follows the id."""
        return "".join(p if isinstance(p, str) else _ROOM_FOR_A_NUMBER for p in self._shown)

    @property
    def listed_by_formula(self) -> Formula:
        parts: list[str | Formula] = [""]
        for is_text, run in groupby(self._shown, lambda part: isinstance(part, str)):
            if is_text:
                text = "".join(map(str, run))
                parts += [text[k : k + _LONGEST_TEXT] for k in range(0, len(text), _LONGEST_TEXT)]
            else:
                parts += [Formula(f"({part.text})", 0) for part in run if isinstance(part, Formula)]
        return joined(*parts)


def tag(label: str) -> str:
    """It stands to the right of an answer, which it finds again after rows are moved."""
    return f"← answer {label}"


def _as_text(value: Any) -> str:
    value = value.value if isinstance(value, Formula) else value
    return f"{value:.10g}" if isinstance(value, float) else str(value)
