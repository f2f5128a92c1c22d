"""A strip of columns that is filled from the top down: the whole page, or one side of it."""

import textwrap
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, lru_cache
from typing import Any

from xlsxwriter.utility import xl_range_abs, xl_rowcol_to_cell

from sir_xl.solver.core.dates import FIRST_DATE
from sir_xl.templates.layout import charts, styles
from sir_xl.templates.layout.block import Block
from sir_xl.templates.layout.formulas import Formula, constant
from sir_xl.templates.layout.inputs import NOT_NEGATIVE, Input
from sir_xl.templates.layout.sheet import Sheet
from sir_xl.templates.layout.styles import GENERAL, Style

# Coursework lays the same paragraphs out again for every student.
_wrapped = lru_cache(maxsize=1024)(textwrap.wrap)


class InputCells(dict[str, Formula]):
    """Input cells by symbol."""

    def __init__(self, sheet: Sheet) -> None:
        self._sheet, self.address = sheet, ""

    @cached_property
    def table(self) -> Formula:
        """All of them, as a range of name, value."""
        rows = [[symbol, cell.value] for symbol, cell in self.items()]
        return self._sheet.define("values", Formula(self.address, rows))

    @property
    def outbreak(self) -> list[Formula]:
        return [self[name] for name in ("S", "I", "R", "beta", "gamma")]

    @property
    def population(self) -> Formula:
        return self["S"] + self["I"] + self["R"]


