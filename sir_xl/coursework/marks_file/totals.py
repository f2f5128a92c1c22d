"""Each student's total, from the marks that `mark` wrote and a teacher may have overruled."""

import math
import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from openpyxl.utils import get_column_letter

from sir_xl.cells.values.number_text import AmbiguousComma, parse_number
from sir_xl.coursework import Refused, sites
from sir_xl.coursework.files import packages, text_tables
from sir_xl.coursework.files.text_tables import Rows, cell_at
from sir_xl.coursework.identity import Student
from sir_xl.coursework.sites import Origin

_NEEDED = ("Name", "ID", "Status", "Total", "Out of")
_TALLIED = ("Question", "Right")
_TABLE_STARTS = ("Question", "Text"), ("File not marked", "Reason")
_HAS_TOTAL = ("marked", "no answers")
_MOST_ROWS, _MOST_COLUMNS = 20_000, 2_000
_REFERENCE = re.compile(r"\$?[A-Z]{1,3}\$?\d+")
_ONLY_ADDS = re.compile(r'=(?:IF|COUNTA?|SUM|=0|>0|""|[(),+ ])*')


class Total(NamedTuple):
    """`note` says why there are no `points`, or how they were overruled.

    `origin` is what a course site's names for the student's files say, if anything.
    """

    student: Student
    points: float | None
    out_of: float
    note: str = ""
    origin: Origin | None = None


class _Row(NamedTuple):
    """`formula` is that of the total. `is_sum` says that it only adds up this row's marks."""

    student: Student
    status: str
    total: str
    out_of: str
    marks: Sequence[str]
    formula: str
    is_sum: bool
    files: str


class _Unclear(Exception):
    """Why a row gives no total."""


def read(path: Path) -> list[Total]:
    content = text_tables.content_of(path)
    if packages.is_package(content):
        tables, formulas = _sheets(path, formulas=False), _sheets(path, formulas=True)
    else:
        tables, formulas = text_tables.as_text(content).tables(), []
    found = [k for k, rows in enumerate(tables) if _table(rows, _NEEDED)]
    if not found:
        raise Refused(f"has no headings {', '.join(_NEEDED)}. Give the file that mark wrote")
    if formulas and len(found) > 1:
        raise Refused("has marks on more than one sheet. Save a copy with only the one to use")
    rows = _rows(tables[found[0]], formulas[found[0]] if formulas else [])
    trusted = _trusted(rows, tables)
    return [_total(row, trusted) for row in rows]


def _sheets(path: Path, formulas: bool) -> list[Rows]:
    with packages.opened(path, formulas) as book:
        sheets = []
        for sheet in book.worksheets:
            sheet.reset_dimensions()
            rows = zip(range(_MOST_ROWS), sheet.iter_rows(values_only=True), strict=False)
            sheets.append([list(map(_text, row[:_MOST_COLUMNS])) for _, row in rows])
        return sheets


def _text(value: object) -> str:
    return "" if value is None else text_tables.tidy(str(value))


def _table(rows: Rows, headings: Sequence[str]) -> list[int]:
    """The place of the row with those headings, then those of its table. A CSV has several."""
    start = next((k for k, row in enumerate(rows) if set(headings) <= set(row)), None)
    if start is None:
        return []
    below = range(start + 1, len(rows))
    end = next((k for k in below if tuple(rows[k][:2]) in _TABLE_STARTS), len(rows))
    return [start, *(k for k in range(start + 1, end) if any(rows[k]) and rows[k] != rows[start])]


def _rows(values: Rows, formulas: Rows) -> list[_Row]:
    start, *places = _table(values, _NEEDED)
    header = values[start]
    marked = [j for j, heading in enumerate(header) if heading.endswith(" mark")]
    rows = []
    for k in places:
        written = formulas[k] if formulas else []
        # A formula that no spreadsheet has worked out is shown as it is, and is not a number.
        cells = [cell_at(values[k], j) or cell_at(written, j) for j in range(len(header))]
        name, given_id, status, _, out_of = (cells[header.index(one)] for one in _NEEDED)
        total, formula = (cell_at(row, header.index("Total")) for row in (values[k], written))
        formula *= formula.startswith("=")
        own = {f"{get_column_letter(j + 1)}{k + 1}" for j in marked}
        is_sum = own == set(_REFERENCE.findall(formula.replace("$", ""))) and bool(
            _ONLY_ADDS.fullmatch(_REFERENCE.sub("", formula))
        )
        if name or given_id:
            marks = [cells[j] for j in marked]
            files = cells[header.index("File")] if "File" in header else ""
            student = Student(name, given_id)
            rows.append(_Row(student, status, total, out_of, marks, formula, is_sum, files))
    return rows


