"""In a newer Pyodide a blank is jsnull, not None, and older xlwings passes it on unchanged.

That Pyodide has no NumPy here. So it shows what a blank is, and that the code sees one; whole
calls run in the older Pyodide, with the newer one's JsNull class.
"""

from sir_xl.catalog import functions
from sir_xl.cells.results.spill import is_error
from sir_xl.cells.values.ranges import grid
from tests.runtimes.pyodide.examples import FORMULAS, assert_same, outermost_call

TRAITS = """
def traits(blank):
    from pyodide.ffi import jsnull
    kind = type(blank)
    return [kind.__module__, kind.__name__, repr(blank), bool(blank), blank is jsnull]
"""
REAL = """
def main(cells):
    return traits(cells[0])
"""
ADOPTED = """
import pyodide.ffi
def main(source):
    exec(source, vars(pyodide.ffi))
    return traits(pyodide.ffi.jsnull)
"""
# NumPy is needed to import the code, and its types to test a cell against; nothing is computed.
BLANKS = """
import sys
from unittest.mock import MagicMock
def main(data):
    types = "ndarray generic bool_ number integer floating float64 datetime64 timedelta64"
    numpy = MagicMock(**{name: type(name, (), {}) for name in types.split()})
    sys.modules.update({"numpy": numpy, "numpy.typing": numpy.typing})
    exec(data["code"], {"__name__": "main"})
    from sir_xl_bundle.cells.values.ranges import is_omitted
    return [is_omitted(argument) for argument in data["arguments"]]
"""
FLOWS = [["S", "I", "0.3*S*I/1000"], [None] * 3, ["I", None, "0.1*I"], [None] * 3]
WITH_BLANKS = [
    ("SIR", [990, 10, 0, 0.3, 0.1, 0, 50, None, None]),
    ("SIR_MODEL", [FLOWS, [["S", 990], ["I", 10], [None, None]], 0, 50]),
]


def test_the_adopted_jsnull_is_like_the_real_one(pyodide, newer_pyodide):
    real = newer_pyodide.run(TRAITS + REAL, [None])
    assert real == ["pyodide.ffi", "JsNull", "jsnull", False, True]
    assert pyodide.run(TRAITS + ADOPTED, newer_pyodide.jsnull_source()) == real


def test_the_code_loads_in_a_newer_pyodide_and_knows_its_blanks(newer_pyodide):
    data = {"code": newer_pyodide.code, "arguments": [None, [[None]], [[0]], [[False]]]}
    assert newer_pyodide.run(BLANKS, data) == [True, True, False, False]


def test_blank_cells_and_omitted_arguments_change_no_result(pyodide, newer_pyodide):
    calls = [*WITH_BLANKS, *map(outermost_call, FORMULAS)]
    required_blank = ("SIR", [990, 10, 0, None, 0.1, 0, 50])
    *results, error = pyodide.call([*calls, required_blank], jsnull=newer_pyodide.jsnull_source())
    for (name, arguments), result in zip(calls, results, strict=True):
        assert not is_error(result), result
        assert_same(result, functions()[name].call(*map(grid, arguments)))
    assert error == functions()["SIR"].call(*required_blank[1])
