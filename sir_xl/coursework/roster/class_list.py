"""Finds the students in a class list."""

import re
from collections.abc import Callable, Collection, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from sir_xl.coursework import Refused, identity, sites
from sir_xl.coursework.files.text_tables import Rows, cell_at, readings, tidy
from sir_xl.coursework.identity import Student
from sir_xl.coursework.roster import headings, list_columns
from sir_xl.coursework.sites import Site
from sir_xl.coursework.sites.interface import Layout

Warn = Callable[[str], None]

_MOST_STUDENTS, _LONGEST_NAME = 5_000, 300
_FEWEST_HEADINGS = 3
# Rows that some systems put among the students. Some of these are names too, if there is an id.
_NO_STUDENT = re.compile(r"(?i)points( possible)?|date|sum|mean|\d+ students|\w+: \d+")
# All the words of a row that sums up the class.
_SUMMARY = re.compile(
    r"(?i)((grand|sub|class) ?)?(totals?|average|count)( (number )?(of )?(students|pupils))?"
    r"|(number|no) of (students|pupils)|(ins)?gesamt|summe|anzahl|totaal|totale|totalt|razem"
    r"|toplam|итого|всего|合計|合计|总计"
)


class ParsedList(NamedTuple):
    """The way of reading a file that shows a class. `place` is its place among those tried."""

    place: int
    rows: Rows
    layout: Layout
    site: Site


class ClassList(NamedTuple):
    """`id_kind` is what to call the ids when asking a student for theirs."""

    students: list[Student]
    id_kind: str


def read(path: Path, warn: Warn, id_heading: str | None = None) -> ClassList:
    """The students, with their ids from the column so headed, or else from the likeliest."""
    reading = best_reading(*readings(path, warn), warn)
    names = _names(reading, warn)
    column = _id_column(reading, names) if id_heading is None else _headed(id_heading, reading)
    students = _with_ids(names, reading.rows, column)
    heading = ""
    if column is not None and reading.layout.header >= 0:
        heading = cell_at(reading.rows[reading.layout.header], column)
        if id_heading is None:
            _warn_of_blank_ids(reading, students, column, warn)
    if column is not None and column == reading.layout.account:
        warn(
            f"The ids are {reading.site.name}'s own numbers, which students do not know. For one "
            "workbook, use a list with ids that they do."
        )
    ids_given = [student.id for student in students.values() if student.id]
    return ClassList(list(students.values()), headings.kind_of_id(heading, ids_given))


def best_reading(tables: Sequence[Rows], are_sheets: bool, warn: Warn) -> ParsedList:
    """Of the ways to read a file, the one that shows a class. Rows of totals are made blank."""
    cleared = [[[] if _is_summary(row) else row for row in rows] for rows in tables]
    headed = []
    for place, rows in enumerate(cleared):
        site, layout = recognise_export(rows) or (Site(), headings.layout_of(rows))
        if layout:
            headed.append(ParsedList(place, rows, layout, site))
    if are_sheets and len(headed) > 1:
        raise Refused("has names on more than one sheet. Save a copy with the class on one sheet")
    if headed:
        reading = headed[0]
        # Under a lone heading, the comma of "Lovelace, Ada" is part of the name.
        if len(reading.rows[reading.layout.header]) == 1 and not are_sheets:
            reading = headed[-1]
        reading = reading._replace(layout=list_columns.with_ids(reading.rows, reading.layout, warn))
    else:
        rows, layout = list_columns.without_headings(cleared, warn)
        reading = ParsedList(cleared.index(rows), rows, layout, Site())
    for k, row in enumerate(tables[reading.place]):
        if k > reading.layout.header and row != reading.rows[k]:
            warn(_left_out(k))
    return reading


def recognise_export(rows: Rows) -> tuple[Site, Layout] | None:
    """The site that made these rows, known by their shape, and where it put names and ids."""
    wide_rows = (k for k, row in enumerate(rows) if sum(map(bool, row)) >= _FEWEST_HEADINGS)
    start = next(wide_rows, None)
    if start is None:
        return None
    body = [row for row in rows[start + 1 :] if any(row)]
    by_headings = headings.layout_at(start, rows[start])
    for site in sites.every_site():
        if layout := site.layout(rows[start], body, by_headings):
            return site, layout
    return None


def students_in(reading: ParsedList, warn: Warn) -> dict[int, Student]:
    """The students, by the place of their row."""
    names = _names(reading, warn)
    return _with_ids(names, reading.rows, _id_column(reading, names))


def _names(reading: ParsedList, warn: Warn) -> dict[int, str]:
    names = dict(_named_rows(reading, warn))
    if not 0 < len(names) <= _MOST_STUDENTS:
        raise Refused(f"lists {len(names):,} students. List from 1 to {_MOST_STUDENTS:,}")
    return names


