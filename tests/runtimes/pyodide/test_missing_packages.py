"""Whoever pastes main.py may forget requirements.txt, or the restart after it."""

import pytest

from sir_xl.catalog import functions
from sir_xl.cells.results.spill import is_error
from sir_xl.hosts.checks import EXAMPLE_ARGUMENTS
from tests.runtimes.pyodide.examples import FORMULAS, assert_same, outermost_call


def test_without_scipy_each_example_works_or_says_what_to_add(pyodide):
    calls = [("SIR", EXAMPLE_ARGUMENTS), *map(outermost_call, FORMULAS)]
    results = pyodide.call(calls, packages=["numpy"])
    assert is_error(results[0])
    for (name, arguments), result in zip(calls, results, strict=True):
        if is_error(result):
            assert "scipy" in result and "requirements.txt" in result, name
            assert "unexpected" not in result.lower(), name
        else:
            assert_same(result, functions()[name].call(*arguments))


def test_without_numpy_the_code_says_what_to_add_as_it_loads(pyodide):
    with pytest.raises(RuntimeError, match=r"ImportError: .*numpy and scipy to requirements\.txt"):
        pyodide.call([], packages=[])
