"""Finds the students in a class list."""

import re
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from sir_xl.coursework import Refused, exports, list_columns
from sir_xl.coursework.headings import Layout, layout_of
from sir_xl.coursework.list_files import Rows, cell_at, readings

Warn = Callable[[str], None]

_MOST_STUDENTS, _LONGEST_NAME = 5_000, 300
# Rows that some systems put among the students.
_NO_STUDENT = re.compile(
    r"(?i)points( possible)?|date|class average|totals?:?( \d+( students)?)?|\d+ students|\w+: \d+"
)


class Student(NamedTuple):
    name: str
    id: str

    def __str__(self) -> str:
        return f"{self.name} ({self.id})" if self.id else self.name


def read(path: Path, warn: Warn) -> list[Student]:
    rows, layout = table_in(*readings(path, warn), warn)
    return list(students_in(rows, layout, warn).values())


def table_in(tables: Sequence[Rows], are_sheets: bool, warn: Warn) -> tuple[Rows, Layout]:
    """Of the ways to read a file, the one that shows a class."""
    headed = [
        (rows, layout) for rows in tables if (layout := exports.layout_of(rows) or layout_of(rows))
    ]
    if are_sheets and len(headed) > 1:
        raise Refused("has names on more than one sheet. Save a copy with the class on one sheet")
    if not headed:
        return list_columns.without_headings(tables, warn)
    rows, layout = headed[0]
    # Under a lone heading, the comma of "Lovelace, Ada" is part of the name.
    if len(rows[layout.header]) == 1 and not are_sheets:
        rows, layout = headed[-1]
    return rows, list_columns.with_ids(rows, layout, warn)


def students_in(rows: Rows, layout: Layout, warn: Warn) -> dict[int, Student]:
    """By the number of their row, from 1."""
    listed = dict(_named_rows(rows, layout, warn))
    if not 0 < len(listed) <= _MOST_STUDENTS:
        raise Refused(f"lists {len(listed):,} students. List from 1 to {_MOST_STUDENTS:,}")
    ids = _ids(rows, layout, list(listed))
    sign = "#" * (layout.site == "Brightspace")  # it goes before each id, to keep leading zeros
    return {
        number: Student(name.removeprefix(sign), one.removeprefix(sign))
        for (number, name), one in zip(listed.items(), ids, strict=True)
    }


def _named_rows(rows: Rows, layout: Layout, warn: Warn) -> Iterator[tuple[int, str]]:
    """Each student's row number and name."""
    header = rows[layout.header] if layout.header >= 0 else []
    for heading in (header[j] for j in layout.names if header and header.count(header[j]) > 1):
        raise Refused(f'has two columns headed "{heading}". List the students in one')
    others = exports.rows_of_nobody(rows, layout)
    for number, row in enumerate(rows[layout.header + 1 :], layout.header + 2):
        if not any(row) or row == header:
            continue
        name, given_id = (
            _name(row, layout),
            next(filter(None, (cell_at(row, j) for j in layout.ids)), ""),
        )
        is_other = not given_id and (not name or _NO_STUDENT.fullmatch(name))
        if is_other or number - 1 in others or _NO_STUDENT.fullmatch(given_id):
            warn(f"Row {number} of the class list names no student, and was left out.")
        elif not name:
            raise Refused(f"has no name in row {number}. Add one, or delete the row")
        elif max(len(name), len(given_id)) > _LONGEST_NAME:
            raise Refused(f"has too long a name in row {number}. Look for a stray quotation mark")
        elif header and list_columns.width(row) > len(header):
            raise Refused(
                f"has more cells in row {number} than it has headings. Put quotation marks around "
                "a name that holds a comma"
            )
        else:
            yield number, name


def _name(row: Sequence[str], layout: Layout) -> str:
    """Beside "First name", a column "Name" may be the family name, or the whole."""
    parts = [part for j in layout.names if (part := cell_at(row, j))]
    whole = "" if layout.whole is None else cell_at(row, layout.whole)
    words = set(re.findall(r"\w+", whole))
    is_whole = len(words) > 1 and words >= set(re.findall(r"\w+", " ".join(parts)))
    return whole if is_whole else " ".join(parts)


def _ids(rows: Rows, layout: Layout, numbers: Sequence[int]) -> list[str]:
    """Of the columns of ids, the first that is fullest."""
    columns = {j: [cell_at(rows[number - 1], j) for number in numbers] for j in layout.ids}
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
