"""Reads a site's export, and changes cells of it in a way that leaves every other byte alone."""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

from sir_xl.coursework import Refused
from sir_xl.coursework.files import packages, text_tables
from sir_xl.coursework.files.text_tables import TextFile
from sir_xl.coursework.identity import Student
from sir_xl.coursework.roster import class_list
from sir_xl.coursework.sites.interface import ExportTable, GradeColumn, Site

_LINE_END = re.compile(r"\r\n?|\n|\Z")


class Export(NamedTuple):
    """A site's export, both as text and as a table. `students` are by the place of their row."""

    text: TextFile
    separator: str
    site: Site
    table: ExportTable
    students: Mapping[int, Student]

    @property
    def grade_columns(self) -> list[GradeColumn]:
        """The columns that the site reads grades from."""
        return self.site.grade_columns(self.table)

    @property
    def is_anonymous(self) -> bool:
        """Whether the site's own number for a student stands in for their name."""
        return list(self.table.layout.names) == [self.table.layout.account]

    def filled(self, column: GradeColumn, grades: Mapping[int, str]) -> bytes:
        """Returns the file to upload, with `grades` by row in that column, and nothing harmful."""
        omitted = self.site.omitted(self.table, column, grades.keys())
        lines = []
        for k, (cells, line_end) in enumerate(_raw_rows(self.text.body, self.separator)):
            if k in omitted.rows:
                continue
            if k in grades:
                cells += [""] * (column.place + 1 - len(cells))
                was_quoted = cells[column.place].lstrip().startswith('"')
                needs_quotes = was_quoted or self.separator in grades[k]
                cells[column.place] = f'"{grades[k]}"' if needs_quotes else grades[k]
            kept = [cell for j, cell in enumerate(cells) if j not in omitted.columns]
            lines.append(self.separator.join(kept) + line_end)
        return "".join([self.text.preamble, *lines]).encode(self.text.encoding)


def read(path: Path) -> Export:
    """Reads a text export, and refuses one that could not be written back as it was."""
    content = text_tables.content_of(path)
    if packages.is_package(content):
        raise Refused("is a workbook. Download it from the site as CSV, or as tab-separated text")
    text = text_tables.as_text(content)
    if (text.preamble + text.body).encode(text.encoding, errors="replace") != content:
        raise Refused("is in an encoding that is not known. Download it again, and do not edit it")
    parsed = class_list.parse(text.tables(), are_sheets=False, warn=_ignore)
    if not parsed.layout.has_header:
        raise Refused("has no row of headings. Give the file as the site made it")
    students = class_list.students_in(parsed, _ignore)
    table = ExportTable(parsed.rows, parsed.layout, list(students))
    return Export(text, text.separators[parsed.table_index], parsed.site, table, students)


def _ignore(warning: str) -> None:
    """What a class list warns of does not matter here, where each match is checked."""


def _raw_rows(text: str, separator: str) -> Iterator[tuple[list[str], str]]:
    """Yields each row's cells as they were written, quotes and all, and what ends the row."""
    # Any part in quotes, and then whatever comes before the next separator. It may be empty.
    cell_pattern = re.compile(rf'(?: *"[^"]*(?:""[^"]*)*")?[^{re.escape(separator)}\r\n]*')
    cells = []
    position = 0
    while cell := cell_pattern.match(text, position):
        cells.append(cell[0])
        line_end = _LINE_END.match(text, cell.end())
        if not line_end:
            position = cell.end() + 1  # past the separator
            continue
        yield cells, line_end[0]
        if not line_end[0]:  # the end of the text
            return
        cells = []
        position = line_end.end()
