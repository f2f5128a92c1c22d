"""The committed workbooks, and two engines that recalculate them."""

import io
import shutil
from functools import cache
from pathlib import Path

import formualizer
import openpyxl
import pytest
from openpyxl.utils import rows_from_range
from openpyxl.worksheet.formula import ArrayFormula

from sir_xl.catalog import functions
from tests.support.tools import PROJECT

HOSTS = ["excel-windows", "excel-lite", "libreoffice"]
NAMES = ["examples", "course", "fit", "model"]
each_name = pytest.mark.parametrize("name", NAMES)


def path_of(host, name):
    return PROJECT / "workbooks" / host / f"{name}.{'xlsm' if host == 'excel-windows' else 'xlsx'}"


@cache
def read(host, name, stored=False):
    return openpyxl.load_workbook(path_of(host, name), data_only=stored)


def filled(sheet):
    return [cell for row in sheet.iter_rows() for cell in row if cell.value is not None]


def find(sheet, text):
    """The first cell whose text starts so."""
    return next(c for c in filled(sheet) if isinstance(c.value, str) and c.value.startswith(text))


def input_cell(sheet, symbol):
    """The address of the cell to the right of a symbol."""
    return next(c for c in filled(sheet) if c.value == symbol).offset(0, 1).coordinate


def result_cell(sheet, label):
    return f"F{find(sheet, label).row}"


def table_at(book, sheet, corner, height, width):
    return [
        [book.get(sheet, corner.offset(k, j).coordinate) for j in range(width)]
        for k in range(height)
    ]


class InCalc:
    def __init__(self, calc, name, folder):
        self.calc, self.book = calc, read("libreoffice", name)
        copy = shutil.copy(path_of("libreoffice", name), folder)  # Calc puts a lock file beside it
        calc.open(Path(copy).as_uri())
        calc.recalculate()
        self.sheets = {}

    def set(self, sheet, address, value):
        self.fill(sheet, self.book[sheet][address], [[value]])

    def fill(self, sheet, corner, rows):
        last = corner.offset(len(rows) - 1, len(rows[0]) - 1)
        cells = [["" if value is None else value for value in row] for row in rows]
        self.calc.write(f"{sheet}!{corner.coordinate}:{last.coordinate}", cells)
        self.sheets.clear()

    def get(self, sheet, address):
        if sheet not in self.sheets:
            self.sheets[sheet] = self.calc.read_sheet(sheet)
        cell = self.book[sheet][address]
        return self.sheets[sheet][cell.row - 1][cell.column - 1]


def _names_alone(book):
    """Empty sheets with the book's defined names, which formualizer takes only from a file."""
    bare, saved = openpyxl.Workbook(), io.BytesIO()
    bare.remove(bare.active)
    bare.defined_names = book.defined_names
    for sheet in book:
        bare.create_sheet(sheet.title).defined_names = sheet.defined_names
    bare.save(saved)
    return saved.getvalue()


class InFormualizer:
    """It gets the file's constants and formulas, and none of the stored results.

    `book` is an openpyxl workbook to use in place of the committed file.
    """

    def __init__(self, host, name, installed=True, wrap=lambda call: call, book=None):
        self.book = read(host, name) if book is None else book
        self.engine = formualizer.Workbook.from_bytes(_names_alone(self.book))
        prefix = "_xldudf_" if host == "excel-lite" else ""
        for function in functions().values() if installed else ():
            self.engine.register_function(prefix + function.name, wrap(function.call))
        for sheet in self.book:
            self._copy(sheet)
        self.engine.evaluate_all()

    def _copy(self, sheet):
        areas = sheet.array_formulae.values()
        spilled = {address for area in areas for row in rows_from_range(area) for address in row}
        for cell in filled(sheet):
            where = sheet.title, cell.row, cell.column
            if isinstance(cell.value, ArrayFormula):
                self.engine.set_formula(*where, cell.value.text)
            elif cell.data_type == "f":
                self.engine.set_formula(*where, cell.value)
            elif cell.coordinate not in spilled:
                self.engine.set_value(*where, cell.value)

    def set(self, sheet, address, value):
        self.fill(sheet, self.book[sheet][address], [[value]])

    def fill(self, sheet, corner, rows):
        for k, row in enumerate(rows):
            for j, value in enumerate(row):
                self.engine.set_value(sheet, corner.row + k, corner.column + j, value)
        self.engine.evaluate_all()

    def get(self, sheet, address):
        cell = self.book[sheet][address]
        return self.engine.get_value(sheet, cell.row, cell.column)
