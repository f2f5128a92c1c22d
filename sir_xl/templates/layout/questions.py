"""A question, and the cells that take and mark its answer."""

from dataclasses import dataclass

from xlsxwriter.utility import xl_rowcol_to_cell

from sir_xl.templates.layout import styles
from sir_xl.templates.layout.formulas import ABS, AND, IF, IFERROR, ISBLANK, ISNUMBER, Formula
from sir_xl.templates.layout.sheet import Sheet

RIGHT, NOT_YET = "Right", "Not yet"


@dataclass(frozen=True)
class Question:
    """An answer within `share` of `answer` is right, or within `within` if that is given."""

    text: str
    answer: Formula
    within: float | None = None
    share: float = 0.01
    number_format: str = styles.GENERAL


def answer_cell(sheet: Sheet, row: int, column: int, question: Question) -> None:
    sheet.write(row, column, None, styles.INPUT | {"num_format": question.number_format})
    typed = Formula(xl_rowcol_to_cell(row, column), None)
    slack = question.within or question.share * ABS(typed)  # the answer may be costly: use it once
    close = IFERROR(ABS(typed - question.answer) <= slack, False)
    verdict = IF(ISBLANK(typed), "", IF(AND(ISNUMBER(typed), close), RIGHT, NOT_YET))
    sheet.write(row, column + 1, verdict, styles.VERDICT)
    is_right = f'{xl_rowcol_to_cell(row, column + 1)}="{RIGHT}"'
    sheet.highlight((row, column + 1, row, column + 1), is_right, styles.GOOD)