def _with_ids(names: dict[int, str], rows: Rows, column: int | None) -> dict[int, Student]:
    if column is None:
        return {k: Student(name, "") for k, name in names.items()}
    students = {}
    first_row_of: dict[str, int] = {}
    for k, name in names.items():
        given_id = identity.without_prefix(cell_at(rows[k], column))
        if given_id and first_row_of.setdefault(given_id, k) != k:
            raise Refused(
                f'has the id "{given_id}" in rows {first_row_of[given_id] + 1} and {k + 1}. List '
                f"each student once, or delete column {column + 1} if it does not hold their ids"
            )
        students[k] = Student(name, given_id)
    return students


def _is_summary(row: Sequence[str]) -> bool:
    words = re.findall(r"[^\W\d_]+", " ".join(row))
    return bool(_SUMMARY.fullmatch(" ".join(words)))


def _left_out(place: int) -> str:
    return f"Row {place + 1} of the class list names no student, and was left out."


def _named_rows(reading: ParsedList, warn: Warn) -> Iterator[tuple[int, str]]:
    """The place of each student's row, and their name."""
    _, rows, layout, site = reading
    header = rows[layout.header] if layout.header >= 0 else []
    for j in layout.names:
        if header and header.count(header[j]) > 1:
            raise Refused(f'has two columns headed "{header[j]}". List the students in one')
    nobody = site.non_student_rows(rows, layout)
    for k in range(layout.header + 1, len(rows)):
        row = rows[k]
        if not any(row) or row == header:
            continue
        name = _name(row, layout)
        given_id = next((row[j] for j in layout.ids if cell_at(row, j)), "")
        is_other = not given_id and (not name or _NO_STUDENT.fullmatch(name))
        if is_other or k in nobody or name == "Student, Test" or _NO_STUDENT.fullmatch(given_id):
            warn(_left_out(k))
        elif not name:
            raise Refused(f"has no name in row {k + 1}. Add one, or delete the row")
        elif max(len(name), len(given_id)) > _LONGEST_NAME:
            raise Refused(f"has too long a name in row {k + 1}. Look for a stray quotation mark")
        elif header and list_columns.width(row) > len(header):
            raise Refused(
                f"has more cells in row {k + 1} than it has headings. Put quotation marks around "
                "a name that holds a comma"
            )
        else:
            yield k, name


def _name(row: Sequence[str], layout: Layout) -> str:
    """Beside "First name", a column "Name" may be the family name, or the whole."""
    parts = [part for j in layout.names if (part := cell_at(row, j))]
    if set(layout.names) <= set(layout.ids):
        return identity.without_prefix(" ".join(parts))
    whole = "" if layout.whole is None else cell_at(row, layout.whole)
    words = set(re.findall(r"\w+", whole))
    is_whole = len(words) > 1 and words >= set(re.findall(r"\w+", " ".join(parts)))
    return whole if is_whole else " ".join(parts)


def _id_column(reading: ParsedList, student_rows: Collection[int]) -> int | None:
    """Of the columns of ids, the first that tells most students apart."""

    def count_ids(column: int) -> int:
        return len({cell_at(reading.rows[k], column) for k in student_rows} - {""})

    return max(reading.layout.ids, key=count_ids, default=None)


def _headed(heading: str, reading: ParsedList) -> int:
    if reading.layout.header < 0:
        raise Refused("has no row of headings for --id-column to name. Add one")
    header = reading.rows[reading.layout.header]
    wanted = tidy(heading).casefold()
    columns = [j for j, cell in enumerate(header) if cell and cell.casefold() == wanted]
    if len(columns) > 1:
        raise Refused(
            f'has several columns headed "{heading}". Rename all but the one with the ids'
        )
    if not columns:
        offered = ", ".join(f'"{cell}"' for cell in header if cell)
        raise Refused(f'has no column headed "{heading}". Give --id-column one of these: {offered}')
    return columns[0]


def _warn_of_blank_ids(
    reading: ParsedList, students: dict[int, Student], column: int, warn: Warn
) -> None:
    """Says so if a few blanks in the preferred column of ids made `column` the choice."""
    header, preferred = reading.rows[reading.layout.header], reading.layout.ids[0]
    without = [k for k in students if not cell_at(reading.rows[k], preferred)]
    if column != preferred and without:
        others = f" and {len(without) - 1:,} more" if len(without) > 1 else ""
        warn(
            f'The class list has no "{header[preferred]}" for {students[without[0]].name}{others}, '
            f'so all the ids are taken from "{header[column]}". To choose, add --id-column with a '
            "heading."
        )
