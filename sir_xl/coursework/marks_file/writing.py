"""Writes the marks, as a workbook or as CSV. What a student typed stays text in both."""

import csv
import io
from collections.abc import Sequence
from typing import Any

import xlsxwriter
from xlsxwriter.utility import xl_rowcol_to_cell

from sir_xl.coursework.marks_file.printing import lay_out
from sir_xl.coursework.marks_file.table import ColumnKind, ReportTable
from sir_xl.templates.layout import styles

# SUM takes no more arguments than this.
_MOST_ARGUMENTS = 255
_FORMULA_STARTS = tuple("=+-@＝＋－＠")


def as_workbook(tables: Sequence[ReportTable]) -> bytes:
    """Returns an .xlsx file with a sheet for each table."""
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
    mark_columns = table.places_of(ColumnKind.MARK)
    for column in table.places_of(ColumnKind.TOTAL):
        for k, row in enumerate(table.rows):
            if row[column] is None or k in table.typed_totals:
                continue
            sheet_row = k + 1  # under the headings
            formula = _sum_formula([xl_rowcol_to_cell(sheet_row, j) for j in mark_columns])
            sheet.write_formula(sheet_row, column, formula, style, row[column])


def _sum_formula(cells: Sequence[str]) -> str:
    sums = []
    for start in range(0, len(cells), _MOST_ARGUMENTS):
        arguments = ",".join(cells[start : start + _MOST_ARGUMENTS])
        sums.append(f"SUM({arguments})")
    return "=" + "+".join(sums)


def as_csv(tables: Sequence[ReportTable]) -> bytes:
    """Returns the tables one under another. The byte-order mark tells Excel that it is UTF-8."""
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
    """Puts an apostrophe before any text that looks like a formula.

    A spreadsheet that opens a CSV runs such text, even in quotes. Where it splits at semicolons, it
    ignores the quotes, and a cell can begin after any of them.
    """
    if not isinstance(cell, str):
        return cell
    pieces = []
    for piece in " ".join(cell.split()).split(";"):
        looks_like_formula = piece.lstrip(' "').startswith(_FORMULA_STARTS)
        pieces.append("'" + piece if looks_like_formula else piece)
    return ";".join(pieces)
