"""Writes cells, with their stored results, in the way that an edition needs."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from sir_xl.templates.layout.assignment import Assignment
from sir_xl.templates.layout.diagram import Diagram
from sir_xl.templates.layout.editions import Edition
from sir_xl.templates.layout.formulas import Formula
from sir_xl.templates.layout.inputs import ANY_TEXT, Rule, refuse_percent_format
from sir_xl.templates.layout.styles import ROW_PIXELS, TIME, Style


class Notice(str):
    """A formula's text that is stored even where results are not."""


class Sheet:
    """`required` collects each input cell that must not be blank, with its symbol.

    The names that a sheet defines are its own, unless it `shares_names` with the workbook.
    One whose inputs follow an id stores no results: they would be some student's answers.
    """

    is_drawn = True

    def __init__(
        self, workbook: Any, edition: Edition, name: str, assignment: Assignment | None
    ) -> None:
        self.workbook, self.edition, self.name = workbook, edition, name
        self.assignment = assignment
        self.stores_results = not (assignment and assignment.id_problem)
        self.worksheet = workbook.add_worksheet(name)
        self.formats: dict[str, Any] = {}
        self.required: list[tuple[str, Formula]] = []
        self.warnings: list[Formula] = []  # each is a warning or empty, and is shown at the top
        self.diagrams: dict[str, Diagram] = {}
        self.shares_names = False
        self._heights: dict[int, int] = {}

    def format(self, style: Style) -> Any:
        key = repr(style)
        if key not in self.formats:
            refuse_percent_format(style)
            if style.get("num_format") == TIME:
                style = style | {"shrink": True}
            self.formats[key] = self.workbook.add_format(style)
        return self.formats[key]

    def write(self, row: int, column: int, content: Any, style: Style) -> Any:
        """Returns the cell's value. Text is always written as text, even if it starts with =."""
        where = row, column
        if isinstance(content, Formula):
            if content.calls_add_in:  # as a plain formula, Excel would show it with an @
                self.write_array(row, column, 1, 1, content, content.value, style)
            else:
                self.worksheet.write_formula(
                    *where, content.text, self.format(style), self._result(content.value)
                )
            return content.value
        if content is None or content == "":
            self.worksheet.write_blank(*where, None, self.format(style))
        elif isinstance(content, str):
            self.worksheet.write_string(*where, content, self.format(style))
        else:
            self.worksheet.write_number(*where, _stored(content), self.format(style))
        return content

    def write_array(
        self,
        row: int,
        column: int,
        height: int,
        width: int,
        formula: Formula,
        first: Any,
        style: Style,
    ) -> None:
        """The caller then gives the other cells to `write_spilled`."""
        worksheet = self.worksheet
        write = (
            worksheet.write_dynamic_array_formula
            if self.edition.spills
            else worksheet.write_array_formula
        )
        area = row, column, row + height - 1, column + width - 1
        write(*area, f"={formula.text}", self.format(style), self._result(first))

    def write_spilled(
        self, top: int, column: int, values: Sequence[Any], height: int, style: Style
    ) -> None:
        """Part of a column of an array's stored results, and blanks under them to `height`."""
        shown, worksheet = self.format(style), self.worksheet
        values = values[:height] if self.stores_results else []
        for row, value in enumerate([*values, *[None] * (height - len(values))], top):
            if isinstance(value, float):
                worksheet.write_number(row, column, _stored(value), shown)
            else:
                self.write(row, column, value, style)

    def write_across(
        self, row: int, column: int, height: int, width: int, content: Any, style: Style
    ) -> None:
        self.worksheet.merge_range(
            row, column, row + height - 1, column + width - 1, "", self.format(style)
        )
        self.write(row, column, content, style)

    def given(self, name: str, usual: Any) -> Any:
        """The value that this sheet's student was assigned, if any."""
        return self.assignment.values.get(name, usual) if self.assignment else usual

    def define(self, name: str, cells: Formula) -> Formula:
        """The same cells, called by a name."""
        scope, address = f"'{self.name}'!", cells.text
        self.workbook.define_name(name if self.shares_names else scope + name, f"={scope}{address}")
        return replace(cells, text=name)

    def make_room(self, row: int, pixels: int) -> None:
        self._heights[row] = max(self._heights.get(row, ROW_PIXELS), pixels)
        self.worksheet.set_row_pixels(row, self._heights[row])

    def validate(self, row: int, column: int, rule: Rule, height: int = 1) -> None:
        if rule != ANY_TEXT:
            self.worksheet.data_validation(row, column, row + height - 1, column, rule)

    def highlight(self, area: tuple[int, int, int, int], condition: str, style: Style) -> None:
        """`condition` is a formula, written for the area's first cell."""
        rule = {"type": "formula", "criteria": f"={condition}", "format": self.format(style)}
        self.worksheet.conditional_format(*area, rule)

    def _result(self, value: Any) -> Any:
        return _stored(value) if self.stores_results or isinstance(value, Notice) else ""


class TrialSheet(Sheet):
    """It works out the values and writes no cells, to try a set of inputs quickly.

    `layout` has the top, column, height and formula of each run of cells, and `values` all theirs.
    """

    is_drawn = False

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.layout: list[tuple[int, int, int, str]] = []
        self.values: list[Any] = []

    def write(self, row: int, column: int, content: Any, style: Style) -> Any:
        text, value = (
            (content.text, content.value) if isinstance(content, Formula) else ("", content)
        )
        self.layout.append((row, column, 1, text))
        self.values.append(value)
        return value

    def write_array(
        self,
        row: int,
        column: int,
        height: int,
        width: int,
        formula: Formula,
        first: Any,
        style: Style,
    ) -> None:
        self.write(row, column, Formula(f"{formula.text} in {height} by {width}", first), style)

    def write_spilled(
        self, top: int, column: int, values: Sequence[Any], height: int, style: Style
    ) -> None:
        self.layout.append((top, column, min(height, len(values)), ""))
        self.values += values[:height]

    def write_across(
        self, row: int, column: int, height: int, width: int, content: Any, style: Style
    ) -> None:
        self.write(row, column, content, style)

    def validate(self, *_: Any, **__: Any) -> None:
        pass

    highlight = validate


def _stored(value: Any) -> Any:
    """Twelve digits, so that the last bits of a result, which vary by computer, are not kept."""
    if value is None:  # XlsxWriter would store the word None as a number
        return ""
    return float(f"{value:.12g}") if isinstance(value, float) else value
