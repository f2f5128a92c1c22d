"""Writes the marks, as a workbook or as CSV. What a student typed stays text in both."""

import csv
import io
from collections.abc import Mapping
from typing import Any

import xlsxwriter

from sir_xl.coursework.key import Key
from sir_xl.coursework.marking import Marking, by_question
from sir_xl.templates.layout import styles

Tables = Mapping[str, list[list[Any]]]

_LONGEST_ANSWER, _WIDEST_COLUMN = 200, 70
_FORMULA_STARTS = tuple("=+-@＝＋－＠")


def tables(key: Key, marking: Marking) -> Tables:
    labels = [question.label for question in key.questions]
    parts = [f"{label} {part}" for label in labels for part in ("given", "expected", "mark")]
    marks: list[list[Any]] = [["Name", "ID", "Status", "Total", "Out of", *parts, "File", "Notes"]]
    for result in marking.results:
        student = result.student
        row: list[Any] = [student.name, student.id, result.status, result.total, len(labels)]
        for label in labels:
            mark = result.marks.get(label)
            expected = float(f"{student.answers[label].value:.6g}")
            row += [mark and _shown(mark.given), expected, mark and int(mark.is_right)]
        marks.append([*row, ", ".join(result.files), "; ".join(result.remarks)])
    questions: list[list[Any]] = [["Question", "Text", "Marked", "Answered", "Right", "% right"]]
    for question, counts in zip(key.questions, by_question(key, marking.results), strict=True):
        share = round(100 * counts[2] / counts[0]) if counts[0] else None
        questions.append([f"Q{question.label}", question.text.partition(" ")[2], *counts, share])
    files = [
        ["File not marked", "Reason"],
        *([name, f"It {why}."] for name, why in marking.problems),
    ]
    return {"Marks": marks, "Questions": questions, "Files": files}


def as_workbook(sheets: Tables) -> bytes:
    saved = io.BytesIO()
    with xlsxwriter.Workbook(saved, {"in_memory": True}) as book:
        bold = book.add_format({"bold": True, "bg_color": styles.PALE})
        text = book.add_format({"num_format": "@"})
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            sheet.freeze_panes(1, 1)
            for j, column in enumerate(zip(*rows, strict=True)):
                width = max(len(cell) for cell in column if isinstance(cell, str))
                sheet.set_column(j, j, min(width + 2, _WIDEST_COLUMN))
                for k, cell in enumerate(column):
                    _write(sheet, k, j, cell, text if k else bold)
    return saved.getvalue()


def as_csv(sheets: Tables) -> bytes:
    """The tables one under another. The byte-order mark tells Excel that it is UTF-8."""
    saved = io.StringIO()
    writer = csv.writer(saved, quoting=csv.QUOTE_NONNUMERIC)
    for k, rows in enumerate(rows for rows in sheets.values() if rows[1:]):
        writer.writerows([[]] * bool(k) + [list(map(_defused, row)) for row in rows])
    return saved.getvalue().encode("utf-8-sig")


def _shown(given: Any) -> Any:
    is_number = type(given) in (int, float) and abs(given) < 1e300
    return given if is_number or given is None else str(given)[:_LONGEST_ANSWER]


def _write(sheet: Any, row: int, column: int, cell: Any, text: Any) -> None:
    if not isinstance(cell, str):
        sheet.write(row, column, cell)
    elif cell.startswith("<r>"):  # write_string would pass this on as markup
        sheet.write_rich_string(row, column, cell[0], cell[1], cell[2:], text)
    elif cell:
        sheet.write_string(row, column, cell, text)


def _defused(cell: Any) -> Any:
    """A spreadsheet that opens a CSV runs whatever looks like a formula, even in quotes.

    Where it splits at semicolons, it ignores the quotes, and a cell can begin after any of them.
    """
    if not isinstance(cell, str):
        return cell
    pieces = " ".join(cell.split()).split(";")
    return ";".join("'" * one.lstrip(' "').startswith(_FORMULA_STARTS) + one for one in pieces)
