"""A file stores its numbers in one way everywhere, but a spreadsheet reads text by the locale."""

import re

import openpyxl
import pytest
from openpyxl.formula import Tokenizer
from openpyxl.worksheet.datavalidation import DataValidation

from tests.support.workbooks import each_name, filled, read

# A decimal alone, or in a criterion such as >0.5.
DECIMAL_TEXT = re.compile(r"\s*[<>=]*[-+]?\d*[.,]\d+(e[-+]?\d+)?%?\s*", re.IGNORECASE)
CONVERSION = re.compile(r"(TEXT|VALUE|DOLLAR|DATEVALUE)\(")


def faults(sheet, stored):
    """Each thing on a sheet that would mean something else where decimals have a comma."""
    formulas = [
        f"={f}" for area in sheet.conditional_formatting for r in area.rules for f in r.formula
    ]
    for rule in sheet.data_validations.dataValidation:
        if rule.type == "list" and rule.formula1.startswith('"'):
            yield from filter(DECIMAL_TEXT.fullmatch, rule.formula1.strip('"').split(","))
        else:
            formulas += [f"={bound}" for bound in (rule.formula1, rule.formula2) if bound]
    for cell in filled(sheet):
        if cell.data_type == "f":
            formulas.append(getattr(cell.value, "text", cell.value))
        elif cell.data_type == "s" and DECIMAL_TEXT.fullmatch(cell.value):
            yield cell.value
    for formula in formulas:
        yield from faults_in_formula(formula, stored)


def faults_in_formula(formula, stored):
    texts = [token.value for token in Tokenizer(formula).items]
    for before, text, after in zip(["", *texts], texts, [*texts[1:], ""], strict=False):
        is_decimal_text = text.startswith('"') and DECIMAL_TEXT.fullmatch(text.strip('"'))
        # A number made into text takes the locale's separator. Prose and labels may; arguments not.
        becomes_text = text == "FIXED(" or ("&" in (before, after) and is_number(text, stored))
        is_passed_as_text = re.search(r"(?i)sir\w*\(", formula) and becomes_text
        if is_decimal_text or CONVERSION.fullmatch(text) or is_passed_as_text:
            yield text


def is_number(operand, stored):
    if operand in stored.defined_names:
        operand = stored.defined_names[operand].attr_text.rpartition("!")[2].partition(":")[0]
    if re.fullmatch(r"\$?[A-Z]+\$?\d+", operand):
        return isinstance(stored[operand.replace("$", "")].value, int | float)
    return DECIMAL_TEXT.fullmatch(operand)


@each_name
def test_nothing_depends_on_the_decimal_separator(host, name):
    stored = read(host, name, stored=True)
    found = [(s.title, fault) for s in read(host, name) for fault in faults(s, stored[s.title])]
    assert found == []


@pytest.mark.parametrize(
    "content",
    [
        "0.5",
        '=COUNTIF(B1:B9,">0.5")',
        '=TEXT(B1,"0")',
        "=VALUE(C1)",
        "=SIR(FIXED(B1))",
        '=SIR_FLOWS("S -> I: "&B1)',
    ],
)
def test_the_rule_catches_a_cell(content):
    sheet = openpyxl.Workbook().active
    sheet.append([content, 0.5])
    assert list(faults(sheet, sheet))


def test_the_rule_catches_a_list():
    sheet = openpyxl.Workbook().active
    sheet.add_data_validation(DataValidation("list", formula1='"2,1,0.5"'))
    assert list(faults(sheet, sheet)) == ["0.5"]
