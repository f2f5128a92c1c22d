"""Marks the work that was handed in against the key.

A student gets a total only if it is clear which work is theirs. Otherwise their status says what
is in the way, and the notes say what each of their files would score.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

from sir_xl.coursework.key import Key
from sir_xl.coursework.marking import owners
from sir_xl.coursework.marking.judging import judge
from sir_xl.coursework.marking.notes import Kind, Note
from sir_xl.coursework.marking.owners import UsableFile
from sir_xl.coursework.marking.results import Mark, Marking, Result
from sir_xl.coursework.marking.student_files import StudentFiles, sort_by_student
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


class _MarkedFile(NamedTuple):
    """The marks that one workbook earns, by label, with the notes on them."""

    file: UsableFile
    marks: dict[str, Mark]
    notes: list[Note]


def mark(key: Key, files: Iterable[SubmittedFile]) -> Marking:
    """Returns a result for each student on the list, and then for each who joined late."""
    usable, unusable = owners.read(key, files)
    by_student = sort_by_student(key.students, usable, unusable)

    results = []
    for student_files in by_student:
        result = _result(key, student_files)
        result.notes += [Note(Kind.OWNER, remark) for remark in student_files.remarks]
        result.senders = sorted(student_files.senders)
        # The key has no name for a student who joined late, but their account has.
        if not result.student.name and len(result.senders) == 1:
            result.student = replace(result.student, name=result.senders[0].name)
        results.append(result)

    problems = [(file.name, file.reason) for file in unusable]
    counted = {file.name for student_files in by_student for file in student_files.usable}
    for file in usable:
        if file.name not in counted:
            reason = f"was handed in by {file.sender}, who does not seem to be its owner"
            problems.append((file.name, reason))
    return Marking(results, problems)


def _result(key: Key, files: StudentFiles) -> Result:
    """Returns one student's marks, or the reason why they have none."""
    # The blank workbook that was handed out may still be in the folder.
    answered = [file for file in files.usable if file.work.has_answers]
    if files.mismatched:
        return _mismatched(key, files, answered)
    if not answered and files.unusable:
        return _unreadable(files)
    if not files.usable:
        return Result(files.student, MISSING)

    marked = [_mark_file(key, file) for file in answered or files.usable]
    if any(file.codes for file in files.unusable):
        return _unreadable(files, marked)
    outcomes = {tuple(mark.is_right for mark in copy.marks.values()) for copy in marked}
    if len(outcomes) > 1:
        return _doubled(files, marked)
    return _with_total(files, marked, MARKED if answered else NO_ANSWERS)


def _mismatched(key: Key, files: StudentFiles, answered: Sequence[UsableFile]) -> Result:
    in_doubt = [file for file, _ in files.mismatched]
    in_doubt += [file for file in answered if file not in in_doubt]
    notes = _notes_on_unusable(files, Kind.UNREAD_FILE)
    notes += [Note(Kind.NO_TOTAL, remark) for _, remark in files.mismatched]
    notes.append(Note(Kind.NO_TOTAL, _scores([_mark_file(key, file) for file in in_doubt])))
    return Result(files.student, MISMATCHED, [file.name for file in in_doubt], notes)


def _unreadable(files: StudentFiles, marked: Sequence[_MarkedFile] = ()) -> Result:
    """Gives no total, since a file that could not be read may be better than any `marked`."""
    names = [file.name for file in files.unusable] + [copy.file.name for copy in marked]
    notes = _notes_on_unusable(files, Kind.NO_TOTAL)
    if marked:
        doubt = f"that may be the finished work, so there is no total: {_scores(marked)}"
        notes.append(Note(Kind.NO_TOTAL, doubt))
    return Result(files.student, UNREADABLE, names, notes)


def _doubled(files: StudentFiles, marked: Sequence[_MarkedFile]) -> Result:
    notes = _notes_on_unusable(files, Kind.UNREAD_FILE)
    remedy = f"the copies differ, so remove all but one and mark again: {_scores(marked)}"
    notes.append(Note(Kind.NO_TOTAL, remedy))
    for copy in marked:
        notes += [_naming_file(copy.file, note) for note in copy.notes]
    return Result(files.student, DOUBLED, [copy.file.name for copy in marked], notes)


def _with_total(files: StudentFiles, marked: Sequence[_MarkedFile], status: str) -> Result:
    """Counts the first of the `marked` copies, which all earn the same."""
    first, *spares = marked
    notes = first.notes + _notes_on_unusable(files, Kind.UNREAD_FILE)
    for spare in spares:
        notes += [_naming_file(spare.file, note) for note in spare.notes if note not in first.notes]
    for file in files.usable:
        if file.name != first.file.name:
            holds = "the same marks" if file.work.has_answers else "no answers"
            notes.append(Note(Kind.SPARE_COPY, f"doubled: {file.name} has {holds}"))
    return Result(first.file.owner, status, [first.file.name], notes, first.marks)


def _mark_file(key: Key, file: UsableFile) -> _MarkedFile:
    work = file.work
    marks = {}
    notes = [Note(Kind.OWNER, remark) for remark in work.remarks]
    for question in key.questions:
        label = question.label
        given = work.answers[label]
        is_right, remark = judge(given, work.contexts[label], file.owner.answers[label])
        if remark and is_right:
            notes.append(Note(Kind.ALLOWED, f"{label} counts: {remark}", label))
        elif remark:
            notes.append(Note(Kind.TO_CHECK, f"{label} earns nothing: {remark}", label))
        nearby = work.to_check.get(label, "")
        if nearby:
            notes.append(Note(Kind.TO_CHECK, f"{label} to check: {nearby}", label))
        marks[label] = Mark(
            given=None if isinstance(given, Unread) else given,
            is_right=is_right,
            points=add_points([question.points]) if is_right else 0,
            remark="; ".join(text for text in (remark, nearby) if text),
        )
    return _MarkedFile(file, marks, notes)


def _notes_on_unusable(files: StudentFiles, kind: Kind) -> list[Note]:
    return [Note(kind, f"{file.name} {file.reason}") for file in files.unusable]


def _naming_file(file: UsableFile, note: Note) -> Note:
    return note._replace(text=f"in {file.name}, {note.text}")


def _scores(marked: Sequence[_MarkedFile]) -> str:
    scores = []
    for copy in marked:
        total = add_points(mark.points for mark in copy.marks.values())
        scores.append(f"{copy.file.name} would score {total}")
    return ", ".join(scores)
