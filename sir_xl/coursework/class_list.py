"""Finds the students in a class list."""

import re
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from sir_xl.coursework import Refused
from sir_xl.coursework.headings import Layout, layout_of
from sir_xl.coursework.list_files import Rows, readings

Warn = Callable[[str], None]

_MOST_STUDENTS, _LONGEST_NAME = 5_000, 300
# Rows that some systems put among the students.
_NO_STUDENT = re.compile(
    r"(?i)points( possible)?|date|class average|totals?:?( \d+( students)?)?|\d+ students|\w+: \d+"
)
_CANVAS_DUMMY = "Student, Test"


class Student(NamedTuple):
    name: str
    id: str

    def __str__(self) -> str:
        return f"{self.name} ({self.id})" if self.id else self.name


def read(path: Path, warn: Warn) -> list[Student]:
    tables, are_sheets = readings(path, warn)
    headed = [(rows, layout) for rows in tables if (layout := layout_of(rows))]
    if are_sheets and len(headed) > 1:
        raise Refused("has names on more than one sheet. Save a copy with the class on one sheet")
    rows, layout = headed[0] if headed else _by_content(tables, warn)
    # Under a lone heading, the comma of "Lovelace, Ada" is part of the name.
    if headed and len(rows[layout.header]) == 1 and not are_sheets:
        rows, layout = headed[-1]
    listed = dict(_named_rows(rows, layout, warn))
    if not 0 < len(listed) <= _MOST_STUDENTS:
        raise Refused(f"lists {len(listed):,} students. List from 1 to {_MOST_STUDENTS:,}")
    ids = _ids(rows, layout, list(listed))
    return [Student(*pair) for pair in zip(listed.values(), ids, strict=True)]


def _by_content(tables: Sequence[Rows], warn: Warn) -> tuple[Rows, Layout]:
    """With no heading that is known, just one column may hold words."""
    rows = next((rows for rows in tables if any(map(any, rows))), None)
    if not rows:
        raise Refused("is empty")
    first, *body = (row for row in rows if any(row))
    body = body or [first]
    columns = [[_at(row, j) for row in body] for j in range(max(map(_width, [first, *body])))]
    numbers = [j for j, cells in enumerate(columns) if all(map(_is_like_an_id, cells))]
    words = [j for j, cells in enumerate(columns) if any(cells) and j not in numbers]
    if len(words) != 1:
        raise Refused(
            'does not show where the names are. Head their column "Name", or their two columns '
            '"First name" and "Last name"'
        )
    ids = [j for j in numbers if len(set(columns[j])) == len(body)]
    is_header = any(_at(first, j) and not _is_like_an_id(_at(first, j)) for j in numbers)
    role = "a heading" if is_header else "a student"
    warn(f'The class list has no heading "Name", so "{_at(first, words[0])}" is taken as {role}.')
    return rows, Layout(rows.index(first) if is_header else -1, words, ids)


def _named_rows(rows: Rows, layout: Layout, warn: Warn) -> Iterator[tuple[int, str]]:
    """Each student's row number and name."""
    header = rows[layout.header] if layout.header >= 0 else []
    for heading in (header[j] for j in layout.names if header and header.count(header[j]) > 1):
        raise Refused(f'has two columns headed "{heading}". List the students in one')
    for number, row in enumerate(rows[layout.header + 1 :], layout.header + 2):
        if not any(row) or row == header:
            continue
        name, given_id = (
            _name(row, layout),
            next(filter(None, (_at(row, j) for j in layout.ids)), ""),
        )
        is_other = not given_id and (not name or _NO_STUDENT.fullmatch(name))
        if is_other or name == _CANVAS_DUMMY or _NO_STUDENT.fullmatch(given_id):
            warn(f"Row {number} of the class list names no student, and was left out.")
        elif not name:
            raise Refused(f"has no name in row {number}. Add one, or delete the row")
        elif max(len(name), len(given_id)) > _LONGEST_NAME:
            raise Refused(f"has too long a name in row {number}. Look for a stray quotation mark")
        elif header and _width(row) > len(header):
            raise Refused(
                f"has more cells in row {number} than it has headings. Put quotation marks around "
                "a name that holds a comma"
            )
        else:
            yield number, name


def _name(row: Sequence[str], layout: Layout) -> str:
    """Beside "First name", a column "Name" may be the family name, or the whole."""
    parts = [part for j in layout.names if (part := _at(row, j))]
    whole = "" if layout.whole is None else _at(row, layout.whole)
    words = set(re.findall(r"\w+", whole))
    is_whole = len(words) > 1 and words >= set(re.findall(r"\w+", " ".join(parts)))
    return whole if is_whole else " ".join(parts)


def _ids(rows: Rows, layout: Layout, numbers: Sequence[int]) -> list[str]:
    """Of the columns of ids, the first that is fullest."""
    columns = {j: [_at(rows[number - 1], j) for number in numbers] for j in layout.ids}
    if not columns:
        return [""] * len(numbers)
    chosen = max(columns, key=lambda j: len(set(columns[j]) - {""}))
    seen: dict[str, int] = {}
    for number, one in zip(numbers, columns[chosen], strict=True):
        if one and seen.setdefault(one, number) != number:
            raise Refused(
                f'has the id "{one}" in rows {seen[one]} and {number}. List each student once, or '
                f"delete column {chosen + 1} if it does not hold their ids"
            )
    return columns[chosen]


def _is_like_an_id(cell: str) -> bool:
    return bool(re.search(r"[\d@]", cell))


def _at(row: Sequence[str], column: int) -> str:
    return row[column] if column < len(row) else ""


def _width(row: Sequence[str]) -> int:
    return max((j + 1 for j, cell in enumerate(row) if cell), default=0)
