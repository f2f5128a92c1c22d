"""A student at work, with openpyxl."""

import re

import openpyxl

from tests.support.answers import LESSONS
from tests.support.workbooks import filled, find

# Where the list of assigned inputs shows those that stand in tables.
_IN_TABLES = {
    6: r"row 2: S (?P<S_2>\d+), .*row 4: S (?P<S_4>\d+), I (?P<I_4>\d+)$",
    9: r"day (?P<start>\d+), name beta, value (?P<during>[\d.]+); "
    r"row 2: from day (?P<end>\d+), name beta, value (?P<after>[\d.]+)",
    13: ".*".join(rf"name {name}, value (?P<{name}>[\d.]+)" for name in ("Prey", *"abkd")),
    15: r"fatal = .*?, .*?, (?P<fatal>[\d.]+); contacts of young = (?P<contacts>[\d.]+).*, "
    r"(?P<contacts_old>[\d.]+)$",
}


def answers_of(book):
    """Worked out from the inputs that the workbook shows, by label."""
    answers = {}
    for sheet in (sheet for sheet in book if sheet.title[0].isdecimal()):
        lesson = int(sheet.title.split()[0])
        shown = find(sheet, "Your assigned inputs").offset(1, 0).value
        given = dict(re.findall(r"(?:^|; )(\w+) = ([\d.e-]+)(?=;|$)", shown))
        given |= re.search(_IN_TABLES.get(lesson, ""), shown).groupdict()
        worked = LESSONS[lesson - 1](**{name: float(value) for name, value in given.items()})
        answers |= {f"{lesson}.{k}": float(f"{x:.3g}") for k, x in enumerate(worked, 1)}
    return answers


def answer_cells(book):
    cells = (cell for sheet in book for cell in filled(sheet))
    return {c.value.split()[-1]: c.offset(0, -1) for c in cells if str(c.value).startswith("← ")}


def answered(path, answers=None):
    """The workbook with these answers typed in, or else the right ones."""
    book = openpyxl.load_workbook(path)
    cells = answer_cells(book)
    for label, answer in (answers_of(book) if answers is None else answers).items():
        cells[label].value = answer
    return book


def marks_in(path, sheet=0):
    header, *rows = openpyxl.load_workbook(path, data_only=True).worksheets[sheet].values
    return [dict(zip(header, row, strict=True)) for row in rows]
