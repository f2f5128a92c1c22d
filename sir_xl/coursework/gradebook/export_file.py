"""A site's export, with a way to change cells that leaves every other byte alone."""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

from sir_xl.coursework import Refused, class_list, list_files, packages
from sir_xl.coursework.class_list import Student
from sir_xl.coursework.headings import Layout
from sir_xl.coursework.list_files import Rows, Text

_LINE_END = re.compile(r"\r\n?|\n|\Z")


class Export(NamedTuple):
    """`students` are by their place in `rows`."""

    text: Text
    separator: str
    rows: Rows
    layout: Layout
    students: Mapping[int, Student]

    @property
    def header(self) -> list[str]:
        return self.rows[self.layout.header]

    def filled(self, column: int, values: Mapping[int, str]) -> bytes:
        """The file, with `values` in that column of their rows."""
        lines = []
        for k, (cells, end) in enumerate(_lines(self.text.body, self.separator)):
            if k in values:
                cells += [""] * (column + 1 - len(cells))
                is_quoted = cells[column].lstrip().startswith('"') or self.separator in values[k]
                cells[column] = f'"{values[k]}"' if is_quoted else values[k]
            lines.append(self.separator.join(cells) + end)
        return "".join([self.text.preamble, *lines]).encode(self.text.encoding)


def read(path: Path) -> Export:
    content = list_files.content_of(path)
    if packages.is_package(content):
        raise Refused("is a workbook. Download it from the site as CSV, or as tab-separated text")
    text = list_files.as_text(content)
    if (text.preamble + text.body).encode(text.encoding, errors="replace") != content:
        raise Refused("is in an encoding that is not known. Download it again, and do not edit it")
    tables = text.tables()
    # What a class list warns of does not matter here, where each match is checked.
    rows, layout = class_list.table_in(tables, False, lambda _: None)
    if layout.header < 0:
        raise Refused("has no row of headings. Give the file as the site made it")
    students = class_list.students_in(rows, layout, lambda _: None)
    separator = text.separators[tables.index(rows)]
    return Export(text, separator, rows, layout, {k - 1: one for k, one in students.items()})


def _lines(text: str, separator: str) -> Iterator[tuple[list[str], str]]:
    """Each row's cells as they were written, quotes and all, and what ends the row."""
    cell = re.compile(rf'(?: *"[^"]*(?:""[^"]*)*")?[^{re.escape(separator)}\r\n]*')
    cells, place = [], 0
    while found := cell.match(text, place):
        cells.append(found[0])
        if end := _LINE_END.match(text, found.end()):
            yield cells, end[0]
            if not end[0]:
                return
            cells, place = [], end.end()
        else:
            place = found.end() + 1
