"""The code from a workbook gives the same answers in WebAssembly as it does here."""

import pytest

from sir_xl.catalog import functions
from sir_xl.udfs import SIR_SENSITIVITY, SIR_STOCHASTIC
from tests.runtimes.pyodide.examples import FORMULAS, assert_same, outermost_call
from tests.support import chance
from tests.support.reference import CASES, assert_matches, each_case

# WebAssembly has no floating-point flags, so NumPy cannot warn or raise there as it does here.
FAILING = {
    "divides by zero": ("SIR_MODEL", [[[None, "X", "1/(t<1)"]], [["X", 0]], 0, 2]),
    "X is empty": ("SIR_MODEL", [[["X", None, "1"]], [["X", 1]], 0, 2]),
    "PRECISE": ("SIR", [990, 10, 0, 1e9, 0.1, 0, 50]),
    "#N/A": ("SIR", [990, 10, 0, "#N/A", 0.1, 0, 50]),
}
VERSIONS = """
import importlib.util, sys, pyodide, xlwings
def main(data):
    absent = [not importlib.util.find_spec(name) for name in ("sir_xl", "xlwings.pro")]
    return [sys.platform, pyodide.__version__, xlwings.__version__, all(absent)]
"""


@pytest.fixture(scope="module")
def calls():
    cases = {case["name"]: (case["function"], case["args"]) for case in CASES}
    return cases | {example: outermost_call(example) for example in FORMULAS} | FAILING


@pytest.fixture(scope="module")
def results(pyodide, calls):
    return dict(zip(calls, pyodide.call(calls.values()), strict=True))


def test_the_runtime_is_the_one_that_the_workbooks_ask_for(pyodide, stored):
    platform, version, xlwings, alone = pyodide.run(VERSIONS)
    assert (platform, version) == ("emscripten", stored["pyodideVersion"])
    assert f"xlwings=={xlwings}" in stored["requirements.txt"].split()
    assert alone


@each_case
def test_reference_case(case, results):
    assert_matches(case, results[case["name"]])


@pytest.mark.parametrize("example", FORMULAS, ids=lambda example: example[:40])
def test_example(example, calls, results):
    name, arguments = calls[example]
    assert_same(results[example], functions()[name].call(*arguments))


@pytest.mark.parametrize("words", FAILING)
def test_a_failure_is_explained(words, results):
    assert results[words].startswith("Error:")
    assert words in results[words]


@pytest.mark.parametrize("name", chance.CALLS)
def test_a_seed_gives_the_same_runs(pyodide, name):
    (result,) = pyodide.call([("SIR_STOCHASTIC", chance.CALLS[name])])
    assert result == SIR_STOCHASTIC(*chance.CALLS[name])


def test_a_seed_gives_the_same_samples(pyodide):
    values = [["name", "value", "min", "max"], ["S", 990, 500, 2000], ["I", 10, None, None]]
    values += [["R", 0, None, None], ["beta", 0.3, 0.2, 0.6], ["gamma", 0.1, 0.05, 0.15]]
    calls = [["SIR", values, 0, 100, "r0", "samples", None, 200, seed] for seed in (1, 7, 2**40)]
    results = pyodide.call([("SIR_SENSITIVITY", arguments) for arguments in calls])
    for arguments, result in zip(calls, results, strict=True):
        native = SIR_SENSITIVITY(*arguments)
        assert len(native) == 201
        assert [row[:3] for row in result] == [row[:3] for row in native]
        assert_same(result, native)
