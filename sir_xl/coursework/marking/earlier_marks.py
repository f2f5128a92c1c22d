"""Reads the rows of a file of marks that is about to be replaced."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from sir_xl.cells.values.number_text import AmbiguousComma, parse_number
from sir_xl.coursework import Refused
from sir_xl.coursework.files import packages, text_tables
from sir_xl.coursework.files.text_tables import Rows
from sir_xl.coursework.identity import Student
from sir_xl.coursework.key import KeyQuestion
from sir_xl.coursework.marking import report
from sir_xl.coursework.marks_file import totals

_MOST_ROWS, _MOST_COLUMNS = 20_000, 2_000
_TABLE_STARTS = (["Question", "Text"], ["File not marked", "Reason"])


class EarlierRow(NamedTuple):
    """One student's row. `cells` are by heading, and `total` is as the gradebook would take it."""

    student: Student
    cells: Mapping[str, str]
    total: totals.Total

    def given(self, label: str) -> str | None:
        """The answer as it was shown, or None if its column was deleted."""
        return self.cells.get(f"{label} given")

    def expected(self, label: str) -> float | None:
        return number_in(self.cells.get(f"{label} expected", ""))

    def mark(self, label: str) -> float | None:
        """None for a blank."""
        return self.points_in(f"{label} mark")

    def points_in(self, heading: str) -> float | None:
        """None for a blank. Raises Refused if the cell holds anything else but a number."""
        cell = self.cells.get(heading, "")
        points = number_in(cell)
        if cell and (points is None or "%" in cell or "/" in cell):
            raise Refused(
                f'has "{cell[:40]}" under "{heading}" for {self.student}, which is not a number of '
                "points. Type one in its place, or choose another --output"
            )
        return points

    def first_marks(self) -> dict[str, float]:
        """The marks that sir-xl gave, by label. Releases up to 1.0.0 did not record them."""
        marks = {}
        for entry in self.cells.get(report.FIRST_MARKS, "").split():
            label, _, points = entry.partition("=")
            if (number := number_in(points)) is not None:
                marks[label] = number
        return marks


class EarlierMarks(NamedTuple):
    """`right_counts` has, by label, how many were right when the file was written."""

    rows: list[EarlierRow]
    right_counts: Mapping[str, float]


def read(path: Path, questions: Sequence[KeyQuestion]) -> EarlierMarks | None:
    """None if there is no such file, or if it does not hold marks for these questions."""
    try:
        sheets = _sheets(path)
    except (Refused, FileNotFoundError):
        return None
    headings = ["Name", "ID", "Total", *(f"{question.label} mark" for question in questions)]
    records = _table(sheets, headings)
    if not records:
        return None

    by_student = defaultdict(list)
    for total in totals.read(path):
        by_student[total.student].append(total)
    rows = []
    for cells in records:
        student = Student(cells["Name"], cells["ID"])
        if by_student[student]:
            rows.append(EarlierRow(student, cells, by_student[student].pop(0)))

    right_counts = {}
    for cells in _table(sheets, ["Question", "Right"]):
        if (count := number_in(cells["Right"])) is not None:
            right_counts[cells["Question"].removeprefix("Q")] = count
    return EarlierMarks(rows, right_counts)


def number_in(cell: str) -> float | None:
    """The number that a cell's text spells, if it spells one."""
    try:
        number = parse_number(cell)
    except AmbiguousComma:
        return None
    return number if number is not None and math.isfinite(number) else None


def _sheets(path: Path) -> list[Rows]:
    """Each sheet of a workbook, or a CSV file split at each likely separator."""
    content = text_tables.content_of(path)
    if not packages.is_package(content):
        return text_tables.as_text(content).tables()
    sheets = []
    with packages.opened(path) as book:
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # some programs write a wrong size
            rows = islice(sheet.iter_rows(values_only=True), _MOST_ROWS)
            sheets.append([[_text(value) for value in row[:_MOST_COLUMNS]] for row in rows])
    return sheets


def _text(value: object) -> str:
    return "" if value is None else text_tables.tidy(str(value))


def _table(sheets: Sequence[Rows], headings: Sequence[str]) -> list[dict[str, str]]:
    """The rows of the first table that has these headings, each by heading."""
    needed = set(headings)
    for rows in sheets:
        start = next((k for k, row in enumerate(rows) if needed.issubset(row)), None)
        if start is None:
            continue
        header, records = rows[start], []
        for row in rows[start + 1 :]:
            if row[:2] in _TABLE_STARTS:
                break  # in a CSV the tables come one under another
            records.append({name: text_tables.cell_at(row, j) for j, name in enumerate(header)})
        return records
    return []
