"""Finds each marked student's row in an export: by id, and by name only where that is unique."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from sir_xl.coursework import Refused, identity
from sir_xl.coursework.files.text_tables import cell_at
from sir_xl.coursework.gradebook.export_file import Export
from sir_xl.coursework.identity import Directory, Student
from sir_xl.coursework.marks_file.totals import Total


class Match(NamedTuple):
    """A student's row in the export. `note` says why there is none, or what to check about it."""

    row: int | None
    note: str = ""


def matches(totals: Sequence[Total], export: Export) -> list[Match]:
    """Returns a match for each total. No row is given twice."""
    matcher = _Matcher([total.student for total in totals], export)
    candidates = [matcher.match(total.student) for total in totals]
    if export.is_anonymous:
        candidates = _by_account(totals, export, candidates)
    claims = Counter(match.row for match in candidates)
    checked = []
    for match in candidates:
        if match.row is not None and claims[match.row] > 1:
            reason = "more than one row of the marks fits the same student. Keep one"
            checked.append(Match(None, reason))
        else:
            checked.append(match)
    return checked


class _Matcher:
    """Looks for the students of the marks, one at a time, among the rows of an export."""

    def __init__(self, students: Sequence[Student], export: Export) -> None:
        self._export = export
        self._listed = _with_likeliest_ids(students, export)
        self._rows = Directory(self._listed)
        self._classmates = Directory(dict(enumerate(students)))
        self._has_ids = any(student.id for student in self._listed.values())

    def match(self, student: Student) -> Match:
        by_id = self._rows.with_id(student.id)
        by_name = self._rows.named(student.name)
        if by_id & by_name:
            by_id &= by_name  # the name settles which of several rows with the id it is
        if len(by_id) > 1:
            return Match(None, "the export has that id more than once")
        if by_id:
            return self._checked(student, min(by_id), by_name)
        if not by_name:
            return Match(None, "not in the export")
        if len(by_name) > 1 or len(self._classmates.named(student.name)) > 1:
            return Match(None, "no id matches, and more than one student has that name")
        (row,) = by_name
        if student.id and self._listed[row].id:
            return Match(None, "the export has that name with another id. Correct the ID")
        return Match(row, "matched by name" if self._has_ids else "")

    def _checked(self, student: Student, row: int, by_name: set[int]) -> Match:
        """A row found by id, unless the name says that it is somebody else's."""
        if row in by_name:
            return Match(row)
        their_name = self._listed[row].name
        if by_name:
            return Match(None, f"in the export, that id is {their_name}'s. Correct the ID")
        is_nameless = not student.name or self._export.table.layout.names_are_ids
        whole_row = " ".join(self._export.table.rows[row])
        if is_nameless or identity.share_a_word(student.name, whole_row):
            return Match(row)
        return Match(row, f"matched by id to {their_name}, whose name differs")


def _with_likeliest_ids(students: Sequence[Student], export: Export) -> dict[int, Student]:
    """Each row's student, with the id from the column that has most of the marks' ids, if any.

    An export has several kinds of id, and one student's of one kind may be another's of the next.
    """
    best = {k: Student(listed.name, "") for k, listed in export.students.items()}
    most_found = 0
    for j in export.table.layout.ids:
        ids = {k: Student("", cell_at(export.table.rows[k], j)) for k in export.students}
        directory = Directory(ids)
        count = sum(bool(directory.with_id(student.id)) for student in students)
        if count > most_found:
            best = {k: Student(listed.name, ids[k].id) for k, listed in export.students.items()}
            most_found = count
    return best


def _by_account(totals: Sequence[Total], export: Export, so_far: Sequence[Match]) -> list[Match]:
    """Matches those who have no row yet by the number of the account that handed their work in."""
    rows = {re.sub(r"\D", "", student.name): k for k, student in export.students.items()}
    has_accounts = any(total.origin for total in totals)
    if not has_accounts and all(match.row is None for match in so_far):
        raise Refused(
            "is anonymous, and the marks do not show its participant numbers. Mark the site's "
            'download with its folders named as they came, and keep the "File" column of the marks'
        )
    completed = []
    for total, match in zip(totals, so_far, strict=True):
        if match.row is not None:
            completed.append(match)
        elif not total.origin:
            reason = "the export is anonymous, and no file shows which participant this is"
            completed.append(Match(None, reason))
        elif total.origin.sender.id in rows:
            completed.append(Match(rows[total.origin.sender.id]))
        else:
            completed.append(Match(None, f"{total.origin.sender} is not in the export"))
    return completed
