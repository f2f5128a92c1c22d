"""A question, and the cells that take and mark its answer."""

from dataclasses import dataclass

import numpy as np
from xlsxwriter.utility import xl_rowcol_to_cell

from sir_xl.templates.layout import styles
from sir_xl.templates.layout.assignment import tag
from sir_xl.templates.layout.formulas import ABS, AND, IF, IFERROR, ISBLANK, ISNUMBER, Formula
from sir_xl.templates.layout.inputs import NO_DATE
from sir_xl.templates.layout.sheet import Sheet

RIGHT, NOT_YET = "Right", "Not yet"
# Enough to show in a table of whole people.
_CLEAR = 0.002


@dataclass(frozen=True)
class Question:
    """An answer within `share` of `answer` is right, or within `within` if that is given.

    Some inputs leave a question with no one answer, and then `is_clear` is false.
    """

    text: str
    answer: Formula
    within: float | None = None
    share: float = 0.01
    number_format: str = styles.GENERAL
    is_clear: bool = True
    follows_inputs: bool = True
    points: float = 1


def stands_out(places: Formula, scores: Formula, within: float) -> bool:
    """Whether the highest score is at neither end, and clear of all beyond `within` of it."""
    at, score = np.ravel(places.value), np.array(np.ravel(scores.value), dtype=float)
    best = int(np.nanargmax(score))
    rivals = score[np.abs(at - at[best]) > within]
    return 0 < best < len(at) - 1 and bool(
        np.nanmax(rivals) < score[best] - _CLEAR * abs(score[best])
    )


def answer_cell(sheet: Sheet, row: int, column: int, question: Question) -> None:
    sheet.write(row, column, None, styles.INPUT | {"num_format": question.number_format})
    typed = Formula(xl_rowcol_to_cell(row, column), None)
    slack = question.within or question.share * ABS(typed)  # the answer may be costly: use it once
    close = IFERROR(ABS(typed - question.answer) <= slack, False)
    verdict = IF(ISBLANK(typed), "", IF(AND(ISNUMBER(typed), close), RIGHT, NOT_YET))
    sheet.write(row, column + 1, verdict, styles.VERDICT)
    is_right = f'{xl_rowcol_to_cell(row, column + 1)}="{RIGHT}"'
    sheet.highlight((row, column + 1, row, column + 1), is_right, styles.GOOD)


def unmarked_cell(sheet: Sheet, row: int, column: int, question: Question, label: str) -> None:
    """For coursework. The rule only warns, since a right answer can look like a date."""
    sheet.write(row, column, None, styles.INPUT | {"num_format": question.number_format})
    sheet.validate(row, column, NO_DATE | {"error_type": "warning"})
    sheet.write(row, column + 1, tag(label), styles.MEANING)
