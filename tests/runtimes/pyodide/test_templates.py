"""Every call in the Lite workbooks gives the same result in Pyodide as it does here.

A workbook's stored results are this Python's, so they would hide a fault that only Pyodide has.
"""

import pytest

from sir_xl import templates
from sir_xl.cells.results.spill import is_error
from sir_xl.cells.values.ranges import grid
from tests.runtimes.pyodide.template_calls import calls_as_shipped, calls_in_use

each_workbook = pytest.mark.parametrize("name", templates.WORKBOOKS)

# Round-off may change the steps that an ODE solver picks, and so its result, within its accuracy.
RELATIVE, ABSOLUTE = 1e-6, 1e-9
# A loss is flat at its optimum: settled to eight digits, it pins the estimates to four.
FITS, RELATIVE_IN_A_FIT = ("SIR_FIT", "SIR_MODEL_FIT"), 1e-4


@pytest.fixture(scope="module")
def in_use(node, lite_files):
    return {name: calls_in_use(name, lite_files[f"{name}.xlsx"]) for name in templates.WORKBOOKS}


@pytest.fixture(scope="module")
def made(in_use, lite_files):
    """The calls that each workbook makes, as shipped or in use."""
    return {
        name: calls_as_shipped(name, lite_files[f"{name}.xlsx"])
        + [call for call in calls if call.arguments is not None]
        for name, calls in in_use.items()
    }


@pytest.fixture(scope="module")
def replayed(pyodide, made):
    """Pyodide's results by `as_text`, so that a repeated call is made once."""
    distinct = {as_text(call): call for calls in made.values() for call in calls}
    results = pyodide.call([(call.function, call.arguments) for call in distinct.values()])
    return dict(zip(distinct, results, strict=True))


def as_text(call):
    return f"{call.function}{call.arguments}"


def first_difference(call, result):
    """Where the result is not the native one, in words; or None."""
    rows, native_rows = grid(result), grid(call.native)
    if (len(rows), len(rows[0])) != (len(native_rows), len(native_rows[0])):
        return f"has another size: {str(result)[:300]}"
    for number, (row, native_row) in enumerate(zip(rows, native_rows, strict=True), 1):
        for cell, native, heading in zip(row, native_row, native_rows[0], strict=True):
            if cell != nearly(native, call.function, str(heading)):
                return f"has {cell!r} for {native!r} in row {number}, under {heading!r}"
    return None


def nearly(native, function, heading):
    if isinstance(native, str):
        return native
    if function not in FITS:
        return pytest.approx(native, rel=RELATIVE, abs=ABSOLUTE)
    # A band of counts has whole ends, which the least change in the fit may tip to the next count.
    is_whole_end = heading.endswith((" lower_95", " upper_95")) and native == round(native)
    return pytest.approx(native, rel=RELATIVE_IN_A_FIT, abs=1 if is_whole_end else ABSOLUTE)


@each_workbook
def test_no_call_is_left_out(in_use, name):
    """If this fails, `calls_in_use` must type in whatever the sheet is waiting for."""
    assert in_use[name]
    assert [call.place for call in in_use[name] if call.arguments is None] == []
    assert {call.place: call.native for call in in_use[name] if is_error(call.native)} == {}


@each_workbook
def test_each_call_gives_the_native_result(made, replayed, name):
    differences = set()
    for call in made[name]:
        if difference := first_difference(call, replayed[as_text(call)]):
            differences.add(f"{call.place}: {call.function} {difference}")
    assert not differences, "\n".join(sorted(differences))
