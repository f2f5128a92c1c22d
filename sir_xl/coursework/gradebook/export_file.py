"""A site's export, with a way to change cells that leaves every other byte alone."""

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
    """`students` are by their place in the rows of `table`."""

    text: TextFile
    separator: str
    site: Site
    table: ExportTable
    students: Mapping[int, Student]

    @property
    def grade_columns(self) -> list[GradeColumn]:
        return self.site.grade_columns(self.table)

    @property
    def is_anonymous(self) -> bool:
        """Whether the site's own number for a student stands in for their name."""
        return list(self.table.layout.names) == [self.table.layout.account]

    def filled(self, column: GradeColumn, grades: Mapping[int, str]) -> bytes:
        """The file to upload: `grades` are in that column of their rows, and nothing harmful is."""
        omitted = self.site.omitted(self.table, column, grades.keys())
        lines = []
        for k, (cells, end) in enumerate(_lines(self.text.body, self.separator)):
            if k in omitted.rows:
                continue
            if k in grades:
                cells += [""] * (column.place + 1 - len(cells))
                was_quoted = cells[column.place].lstrip().startswith('"')
                is_quoted = was_quoted or self.separator in grades[k]
                cells[column.place] = f'"{grades[k]}"' if is_quoted else grades[k]
            kept = [cell for j, cell in enumerate(cells) if j not in omitted.columns]
            lines.append(self.separator.join(kept) + end)
        return "".join([self.text.preamble, *lines]).encode(self.text.encoding)


def read(path: Path) -> Export:
    """Reads a text export, and refuses one that could not be written back as it was."""
    content = text_tables.content_of(path)
    if packages.is_package(content):
        raise Refused("is a workbook. Download it from the site as CSV, or as tab-separated text")
    text = text_tables.as_text(content)
    if (text.preamble + text.body).encode(text.encoding, errors="replace") != content:
        raise Refused("is in an encoding that is not known. Download it again, and do not edit it")
    # What a class list warns of does not matter here, where each match is checked.
    reading = class_list.best_reading(text.tables(), False, lambda _: None)
    if reading.layout.header < 0:
        raise Refused("has no row of headings. Give the file as the site made it")
    students = class_list.students_in(reading, lambda _: None)
    table = ExportTable(reading.rows, reading.layout, list(students))
    return Export(text, text.separators[reading.place], reading.site, table, students)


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
