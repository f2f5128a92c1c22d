"""A teacher's own lesson, laid out as a page like the course's."""

import datetime as dt
import re
import textwrap
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import cycle, pairwise
from pathlib import Path
from typing import Any

from xlsxwriter.utility import xl_range_abs

from sir_xl.cells.tables.equation_table import holds_equations
from sir_xl.cells.tables.flow_table import flows
from sir_xl.cells.tables.known_names import KnownNames
from sir_xl.cells.values.kinds import date_serial
from sir_xl.coursework.own_lesson import lesson_file
from sir_xl.coursework.own_lesson.answers import Answers, try_out
from sir_xl.coursework.own_lesson.lesson_file import LessonFile, LessonValue, OwnQuestion
from sir_xl.solver import Change, Model
from sir_xl.solver.core.dates import FIRST_DATE
from sir_xl.templates.course.lesson import Lesson, Variation
from sir_xl.templates.layout import inputs, styles
from sir_xl.templates.layout.block import Block
from sir_xl.templates.layout.book import Book
from sir_xl.templates.layout.charts import Chart, Curve
from sir_xl.templates.layout.formulas import Formula, constant
from sir_xl.templates.layout.inputs import Input
from sir_xl.templates.layout.model_section import show_model
from sir_xl.templates.layout.page import QUESTION_COLUMNS, Page
from sir_xl.templates.layout.panel import Panel
from sir_xl.templates.layout.questions import Question

_LONGEST_SHEET_NAME = 31
# What fits to the left of an input's assigned value.
_LONGEST_LABEL = 36
_ROUND_STEPS = 1, 2, 5, 10, 20, 50, 100, 0.5, 0.2, 0.1, 0.05, 0.02, 0.01
_MOST_CURVES = 2 * len(styles.COLOURS)


def from_file(path: Path, number: int, warn: Callable[[str], None]) -> Lesson:
    """The lesson, once it has been tried over its ranges.

    A draw that has no answer, and that the trial missed, is given to nobody.
    """
    lesson = lesson_file.read(path)
    answers = Answers(lesson)
    answers_differ = try_out(lesson, answers, warn)
    model, changes = lesson.built({name: least for name, (least, _, _) in lesson.ranges.items()})
    page = _OwnPage(number, lesson, _as_shown(lesson, model), changes, answers, answers_differ)
    return Lesson(number, page.describe, Variation(lesson.ranges, answers.exist))


@dataclass(frozen=True)
class _OwnPage:
    number: int
    lesson: LessonFile
    model: Sequence[Sequence[Any]]
    changes: Sequence[Change]
    answers: Answers
    answers_differ: Sequence[bool]

    def describe(self, book: Book) -> None:
        lesson = self.lesson
        page = book.page(self._sheet_name, f"{self.number}. {lesson.title}", *lesson.introduction)
        left = page.inputs_panel()
        given = left.inputs([_input(value) for value in lesson.values])
        times = [
            Input(label, symbol, time, inputs.ANY_NUMBER, _time_format(lesson.span[0]))
            for label, symbol, time in zip(
                ("First time", "Last time"), ("t_start", "t_end"), lesson.span, strict=True
            )
        ]
        span = left.inputs(times, "Times").values()
        changes = self._changes(page, left)
        _long_meanings(page.whole(), lesson.values)
        page.whole().heading("The model, as the functions read it")
        model = page.define("model", _cells(page.whole(), self.model))
        show_model(page, model, given.table, "Its flows")
        answers = self.answers.of({name: given[name].value for name in lesson.ranges})
        _ask(page, list(map(_question, lesson.questions, answers, self.answers_differ)))
        (panel,) = page.tables(("The curves", styles.PAGE_COLUMNS))
        solved = page.call("SIR_MODEL", model, given.table, *span, _rows(*lesson.span), *changes)
        table = panel.spill(solved, [_time_format(lesson.span[0]), styles.FIGURES])
        page.charts(_chart(table, _time_format(lesson.span[0])))

    @property
    def _sheet_name(self) -> str:
        """Letters and digits only, since formulas and links quote it."""
        words = " ".join(re.findall(r"\w+", self.lesson.title.replace("'", "")))
        return textwrap.wrap(f"{self.number} {words}", _LONGEST_SHEET_NAME)[0]

    def _changes(self, page: Page, panel: Panel) -> list[Any]:
        """The arguments of SIR_MODEL after its timesteps."""
        if not self.changes:
            return []
        panel.heading("Changes")
        for k, word in enumerate(("from time", "name", "new value")):
            panel.sheet.write(panel.row, panel.left + k, word, styles.HEADER | {"align": "left"})
        panel.row += 1
        rows = [[change.time, change.name, change.value] for change in self.changes]
        cells = _cells(panel, rows, _time_format(self.lesson.span[0]))
        return ["PRECISE", "", page.define("changes", cells)]


