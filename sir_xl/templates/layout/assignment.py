"""What makes a lesson one student's own."""

from collections.abc import Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Assignment:
    """`values` replace the lesson's own, by name. `owner` is the line that says whose it is."""

    owner: str
    lesson: int
    values: Mapping[str, float]
    shown: list[str] = field(default_factory=list)

    def label(self, question: int) -> str:
        return f"{self.lesson}.{question}"

    def show(self, name: str, *values: object) -> None:
        """Keeps an input for the list above the questions."""
        texts = (_as_text(value) for value in values if value is not None)
        self.shown.append(f"{name}{', '.join(texts)}")


def tag(label: str) -> str:
    """It stands to the right of an answer, which it finds again after rows are moved."""
    return f"← answer {label}"


def _as_text(value: object) -> str:
    return f"{value:.10g}" if isinstance(value, float) else str(value)
