"""Reads a teacher's lesson file, and refuses a row that is wrong."""

import datetime as dt
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sir_xl.cells import models
from sir_xl.cells.results.analysis import A_METRIC
from sir_xl.cells.tables.value_table import is_formula
from sir_xl.cells.values import scalars
from sir_xl.cells.values.kinds import shown, tidy
from sir_xl.coursework.own_lesson import sheets
from sir_xl.coursework.own_lesson.sheets import (
    CHANGES,
    LESSON,
    MODEL,
    QUESTIONS,
    VALUES,
    LessonCell,
    LessonRows,
    at,
    fault,
)
from sir_xl.solver import Change, InvalidInput, Model
from sir_xl.solver.core.times import span as checked_span
from sir_xl.templates.course.lesson import Values

USUAL_SHARE = 0.01
_ITEMS = "title", "introduction", "t_start", "t_end"
_VALUE_COLUMNS = {
    "name": "name|symbol",
    "value": "value",
    "min": "min(imum)?",
    "max": "max(imum)?",
    "step": "step",
    "meaning": "meaning|description",
}
_QUESTION_COLUMNS = {
    "question": "question|text",
    "metric": "metric( or formula)?|formula",
    "tolerance": "tolerance",
    "points": "points?|marks?",
}
_MODEL_HEADINGS = {"", "from", "to", "rate", "count as", "model", "preset", "equations"}
# A page tests each value for a blank in one formula, and Excel nests at most 64 IFs.
_MOST_VALUES = 50
_LONGEST_TITLE = 100
_MOST_STEPS = 1e9


@dataclass(frozen=True)
class LessonValue:
    """`limits` are (least, most, step), for a value that varies."""

    row: int
    name: str
    usual: float | str
    limits: tuple[float, float, float] | None
    meaning: str
    is_date: bool


@dataclass(frozen=True)
class OwnQuestion:
    """The tolerance is `within` if that is given, and else `share`."""

    row: int
    text: str
    metric: str
    within: float | None
    share: float
    points: float

    def tolerance(self, answer: float) -> float:
        return self.within or self.share * abs(answer)


@dataclass(frozen=True)
class LessonFile:
    """`model` and `changes` are the cells of their sheets, from row 1."""

    title: str
    introduction: list[str]
    span: tuple[float, float]
    model: list[list[Any]]
    values: list[LessonValue]
    changes: list[list[Any]] | None
    questions: list[OwnQuestion]

    @property
    def ranges(self) -> dict[str, tuple[float, float, float]]:
        return {value.name: value.limits for value in self.values if value.limits}

    def built(self, drawn: Values) -> tuple[Model, list[Change]]:
        return models.model(self.model, self.table(drawn), self.changes)

    def table(self, drawn: Values) -> list[list[Any]]:
        """Each value keeps its row, so that a message's "values row 3" is the sheet's."""
        table: list[list[Any]] = [[None, None] for _ in range(self.values[-1].row)]
        for value in self.values:
            table[value.row - 1] = [value.name, drawn.get(value.name, value.usual)]
        return table


def read(path: Path) -> LessonFile:
    found = sheets.read(path)
    title, introduction, span = _about(found[LESSON])
    model = _model(found[MODEL])
    values, changes = _values(found[VALUES]), _grid(CHANGES, found[CHANGES])
    questions = _questions(found[QUESTIONS])
    return LessonFile(title, introduction, span, model, values, changes, questions)


def _about(rows: LessonRows) -> tuple[str, list[str], tuple[float, float]]:
    introduction: list[str] = []
    given: dict[str, tuple[int, Any]] = {}
    item = ""
    for row, cells in sheets.table(
        LESSON, rows, {"item": "item", "value": "value"}, ["item"]
    ).items():
        # A blank item carries the introduction on.
        item = sheets.word(cells["item"].value) or item * (item == "introduction")
        value = cells["value"].value
        if item not in _ITEMS:
            complaint = f"the item is {shown(cells['item'].value)}"
            raise fault(LESSON, row, f"{complaint}. Enter one of {', '.join(_ITEMS)}")
        if item in given:
            raise fault(LESSON, row, f"{item} is in row {given[item][0]} too. Keep one")
        if item == "introduction":
            introduction += filter(None, map(_text, str(value or "").splitlines()))
        elif value is not None:
            given[item] = row, value
    for item in ("title", "t_end"):
        if item not in given:
            raise fault(LESSON, None, f"it gives no {item}. Add a row with that item and its value")
    row, title = given["title"][0], _text(given["title"][1])
    if len(title) > _LONGEST_TITLE:
        raise fault(LESSON, row, f"the title is too long. Cut it to {_LONGEST_TITLE} characters")
    times = []
    for item in ("t_start", "t_end"):
        row, value = given.get(item, (0, 0.0))
        with at(LESSON, row):
            times.append(scalars.time(item, value))
    with at(LESSON, row):
        checked_span(*times)
    return title, introduction, (times[0], times[1])


def _model(rows: LessonRows) -> list[list[Any]]:
    """A preset or equations may stand under the example's header, which only flows need."""
    grid = _grid(MODEL, rows) or [[]]
    header = {sheets.word(cell) for cell in grid[0]}
    if header <= _MODEL_HEADINGS and all(cell is None for row in grid[1:] for cell in row[1:]):
        grid = [[None], *(row[:1] for row in grid[1:])]
    typed = [cell for row in grid for cell in row if cell is not None]
    if not typed:
        raise fault(MODEL, None, "it is empty. Type a preset such as SIR, or equations, or flows")
    return [typed] if len(typed) == 1 else grid


