"""Marks a folder of work against the key."""

import os
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from sir_xl.cells import scalars
from sir_xl.coursework import Refused, handed_in
from sir_xl.coursework.handed_in import Unread, Work
from sir_xl.coursework.key import CODE, Entry, Key
from sir_xl.coursework.packages import OpenDocument
from sir_xl.solver import InvalidInput

MARKED = "marked"
# What spreadsheets, file managers and `assign` leave beside the workbooks.
_LITTER_STARTS, _LITTER = (
    ("~$", ".~lock.", "._"),
    {".DS_Store", "Thumbs.db", "desktop.ini", "main.py"},
)


class Mark(NamedTuple):
    given: Any
    is_right: bool


@dataclass
class Result:
    """`marks` are by label, and empty if the student could not be marked."""

    student: Entry
    status: str
    files: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    marks: Mapping[str, Mark] = field(default_factory=dict)

    @property
    def total(self) -> int | None:
        return sum(mark.is_right for mark in self.marks.values()) if self.marks else None


class Marking(NamedTuple):
    """`problems` has each file that was not marked, with the reason."""

    results: list[Result]
    problems: list[tuple[str, str]]


def files_in(folder: Path, leaving_out: Collection[Path]) -> list[Path]:
    def refuse(error: OSError) -> None:
        raise error

    left_out = {path.resolve() for path in leaving_out}
    paths = (
        Path(place, name) for place, _, names in os.walk(folder, onerror=refuse) for name in names
    )
    return sorted(
        path
        for path in paths
        if path.is_file() and path.resolve() not in left_out
        if not (path.name in _LITTER or path.name.startswith(_LITTER_STARTS))
    )


def mark(key: Key, folder: Path, paths: Iterable[Path]) -> Marking:
    known = {student.code for student in key.students}
    named = {student.file: student.code for student in key.students}
    works: dict[str, dict[str, Work]] = defaultdict(dict)
    unusable: dict[str, dict[str, str]] = defaultdict(dict)
    problems = []
    for path in paths:
        name = path.relative_to(folder).as_posix().encode(errors="replace").decode()
        try:
            work = handed_in.read(path, key.questions)
            if work.code not in known:
                raise Refused("is foreign: it was not set with this key")
            works[work.code][name] = work
        except Refused as refusal:
            problems.append((name, str(refusal)))
            inside = CODE.findall(refusal.content) if isinstance(refusal, OpenDocument) else []
            unusable[next(iter(inside), named.get(path.name, ""))][name] = str(refusal)
    results = [_result(one, works[one.code], unusable[one.code]) for one in key.students]
    return Marking(results, problems)


def _result(student: Entry, works: Mapping[str, Work], unusable: Mapping[str, str]) -> Result:
    remarks = [f"{name} {reason}" for name, reason in unusable.items()]
    # The copy that was handed out may still be in the folder.
    answered = {name: work for name, work in works.items() if _has_answers(work)}
    if not answered and (unusable or not works):
        return Result(student, "unreadable" if unusable else "missing", list(unusable), remarks)
    copies = [_marked(student, name, work) for name, work in (answered or works).items()]
    if any(copy.marks != copies[0].marks for copy in copies):
        scores = ", ".join(f"{copy.files[0]} would score {copy.total}" for copy in copies)
        remarks.append(f"the copies differ, so remove all but one and mark again: {scores}")
        return Result(student, "doubled", list(answered), remarks)
    result = copies[0]
    result.remarks += remarks + [
        f"doubled: {name} has {'the same' if name in answered else 'no'} answers"
        for name in works
        if name not in result.files
    ]
    result.status = MARKED if answered else "no answers"
    return result


def _has_answers(work: Work) -> bool:
    return any(answer is not None for answer in work.answers.values())


def _marked(student: Entry, name: str, work: Work) -> Result:
    marks, remarks = {}, list(work.remarks)
    for label, given in work.answers.items():
        marks[label] = Mark(None if isinstance(given, Unread) else given, False)
        if isinstance(given, Unread):
            remarks.append(f"{label}: {given.reason}")
        elif given is not None:
            try:
                marks[label] = Mark(
                    given, student.answers[label].accepts(scalars.number(label, given))
                )
            except InvalidInput as error:
                remarks.append(str(error).partition(". ")[0])
    return Result(student, MARKED, [name], remarks, marks)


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