class Panel:
    """`anchors` collects, for the whole page, each cell that may show an error message."""

    def __init__(
        self,
        sheet: Sheet,
        pixels: list[int],
        anchors: list[Formula],
        row: int,
        left: int,
        width: int,
    ) -> None:
        self.sheet, self.pixels, self.anchors = sheet, pixels, anchors
        self.row, self.left, self.width = row, left, width
        self.clear_to = row
        self.formula_line: Panel | None = None

    def part(self, offset: int, width: int) -> "Panel":
        part = Panel(self.sheet, self.pixels, self.anchors, self.row, self.left + offset, width)
        part.formula_line = self.formula_line
        return part

    def reserve(self, rows: int = 1) -> "Panel":
        """Rows to fill later, when the cells that they refer to have their places."""
        reserved = self.part(0, self.width)
        self.row += rows
        return reserved

    def keep_clear(self, rows: int) -> None:
        """Keeps the rest of the page below these rows, for charts that are drawn later."""
        self.clear_to = self.row + rows

    def heading(self, text: str) -> None:
        self.row += 1
        for j in range(self.width):  # the rule runs under them all
            self.sheet.write(self.row, self.left + j, None if j else text, styles.HEADING)
        self.row += 1

    def text(self, content: str | Formula, style: Style = styles.TEXT, lines: int = 0) -> None:
        if isinstance(content, str):
            content = " ".join(content.split())
            lines = self.lines_for(content)
        self.sheet.write_across(self.row, self.left, lines, self.width, content, style)
        self.row += lines

    def lines_for(self, text: str) -> int:
        return len(_wrapped(text, int(self.pixel_width / styles.CHARACTER_PIXELS)))

    def lines(self, texts: Sequence[str]) -> Formula:
        """Text that a formula reads, a line to a cell."""
        top, self.row = self.row, self.row + len(texts)
        rows = [[self.sheet.write(k, self.left, text, {})] for k, text in enumerate(texts, top)]
        return Formula(xl_range_abs(top, self.left, self.row - 1, self.left), rows)

    def inputs(
        self, inputs: Sequence[Input], heading: str = "Inputs (change the yellow cells)"
    ) -> InputCells:
        if heading:
            self.heading(heading if self.sheet.assignment is None else heading.partition(" (")[0])
        named, top, column = InputCells(self.sheet), self.row, self.left + self.width - 1
        for entry in inputs:
            self.sheet.validate(self.row, column, entry.rule or NOT_NEGATIVE)
            style = styles.INPUT | {"num_format": entry.number_format}
            value = self.sheet.given(entry.symbol, entry.value)
            cell = self._labelled(entry.label, entry.symbol, value, style)
            if self.sheet.assignment:
                fixed = value if entry.symbol in self.sheet.assignment.values else cell.value
                self.sheet.assignment.show(f"{entry.symbol} = ", fixed)
                self._keep_on_show(cell, fixed, entry.number_format, bool(heading) and not named)
            cell = replace(cell, may_have_blanks=entry.is_optional)
            named[entry.symbol] = self.sheet.define(entry.name or entry.symbol, cell)
            if not entry.is_optional:
                self.sheet.required.append((entry.symbol, named[entry.symbol]))
        named.address = xl_range_abs(top, column - 1, self.row - 1, column)
        return named

    def short_input(self, entry: Input) -> Formula:
        """A label, and a yellow cell as wide as the rest of the panel."""
        row, column = self.row, self.left + 1
        style = styles.INPUT | {"num_format": entry.number_format}
        self.sheet.write(row, self.left, entry.label, styles.SYMBOL)
        self.sheet.validate(row, column, entry.rule or NOT_NEGATIVE)
        if self.width > 2:
            self.sheet.write_across(row, column, 1, self.width - 1, entry.value, style)
        else:
            self.sheet.write(row, column, entry.value, style)
        address = xl_rowcol_to_cell(row, column, True, True)
        cell = self.sheet.define(entry.symbol, Formula(address, entry.value))
        if not entry.is_optional:
            self.sheet.required.append((entry.symbol, cell))
        return cell

    def result(
        self, label: str, formula: Formula, number_format: str = GENERAL, name: str = ""
    ) -> Formula:
        cell = self._labelled(label, name, formula, styles.RESULT | {"num_format": number_format})
        return self.sheet.define(name, cell) if name else cell

    def chart(self, chart: charts.Chart, rows: int = styles.CHART_ROWS) -> None:
        top, self.row = self.row + 1, self.row + rows + 1
        if not self.sheet.is_drawn:
            return
        if chart.has_cell_titles and not chart.labels:
            raise ValueError("Calc would keep the stored title: pass the chart through live_chart")
        indent = 12 if self.left > styles.FIRST_COLUMN else 0
        size = self.pixel_width - indent - 2, rows * styles.ROW_PIXELS - 4
        if self.sheet.assignment:  # Excel and Calc draw from the cells, and a copy is slow to write
            chart = charts.without_numbers(chart)
        drawn = charts.draw(self.sheet, chart, *size)
        options = {"x_offset": indent, "description": constant(chart.title).value}
        self.sheet.worksheet.insert_chart(top, self.left, drawn, options)

    def start_table(
        self, header: Sequence[str | Formula], formats: Sequence[str], style: Style = styles.CELL
    ) -> "GrowingTable":
        """The last of `formats` serves any further columns, here and in `table` and `spill`."""
        block = Block(self.row, self.left, self.header(header).value, 0)
        return GrowingTable(
            self, block, [self._cell_style(style, formats, j) for j in range(len(header))]
        )

    def table(
        self,
        header: Sequence[str | Formula],
        formats: Sequence[str],
        rows: Sequence[Sequence[Any]],
        style: Style = styles.CELL,
    ) -> Block:
        table = self.start_table(header, formats, style)
        for row in rows:
            table.add(*row)
        return table.block

    def spill(
        self,
        formula: Formula,
        formats: Sequence[str],
        room: int = 0,
        spare_columns: int = 0,
        header: bool = True,
        printed: bool = True,
        is_text: bool = False,
    ) -> Block:
        """One formula's table.

        `room` and `spare_columns` allow for inputs that make it grow. Calc cannot spill, so there
        the formula fills all the room, and the #N/A in the unused part is hidden. An error is shown
        once, at the top of the page. For the user's times, make the first format styles.TIME.
        """
        if printed:
            self._print(formula)
        rows = formula.value
        height, width = max(room + header, len(rows)), len(rows[0]) + spare_columns
        sheet, top, left = self.sheet, self.row, self.left

        def style(k: int, j: int) -> Style:
            kind = styles.HEADER if header and k == 0 else styles.CELL
            if is_text or spare_columns:  # a wrapped error makes Calc's row as tall as the screen
                kind = kind | {"text_wrap": False}
            return self._cell_style(kind | {"align": "left"} if is_text else kind, formats, j)

        size = (len(rows), len(rows[0])) if sheet.edition.spills else (height, width)
        sheet.write_array(top, left, *size, formula, rows[0][0], style(0, 0))
        for j in range(width):
            values = [row[j] for row in rows] if j < len(rows[0]) else []
            if j:
                sheet.write_spilled(top, left + j, values, 1, style(0, j))
            sheet.write_spilled(top + 1, left + j, values[1:], height - 1, style(1, j))
        first = xl_rowcol_to_cell(top, left)
        area = top, left, top + height - 1, left + width - 1
        if styles.FIGURES in formats:
            is_tiny = f"IF(ISNUMBER({first}),AND({first}<>0,ABS({first})<0.001),FALSE)"
            sheet.highlight(area, is_tiny, {"num_format": "0.00E+00"})
        if not sheet.edition.spills and size != (len(rows), len(rows[0])):
            sheet.highlight(
                area, f"ISNA({first})", {"font_color": "#FFFFFF", "bg_color": "#FFFFFF"}
            )
        # The top of the page shows an error in full. Calc would repeat it in every cell here.
        sheet.highlight(area, f'LEFT({first},6)="Error:"', {"num_format": ";;;"})
        if formats[0] == styles.TIME:  # day 30,000 of a long run is not a date
            start = xl_rowcol_to_cell(top + header, left, True, True)
            is_late = f"IFERROR(AND({start}<{FIRST_DATE},{first}+0>={FIRST_DATE}),FALSE)"
            sheet.highlight((*area[:3], left), is_late, {"num_format": styles.WHOLE})
        self.anchors.append(Formula(first, rows[0][0]))
        self.row += height
        if header:
            return Block(top, left, rows, height - 1)
        return Block(top - 1, left, [[None] * len(rows[0]), *rows], height)

    def hide_errors(self, table: Block) -> None:
        """For a table that is worked out from a spill, whose error the top of the page shows."""
        first = xl_rowcol_to_cell(table.top + 1, table.left)
        area = table.top + 1, table.left, table.top + table.room, table.left + table.width - 1
        is_error = f'IFERROR(LEFT({first},6)="Error:",TRUE)'
        self.sheet.highlight(area, is_error, {"font_color": "#FFFFFF", "num_format": ";;;"})

    def header(self, names: Sequence[str | Formula]) -> Formula:
        row, self.row = self.row, self.row + 1
        values = [
            self.sheet.write(
                row, self.left + j, name, self._cell_style(styles.HEADER, [GENERAL], j)
            )
            for j, name in enumerate(names)
        ]
        return Formula(xl_range_abs(row, self.left, row, self.left + len(names) - 1), [values])

    def _keep_on_show(self, cell: Formula, fixed: Any, number_format: str, is_first: bool) -> None:
        """A fixed copy beside the input, which changes colour while the two differ."""
        row, column = self.row - 1, self.left + self.width - 1
        if is_first:
            for offset, word in ((2, "assigned"), (0, "try here")):
                self.sheet.write(row - 1, column - offset, word, styles.HEADING | styles.CELL)
        self.sheet.write(row, column - 2, fixed, styles.ASSIGNED | {"num_format": number_format})
        differs = f"{cell.text}<>{xl_rowcol_to_cell(row, column - 2, True, True)}"
        self.sheet.highlight((row, column, row, column), differs, styles.FLAGGED)

    def _print(self, formula: Formula) -> None:
        """On the line that is kept for it, or else on the next."""
        line, text = self.formula_line or self.reserve(), self.sheet.edition.as_typed(formula)
        lines = _wrapped(text, int(line.pixel_width / styles.SMALL_CHARACTER_PIXELS))
        self.sheet.write_across(line.row, line.left, 1, line.width, text, styles.FORMULA)
        self.sheet.make_room(line.row, len(lines) * styles.SMALL_LINE_PIXELS + 2)

    def _cell_style(self, style: Style, formats: Sequence[str], column: int) -> Style:
        shown = {"num_format": formats[min(column, len(formats) - 1)]}
        return style | shown

    def _labelled(self, label: str, symbol: str, content: Any, style: Style) -> Formula:
        column = self.left + self.width - 1
        self.sheet.write(self.row, self.left, label, {})
        if symbol:
            self.sheet.write(self.row, column - 1, symbol, styles.SYMBOL)
        value = self.sheet.write(self.row, column, content, style)
        self.row += 1
        return Formula(xl_rowcol_to_cell(self.row - 1, column, True, True), value)

    @property
    def pixel_width(self) -> int:
        return sum(self.pixels[self.left : self.left + self.width])


class GrowingTable:
    """A table written a few cells at a time, so that a cell can refer to those before it."""

    def __init__(self, panel: Panel, block: Block, column_styles: Sequence[Style]) -> None:
        self.panel, self.block, self.column_styles = panel, block, column_styles

    def add(self, *contents: Any) -> list[Formula]:
        """Goes on along the row, or starts the next if it is full. Returns the new cells."""
        block = self.block
        if len(block.rows[-1]) == block.width:
            block.rows.append([])
            block.room += 1
            self.panel.row += 1
        row, first = block.rows[-1], len(block.rows[-1])
        for j, content in enumerate(contents, first):
            where = block.top + block.room, block.left + j
            row.append(self.panel.sheet.write(*where, content, self.column_styles[j]))
        return [block.at(-1, j) for j in range(first, len(row))]
