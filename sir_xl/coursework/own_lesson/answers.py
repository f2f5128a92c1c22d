"""The answers to a teacher's questions, and a trial of them over the ranges of the values."""

import math
import re
from collections.abc import Callable, Mapping
from decimal import Decimal
from itertools import product
from random import Random

from sir_xl import solver
from sir_xl.cells.results import descriptions
from sir_xl.coursework import Refused
from sir_xl.coursework.own_lesson.lesson_file import LessonFile, OwnQuestion
from sir_xl.coursework.own_lesson.sheets import CHANGES, MODEL, QUESTIONS, VALUES, fault
from sir_xl.solver import IntegrationFailed, InvalidInput
from sir_xl.solver.analysis.needed_values import NOT_USED
from sir_xl.templates.course.lesson import Values

_MOST_CORNERS, _MOST_INSIDE = 32, 48
# A smaller answer is zero but for the solver's own error, so no share of it can be asked for.
_NEARLY_ZERO = 1e-9


class Answers:
    """It remembers them, since each student's values are first tried and then laid out."""

    def __init__(self, lesson: LessonFile) -> None:
        self._lesson = lesson
        self._found: dict[tuple[float, ...], list[float]] = {}

    def of(self, values: Values) -> list[float]:
        """Refuses values that leave the model unsolved, or a question with no answer."""
        key = tuple(values[name] for name in self._lesson.ranges)
        if key not in self._found:
            self._found[key] = _solved(self._lesson, values)
        return self._found[key]

    def exist(self, values: Values) -> bool:
        try:
            self.of(values)
        except Refused:
            return False
        return True


def try_out(lesson: LessonFile, answers: Answers, warn: Callable[[str], None]) -> list[bool]:
    """For each question, whether students need different answers."""
    trials = _trials(lesson.ranges)
    found = [answers.of(values) for values in trials]
    _warn_of_slips(lesson, trials[0], warn)
    differ = []
    for k, question in enumerate(lesson.questions):
        lowest = max(one[k] - question.tolerance(one[k]) for one in found)
        highest = min(one[k] + question.tolerance(one[k]) for one in found)
        differ.append(lowest > highest)
        if not differ[-1]:
            warn(
                f"question {k + 1} (sheet {QUESTIONS}, row {question.row}) would be the same for "
                f"all: {(lowest + highest) / 2:.6g} is right for every student. To change that, "
                "vary a value that it depends on, or narrow its tolerance."
            )
    return differ


def _warn_of_slips(lesson: LessonFile, values: Values, warn: Callable[[str], None]) -> None:
    for item, reading in solver.explain(*lesson.built(values)):
        if item == "note":
            warn(f"its model has a note: {reading}")
    listed = descriptions.explanation(
        lesson.model, lesson.table(values), lesson.changes, descriptions.VALUES
    )
    asked = re.findall(r"\w+", " ".join(question.metric for question in lesson.questions))
    for value in lesson.values:
        if [value.name, NOT_USED] in listed and value.name not in asked:
            warn(
                f"{value.name} (sheet {VALUES}, row {value.row}) is not in the model or in a "
                "metric. Check its spelling, or delete the row."
            )


def _trials(ranges: Mapping[str, tuple[float, float, float]]) -> list[Values]:
    """Every choice if they are few. Else the middle, the corners and a sample of the rest."""
    lasts = [round((most - least) / step) for least, most, step in ranges.values()]
    random = Random(0)  # so that a file is always judged alike
    places = [tuple(last // 2 for last in lasts)]
    if math.prod(last + 1 for last in lasts) <= _MOST_CORNERS + _MOST_INSIDE:
        places += product(*(range(last + 1) for last in lasts))
    else:
        ends = [(0, last) for last in lasts]
        if 2 ** len(ends) <= _MOST_CORNERS:
            places += product(*ends)
        else:
            places += (tuple(map(random.choice, ends)) for _ in range(_MOST_CORNERS))
        places += (tuple(random.randint(0, last) for last in lasts) for _ in range(_MOST_INSIDE))
    return [
        {
            name: float(Decimal(str(least)) + Decimal(str(step)) * k)
            for (name, (least, _, step)), k in zip(ranges.items(), place, strict=True)
        }
        for place in places
    ]


def _solved(lesson: LessonFile, values: Values) -> list[float]:
    listed = ", ".join(f"{name} = {value:.10g}" for name, value in values.items())
    whom = f"a student with {listed}" if values else "every student"
    try:
        model, changes = lesson.built(values)
        solver.solve_model(model, *lesson.span, changes=changes)
    except (InvalidInput, IntegrationFailed) as complaint:
        raise _placed(lesson, f"{complaint} This was tried for {whom}") from None
    answers = []
    for number, question in enumerate(lesson.questions, 1):
        try:
            found = solver.summarize_model(model, *lesson.span, question.metric, changes)
            (answer,) = found.values()
            answers.append(_markable(question, answer, f"question {number}", whom))
        except (InvalidInput, IntegrationFailed) as complaint:
            raise fault(QUESTIONS, question.row, complaint) from None
    return answers


def _placed(lesson: LessonFile, complaint: str) -> Refused:
    """The readers name a table and a row, which here are a sheet and its row."""
    if place := re.search(r"\b(model|values|changes) row ([0-9]+)", complaint):
        return fault(place[1].title(), int(place[2]), complaint)
    for value in lesson.values:
        if complaint.startswith(f'"{value.name}" in values'):
            return fault(VALUES, value.row, complaint)
    return fault(f"{MODEL}, {VALUES} or {CHANGES}", None, complaint)


def _markable(question: OwnQuestion, answer: float | str, which: str, whom: str) -> float:
    if isinstance(answer, str):
        raise InvalidInput(f'{which} has the answer "{answer}". Ask for a number.')
    if not math.isfinite(answer):
        raise InvalidInput(
            f"{which} would be n/a for {whom}. Narrow the ranges, or ask for another metric."
        )
    if question.within is None and abs(answer) < _NEARLY_ZERO:
        raise InvalidInput(
            f"{which} would be 0, or nearly, for {whom}, and a tolerance in percent means nothing "
            "there. Give its tolerance as a plain number, such as 0.5, or narrow the ranges."
        )
    return answer
