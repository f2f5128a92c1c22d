"""The functions, called the way that xlwings' COM server calls them."""

import datetime as dt
from decimal import Decimal

import pytest

from sir_xl.catalog import functions
from tests.support import fake_windows
from tests.support.fake_windows import ComTime
from tests.support.reference import assert_matches, each_case, named
from tests.support.results import assert_error

OUTBREAK = (990.0, 10.0, 0.0, 0.3, 0.1)
EXAMPLE_3 = named("documented example 3")


@pytest.fixture(scope="module")
def windows():
    with fake_windows.windows_process() as process:
        yield process


@pytest.fixture
def call(windows):
    return lambda name, *arguments: windows.submit(fake_windows.call_udf, name, arguments).result()


def as_com(value):
    if isinstance(value, list):
        return tuple(map(as_com, value))
    return float(value) if isinstance(value, int) else value


@each_case
def test_reference_cases(call, case):
    assert_matches(case, call(case["function"], *map(as_com, case["args"])))


@pytest.mark.parametrize("blank", [None, ""])
def test_omitted_and_blank_options(call, blank):
    assert_matches(EXAMPLE_3, call("SIR", *OUTBREAK, 0.0, 50.0, blank, "RK45", blank))


@pytest.mark.parametrize("blank", [None, ""])
def test_a_blank_required_cell_is_not_zero(call, blank):
    assert_error(call("SIR", 990.0, 10.0, blank, 0.3, 0.1, 0.0, 50.0), "r_initial is blank")


def test_currency(call):
    assert_matches(EXAMPLE_3, call("SIR", Decimal("990.0000"), *OUTBREAK[1:], 0.0, 50.0))


def test_dates(call):
    start, end = (ComTime(2008, 1, day, tzinfo=dt.UTC) for day in (1, 11))
    assert [row[0] for row in call("SIR", *OUTBREAK, start, end, 2.0)] == ["t", 39448, 39458]
    assert_error(call("SIR_R0", 0.3, end), "gamma is a date", "=1/7")


@pytest.mark.parametrize(
    ("code", "name"),
    [(-2146826246, "#N/A"), (-2146826281, "#DIV/0!"), (-2146826243, "#SPILL!")],
)
def test_an_error_in_an_option_is_not_taken_for_a_blank(call, code, name):
    assert_error(call("SIR", *OUTBREAK, 0.0, 50.0, code), f"timesteps is {name}")


@pytest.mark.parametrize("times", [((5.0, 9.0),), ((5.0,), (9.0,), (None,)), (5.0, 9.0)])
def test_rows_columns_and_array_constants(call, times):
    assert [row[0] for row in call("SIR", *OUTBREAK, 0.0, 50.0, times)] == ["t", 5, 9]


def test_a_range_keeps_its_shape(call):
    assert_error(call("SIR_R0", ((0.3, 0.4),), 0.1), "beta", "1 x 2")


@pytest.mark.parametrize("function", functions().values(), ids=lambda function: function.name)
def test_xlwings_has_the_category_and_all_the_help(windows, function):
    registered = windows.submit(fake_windows.registration, function.name).result()
    assert registered["category"] == "Epidemic models"
    assert registered["call_in_wizard"]
    assert registered["ret"]["doc"] == function.help
    assert [(a["name"], a["doc"], "optional" in a) for a in registered["args"]] == [
        (a.name, a.help, a.optional) for a in function.arguments
    ]
