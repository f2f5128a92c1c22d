"""Every function's examples as calls, and what it means for two Pythons to agree on them."""

from dataclasses import replace
from unittest import mock

import pytest

from sir_xl import formula
from sir_xl.catalog import functions
from sir_xl.cells.values.ranges import grid

FORMULAS = [example for function in functions().values() for example in function.examples]


def outermost_call(example):
    """The function and its arguments, with any call among them worked out by this Python."""
    calls = []

    def recording(function):
        def call(*arguments):
            calls.append((function.name, arguments))
            return function.call(*arguments)

        return replace(function, call=call)

    recorders = {name: recording(function) for name, function in functions().items()}
    with mock.patch.object(formula, "functions", lambda: recorders):
        formula.evaluate(example)
    return calls[-1]


def assert_same(result, native):
    """Text is equal. Numbers get room for another SciPy, whose optimisers stop elsewhere."""
    assert isinstance(result, list) == isinstance(native, list), result
    for row, wanted in zip(grid(result), grid(native), strict=True):
        assert list(row) == [
            cell if isinstance(cell, str) else pytest.approx(cell, rel=1e-6, abs=1e-9)
            for cell in wanted
        ]
