"""Finds the students in a class list."""

import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from sir_xl.coursework import Refused
from sir_xl.coursework.list_files import Rows, readings

MOST_STUDENTS = 5_000
_LONGEST_NAME = 300

# Headings without case, accents, spaces or a leading "student". The likelier come first.
_WHOLE = "fullname name names displayname nom nombre nome naam namn navn 姓名 氏名 student students"
_WHOLE += " pupil pupils learner schuler eleve alumno"
_GIVEN = "firstname firstnames forename forenames givenname first legalforename vorname prenom"
_GIVEN += " voornaam"
_FAMILY = "lastname surname familyname last legalsurname nachname familienname nomdefamille"
_FAMILY += " apellidos apellido cognome achternaam"
_ID = "id idnumber number no sisuserid userid orgdefinedid candidatenumber admissionnumber"
_ID += " rollnumber rollno upn matrikelnummer matricule 学号 username email emailaddress"
# Rows that some systems put among the students.
_NO_STUDENT = re.compile(r"(?i)points possible|totals?:?( \d+( students)?)?|\d+ students")


class Student(NamedTuple):
    name: str
    id: str


class _Layout(NamedTuple):
    """The row of headings, or -1, and the columns."""

    header: int
    names: Sequence[int]
    id: int | None


def read(path: Path, warn: Callable[[str], None]) -> list[Student]:
    tables = readings(path, warn)
    headed = [(rows, layout) for rows in tables if (layout := _by_headings(rows))]
    if not headed:
        rows, layout = _by_content(tables, warn)
    elif len(headed[0][0][headed[0][1].header]) > 1 or not _is_unsplit(tables[-1], headed[0][1]):
        rows, layout = headed[0]
    else:  # under a lone heading, the comma of "Lovelace, Ada" is part of the name
        rows, layout = headed[-1]
    students = list(_students(rows, layout, warn))
    if not 0 < len(students) <= MOST_STUDENTS:
        raise Refused(f"lists {len(students):,} students. List from 1 to {MOST_STUDENTS:,}")
    return students


def _is_unsplit(rows: Rows, layout: _Layout) -> bool:
    return _by_headings(rows) == layout and all(len(row) <= 1 for row in rows)


def _by_headings(rows: Rows) -> _Layout | None:
    """The row that names most columns, among the first few: a title can say "Students" too."""
    found = []
    for k, row in enumerate(rows[:30]):
        words = [_word(cell) for cell in row]
        whole, given, family, number = (
            _column(words, one) for one in (_WHOLE, _GIVEN, _FAMILY, _ID)
        )
        parts = (
            (given, whole if family is None else family) if given is not None else (whole, family)
        )
        if names := [column for column in parts if column is not None]:
            found.append(_Layout(k, names, number))
    return max(found, key=lambda one: min(_width(rows[one.header]), 3), default=None)


def _by_content(tables: Sequence[Rows], warn: Callable[[str], None]) -> tuple[Rows, _Layout]:
    """With no heading that is known, just one column may hold words."""
    for rows in tables:
        filled = [row for row in rows if any(row)]
        body = filled[1:] or filled
        columns = [
            [_at(row, j) for row in body] for j in range(max(map(_width, filled), default=0))
        ]
        used = [j for j, cells in enumerate(columns) if any(cells)]
        numbers = [j for j in used if all(re.search(r"[\d@]", cell) for cell in columns[j])]
        if len(words := [j for j in used if j not in numbers]) == 1:
            first, number = filled[0], next(iter(numbers), None)
            if number is not None and not re.search(r"[\d@]", _at(first, number)):
                return rows, _Layout(rows.index(first), words, number)
            warn(f'The class list has no heading "Name", so "{_at(first, words[0])}" is a student.')
            return rows, _Layout(-1, words, number)
        if filled:
            raise Refused('does not show which column has the names. Head that column "Name"')
    raise Refused("is empty")


def _students(rows: Rows, layout: _Layout, warn: Callable[[str], None]) -> Iterator[Student]:
    header = rows[layout.header] if layout.header >= 0 else None
    seen: dict[str, int] = {}
    for number, row in enumerate(rows[layout.header + 1 :], layout.header + 2):
        if not any(row) or row == header:
            continue
        parts = [_at(row, j) for j in layout.names]
        # "Name" beside "First name" may be the family name, or the whole.
        whole = max(parts, key=len)
        is_whole = " " in whole and all(f" {part} " in f" {whole} " for part in parts if part)
        student = Student(whole if is_whole else " ".join(filter(None, parts)), _at(row, layout.id))
        if _NO_STUDENT.fullmatch(student.id) or (
            _NO_STUDENT.fullmatch(student.name or row[0]) and not student.id
        ):
            warn(f"Row {number} of the class list is not a student, and was left out.")
            continue
        if not student.name:
            raise Refused(f"has no name in row {number}. Add one, or delete the row")
        if max(map(len, student)) > _LONGEST_NAME:
            raise Refused(f"has too long a name in row {number}. Look for a stray quotation mark")
        if header and _width(row) > len(header):
            raise Refused(
                f"has more cells in row {number} than it has headings. Put quotation marks around "
                "a name that holds a comma"
            )
        if student.id and seen.setdefault(student.id, number) != number:
            raise Refused(
                f'has the id "{student.id}" in rows {seen[student.id]} and {number}. List each '
                "student once"
            )
        yield student


def _word(heading: str) -> str:
    letters = "".join(filter(str.isalnum, unicodedata.normalize("NFKD", heading))).casefold()
    return re.sub(r"^(students?|pupils?|learners?)(?=..)", "", letters)


def _column(words: Sequence[str], wanted: str) -> int | None:
    return next((words.index(word) for word in wanted.split() if word in words), None)


def _at(row: Sequence[str], column: int | None) -> str:
    return row[column] if column is not None and column < len(row) else ""


def _width(row: Sequence[str]) -> int:
    return max((j + 1 for j, cell in enumerate(row) if cell), default=0)
