"""The outcome of marking: each answer's mark, each student's result, and the whole class's."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from sir_xl.coursework.key import StudentKey
from sir_xl.coursework.marking.notes import Note
from sir_xl.coursework.marks_file.points import add_points
from sir_xl.coursework.sites import Sender


class Mark(NamedTuple):
    """What one answer earned. `remark` is about this answer alone, so the student may see it."""

    given: Any
    is_right: bool
    points: float
    remark: str


@dataclass
class Result:
    """One student's outcome. `status` is one of those in `marks_file.vocabulary`.

    `marks` are sir-xl's own, by label, and empty if the student could not be marked. What the
    teacher gave instead is in `overruled`, by label, and in `overruled_total`.
    """

    student: StudentKey
    status: str
    files: list[str] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)
    marks: Mapping[str, Mark] = field(default_factory=dict)
    senders: Sequence[Sender] = ()
    overruled: dict[str, float] = field(default_factory=dict)
    overruled_total: float | None = None

    @property
    def points(self) -> dict[str, float]:
        """The marks that count, by label."""
        return {label: mark.points for label, mark in self.marks.items()} | self.overruled

    def points_for(self, label: str) -> float:
        """Returns the mark that counts for one question, of a student who was marked."""
        return self.overruled.get(label, self.marks[label].points)

    @property
    def total(self) -> float | None:
        """The total that counts, or None if there is none yet."""
        if self.overruled_total is not None:
            return self.overruled_total
        return add_points(self.points.values()) if self.points else None


class Marking(NamedTuple):
    """The results of a class. `problems` has each file that was not marked, with the reason."""

    results: list[Result]
    problems: list[tuple[str, str]]

    @property
    def senders(self) -> set[Sender]:
        """Every account that was taken to be some student's."""
        return {sender for result in self.results for sender in result.senders}
