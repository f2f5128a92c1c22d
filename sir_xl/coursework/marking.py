"""Marks a folder of work against the key."""

import os
import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from sir_xl.cells.values import scalars
from sir_xl.coursework import Refused, handed_in
from sir_xl.coursework.handed_in import Unread, Work
from sir_xl.coursework.key import CODE, Answer, Entry, Key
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
        Path(place, name)
        for place, folders, names in os.walk(folder, onerror=refuse)
        for name in (*names, *(one for one in folders if Path(place, one).is_symlink()))
    )
    return sorted(
        path
        for path in paths
        if (path.is_file() or path.is_dir()) and path.resolve() not in left_out
        if not (path.name in _LITTER or path.name.startswith(_LITTER_STARTS))
    )


def mark(key: Key, folder: Path, paths: Iterable[Path]) -> Marking:
    known = {student.code for student in key.students}
    works: dict[str, dict[str, Work]] = defaultdict(dict)
    unusable: dict[str, dict[str, str]] = defaultdict(dict)
    problems = []
    for path in paths:
        name = path.relative_to(folder).as_posix().encode(errors="replace").decode()
        try:
            work = handed_in.read(path, key.questions)
            if work.code not in known:
                raise Refused("is foreign: it was not set with this key. Mark it with its own")
            works[work.code][name] = work
        except Refused as refusal:
            problems.append((name, str(refusal)))
            inside = CODE.findall(refusal.content) if isinstance(refusal, OpenDocument) else []
            unusable[next(iter(inside), _named_in(name, key))][name] = str(refusal)
    results = [_result(one, works[one.code], unusable[one.code]) for one in key.students]
    return Marking(results, problems)


def _named_in(name: str, key: Key) -> str:
    """The code of the student whose file name is within this one, as a course site renames it."""
    stems = {Path(student.file).stem: student.code for student in key.students}
    found = (stem for stem in stems if re.search(rf"(?<![^\W_]){re.escape(stem)}(?![^\W_])", name))
    return stems.get(max(found, key=len, default=""), "")


def _result(student: Entry, works: Mapping[str, Work], unusable: Mapping[str, str]) -> Result:
    remarks = [f"{name} {reason}" for name, reason in unusable.items()]
    # The copy that was handed out may still be in the folder.
    answered = {name: work for name, work in works.items() if _has_answers(work)}
    if not answered and (unusable or not works):
        return Result(student, "unreadable" if unusable else "missing", list(unusable), remarks)
    copies = [_marked(student, name, work) for name, work in (answered or works).items()]
    if len({tuple(mark.is_right for mark in copy.marks.values()) for copy in copies}) > 1:
        remarks += [f"in {copy.files[0]}, {remark}" for copy in copies for remark in copy.remarks]
        scores = ", ".join(f"{copy.files[0]} would score {copy.total}" for copy in copies)
        remarks.append(f"the copies differ, so remove all but one and mark again: {scores}")
        return Result(student, "doubled", list(answered), remarks)
    result = copies[0]
    result.remarks += remarks + [
        f"doubled: {name} has {'the same marks' if name in answered else 'no answers'}"
        for name in works
        if name not in result.files
    ]
    result.status = MARKED if answered else "no answers"
    return result


def _has_answers(work: Work) -> bool:
    return any(answer not in (None, handed_in.GONE) for answer in work.answers.values())


def _marked(student: Entry, name: str, work: Work) -> Result:
    marks, remarks = {}, list(work.remarks)
    for label, given in work.answers.items():
        is_right, remark = _judged(given, student.answers[label])
        marks[label] = Mark(None if isinstance(given, Unread) else given, is_right)
        if remark:
            remarks.append(f"{label} earns nothing: {remark}")
    return Result(student, MARKED, [name], remarks, marks)


def _judged(given: Any, answer: Answer) -> tuple[bool, str]:
    """Whether it is right, and anything that the teacher may want to overrule."""
    if given is None or isinstance(given, Unread):
        return False, given.reason if given else ""
    try:
        number = scalars.number("it", given)
    except InvalidInput:
        return False, f'"{str(given)[:40]}" cannot be read as one number'
    if answer.accepts(number):
        return True, ""
    is_slip = answer.value < 1 and (answer.accepts(number / 100) or answer.accepts(number * 100))
    return False, "it is out by a factor of 100, as a percentage would be" * is_slip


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