def _as_shown(lesson: LessonFile, model: Model) -> list[list[Any]]:
    """A flow's rate goes last, where a long one has room."""
    if holds_equations(lesson.model):
        return [row for row in lesson.model if any(cell is not None for cell in row)]
    rows = [
        [one.source or None, one.target or None, one.counter or None, one.rate]
        for one in flows(lesson.model, KnownNames.of_model(model))
    ]
    return [["from", "to", "count as", "rate"], *rows]


def _input(value: LessonValue) -> Input:
    """It is named by its row, since a spreadsheet refuses a name such as R or I2."""
    is_text = isinstance(value.usual, str)
    return Input(
        (value.meaning or value.name) if len(value.meaning) <= _LONGEST_LABEL else "(see below)",
        value.name,
        value.usual,
        inputs.ANY_TEXT if is_text or value.is_date else inputs.NO_DATE,
        styles.TIME if value.is_date else inputs.PLAIN_NUMBER,
        f"value_{value.row}",
    )


def _long_meanings(panel: Panel, values: Sequence[LessonValue]) -> None:
    for value in values:
        if len(value.meaning) > _LONGEST_LABEL:
            panel.text(f"{value.name}: {value.meaning}")


def _time_format(t_start: float) -> str:
    return styles.TIME if t_start >= FIRST_DATE else styles.GENERAL


def _cells(panel: Panel, rows: Sequence[Sequence[Any]], first: str = styles.GENERAL) -> Formula:
    """A range for a function to read. `first` is the format of its first column."""
    top, panel.row = panel.row, panel.row + len(rows)
    values = [[date_serial(c) if isinstance(c, dt.date) else c for c in row] for row in rows]
    for k, row in enumerate(values, top):
        for j, (cell, beside) in enumerate(pairwise([*row, None])):
            style = styles.TEXT | {"num_format": styles.GENERAL if j else first}
            # Text runs on over blank cells, but a filled one would cut it off.
            panel.sheet.write(k, panel.left + j, cell, style | {"text_wrap": beside is not None})
            if isinstance(cell, str) and beside is not None:
                panel.sheet.make_room(k, panel.part(j, 1).lines_for(cell) * styles.ROW_PIXELS)
    address = xl_range_abs(top, panel.left, panel.row - 1, panel.left + len(rows[0]) - 1)
    return Formula(address, values, may_have_blanks=any(None in row for row in values))


def _question(asked: OwnQuestion, answer: float, follows_inputs: bool) -> Question:
    """Its answer is a bare number, so no metric can reach the page."""
    tolerance = f"{asked.within:.10g}" if asked.within else f"{100 * asked.share:.10g}%"
    points = f"{asked.points:g} point{'s' * (asked.points != 1)}"
    return Question(
        f"{asked.text} (To within ±{tolerance}, for {points}.)",
        constant(answer),
        within=asked.tolerance(answer),
        follows_inputs=follows_inputs,
        points=asked.points,
    )


def _ask(page: Page, questions: Sequence[Question]) -> None:
    """A page keeps one line for each question, so the longer ones need more."""
    page.questions(*questions)
    whole = page.whole()
    asked = whole.part(0, QUESTION_COLUMNS)
    whole.row += sum(asked.lines_for(text) - 1 for text, _ in page.asked.values())


def _rows(t_start: float, t_end: float) -> int:
    """At round times, where those draw a smooth curve and are not too many."""
    counts = (round((t_end - t_start) / step, 9) for step in _ROUND_STEPS)
    return 1 + next((int(n) for n in counts if n.is_integer() and 40 <= n <= 400), 200)


def _chart(table: Block, time_format: str) -> Chart:
    names = table.rows[0][1 : 1 + _MOST_CURVES]
    spare = cycle([hue for hue in styles.COLOURS if hue not in names] or styles.COLOURS)
    curves = [
        Curve(
            name,
            table[0],
            table[k],
            name if name in styles.COLOURS else next(spare),
            "dash" if k > len(styles.COLOURS) else "solid",
        )
        for k, name in enumerate(names, 1)
    ]
    title = "The curves" if len(names) == table.width - 1 else f"The first {len(names)} curves"
    x_title = "Date" if time_format == styles.TIME else "Time (in the unit of the rates)"
    y_title = "Number in the compartment"
    return Chart(title, x_title, y_title, curves, time_format, styles.GENERAL, from_zero=False)
