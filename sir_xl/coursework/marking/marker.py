"""Marks the work that was handed in against the key."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from sir_xl.coursework.key import Key, StudentKey
from sir_xl.coursework.marking import owners
from sir_xl.coursework.marking.judging import judged
from sir_xl.coursework.marking.notes import Kind, Note
from sir_xl.coursework.marking.owners import Submission, has_answers
from sir_xl.coursework.marking.student_files import StudentFiles
from sir_xl.coursework.marking.student_files import piles as piles_of
from sir_xl.coursework.marking.submissions import SubmittedFile
from sir_xl.coursework.marking.workbooks.handed_in import Unread
from sir_xl.coursework.marks_file.points import add_points
from sir_xl.coursework.marks_file.vocabulary import (
    DOUBLED,
    MARKED,
    MISMATCHED,
    MISSING,
    NO_ANSWERS,
    UNREADABLE,
)
from sir_xl.coursework.sites import Sender


class Mark(NamedTuple):
    """`remark` is about this answer alone, so the student may see it."""

    given: Any
    is_right: bool
    points: float
    remark: str


@dataclass
class Result:
    """One student's outcome.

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
    """`problems` has each file that was not marked, with the reason."""

    results: list[Result]
    problems: list[tuple[str, str]]


def mark(key: Key, files: Iterable[SubmittedFile]) -> Marking:
    """A result for each student on the list, and then for each who joined late."""
    copies, unusable = owners.read(key, files)
    piles = piles_of(key, copies, unusable)
    results = [_result(key, pile) for pile in piles]
    for pile, result in zip(piles, results, strict=True):
        result.notes += [Note(Kind.OWNER, remark) for remark in pile.remarks]
        result.senders = sorted(pile.senders)
        if not result.student.name and len(result.senders) == 1:
            result.student = replace(result.student, name=result.senders[0].name)
    problems = [(file.name, file.reason) for file in unusable]
    counted = {copy.name for pile in piles for copy in pile.copies}
    problems += [
        (copy.name, f"was handed in by {copy.sender}, who does not seem to be its owner")
        for copy in copies
        if copy.name not in counted
    ]
    return Marking(results, problems)


def _result(key: Key, pile: StudentFiles) -> Result:
    """One student's marks, or the reason why they have none."""
    student = pile.student
    unread = [file.name for file in pile.unusable]
    notes = [Note(Kind.UNREAD_FILE, f"{file.name} {file.reason}") for file in pile.unusable]
    # The copy that was handed out may still be in the folder.
    answered = [copy for copy in pile.copies if has_answers(copy.work)]
    if pile.mismatched:
        doubted = [copy for copy, _ in pile.mismatched]
        doubted += [copy for copy in answered if copy not in doubted]
        notes += [Note(Kind.NO_TOTAL, remark) for _, remark in pile.mismatched]
        notes.append(Note(Kind.NO_TOTAL, _scores([_marked(key, copy) for copy in doubted])))
        return Result(student, MISMATCHED, [copy.name for copy in doubted], notes)
    if not answered and (unread or not pile.copies):
        reasons = [note._replace(kind=Kind.NO_TOTAL) for note in notes]
        return Result(student, UNREADABLE if unread else MISSING, unread, reasons)

    copies = [_marked(key, copy) for copy in answered or pile.copies]
    names = [copy.files[0] for copy in copies]
    if any(file.codes for file in pile.unusable):
        reasons = [note._replace(kind=Kind.NO_TOTAL) for note in notes]
        doubt = f"that may be the finished work, so there is no total: {_scores(copies)}"
        return Result(
            student, UNREADABLE, [*unread, *names], [*reasons, Note(Kind.NO_TOTAL, doubt)]
        )
    if len({tuple(mark.is_right for mark in copy.marks.values()) for copy in copies}) > 1:
        remedy = f"the copies differ, so remove all but one and mark again: {_scores(copies)}"
        notes.append(Note(Kind.NO_TOTAL, remedy))
        notes += [_in_file(copy, note) for copy in copies for note in copy.notes]
        return Result(student, DOUBLED, names, notes)

    result, *spares = copies
    result.status = MARKED if answered else NO_ANSWERS
    for spare in spares:
        notes += [_in_file(spare, note) for note in spare.notes if note not in result.notes]
    for copy in pile.copies:
        if copy.name not in result.files:
            holds = "the same marks" if copy in answered else "no answers"
            notes.append(Note(Kind.SPARE_COPY, f"doubled: {copy.name} has {holds}"))
    result.notes += notes
    return result


def _in_file(copy: Result, note: Note) -> Note:
    return note._replace(text=f"in {copy.files[0]}, {note.text}")


def _scores(copies: Sequence[Result]) -> str:
    return ", ".join(f"{copy.files[0]} would score {copy.total}" for copy in copies)


def _marked(key: Key, copy: Submission) -> Result:
    """The marks that one workbook earns."""
    marks = {}
    notes = [Note(Kind.OWNER, remark) for remark in copy.work.remarks]
    for question in key.questions:
        label = question.label
        given = copy.work.answers[label]
        is_right, remark = judged(given, copy.owner.answers[label])
        if remark and is_right:
            notes.append(Note(Kind.ALLOWED, f"{label} counts: {remark}", label))
        elif remark:
            notes.append(Note(Kind.TO_CHECK, f"{label} earns nothing: {remark}", label))
        if beside := copy.work.to_check.get(label, ""):
            notes.append(Note(Kind.TO_CHECK, f"{label} to check: {beside}", label))
        marks[label] = Mark(
            None if isinstance(given, Unread) else given,
            is_right,
            add_points([question.points if is_right else 0]),
            "; ".join(filter(None, (remark, beside))),
        )
    return Result(copy.owner, MARKED, [copy.name], notes, marks)
