"""Reads the stored values of an .ods file, Calc's own format, from anyone.

The elements are those of OpenDocument 1.3, part 3, chapter 9. A few bytes there can stand for a
million equal rows or cells, so repeats are counted and never all laid out.
"""

import datetime as dt
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any
from xml.parsers import expat

from openpyxl.utils import get_column_letter
from openpyxl.utils.cell import coordinate_to_tuple

from sir_xl.coursework.files.packages import OpenDocument
from sir_xl.coursework.marking.workbooks.ods_styles import CellFormat, Styles
from sir_xl.coursework.marking.workbooks.sheet_cells import (
    MOST_COLUMNS,
    MOST_ROWS,
    MOST_SHEETS,
    Cell,
    SheetRow,
)

# The whole course has under a fifth as many cells, up to the last filled one of each row.
_MOST_CELLS = 2_000_000
_MOST_DEPTH = 100
_LONGEST_TEXT = 2_000
_CELLS = ("table:table-cell", "table:covered-table-cell")
_NUMBER_TYPES = ("float", "percentage", "currency")
_SPACES = {"text:s": " ", "text:tab": "\t", "text:line-break": "\n"}
_DURATION = re.compile(r"(-?)P(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?")
# As in $'1 Curve'.$F$12
_ADDRESS = re.compile(r"\$?(?:'((?:[^']|'')*)'|([^'.]+))\.\$?([A-Z]{1,3})\$?(\d+)")
_PLAIN = CellFormat("", "General", is_date=False)
_DAMAGED = "is damaged, or has a password. Ask for it again, or open it and save a copy"
_TOO_LARGE = "has too many cells to be a real workbook, and was not read"


class _TooManyCells(Exception):
    """The file has more than is worth reading."""


@dataclass(frozen=True, slots=True)
class _Stored:
    """What a cell holds, wherever it is repeated."""

    value: Any
    format: CellFormat
    is_formula: bool = False


_BLANK = _Stored(None, _PLAIN)


@dataclass
class _Sheet:
    """Its rows by number. Of a run of equal rows, only the first is kept."""

    rows: dict[int, list[_Stored]] = field(default_factory=dict)
    column_styles: list[str] = field(default_factory=list)
    next_row: int = 1

    def at(self, row: int, column: int) -> _Stored:
        cells = self.rows.get(row, [])
        return cells[column - 1] if column <= len(cells) else _BLANK


class _OdsRow:
    """One row, as `sheet_cells.SheetRow` describes it."""

    def __init__(self, number: int, stored: Sequence[_Stored]) -> None:
        self.number, self._stored = number, stored
        self.values = [cell.value for cell in stored]

    def cell(self, j: int) -> Cell:
        stored = self._stored[j] if j < len(self._stored) else _BLANK
        address = f"{get_column_letter(j + 1)}{self.number}"
        return Cell(address, stored.value, isinstance(stored.value, str), *stored.format)


class OdsBook:
    """An .ods file, as `sheet_cells.WorkbookReader` describes it.

    If it cannot be read, the refusal keeps its XML, which may still show whose work it is.
    """

    def __init__(self, document: OpenDocument) -> None:
        reader = _Reader()
        try:
            if document.styles:
                reader.read(document.styles)
            reader.read(document.content)
        except _TooManyCells:
            raise OpenDocument(document.content, reason=_TOO_LARGE) from None
        except (expat.ExpatError, ValueError, KeyError, OverflowError, TypeError):
            raise OpenDocument(document.content, reason=_DAMAGED) from None
        self._sheets, self._names = reader.sheets, reader.names

    def titles(self) -> list[str]:
        return list(self._sheets)

    def rows(self, title: str) -> Iterator[SheetRow]:
        for number, stored in self._sheets[title].rows.items():
            yield _OdsRow(number, stored)

    def named_value(self, name: str) -> Any:
        address = _ADDRESS.match(self._names.get(name, ""))
        if not address:
            return None
        quoted, plain, letters, digits = address.groups()
        sheet = self._sheets.get(plain or quoted.replace("''", "'"))
        return sheet.at(*coordinate_to_tuple(letters + digits)).value if sheet else None

    def has_formula(self, title: str, row: int, column: int) -> bool:
        return self._sheets[title].at(row, column).is_formula


