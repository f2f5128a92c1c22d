"""Marks the work that was handed in against the key."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from sir_xl.coursework import owners
from sir_xl.coursework.handed_in import Unread
from sir_xl.coursework.judging import judged
from sir_xl.coursework.key import Entry, Key
from sir_xl.coursework.owners import Copy, Pile, has_answers
from sir_xl.coursework.site_names import Sender
from sir_xl.coursework.submissions import Submitted

MARKED, NO_ANSWERS, MISSING = "marked", "no answers", "missing"
UNREADABLE, DOUBLED, MISMATCHED = "unreadable", "doubled", "mismatched"


class Mark(NamedTuple):
    """`remark` is about this answer alone, so the student may see it."""

    given: Any
    is_right: bool
    points: float
    remark: str


@dataclass
class Result:
    """`marks` are by label, and empty if the student could not be marked."""

    student: Entry
    status: str
    files: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    marks: Mapping[str, Mark] = field(default_factory=dict)
    senders: Sequence[Sender] = ()

    @property
    def total(self) -> float | None:
        return added(mark.points for mark in self.marks.values()) if self.marks else None


class Marking(NamedTuple):
    """`problems` has each file that was not marked, with the reason."""

    results: list[Result]
    problems: list[tuple[str, str]]


def added(points: Iterable[float]) -> float:
    """Without the noise of binary fractions, and whole if it can be."""
    total = round(sum(points), 9)
    return int(total) if total == int(total) else total


def mark(key: Key, files: Iterable[Submitted]) -> Marking:
    copies, unusable = owners.read(key, files)
    piles = owners.piles(key, copies, unusable)
    results = [_result(key, pile) for pile in piles]
    for pile, result in zip(piles, results, strict=True):
        result.remarks += pile.remarks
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


def _result(key: Key, pile: Pile) -> Result:
    student = pile.student
    unread = [file.name for file in pile.unusable]
    remarks = [f"{file.name} {file.reason}" for file in pile.unusable]
    # The copy that was handed out may still be in the folder.
    answered = [copy for copy in pile.copies if has_answers(copy.work)]
    if pile.mismatched:
        doubted = [copy for copy, _ in pile.mismatched]
        doubted += [copy for copy in answered if copy not in doubted]
        scores = _scores([_marked(key, copy) for copy in doubted])
        remarks = [*(remark for _, remark in pile.mismatched), *remarks, scores]
        return Result(student, MISMATCHED, [copy.name for copy in doubted], remarks)
    if not answered and (unread or not pile.copies):
        return Result(student, UNREADABLE if unread else MISSING, unread, remarks)
    copies = [_marked(key, copy) for copy in answered or pile.copies]
    names = [copy.files[0] for copy in copies]
    if any(file.codes for file in pile.unusable):
        remarks.append(f"that may be the finished work, so there is no total: {_scores(copies)}")
        return Result(student, UNREADABLE, [*unread, *names], remarks)
    if len({tuple(mark.is_right for mark in copy.marks.values()) for copy in copies}) > 1:
        remarks += [f"in {copy.files[0]}, {remark}" for copy in copies for remark in copy.remarks]
        remarks.append(
            f"the copies differ, so remove all but one and mark again: {_scores(copies)}"
        )
        return Result(student, DOUBLED, names, remarks)
    result, *spares = copies
    result.remarks += [
        f"in {spare.files[0]}, {remark}"
        for spare in spares
        for remark in spare.remarks
        if remark not in result.remarks
    ]
    result.remarks += remarks + [
        f"doubled: {copy.name} has {'the same marks' if copy in answered else 'no answers'}"
        for copy in pile.copies
        if copy.name not in result.files
    ]
    result.status = MARKED if answered else NO_ANSWERS
    return result


def _scores(copies: Sequence[Result]) -> str:
    return ", ".join(f"{copy.files[0]} would score {copy.total}" for copy in copies)


def _marked(key: Key, copy: Copy) -> Result:
    marks, remarks = {}, list(copy.work.remarks)
    for question in key.questions:
        label = question.label
        given = copy.work.answers[label]
        is_right, remark = judged(given, copy.owner.answers[label])
        if remark:
            remarks.append(f"{label} {'counts' if is_right else 'earns nothing'}: {remark}")
        if beside := copy.work.to_check.get(label, ""):
            remarks.append(f"{label} to check: {beside}")
        marks[label] = Mark(
            None if isinstance(given, Unread) else given,
            is_right,
            added([question.points * is_right]),
            "; ".join(filter(None, (remark, beside))),
        )
    return Result(copy.owner, MARKED, [copy.name], remarks, marks)


def by_question(key: Key, results: Sequence[Result]) -> list[tuple[int, int, int]]:
    """For each question: how many students were marked, answered it, and were right."""
    marked = [result.marks for result in results if result.status == MARKED]
    return [
        (
            len(marked),
            sum(marks[question.label].given is not None for marks in marked),
            sum(marks[question.label].is_right for marks in marked),
        )
        for question in key.questions
    ]