def _grid(sheet: str, rows: LessonRows) -> list[list[Any]] | None:
    filled = sheets.filled(rows)
    if not filled:
        return None
    for number, row in filled:
        with at(sheet, number):
            for cell in row:
                _refuse_reference(cell)
    width = 1 + max(k for _, row in filled for k, cell in enumerate(row) if cell.value is not None)
    return [[cell.value for cell in row[:width]] for row in rows[: filled[-1][0]]]


def _refuse_reference(cell: LessonCell) -> None:
    if cell.refers_to_cells:
        raise InvalidInput(
            "a formula refers to other cells, so it would not follow each student's values. Write "
            "it with names and no =, as in R0*gamma."
        )


def _values(rows: LessonRows) -> list[LessonValue]:
    table = sheets.table(VALUES, rows, _VALUE_COLUMNS, ["name", "value"])
    if not 0 < len(table) <= _MOST_VALUES:
        raise fault(VALUES, None, f"it lists {len(table)} values. List 1 to {_MOST_VALUES}")
    known = [_text(cells["name"].value) for cells in table.values()]
    values: dict[str, LessonValue] = {}
    for row, cells in table.items():
        with at(VALUES, row):
            name = scalars.text("the name", cells["name"].value, "a name such as beta")
            if name in values:
                raise InvalidInput(f"{name} is in row {values[name].row} too. Keep one.")
            if name in ("t_start", "t_end"):
                raise InvalidInput(f"{name} is the same for all. Give it on sheet {LESSON} only.")
            limits, typed = _limits(cells), cells["value"].value
            usual: float | str
            if limits:
                usual = limits[0] if typed is None else _usual_of_range(typed, known)
            else:
                _refuse_reference(cells["value"])
                # Text is left to the reader of values, which knows formulas and declarations.
                usual = tidy(typed) if isinstance(typed, str) else scalars.time("the value", typed)
            is_date = any(isinstance(cells[key].value, dt.date) for key in ("value", "min"))
            values[name] = LessonValue(
                row, name, usual, limits, _text(cells["meaning"].value), is_date
            )
    return list(values.values())


def _usual_of_range(typed: Any, known: list[str]) -> float:
    if is_formula(typed, known):
        raise InvalidInput("it has both a formula and a range. Clear one of them.")
    return scalars.time("the value", typed)


def _limits(cells: Mapping[str, LessonCell]) -> tuple[float, float, float] | None:
    typed = {key: cells[key].value for key in ("min", "max", "step")}
    blank = [key for key, value in typed.items() if value is None]
    if len(blank) == len(typed):
        return None
    if blank:
        raise InvalidInput(f"{blank[0]} is blank. Give min, max and step, or none of them.")
    least, most = scalars.time("min", typed["min"]), scalars.time("max", typed["max"])
    step = scalars.rate("step", typed["step"])
    if most <= least:
        raise InvalidInput(f"max is {most:g}, which is not above min, {least:g}. Raise it.")
    steps = round((most - least) / step, 6) if step > 0 else 0
    if not 1 <= steps <= _MOST_STEPS:
        raise InvalidInput(
            f"step is {step:g}. Enter one from {(most - least) / _MOST_STEPS:g} up to max - min, "
            f"which is {most - least:g}."
        )
    return least, least + int(steps) * step, step


def _questions(rows: LessonRows) -> list[OwnQuestion]:
    questions = []
    table = sheets.table(QUESTIONS, rows, _QUESTION_COLUMNS, ["question", "metric"])
    for row, cells in table.items():
        with at(QUESTIONS, row):
            text = _text(cells["question"].value)
            if not text:
                raise InvalidInput("the question is blank. Type what the student is asked.")
            metric = scalars.text("the metric", cells["metric"].value, A_METRIC)
            typed = cells["points"].value
            points = 1 if typed is None else scalars.rate("points", typed)
            if points <= 0:
                raise InvalidInput(f"points is {points:g}. Enter a number above zero.")
            tolerance = _tolerance(cells["tolerance"])
            questions.append(OwnQuestion(row, text, metric, *tolerance, points))
    if not questions:
        raise fault(QUESTIONS, None, "it has no questions. Add a row for each under the header")
    return questions


def _tolerance(cell: LessonCell) -> tuple[float | None, float]:
    if cell.value is None:
        return None, USUAL_SHARE
    typed, is_share = cell.value, cell.is_percent
    if isinstance(typed, str):
        typed, is_share = typed.strip().removeprefix("±"), "%" in typed
    size = scalars.rate("the tolerance", typed)
    if size <= 0 or (is_share and size >= 1):
        raise InvalidInput(
            f"the tolerance is {f'{100 * size:g}%' if is_share else f'{size:g}'}. Enter a share "
            "below 100%, such as 1%, or a number above zero, such as 0.5."
        )
    return (None, size) if is_share else (size, USUAL_SHARE)


def _text(value: Any) -> str:
    text = f"{value:.15g}" if isinstance(value, float) else str(value or "")
    return tidy(re.sub("[\x00-\x1f\ufffe\uffff]", " ", text))
