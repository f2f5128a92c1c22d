"""Reads each file that was handed in, and finds the student whom it was set for."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import datetime
from typing import NamedTuple

from sir_xl.coursework import Refused, sites
from sir_xl.coursework.files.packages import OpenDocument
from sir_xl.coursework.identity import Directory
from sir_xl.coursework.key import CODE, Key, StudentKey
from sir_xl.coursework.marking.submissions import SubmittedFile
from sir_xl.coursework.marking.workbooks import handed_in
from sir_xl.coursework.marking.workbooks.handed_in import Work
from sir_xl.coursework.sites import Sender


class UsableFile(NamedTuple):
    """A workbook that can be marked. `remark` is any doubt about how its `owner` was found."""

    name: str
    sender: Sender | None
    work: Work
    owner: StudentKey
    remark: str = ""


class UnusableFile(NamedTuple):
    """A file that cannot be marked. Any `codes` seen inside it show that it is coursework."""

    name: str
    sender: Sender | None
    reason: str
    codes: Sequence[str] = ()


class _Attempt(NamedTuple):
    """When an account handed in a workbook with answers, and the code of its owner."""

    time: datetime
    code: str


def read(key: Key, files: Iterable[SubmittedFile]) -> tuple[list[UsableFile], list[UnusableFile]]:
    """Returns the workbooks that can be marked, each with its owner, and the files that cannot."""
    listed = {student.code: student for student in key.students}
    directory = Directory(listed)
    usable, unusable = [], []
    for submitted in files:
        file = _read_file(submitted, key, listed, directory)
        if isinstance(file, UsableFile):
            usable.append(file)
        else:
            unusable.append(file)
    return _without_earlier_attempts(usable, unusable, listed.keys())


def _read_file(
    submitted: SubmittedFile, key: Key, listed: Mapping[str, StudentKey], directory: Directory[str]
) -> UsableFile | UnusableFile:
    """Reads one file. `listed` and `directory` both have the key's students by their codes."""
    name, sender, content = submitted
    if isinstance(content, Refused):
        return UnusableFile(name, sender, str(content))
    try:
        work = handed_in.read(content, key.questions)
    except OpenDocument as damaged:
        return UnusableFile(name, sender, str(damaged), CODE.findall(damaged.content)[:1])
    except Refused as refusal:
        return UnusableFile(name, sender, str(refusal))

    if work.code != key.class_code:
        if work.code in listed:
            return UsableFile(name, sender, work, listed[work.code])
        reason = "is foreign: it was not set with this key. Mark it with its own"
        return UnusableFile(name, sender, reason)

    # It is the workbook for the whole class, so the id that was typed in says whose it is.
    owner = key.student_with_id(work.student_id)
    if owner is None:
        reason = "has no student id in it. Type theirs in, save it, and mark again"
        # Only if it has answers can it be the finished work, and not a spare.
        return UnusableFile(name, sender, reason, [work.code] if work.has_answers else [])
    file = UsableFile(name, sender, work, owner)
    with_same_id = directory.with_id(work.student_id)
    if owner.code not in listed and len(with_same_id) == 1:
        (code,) = with_same_id
        return _given_to(listed[code], file)
    return file


def _given_to(student: StudentKey, file: UsableFile) -> UsableFile:
    """Gives a student a file that has their id in a form which the workbook took for a new id."""
    as_typed = file.owner
    owner = replace(student, inputs=as_typed.inputs, answers=as_typed.answers)
    remark = (
        f'the id in {file.name} is "{as_typed.id}" and not "{student.id}", so it was marked for '
        "the inputs which that id gives"
    )
    return file._replace(owner=owner, remark=remark)


def _without_earlier_attempts(
    usable: Sequence[UsableFile], unusable: Sequence[UnusableFile], listed_codes: Collection[str]
) -> tuple[list[UsableFile], list[UnusableFile]]:
    """Sets aside what an account handed in before its last workbook with answers.

    A classmate's workbook is not set aside, since the teacher must still be told of it.
    """
    last_attempts = _last_attempts(usable)
    kept, set_aside = [], []
    for unusable_file in unusable:
        last = last_attempts.get(unusable_file.sender)
        if last and _came_before(unusable_file.name, last):
            set_aside.append(_as_earlier_attempt(unusable_file, last))
        else:
            set_aside.append(unusable_file)
    for file in usable:
        last = last_attempts.get(file.sender)
        is_classmates = last and file.owner.code != last.code and file.owner.code in listed_codes
        if last and _came_before(file.name, last) and not is_classmates:
            set_aside.append(_as_earlier_attempt(file, last))
        else:
            kept.append(file)
    return kept, set_aside


def _last_attempts(files: Sequence[UsableFile]) -> dict[Sender | None, _Attempt]:
    last: dict[Sender | None, _Attempt] = {}
    for file in files:
        time = _time_of(file.name) if file.work.has_answers else None
        if time and (file.sender not in last or time > last[file.sender].time):
            last[file.sender] = _Attempt(time, file.owner.code)
    return last


def _came_before(name: str, attempt: _Attempt) -> bool:
    time = _time_of(name)
    return time is not None and time < attempt.time


def _time_of(name: str) -> datetime | None:
    """Returns when a file was handed in, if the site's name for it says."""
    origin = sites.origin_of(name, {})
    return origin.time if origin else None


def _as_earlier_attempt(file: UsableFile | UnusableFile, last: _Attempt) -> UnusableFile:
    reason = f"is an earlier attempt. The last counts, of {last.time:%Y-%m-%d %H:%M}"
    return UnusableFile(file.name, file.sender, reason)
