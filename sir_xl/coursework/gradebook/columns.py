"""Finds the column of an export that takes the marks, and how it wants them written."""

import re
from collections.abc import Iterable, Iterator
from decimal import ROUND_HALF_UP, Decimal
from typing import NamedTuple

from sir_xl.cells.values.number_text import AmbiguousComma, parse_number
from sir_xl.coursework import Refused, exports
from sir_xl.coursework.gradebook.export_file import Export
from sir_xl.coursework.list_files import cell_at, tidy

# A column that the site works out has words where its maximum would be, and so does not match.
_HEADINGS = (
    re.compile(r"(?P<title>.*) \[[^\]:]*: ?(?P<maximum>\d[\d.,]*)[^\]]*\] ?\|\d+"),  # Blackboard
    re.compile(r"(?P<title>.*) Points Grade(?: <.*?MaxPoints:(?P<maximum>[\d.,]+).*>)?"),
)
_CANVAS_HEADING = re.compile(r"(.*) \(\d+\)")
_DECIMAL = re.compile(r"\d[\d.,]*([.,])\d+")
# Canvas and Blackboard keep two decimal places.
_HUNDREDTH = Decimal("0.01")


class Column(NamedTuple):
    """`maximum` is as the export spells it, or empty."""

    place: int
    title: str
    maximum: str = ""


def chosen(export: Export, name: str | None) -> Column:
    """The one named, by its heading or its title; or else the only column of grades."""
    graded = list(_graded(export))
    if name is None:
        if len(graded) == 1:
            return graded[0]
        problem = "has several columns of grades" if graded else "has no known column of grades"
        raise Refused(f"{problem}. {_offer(export, graded or _others(export))}")
    wanted = tidy(name).casefold()
    found = [one for one in graded if wanted == export.header[one.place].casefold()]
    found = found or [one for one in graded if wanted == one.title.casefold()]
    # A site that is known takes grades in no other column.
    offered = graded or _others(export)
    found = found or [one for one in offered if wanted == one.title.casefold()]
    if len(found) != 1:
        problem = "several columns" if found else "no column of grades"
        raise Refused(f'has {problem} called "{name}". {_offer(export, found or offered)}')
    return found[0]


def maximum_of(column: Column) -> float | None:
    try:
        return parse_number(column.maximum) or None
    except AmbiguousComma:
        raise Refused(
            f'gives the maximum as "{column.maximum}", which can be read in two ways. Write it '
            "without the comma"
        ) from None


def decimal_mark(export: Export, column: Column) -> str:
    """That of the maximum, or of other grades. Semicolons go with a decimal comma."""
    graded = [column, *_graded(export)]
    samples = [one.maximum for one in graded]
    samples += [cell_at(export.rows[k], one.place) for one in graded for k in export.students]
    marks = (found[1] for found in map(_DECIMAL.fullmatch, samples) if found)
    return next(marks, "," if export.separator == ";" else ".")


def spelled(grade: float, mark: str = ".") -> str:
    rounded = Decimal(f"{grade:.9f}").quantize(_HUNDREDTH, ROUND_HALF_UP)
    return f"{rounded.normalize():f}".replace(".", mark)


def _graded(export: Export) -> Iterator[Column]:
    header, layout = export.header, export.layout
    if layout.site == "Moodle":
        body = [export.rows[k] for k in export.students]
        if (j := exports.moodle_grade_column(body)) is not None:
            yield Column(j, header[j], body[0][j + 1])
    elif layout.site == "Canvas":
        above = export.rows[layout.header + 1 : min(export.students)]
        points = next((row for row in above if cell_at(row, 0)), [])
        for j, found in enumerate(map(_CANVAS_HEADING.fullmatch, header)):
            if found and not cell_at(points, j).startswith("("):  # "(read only)"
                yield Column(j, found[1], cell_at(points, j))
    else:
        for j, heading in enumerate(header):
            for found in filter(None, (pattern.fullmatch(heading) for pattern in _HEADINGS)):
                yield Column(j, found["title"], found["maximum"] or "")


def _others(export: Export) -> list[Column]:
    if "Scale" in export.header and "Identifier" in export.header:
        raise Refused("is graded on a scale. Set the assignment's grade type to Point")
    taken = {*export.layout.names, *export.layout.ids}
    return [Column(j, cell) for j, cell in enumerate(export.header) if cell and j not in taken]


def _offer(export: Export, columns: Iterable[Column]) -> str:
    headings = ", ".join(f'"{export.header[one.place]}"' for one in columns)
    if not headings:
        return "Make the assignment on the site, and download the export again"
    return f"Add --column with one of these: {headings}"
