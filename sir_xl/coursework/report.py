"""Writes the marks, as a workbook or as CSV. What a student typed stays text in both."""

import csv
import io
from collections.abc import Mapping
from typing import Any

import xlsxwriter
from xlsxwriter.utility import xl_rowcol_to_cell

from sir_xl.coursework.key import Key
from sir_xl.coursework.marking import Marking, added, by_question
from sir_xl.coursework.printing import lay_out
from sir_xl.templates.layout import styles

Tables = Mapping[str, list[list[Any]]]

_LONGEST_ANSWER = 200
_MOST_ARGUMENTS = 255
_FORMULA_STARTS = tuple("=+-@＝＋－＠")


def tables(key: Key, marking: Marking) -> Tables:
    labels = [question.label for question in key.questions]
    parts = [f"{label} {part}" for label in labels for part in ("given", "expected", "mark")]
    marks: list[list[Any]] = [["Name", "ID", "Status", "Total", "Out of", *parts, "File", "Notes"]]
    out_of = added(question.points for question in key.questions)
    for result in marking.results:
        student = result.student
        row: list[Any] = [student.name, student.id, result.status, result.total, out_of]
        for label in labels:
            mark = result.marks.get(label)
            expected = float(f"{student.answers[label].value:.6g}")
            row += [mark and shown(mark.given), expected, mark and mark.points]
        marks.append([*row, ", ".join(result.files), "; ".join(result.remarks)])
    questions: list[list[Any]] = [["Question", "Text", "Marked", "Answered", "Right", "% right"]]
    for question, counts in zip(key.questions, by_question(key, marking.results), strict=True):
        share = round(100 * counts[2] / counts[0]) if counts[0] else None
        questions.append([f"Q{question.label}", question.text.partition(" ")[2], *counts, share])
    if any(question.points != 1 for question in key.questions):
        worth = ["Points", *(question.points for question in key.questions)]
        questions = [[*row, points] for row, points in zip(questions, worth, strict=True)]
    files = [
        ["File not marked", "Reason"],
        *([name, f"It {why}."] for name, why in marking.problems),
    ]
    return {"Marks": marks, "Questions": questions, "Files": files}


def as_workbook(sheets: Tables) -> bytes:
    saved = io.BytesIO()
    with xlsxwriter.Workbook(saved, {"in_memory": True}) as book:
        ruled = {"valign": "top", "border": 1, "border_color": "#BBBBBB"}
        bold = book.add_format({**ruled, "text_wrap": True, "bold": True, "bg_color": styles.PALE})
        text = book.add_format({**ruled, "text_wrap": True, "num_format": "@"})
        number = book.add_format(ruled)
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            lay_out(sheet, rows, repeated=2 if name == "Marks" else 1)
            for k, row in enumerate(rows):
                for j, cell in enumerate(row):
                    style = (text if isinstance(cell, str) else number) if k else bold
                    _write(sheet, k, j, cell, style)
            if name == "Marks":
                _write_totals(sheet, rows, number)
    return saved.getvalue()


def _write_totals(sheet: Any, rows: list[list[Any]], style: Any) -> None:
    """As formulas, so that they follow a mark that the teacher overrules."""
    total = rows[0].index("Total")
    marks = [j for j, heading in enumerate(rows[0]) if heading.endswith(" mark")]
    for k, row in enumerate(rows[1:], 1):
        if row[total] is not None:
            cells = [xl_rowcol_to_cell(k, j) for j in marks]
            starts = range(0, len(cells), _MOST_ARGUMENTS)
            sums = (f"SUM({','.join(cells[at : at + _MOST_ARGUMENTS])})" for at in starts)
            sheet.write_formula(k, total, "=" + "+".join(sums), style, row[total])


def as_csv(sheets: Tables) -> bytes:
    """The tables one under another. The byte-order mark tells Excel that it is UTF-8."""
    saved = io.StringIO()
    writer = csv.writer(saved, quoting=csv.QUOTE_NONNUMERIC)
    for k, rows in enumerate(rows for rows in sheets.values() if rows[1:]):
        writer.writerows([[]] * bool(k) + [list(map(_defused, row)) for row in rows])
    return saved.getvalue().encode("utf-8-sig")


def shown(given: Any) -> Any:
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