def _trusted(rows: Sequence[_Row], tables: Sequence[Rows]) -> str:
    """Which of "total" and "marks" the teacher changed, where they differ; or "" if unknown.

    A total among formulas was typed over one. Without formulas, the table of questions still has
    the marks that were first given, so it shows which of the two was left alone.
    """
    counted = [row for row in rows if row.status in _HAS_TOTAL]
    if 2 * sum(row.is_sum for row in counted) >= len(counted):
        return "total"
    try:
        first = _first_given(tables, _number(counted[0].out_of))
        columns = zip(*(row.marks for row in counted), strict=True)
        now = [sum(map(_number, column)) for column in columns]
        totals_stand = _agree(sum(_number(row.total) for row in counted), sum(first))
    except _Unclear:
        return ""
    marks_stand = len(now) == len(first) and all(map(_agree, now, first))
    if not first or marks_stand == totals_stand:
        return ""
    return "total" if marks_stand else "marks"


def _first_given(tables: Sequence[Rows], out_of: float) -> list[float]:
    """The points that the whole class earned on each question, if the file shows them."""
    for rows in tables:
        if places := _table(rows, _TALLIED):
            named = [dict(zip(rows[places[0]], rows[k], strict=False)) for k in places[1:]]
            worth = [_number(row.get("Points", "1")) for row in named]
            right = [_number(row.get("Right", "")) for row in named]
            if _agree(sum(worth), out_of):
                return [points * count for points, count in zip(worth, right, strict=True)]
    return []


def _total(row: _Row, trusted: str) -> Total:
    try:
        points, note = _points(row, trusted)
        out_of = _number(row.out_of)
        if out_of <= 0:
            raise _Unclear('"Out of" is not above 0')
        if points < 0:
            raise _Unclear(f"the total, {points:g}, is below 0")
    except _Unclear as reason:
        return Total(row.student, None, 0, str(reason), _origin(row))
    if not note and row.status == "no answers":
        note = row.status
    return Total(row.student, points, out_of, note, _origin(row))


def _origin(row: _Row) -> Origin | None:
    """Where the student's files came from, if they are the student's own and from one account."""
    origins = [origin for path in row.files.split(", ") if (origin := sites.origin_of(path, {}))]
    accounts = {origin.sender.id for origin in origins}
    return origins[0] if len(accounts) == 1 and row.status != "mismatched" else None


def _points(row: _Row, trusted: str) -> tuple[float, str]:
    has_marks = any(row.marks)
    if row.is_sum and has_marks:
        return sum(map(_number, row.marks)), ""  # the stored result may be stale
    if row.is_sum or not (row.total or row.formula or has_marks):
        raise _Unclear(row.status if row.status not in ("", *_HAS_TOTAL) else "no total")
    if not (row.total or row.formula or row.status in _HAS_TOTAL):
        return sum(map(_number, row.marks)), f"{row.status}, but marks were typed in, so they count"
    if not row.total:
        remedy = "Open the marks in a spreadsheet and save them" if row.formula else "Type it in"
        raise _Unclear(f"the Total is blank. {remedy}, if it is to count")
    total = _number(row.total)
    if not has_marks or _agree(total, added := sum(map(_number, row.marks))):
        return total, ""
    both = f"the Total is {total:g} and the marks add up to {added:g}"
    if row.formula or trusted == "total":
        return total, f"{both}; the Total was changed, so it counts"
    if trusted == "marks" and row.status in _HAS_TOTAL:
        return added, f"{both}; marks were changed, so they count"
    raise _Unclear(f"{both}, and either may be the one that you changed. Make them agree")


def _number(cell: str) -> float:
    try:
        number = parse_number(cell) if cell else 0.0
    except AmbiguousComma:
        number = None
    # 7/9 and 80% are not points.
    if number is None or not math.isfinite(number) or re.search("[/%]", cell):
        raise _Unclear(f'"{cell[:40]}" is not a number of points. Type one in its place')
    return number


def _agree(one: float, other: float) -> bool:
    return math.isclose(one, other, abs_tol=1e-6)
