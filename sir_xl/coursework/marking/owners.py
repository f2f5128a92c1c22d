"""Gives each file to its student, and checks the owner against who handed it in."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from datetime import datetime
from typing import NamedTuple

from sir_xl.coursework import Refused
from sir_xl.coursework.files.packages import OpenDocument
from sir_xl.coursework.identity import Directory
from sir_xl.coursework.key import CODE, Key, StudentKey
from sir_xl.coursework.marking.submissions import SubmittedFile, time_of
from sir_xl.coursework.marking.workbooks import handed_in
from sir_xl.coursework.marking.workbooks.handed_in import Work
from sir_xl.coursework.sites import Sender


class Submission(NamedTuple):
    """A workbook that was read. `remark` is any doubt about how its `owner` was found."""

    name: str
    sender: Sender | None
    work: Work
    owner: StudentKey
    remark: str = ""


class UnusableFile(NamedTuple):
    """A file that was not. `codes` are those seen inside it, which show that it is coursework."""

    name: str
    sender: Sender | None
    reason: str
    codes: Sequence[str] = ()


def read(key: Key, files: Iterable[SubmittedFile]) -> tuple[list[Submission], list[UnusableFile]]:
    """The workbooks that can be marked, each with its owner, and the files that cannot."""
    by_code = {student.code: student for student in key.students}
    directory = Directory(by_code)
    copies, unusable = [], []
    for name, sender, content in files:
        try:
            if isinstance(content, Refused):
                raise content
            work = handed_in.read(content, key.questions)
            is_shared = work.code == key.class_code
            owner = key.student_with_id(work.student_id) if is_shared else by_code.get(work.code)
            same_id = directory.with_id(work.student_id) if is_shared else set()
            if owner and owner.code not in by_code and len(same_id) == 1:
                listed = by_code[min(same_id)]
                copies.append(_given_to(listed, Submission(name, sender, work, owner)))
            elif owner:
                copies.append(Submission(name, sender, work, owner))
            elif is_shared:
                why = "has no student id in it. Type theirs in, save it, and mark again"
                # Only if it has answers can it be the finished work, and not a spare.
                codes = [work.code] if has_answers(work) else []
                unusable.append(UnusableFile(name, sender, why, codes))
            else:
                raise Refused("is foreign: it was not set with this key. Mark it with its own")
        except Refused as refusal:
            codes = CODE.findall(refusal.content) if isinstance(refusal, OpenDocument) else []
            unusable.append(UnusableFile(name, sender, str(refusal), codes[:1]))
    return _without_earlier_attempts(copies, unusable, by_code.keys())


def _given_to(student: StudentKey, copy: Submission) -> Submission:
    """For a copy with the student's id in another form, which the workbook took for a new id."""
    shown = copy.owner
    owner = replace(student, inputs=shown.inputs, answers=shown.answers)
    remark = (
        f'the id in {copy.name} is "{shown.id}" and not "{student.id}", so it was marked for the '
        "inputs which that id gives"
    )
    return copy._replace(owner=owner, remark=remark)


def _without_earlier_attempts(
    copies: Sequence[Submission], unusable: Sequence[UnusableFile], listed: Collection[str]
) -> tuple[list[Submission], list[UnusableFile]]:
    """Sets aside what an account handed in before its last workbook with answers.

    A classmate's workbook is not set aside, since the teacher must still be told of it.
    """
    latest: dict[Sender | None, tuple[datetime, Submission]] = {}
    for copy in copies:
        time = time_of(copy.name) if has_answers(copy.work) else None
        if time and (copy.sender not in latest or time > latest[copy.sender][0]):
            latest[copy.sender] = time, copy

    def is_earlier(file: Submission | UnusableFile) -> bool:
        time = time_of(file.name) if file.sender in latest else None
        return time is not None and time < latest[file.sender][0]

    def set_aside(file: Submission | UnusableFile) -> UnusableFile:
        reason = (
            f"is an earlier attempt. The last counts, of {latest[file.sender][0]:%Y-%m-%d %H:%M}"
        )
        return UnusableFile(file.name, file.sender, reason)

    kept = []
    others = [set_aside(file) if is_earlier(file) else file for file in unusable]
    for copy in copies:
        code = copy.owner.code
        if is_earlier(copy) and (code not in listed or code == latest[copy.sender][1].owner.code):
            others.append(set_aside(copy))
        else:
            kept.append(copy)
    return kept, others


def has_answers(work: Work) -> bool:
    typed = (answer not in (None, handed_in.GONE) for answer in work.answers.values())
    return bool(work.to_check) or any(typed)
