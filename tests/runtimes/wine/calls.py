"""The calls to send through the chain, gathered so that a new function or workbook joins them."""

import re
from dataclasses import dataclass, replace
from unittest import mock

import numpy as np
import pytest

from sir_xl import formula, hosts, templates
from sir_xl.catalog import functions
from sir_xl.cells.values.ranges import grid, is_single
from sir_xl.templates.layout.book import Book
from sir_xl.templates.layout.editions import EDITIONS
from sir_xl.templates.layout.formulas import constant
from tests.runtimes.wine.vba_host import Cells, Omitted

# An address or a defined name reaches VBA as a Range; the result of other formulas, as values.
_REFERENCE = re.compile(r"(?!TRUE$|FALSE$)('[^']+'!)?[A-Za-z_$][\w$.:!]*|INDEX\(.*")


@dataclass
class Call:
    text: str
    function: str
    arguments: list
    native: object


def examples():
    """Each call in each function's examples, with its arguments as typed constants."""
    calls = []

    def spy(function):
        def record(*given):
            passed = [Omitted if value is None else _plain(value) for value in given]
            calls.append(Call(example, function.name, passed, function.call(*given)))
            return calls[-1].native

        return replace(function, call=record)

    spies = {name: spy(function) for name, function in functions().items()}
    with mock.patch.object(formula, "functions", lambda: spies):
        for function in functions().values():
            for example in function.examples:
                formula.evaluate(example)
    return calls


def workbooks():
    """The Windows workbooks by name: each one's bytes, and the calls that its formulas make."""
    edition, pending, made = EDITIONS[hosts.EXCEL_WINDOWS], [], {}
    real_call, real_finish = edition.call, Book.finish

    def call(function, *arguments):
        result = real_call(function, *arguments)
        passed = [_passed(constant(edition.argument(argument))) for argument in arguments]
        pending.append(Call(result.text, function, passed, result.value))
        return result

    def finish(book):
        content = real_finish(book)
        made[content] = pending.copy()
        pending.clear()
        return content

    with mock.patch.object(edition, "call", call), mock.patch.object(Book, "finish", finish):
        files = templates.files(hosts.EXCEL_WINDOWS)
    return {name: (content, made[content]) for name, content in files.items()}


def assert_same(result, native, text):
    """Another platform's arithmetic moves the last digits, and a fit's search magnifies that."""
    # One row comes back as a flat array.
    rows = [result] if isinstance(result, list) and not isinstance(result[0], list) else result
    ours, theirs = grid(rows), grid(native)
    assert np.shape(ours) == np.shape(theirs), f"{text} gave {str(result)[:300]}"
    for row, expected in zip(ours, theirs, strict=True):
        assert row == list(map(_nearly, expected)), text


def _nearly(cell):
    return cell if isinstance(cell, str) else pytest.approx(cell, rel=1e-5, abs=1e-7)


def _passed(argument):
    value = _plain(argument.value)
    if not _REFERENCE.fullmatch(argument.text):
        return value if argument.text else Omitted
    return Cells(grid(value)[0][0] if is_single(grid(value)) else value)


def _plain(value):
    """Built-in types only, since the value is pickled for another Python."""
    if isinstance(value, list | tuple | np.ndarray):
        return [[_plain(cell) for cell in row] for row in grid(value)]
    return value.item() if isinstance(value, np.generic) else value