class _Reader:
    """Builds the sheets as the XML is parsed, without keeping its tree."""

    def __init__(self) -> None:
        self.sheets: dict[str, _Sheet] = {}
        self.names: dict[str, str] = {}
        self._styles = Styles()
        self._day_zero = dt.datetime(1899, 12, 30)
        self._cell_count = 0
        self._open_elements = [""]
        # Where the parser is. Each is None outside a sheet, row or cell that is being kept.
        self._sheet: _Sheet | None = None
        self._row: list[_Stored] | None = None
        self._cell: Mapping[str, str] | None = None
        self._row_style = ""
        self._cell_depth = 0
        self._text = ""
        self._paragraphs = 0

    def read(self, xml: str) -> None:
        """Adds the styles and the sheets that one part of the file holds."""
        parser = expat.ParserCreate()
        parser.buffer_text = True
        parser.StartDoctypeDeclHandler = _refuse_entities
        parser.StartElementHandler = self._start
        parser.EndElementHandler = self._end
        parser.CharacterDataHandler = self._add_text
        parser.Parse(xml, True)

    def _start(self, element: str, attributes: Mapping[str, str]) -> None:
        parent = self._open_elements[-1]
        self._open_elements.append(element)
        if len(self._open_elements) > _MOST_DEPTH:
            raise ValueError("the elements are nested too deeply")
        if self._cell is not None:
            self._start_in_cell(element, attributes)
        elif element in _CELLS:
            if self._row is not None and len(self._row) < MOST_COLUMNS:
                self._cell, self._cell_depth = attributes, len(self._open_elements)
                self._text, self._paragraphs = "", 0
        elif element == "table:table-row":
            self._start_row(attributes)
        elif element == "table:table-column" and self._sheet:
            styles = self._sheet.column_styles
            count = min(_repeats(attributes, "columns"), MOST_COLUMNS - len(styles))
            styles += [attributes.get("table:default-cell-style-name", "")] * count
        elif element == "table:table":
            self._start_sheet(attributes.get("table:name", ""), parent)
        elif element == "table:named-range" and not self._sheet:
            self.names[attributes["table:name"]] = attributes.get("table:cell-range-address", "")
        elif element == "table:null-date" and "table:date-value" in attributes:
            self._day_zero = dt.datetime.fromisoformat(attributes["table:date-value"])
        else:
            self._styles.add(element, parent, attributes)

    def _start_sheet(self, title: str, parent: str) -> None:
        # A title in quotes is that of a copy of the cells that formulas read from another file.
        is_own = parent == "office:spreadsheet" and not title.startswith("'")
        self._sheet = None
        if is_own and len(self.sheets) < MOST_SHEETS:
            self._sheet = self.sheets[title] = _Sheet()

    def _start_row(self, attributes: Mapping[str, str]) -> None:
        self._row = None
        if self._sheet and self._sheet.next_row <= MOST_ROWS:
            self._row = self._sheet.rows[self._sheet.next_row] = []
            self._row_style = attributes.get("table:default-cell-style-name", "")
            self._sheet.next_row += _repeats(attributes, "rows")

    def _start_in_cell(self, element: str, attributes: Mapping[str, str]) -> None:
        if element == "text:p" and len(self._open_elements) == self._cell_depth + 1:
            if self._paragraphs:
                self._add_text("\n")
            self._paragraphs += 1
        elif element in _SPACES:
            self._add_text(_SPACES[element] * min(int(attributes.get("text:c", 1)), _LONGEST_TEXT))

    def _add_text(self, text: str) -> None:
        """Keeps the cell's own paragraphs, and not those of a comment or a drawing on it."""
        if self._cell is None or len(self._open_elements) == self._cell_depth:
            return
        if self._open_elements[self._cell_depth] == "text:p":
            self._text = (self._text + text)[:_LONGEST_TEXT]

    def _end(self, element: str) -> None:
        if self._cell is not None:
            if len(self._open_elements) == self._cell_depth:
                self._end_cell(self._cell)
        elif element == "table:table-row":
            self._row = None
        elif element == "table:table":
            self._sheet = None
        self._open_elements.pop()

    def _end_cell(self, attributes: Mapping[str, str]) -> None:
        self._cell = None
        if self._sheet is None or self._row is None:
            return
        first = len(self._row)
        count = min(_repeats(attributes, "columns"), MOST_COLUMNS - first)
        value, is_formula = self._value(attributes), "table:formula" in attributes
        style = attributes.get("table:style-name", self._row_style)
        if first + count == MOST_COLUMNS and value is None and not is_formula:
            self._row = None  # Calc fills each row to the sheet's edge with blanks
            return
        self._cell_count += count
        if self._cell_count > _MOST_CELLS:
            raise _TooManyCells
        if style:
            self._row += [_Stored(value, self._styles.format_of(style), is_formula)] * count
        else:
            of_columns = self._sheet.column_styles
            for j in range(first, first + count):
                cell_format = self._styles.format_of(of_columns[j] if j < len(of_columns) else "")
                self._row.append(_Stored(value, cell_format, is_formula))

    def _value(self, attributes: Mapping[str, str]) -> Any:
        """A date or a time is its number of days, as in an .xlsx. An error is its text."""
        kind = attributes.get("office:value-type")
        if attributes.get("calcext:value-type") == "error":
            return "#VALUE!" if self._text.startswith("Err:") else self._text
        if kind in _NUMBER_TYPES:
            return float(attributes["office:value"])
        if kind == "boolean":
            return attributes["office:boolean-value"] == "true"
        if kind == "date":
            moment = dt.datetime.fromisoformat(attributes["office:date-value"])
            return (moment.replace(tzinfo=None) - self._day_zero) / dt.timedelta(days=1)
        if kind == "time":
            return _days(attributes["office:time-value"])
        if kind == "string" or self._paragraphs:
            return attributes.get("office:string-value") or self._text
        return None


def _repeats(attributes: Mapping[str, str], rows_or_columns: str) -> int:
    return max(int(attributes.get(f"table:number-{rows_or_columns}-repeated", 1)), 1)


def _days(duration: str) -> float:
    """A duration such as PT12H30M00S, in days."""
    parts = _DURATION.fullmatch(duration)
    if not parts:
        raise ValueError(f"{duration} is not a duration")
    days, hours, minutes, seconds = (float(part or 0) for part in parts.groups()[1:])
    length = days + (hours + (minutes + seconds / 60) / 60) / 24
    return -length if parts[1] else length


def _refuse_entities(*_: Any) -> None:
    """Calc declares no document type, and its entities could swell a small file without bound."""
    raise ValueError("the XML has a document type")
