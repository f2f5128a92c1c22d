"""Knows each course site's export by its shape, which is the same in every language."""

import re
from collections.abc import Sequence

from sir_xl.coursework import headings
from sir_xl.coursework.headings import Layout
from sir_xl.coursework.list_files import Rows, cell_at

_PARTICIPANT = re.compile(r"(\D{2,})\d+")
_NUMBER = re.compile(r"\d+([.,]\d+)?")
_BLACKBOARD_COLUMN = re.compile(r"\|\d+$")
_CANVAS_DUMMY = re.compile("Student, Test|Test Student")
_RANDOM_LOGIN, _LONGEST_REAL_LOGIN = re.compile(r"(?=.*[a-f])[0-9a-f]{8,}"), 31


def layout_of(rows: Rows) -> Layout | None:
    """None if the rows are no site's."""
    start = next((k for k, row in enumerate(rows) if sum(map(bool, row)) > 2), None)
    if start is None:
        return None
    known = headings.layout_at(start, rows[start])
    header, body = rows[start], [row for row in rows[start + 1 :] if any(row)]
    if moodle_grade_column(body) is not None:
        # With anonymous marking, the column after the identifier is a status.
        is_named = len({row[1] for row in body}) > len(body) / 2
        names = known.names or [int(is_named)]
        return known._replace(names=names, ids=[*known.ids, 0], site="Moodle")
    if _is_canvas(header, body):
        own = header.index("ID")
        given = [j for j, cell in enumerate(header) if re.search(r"\bSIS\b", cell)]
        return Layout(start, range(own)[::-1], [*given, own], site="Canvas")
    if any(map(_BLACKBOARD_COLUMN.search, header)):
        return known._replace(names=known.names or [1, 0], site="Blackboard")
    is_ended = body and all("#" in row[2:] for row in body)
    if is_ended or "OrgDefinedId" in header:
        ids = known.ids or [0]
        # Names are optional in this export. The username is the nearest thing to one.
        names = known.names or ids[:2][-1:]
        return known._replace(names=names, ids=ids, site="Brightspace")
    return None


def moodle_grade_column(body: Sequence[Sequence[str]]) -> int | None:
    """A worksheet's rows go "Participant 7", ..., the grade, its maximum, "Yes", a date, ..."""
    starts = {found and found[1] for row in body for found in [_PARTICIPANT.fullmatch(row[0])]}
    if len(starts) != 1 or None in starts:
        return None
    for j in range(2, min(map(len, body)) - 3):
        grades, maxima, changeable = ({row[k] for row in body} for k in (j, j + 1, j + 2))
        is_numeric = all(map(_NUMBER.fullmatch, (grades - {""}) | maxima))
        if is_numeric and len(maxima) == 1 and all(cell[:1].isalpha() for cell in changeable):
            return j
    return None


def rows_of_nobody(rows: Rows, layout: Layout) -> set[int]:
    """Canvas has rows about its columns above the students, and its test student below them."""
    below = [k for k in range(layout.header + 1, len(rows)) if any(rows[k])]
    dummies = {k for k in below if cell_at(rows[k], 0) == "Student, Test"}
    if layout.site != "Canvas":
        return dummies
    own = rows[layout.header].index("ID")
    people = [k for k in below if cell_at(rows[k], own)]
    if not people:
        return dummies
    above = {k for k in below if k < people[0] and not cell_at(rows[k], own + 1)}
    return dummies | above | ({people[-1]} if _ends_in_dummy(rows, layout, people) else set())


def _is_canvas(header: Sequence[str], body: Rows) -> bool:
    has_points = any(row[0] == "Points Possible" for row in body[:2])
    return "ID" in header[1:3] and (has_points or any("SIS" in cell for cell in header[2:5]))


def _ends_in_dummy(rows: Rows, layout: Layout, people: Sequence[int]) -> bool:
    """Its name is translated, but it has no id from the school, and a random login."""
    last = rows[people[-1]]
    if _CANVAS_DUMMY.fullmatch(" ".join(cell_at(last, j) for j in layout.names)):
        return True
    given = [j for j in layout.ids if rows[layout.header][j] != "ID" and cell_at(last, j)]
    if len(given) != 1 or not _RANDOM_LOGIN.fullmatch(login := last[given[0]]):
        return False
    # A real login such as ab123456 is hexadecimal too, but is not a jumble of letters and digits.
    return len(login) > _LONGEST_REAL_LOGIN or len(re.findall(r"\d+|\D+", login)) > 4
