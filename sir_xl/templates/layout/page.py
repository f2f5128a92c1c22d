"""One sheet: a title and introduction, then inputs beside charts, questions, and long tables."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

from xlsxwriter.utility import xl_cell_to_rowcol, xl_rowcol_to_cell

from sir_xl.templates.layout import styles
from sir_xl.templates.layout.assignment import Assignment
from sir_xl.templates.layout.charts import Chart
from sir_xl.templates.layout.formulas import (
    IF,
    IFERROR,
    ISBLANK,
    LEFT,
    Formula,
    constant,
    joined,
)
from sir_xl.templates.layout.panel import Panel
from sir_xl.templates.layout.questions import Question, answer_cell, link_to_answers, unmarked_cell
from sir_xl.templates.layout.sheet import Notice, Sheet
from sir_xl.templates.layout.styles import FIRST_COLUMN, PAGE_COLUMNS, PANEL_COLUMNS

_FUNCTIONS_OFF = "The functions are not working. The Start sheet says how to turn them on."
QUESTION_COLUMNS = 10
# Rows of the long tables that are printed.
_PRINTED_ROWS = 17


class Page:
    def __init__(
        self, sheet: Sheet, title: str, introduction: Sequence[str], wide: Mapping[str, int]
    ) -> None:
        self.sheet, self.title = sheet, title
        self.call, self.define, self.given = sheet.edition.call, sheet.define, sheet.given
        pixels = [styles.MARGIN_PIXELS, *styles.PANEL_PIXELS] + [
            styles.COLUMN_PIXELS
        ] * 4 * PAGE_COLUMNS
        for letter, width in wide.items():
            pixels[xl_cell_to_rowcol(f"{letter}1")[1]] = width
        on_screen = pixels[: FIRST_COLUMN + PAGE_COLUMNS]
        scale = min(1, styles.SCREEN_PIXELS / sum(on_screen))
        pixels[: len(on_screen)] = [int(scale * width) for width in on_screen]
        for column, width in enumerate(pixels if sheet.is_drawn else ()):
            sheet.worksheet.set_column_pixels(column, column, width)
        sheet.worksheet.hide_gridlines(2)
        sheet.worksheet.set_row_pixels(0, 36)
        sheet.write(0, FIRST_COLUMN, title, styles.TITLE)
        self._whole = Panel(sheet, pixels, [], 1, FIRST_COLUMN, PAGE_COLUMNS)
        self.asked: dict[str, tuple[str, Question]] = {}  # in coursework: by label, as printed
        self._parts: list[Panel] = []
        self._last_printed: int | None = None
        self.remark = constant("")  # shown in the place for a problem, when there is none
        self.faults: list[tuple[Formula, str]] = []  # conditions that no function can report
        for paragraph in introduction:
            self._whole.text(paragraph)
        self._problem_row = self._whole.row
        self._whole.row += 1  # with the blank row over a heading, two lines for a problem

    def whole(self) -> Panel:
        """The full width, below everything so far."""
        self._whole.row = max(max(p.row, p.clear_to) for p in [self._whole, *self._parts])
        return self._whole

    def columns(self, *widths: int) -> list[Panel]:
        """Panels side by side, below everything so far. A negative width is a gap."""
        whole, offset, panels = self.whole(), 0, []
        for width in widths:
            if width > 0:
                panels.append(whole.part(offset, width))
            offset += abs(width)
        self._parts += panels
        return panels

    def line_under_problem(self) -> Panel:
        """Call it before anything else is placed. It takes the blank row over the next heading."""
        self._whole.row += 1
        return self._whole.part(0, PAGE_COLUMNS)

    def repeat_problem_over(self, panel: Panel) -> None:
        """For inputs that are too far to the right for the problem to be seen."""
        problem = Formula(xl_rowcol_to_cell(self._problem_row, FIRST_COLUMN), "")
        self.sheet.write_across(
            self._problem_row, panel.left, 3, panel.width, problem, styles.PROBLEM
        )

    def inputs_panel(self) -> Panel:
        """The left of the first screen. The right is kept for `charts`."""
        left, self._right = self.columns(PANEL_COLUMNS, PAGE_COLUMNS - PANEL_COLUMNS)
        self._right.keep_clear(styles.CHART_ROWS + 1)
        return left

    def charts(self, *charts: Chart) -> None:
        width = self._right.width // len(charts)
        for k, chart in enumerate(charts):
            self._right.part(k * width, width).chart(chart)

    def tables(self, *captions: tuple[str, int]) -> list[Panel]:
        """The long tables, by caption and width. They come last, so that they can grow."""
        panels = self.columns(*(step for _, width in captions for step in (width, -1)))
        self._last_printed = self._whole.row + 3 + _PRINTED_ROWS
        for panel, (caption, _) in zip(panels, captions, strict=True):
            panel.heading(caption)
            panel.formula_line = panel.reserve()
        return panels

    def questions(self, *questions: Question) -> None:
        self.reserve_questions(len(questions))(*questions)

    def reserve_questions(self, count: int) -> Callable[..., None]:
        """For questions about the tables below them. Each must fit on one line."""
        assignment = self.sheet.assignment
        if assignment:
            self._show_assigned(assignment)
        about = "answer for the assigned inputs" if assignment else "they follow your inputs"
        self.whole().heading(f"Questions (type a number in the yellow cell; {about})")
        panel = self._whole.reserve(count).part(0, QUESTION_COLUMNS)
        top = panel.row

        def ask(*questions: Question) -> None:
            for number, question in zip(range(1, count + 1), questions, strict=True):
                place = self.sheet, panel.row, panel.left + panel.width
                text = f"{number}. {question.wording}"
                if assignment:
                    label = assignment.label(number)
                    unmarked_cell(*place, label)
                    self.asked[label] = text, question
                else:
                    answer_cell(*place, question)
                panel.text(text)
            link_to_answers(self.sheet, top, panel.row - 1, panel.left + panel.width)

        return ask

    def _show_assigned(self, assignment: Assignment) -> None:
        whole = self.whole()
        whole.heading("Your assigned inputs")
        if problem := assignment.id_problem:
            listed = _unless(problem, assignment.listed_by_formula)
            whole.text(listed, lines=whole.lines_for(assignment.listed))
        else:
            whole.text(assignment.listed)
        whole.text(assignment.owner, styles.NOTE)

    def finish(self) -> None:
        """Writes the line at the top, which shows the first error, or else every warning."""
        id_problem = self.sheet.assignment.id_problem if self.sheet.assignment else None
        if self._whole.anchors or id_problem:
            problem = self._warnings_and_remark()
            for anchor in reversed(self._whole.anchors):
                problem = IF(LEFT(anchor, 6).equals("Error:"), anchor, problem)
            line = IFERROR(problem, _FUNCTIONS_OFF)
            # Some hosts pass a blank as 0, so the sheet must notice it by itself.
            for symbol, cell in reversed(self.sheet.required):
                line = IF(ISBLANK(cell), f"{symbol} is blank. Fill in its yellow cell.", line)
            for is_at_fault, message in self.faults:
                line = IF(is_at_fault, message, line)
            if id_problem:
                line = _unless(id_problem, line)
                self._hide_errors_while(id_problem)
            self.sheet.write_across(
                self._problem_row, FIRST_COLUMN, 2, PAGE_COLUMNS, line, styles.PROBLEM
            )
        worksheet, last = self.sheet.worksheet, self.whole().row
        worksheet.print_area(0, 0, min(last, self._last_printed or last), PAGE_COLUMNS)
        worksheet.fit_to_pages(1, 1)
        worksheet.set_margins(0.5, 0.5, 0.6, 0.7)
        worksheet.set_footer("&Lsir-xl&R&A")

    def _warnings_and_remark(self) -> Formula:
        """Makes room for the longest warnings, and colours the line while it holds one."""
        statuses, row = self.sheet.warnings, self._problem_row
        if not statuses:
            return self.remark
        if len(statuses) > 1:  # two lines hold one warning, and each further one needs two more
            self.sheet.make_room(row, (2 * len(statuses) - 1) * styles.ROW_PIXELS)
        line = xl_rowcol_to_cell(row, FIRST_COLUMN, True, True)
        area = row, FIRST_COLUMN, row + 1, PAGE_COLUMNS
        self.sheet.highlight(area, f'LEFT({line},8)="warning:"', styles.WARNING)
        return joined(*statuses, self.remark)

    def _hide_errors_while(self, problem: Formula) -> None:
        """Without inputs every result is an error, and one line says why."""
        first = xl_rowcol_to_cell(self._problem_row, FIRST_COLUMN, True, True)
        is_waiting = f"{first}={constant(problem.value).text}"
        area = 0, 0, self.whole().row, 4 * PAGE_COLUMNS
        is_error = 'IFERROR(LEFT(A1,6)="Error:",TRUE)'
        self.sheet.highlight(area, f"AND({is_waiting},{is_error})", {"font_color": "#FFFFFF"})

    def end_print_at(self, row: int) -> None:
        self._last_printed = row


def _unless(problem: Formula, text: Formula) -> Formula:
    return replace(IF(problem.equals(""), text, problem), value=Notice(problem.value))
