"""Cells as people fill them."""

import datetime as dt
import sys
from decimal import Decimal

import numpy as np
import pytest

from sir_xl.cells.values import scalars
from sir_xl.solver import InvalidInput
from sir_xl.udfs import SIR
from tests.support.results import assert_error


@pytest.mark.parametrize(
    ("cell", "expected"),
    [
        (" 990 ", 990),
        ("\u00a0990\u200b", 990),
        ("1E-3", 0.001),
        ("1,5e\u22123", 0.0015),
        ("30%", 0.3),
        ("12,5\u202f%", 0.125),
        ("1/7", 1 / 7),
        ("365 / 13", 365 / 13),
        ("0,3", 0.3),
        ("0,125", 0.125),
        ("1234,567", 1234.567),
        (".5", 0.5),
        ("1.000", 1),
        ("1,000,000", 1e6),
        ("1.000.000", 1e6),
        ("1,000.5", 1000.5),
        ("1.000,5", 1000.5),
        ("1 000", 1000),
        ("1\u00a0000,25", 1000.25),
        ("1\u2019000", 1000),
        ("\u22125", -5),
        ("+5", 5),
        (Decimal("990.50"), 990.5),
        (np.int64(7), 7),
        (np.float32(0.5), 0.5),
        ([[3]], 3),
        (((3.0,),), 3),
        (-2146826243.0, -2146826243.0),
    ],
)
def test_numbers(cell, expected):
    result = scalars.number("beta", cell)
    assert result == expected
    assert type(result) is float


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        (None, "blank"),
        (" ", "blank"),
        ("1,000", "ambiguous. Type 1000 or 1.000"),
        ("-12,345", "ambiguous"),
        (True, "TRUE"),
        (np.False_, "FALSE"),
        (float("nan"), "nan"),
        (float("inf"), "inf"),
        (Decimal("sNaN"), "Enter a number"),
        pytest.param(10**400, "Enter a number", id="huge"),
        *[
            (text, f'"{text}"')
            for text in ["nan", "inf", "1e999", "ten", "1_000", "1 2", "1/0", "1 1/2", "1,2,3", "%"]
        ],
        ("#div/0!", "#DIV/0!"),
        (-2146826246, "#N/A"),
        (-2146826243, "#SPILL!"),
        (-2146826238, "#CALC!"),
        (dt.datetime(2026, 1, 7), "type =1/7"),
        ([[1, 2]], "1 x 2"),
        ("Error: Invalid input: gamma is 0.", "another formula's error"),
    ],
)
def test_refusals_name_the_argument_and_what_was_found(cell, message):
    with pytest.raises(InvalidInput, match=r"^beta ") as refusal:
        scalars.number("beta", cell)
    assert message in str(refusal.value)


@pytest.mark.parametrize(
    ("cell", "serial"),
    [
        (dt.date(2008, 1, 1), 39448),  # Microsoft's example in the help for DATEVALUE
        (dt.datetime(2008, 1, 1, 18, tzinfo=dt.UTC), 39448.75),
        (" 2008-01-01", 39448),
        ("2008-01-01T12:00", 39448.5),
    ],
)
def test_a_date_is_its_serial_number_where_a_time_is_wanted(cell, serial):
    assert scalars.time("t_start", cell) == serial


@pytest.mark.parametrize("cell", ["01/02/2024", "2024-13-01", "1.2.2024"])
def test_other_dates_in_text_are_not_guessed(cell):
    with pytest.raises(InvalidInput, match="2024-01-31"):
        scalars.time("t_start", cell)


def test_pyodides_null_is_a_blank():
    null = type("JsNull", (), {})()
    assert SIR(990, 10, 0, 0.3, 0.1, 0, 50, null, [[null]]) == SIR(990, 10, 0, 0.3, 0.1, 0, 50)
    assert "beta is blank" in SIR(990, 10, 0, null, 0.1, 0, 50)


def test_missing_scipy_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "scipy.integrate", None)
    assert_error(SIR(990, 10, 0, 0.3, 0.1, 0, 50), "scipy", "requirements.txt")
