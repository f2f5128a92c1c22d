"""The rows of a class list, from a CSV or a workbook, as text."""

import codecs
import csv
import io
import locale
import re
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from sir_xl.coursework import Refused
from sir_xl.coursework.files import packages

Rows = list[list[str]]

_MOST_BYTES, _MOST_ROWS, _MOST_COLUMNS = 10_000_000, 20_000, 200
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
_WESTERN = "cp1252"
_UNSPLIT, _END = "\x1f", "\x1e"
# A workbook spells a control character as _x000D_.
_NOT_TEXT = re.compile(
    "[\x00-\x1f\x7f-\x9f\u200b\ufeff\ufffe\uffff\ud800-\udfff]|_x00[01][0-9A-Fa-f]_"
)


class TextFile(NamedTuple):
    """A text file. Its `preamble` is any byte-order mark and "sep=;", and `body` is the rest."""

    preamble: str
    body: str
    encoding: str
    separators: Sequence[str]

    def tables(self) -> list[Rows]:
        """The rows that each separator gives."""
        tables = [_split(self.body, mark) for mark in self.separators]
        if not tables[0]:
            raise Refused("has a quotation mark that is never closed")
        return tables


def readings(path: Path, warn: Callable[[str], None]) -> tuple[list[Rows], bool]:
    """Each sheet of a workbook; or a text file split at each likely mark, and last not split.

    With them comes whether they are sheets.
    """
    content = content_of(path)
    if packages.is_package(content):
        with packages.opened(path) as book:
            shown = (sheet for sheet in book.worksheets if sheet.sheet_state == "visible")
            return list(map(_sheet, shown)), True
    text = as_text(content)
    if not text.encoding.startswith("utf"):
        example = next(iter(re.findall(r"\w*[^\x00-\x7f]\w*", text.body)), "")
        warn(
            f'The class list is not in UTF-8, so it was read as {text.encoding}: "{example}". If '
            "that is wrong, save it as CSV UTF-8 or .xlsx, and run this again with --force."
        )
    return text.tables(), False


def content_of(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(_MOST_BYTES + 1)


def as_text(content: bytes) -> TextFile:
    if len(content) > _MOST_BYTES:
        raise Refused("is too large to be a list of a class")
    whole, encoding = _decoded(content)
    body = whole.lstrip("\ufeff")
    if declared := re.match(r'"?sep=(.)"?[\r\n]', body):
        body, marks = body[declared.end() - 1 :], [declared[1]]
    else:
        marks = sorted((mark for mark in ",;\t|" if mark in body), key=body.count, reverse=True)
        marks.append(_UNSPLIT)
    return TextFile(whole.removesuffix(body), body, encoding, marks)


def cell_at(row: Sequence[str], column: int) -> str:
    return row[column] if column < len(row) else ""


def _decoded(content: bytes) -> tuple[str, str]:
    encoding = next((name for mark, name in _MARKS.items() if content.startswith(mark)), "utf-8")
    if encoding == "utf-8" and content.count(0) > len(content) / 4:
        encoding = "utf-16-le" if content[1::2].count(0) > content[::2].count(0) else "utf-16-be"
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError:
        # Excel's plain CSV is in the code page of the Windows that saved it, probably this one.
        encoding = locale.getencoding() if sys.platform == "win32" else _WESTERN
        text = content.decode(encoding, errors="replace")
    if "\0" in text.rstrip("\0"):
        raise Refused("is neither a CSV file nor a workbook")
    return text, encoding


def _split(text: str, mark: str) -> Rows:
    """No rows if a quotation is never closed, since it would swallow the students after it."""
    lines = io.StringIO(f"{text}\n{_END}", newline="")
    try:
        *rows, last = csv.reader(lines, delimiter=mark, skipinitialspace=True)
    except csv.Error:
        return []
    # One that the next quotation closes leaves a cell of several lines, with a quote at its end.
    runs_on = any(
        "\n" in cell and cell.count('"') == 1 == cell.endswith('"') for row in rows for cell in row
    )
    return [list(map(tidy, row)) for row in rows] if last == [_END] and not runs_on else []


def _sheet(sheet: Any) -> Rows:
    sheet.reset_dimensions()  # some systems write a wrong size
    rows: Rows = []
    for row in sheet.iter_rows(max_col=_MOST_COLUMNS):
        if len(rows) == _MOST_ROWS:
            break
        rows.append([_cell_text(cell) for cell in row])
    return rows


def _cell_text(cell: Any) -> str:
    if type(cell.value) in (int, float) and cell.value == int(cell.value):
        padded = re.fullmatch("0+", cell.number_format or "")
        return str(int(cell.value)).zfill(len(padded[0]) if padded else 0)
    return "" if cell.value is None else tidy(str(cell.value))


def tidy(text: str) -> str:
    return " ".join(_NOT_TEXT.sub(" ", text).split())
