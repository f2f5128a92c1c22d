"""Writes the marks, as a workbook or as CSV. What a student typed stays text in both."""

import csv
import io
import math
from collections.abc import Sequence
from typing import Any

import xlsxwriter
from xlsxwriter.utility import xl_rowcol_to_cell

from sir_xl.coursework.key import Key
from sir_xl.coursework.marking.marker import Marking, Result, added, by_question
from sir_xl.coursework.marking.notes import in_order
from sir_xl.coursework.marks_file.printing import lay_out
from sir_xl.coursework.marks_file.table import Column, ColumnKind, ReportTable
from sir_xl.templates.layout import styles

# The heading of a column that has sir-xl's own marks, as 1.1=1 1.2=0. When the work is marked
# again, they show which marks the teacher has overruled.
FIRST_MARKS = "First marks"

_LONGEST_ANSWER = 200
_MOST_ARGUMENTS = 255
_FORMULA_STARTS = tuple("=+-@＝＋－＠")


def tables(key: Key, marking: Marking) -> list[ReportTable]:
    """The marks, how the class did on each question, and the files that were not marked."""
    files = [[name, f"It {why}."] for name, why in marking.problems]
    return [
        _marks(key, marking.results),
        _questions(key, marking.results),
        ReportTable("Files", [Column("File not marked"), Column("Reason")], files),
    ]


def _marks(key: Key, results: Sequence[Result]) -> ReportTable:
    columns = [
        Column("Name", ColumnKind.NAME),
        Column("ID", ColumnKind.NAME),
        Column("Status"),
        Column("Total", ColumnKind.TOTAL),
        Column("Out of"),
        Column("Notes", ColumnKind.NOTES),
    ]
    for question in key.questions:
        columns += [
            Column(f"{question.label} given", ColumnKind.GIVEN),
            Column(f"{question.label} expected", ColumnKind.EXPECTED),
            Column(f"{question.label} mark", ColumnKind.MARK),
        ]
    columns += [Column("File", ColumnKind.NAME), Column(FIRST_MARKS, ColumnKind.RECORD)]

    out_of = added(question.points for question in key.questions)
    rows = []
    for result in results:
        student, notes = result.student, "; ".join(in_order(result.notes))
        row: list[Any] = [student.name, student.id, result.status, result.total, out_of, notes]
        points = result.points
        for question in key.questions:
            mark = result.marks.get(question.label)
            given = shown(mark.given) if mark else None
            expected = float(f"{student.answers[question.label].value:.6g}")
            row += [given, expected, points.get(question.label)]
        first = " ".join(f"{label}={mark.points}" for label, mark in result.marks.items())
        rows.append([*row, ", ".join(result.files), first])
    typed_totals = {k for k, result in enumerate(results) if result.overruled_total is not None}
    return ReportTable("Marks", columns, rows, naming_columns=2, typed_totals=typed_totals)


def _questions(key: Key, results: Sequence[Result]) -> ReportTable:
    headings = ["Question", "Text", "Marked", "Answered", "Right", "% right"]
    has_points = any(question.points != 1 for question in key.questions)
    if has_points:
        headings.append("Points")
    rows = []
    for question, counts in zip(key.questions, by_question(key, results), strict=True):
        marked, _, right = counts
        # A half goes up, as in a spreadsheet. Python's round would take it to the even number.
        percentage = math.floor(100 * right / marked + 0.5) if marked else None
        row = [f"Q{question.label}", question.text.partition(" ")[2], *counts, percentage]
        rows.append([*row, question.points] if has_points else row)
    return ReportTable("Questions", [Column(heading) for heading in headings], rows)


def as_workbook(tables: Sequence[ReportTable]) -> bytes:
    """An .xlsx file with a sheet for each table."""
    saved = io.BytesIO()
    with xlsxwriter.Workbook(saved, {"in_memory": True}) as book:
        ruled = {"valign": "top", "border": 1, "border_color": "#BBBBBB"}
        bold = book.add_format({**ruled, "text_wrap": True, "bold": True, "bg_color": styles.PALE})
        text = book.add_format({**ruled, "text_wrap": True, "num_format": "@"})
        number = book.add_format(ruled)
        for table in tables:
            sheet = book.add_worksheet(table.name)
            lay_out(sheet, table)
            for j, heading in enumerate(table.headings):
                _write(sheet, 0, j, heading, bold)
            for k, row in enumerate(table.rows, 1):
                for j, cell in enumerate(row):
                    _write(sheet, k, j, cell, text if isinstance(cell, str) else number)
            _write_totals(sheet, table, number)
    return saved.getvalue()


def _write_totals(sheet: Any, table: ReportTable, style: Any) -> None:
    """Makes each total a formula, so that it follows a mark that the teacher overrules."""
    marks = table.places_of(ColumnKind.MARK)
    for total in table.places_of(ColumnKind.TOTAL):
        for k, row in enumerate(table.rows, 1):
            if row[total] is not None and k - 1 not in table.typed_totals:
                cells = [xl_rowcol_to_cell(k, j) for j in marks]
                starts = range(0, len(cells), _MOST_ARGUMENTS)
                sums = (f"SUM({','.join(cells[at : at + _MOST_ARGUMENTS])})" for at in starts)
                sheet.write_formula(k, total, "=" + "+".join(sums), style, row[total])


def as_csv(tables: Sequence[ReportTable]) -> bytes:
    """The tables one under another. The byte-order mark tells Excel that it is UTF-8."""
    saved = io.StringIO()
    writer = csv.writer(saved, quoting=csv.QUOTE_NONNUMERIC)
    for table in tables:
        if not table.rows:
            continue
        if saved.tell():
            writer.writerow([])
        for row in [table.headings, *table.rows]:
            writer.writerow([_defused(cell) for cell in row])
    return saved.getvalue().encode("utf-8-sig")


def shown(given: Any) -> Any:
    """An answer as a plain number or a text of bounded length, or None for a blank."""
    if isinstance(given, int | float) and not isinstance(given, bool) and abs(given) < 1e300:
        return +given  # as a plain number
    return None if given is None else str(given)[:_LONGEST_ANSWER]


def _write(sheet: Any, row: int, column: int, cell: Any, style: Any) -> None:
    if cell is None or cell == "":
        sheet.write_blank(row, column, None, style)
    elif not isinstance(cell, str):
        sheet.write_number(row, column, cell, style)
    elif cell.startswith("<r>"):  # write_string would pass this on as markup
        sheet.write_rich_string(row, column, cell[0], cell[1], cell[2:], style)
    else:
        sheet.write_string(row, column, cell, style)


def _defused(cell: Any) -> Any:
    """A spreadsheet that opens a CSV runs whatever looks like a formula, even in quotes.

    Where it splits at semicolons, it ignores the quotes, and a cell can begin after any of them.
    """
    if not isinstance(cell, str):
        return cell
    pieces = " ".join(cell.split()).split(";")
    return ";".join("'" * one.lstrip(' "').startswith(_FORMULA_STARTS) + one for one in pieces)
