"""Finds each marked student's row in an export: by id, and by name only where that is unique."""

import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from sir_xl.coursework.class_list import Student
from sir_xl.coursework.gradebook.export_file import Export
from sir_xl.coursework.list_files import cell_at


class Match(NamedTuple):
    """`note` says why there is no `row`, or what to check about it."""

    row: int | None
    note: str = ""


def matches(students: Sequence[Student], export: Export) -> list[Match]:
    """One for each student. No row is given twice."""
    ids = _ids(students, export)
    by_id = _index((one, k) for k, one in ids.items() if one)
    by_name = _index((_plain_name(one.name), k) for k, one in export.students.items())
    namesakes = Counter(_plain_name(student.name) for student in students)

    def match(student: Student) -> Match:
        name, given_id = _plain_name(student.name), _plain_id(student.id)
        numbered, named = by_id.get(given_id, []), by_name.get(name, [])
        if len(numbered) > 1:
            numbered = [k for k in numbered if k in named] or numbered
        if len(numbered) > 1:
            return Match(None, "the export has that id more than once")
        if numbered:
            return _checked(student, numbered[0], named, export)
        if not named:
            return Match(None, "not in the export")
        if len(named) > 1 or namesakes[name] > 1:
            return Match(None, "no id matches, and more than one student has that name")
        if given_id and ids[named[0]]:
            return Match(None, "the export has that name with another id. Correct the ID")
        return Match(named[0], "matched by name" if by_id else "")

    found = list(map(match, students))
    claims = Counter(one.row for one in found)
    twice = Match(None, "more than one row of the marks fits the same student. Keep one")
    return [twice if one.row is not None and claims[one.row] > 1 else one for one in found]


def _ids(students: Sequence[Student], export: Export) -> dict[int, str]:
    """Each row's id, from the one column that has most of the marks' ids; or all empty.

    An export has several kinds of id, and one student's of one kind may be another's of the next.
    """
    wanted = {_plain_id(student.id) for student in students} - {""}
    columns = [
        {k: _plain_id(cell_at(export.rows[k], j)) for k in export.students}
        for j in export.layout.ids
    ]
    nothing = dict.fromkeys(export.students, "")
    return max([nothing, *columns], key=lambda ids: len(wanted & set(ids.values())))


def _checked(student: Student, row: int, named: Sequence[int], export: Export) -> Match:
    """A row found by id, unless the name says that it is somebody else's."""
    theirs = export.students[row]
    if named and row not in named:
        return Match(None, f"in the export, that id is {theirs.name}'s. Correct the ID")
    is_nameless = set(export.layout.names) <= set(export.layout.ids)
    words = set(_plain_name(student.name).split())
    if is_nameless or not words or words & set(_plain_name(" ".join(export.rows[row])).split()):
        return Match(row)
    return Match(row, f"matched by id to {theirs.name}, whose name differs")


def _index(pairs: Iterable[tuple[str, int]]) -> dict[str, list[int]]:
    rows = defaultdict(list)
    for key, row in pairs:
        rows[key].append(row)
    return dict(rows)


def _plain_id(text: str) -> str:
    """Without what a site or a spreadsheet adds or loses: a # or ', case, spaces, leading zeros."""
    return re.sub(r"^[#']*0*(?=.)", "", "".join(text.split())).casefold()


def _plain_name(text: str) -> str:
    """Its words in order, since sites differ on which name comes first."""
    return " ".join(sorted(re.findall(r"\w+", unicodedata.normalize("NFKC", text).casefold())))
