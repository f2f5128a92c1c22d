"""Formulas, from the built VBA through xlwings' DLL and COM server to Windows Python."""

import datetime as dt
from decimal import Decimal

import pytest

from sir_xl.catalog import functions
from sir_xl.udfs import SIR, SIR_FLOWS, SIR_R0, SIR_STOCHASTIC
from tests.runtimes.wine import calls, released
from tests.runtimes.wine.calls import assert_same
from tests.runtimes.wine.prefix import windows_path
from tests.runtimes.wine.vba_host import CellError, Cells, Omitted
from tests.support import chance, vba

OUTBREAK = (990, 10, 0, 0.3, 0.1)
EXAMPLE = (*OUTBREAK, 0, 50)
MARCH, APRIL = dt.datetime(2020, 3, 1), dt.datetime(2020, 4, 20)
# Each kind of argument as Excel passes it, and the same for the function called directly.
KINDS = {
    "cells": (SIR, map(Cells, EXAMPLE), EXAMPLE),
    "a blank option": (SIR, (*EXAMPLE, Cells(None), "BDF"), (*EXAMPLE, None, "BDF")),
    "an omitted option": (SIR, (*EXAMPLE, Omitted, "BDF"), (*EXAMPLE, None, "BDF")),
    "a blank that is needed": (SIR_R0, (Cells(None), 0.1), (None, 0.1)),
    "#N/A in a cell": (SIR, (*EXAMPLE, Cells(CellError(2042))), (*EXAMPLE, "#N/A")),
    "#SPILL! as a value": (SIR, (*EXAMPLE, CellError(2045)), (*EXAMPLE, "#SPILL!")),
    "#REF! in a range": (
        SIR,
        (*EXAMPLE, Cells([[5], [CellError(2023)]])),
        (*EXAMPLE, [[5], ["#REF!"]]),
    ),
    "dates": (SIR, (*OUTBREAK, Cells(MARCH), Cells(APRIL)), (*OUTBREAK, MARCH, APRIL)),
    "a date as a rate": (SIR_R0, (0.3, Cells(MARCH)), (0.3, MARCH)),
    "currency": (SIR_R0, (Cells(Decimal("0.3")), 0.1), (0.3, 0.1)),
    "a truth value": (SIR_R0, (Cells(True), 0.1), (True, 0.1)),
    "a 1-D constant": (SIR, (*EXAMPLE, [0, 7, 14]), (*EXAMPLE, [[0, 7, 14]])),
    "a range's shape": (SIR_R0, (Cells([[1, 2, 3], [4, 5, 6]]), 1), ([[1, 2, 3], [4, 5, 6]], 1)),
    "a whole column": (
        SIR,
        (*EXAMPLE, Cells([["Day"], [7], [14], *[[None]] * (2**20 - 3)])),
        (*EXAMPLE, [[7], [14]]),
    ),
    "text outside the code page": (SIR_FLOWS, ("βγ日本",), ("βγ日本",)),
    "100,000 rows": (SIR, (*EXAMPLE, 100_000), (*EXAMPLE, 100_000)),
}


def check(excel, by_workbook):
    """Makes each workbook's calls in one session. The workbook None is the add-in itself."""
    opening = [("open_workbook", windows_path(path)) for path in by_workbook if path]
    made = [(path, call) for path, made in by_workbook.items() for call in made]
    steps = [
        ("call", path.name if path else "sir_xl.xlam", call.function, *call.arguments)
        for path, call in made
    ]
    *results, starts = excel([*opening, *steps, ("starts",)])[len(opening) :]
    for (_, call), result in zip(made, results, strict=True):
        assert_same(result, call.native, call.text)
    assert starts == 1


def test_every_functions_examples(excel):
    examples = calls.examples()
    assert {call.function for call in examples} == set(functions())
    check(excel, {None: examples})


def test_a_seed_gives_the_same_runs(excel):
    made = list(chance.CALLS.values())
    results = excel([("call", "sir_xl.xlam", "SIR_STOCHASTIC", *call) for call in made])
    for call, result in zip(made, results, strict=True):
        assert [list(row) for row in result] == SIR_STOCHASTIC(*call)


def test_every_templates_formulas_through_its_forwarders(excel, tmp_path):
    by_workbook = {}
    for name, (content, made) in calls.workbooks().items():
        assert made, name
        (tmp_path / name).write_bytes(content)
        by_workbook[tmp_path / name] = made
    check(excel, by_workbook)


def test_released_workbooks_call_the_new_add_in(excel, release):
    examples, by_workbook = calls.examples(), {}
    for path in released.workbooks(release):
        by_workbook[path] = [
            next(c for c in examples if c.function == name and len(c.arguments) <= len(arguments))
            for name, arguments in vba.parameters(vba.modules(path)["Module1"]).items()
        ]
    assert len(by_workbook) == 3
    check(excel, by_workbook)


@pytest.fixture(scope="module")
def answers(excel):
    steps = [("call", "sir_xl.xlam", f.__name__, *passed) for f, passed, _ in KINDS.values()]
    return dict(zip(KINDS, excel(steps), strict=True))


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_of_argument(answers, kind):
    function, _, native = KINDS[kind]
    assert_same(answers[kind], function(*native), kind)
