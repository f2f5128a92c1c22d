"""The committed workbooks, and two engines that recalculate them."""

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
NAMES = ["examples", "course", "fit"]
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


class InCalc:
    def __init__(self, calc, name, folder):
        self.calc, self.book = calc, read("libreoffice", name)
        copy = shutil.copy(path_of("libreoffice", name), folder)  # Calc puts a lock file beside it
        calc.open(Path(copy).as_uri())
        calc.recalculate()
        self.sheets = {}

    def set(self, sheet, address, value):
        self.calc.write(f"{sheet}!{address}", [["" if value is None else value]])
        self.sheets.clear()

    def get(self, sheet, address):
        if sheet not in self.sheets:
            self.sheets[sheet] = self.calc.read_sheet(sheet)
        cell = self.book[sheet][address]
        return self.sheets[sheet][cell.row - 1][cell.column - 1]


class InFormualizer:
    """It gets the file's constants and formulas, and none of the stored results."""

    def __init__(self, host, name, installed=True, wrap=lambda call: call):
        self.book, self.engine = read(host, name), formualizer.Workbook()
        prefix = "_xldudf_" if host == "excel-lite" else ""
        for function in functions().values() if installed else ():
            self.engine.register_function(prefix + function.name, wrap(function.call))
        for sheet in self.book:
            self.engine.add_sheet(sheet.title)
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
        cell = self.book[sheet][address]
        self.engine.set_value(sheet, cell.row, cell.column, value)
        self.engine.evaluate_all()

    def get(self, sheet, address):
        cell = self.book[sheet][address]
        return self.engine.get_value(sheet, cell.row, cell.column)
