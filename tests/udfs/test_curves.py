"""Arguments, limits and messages of the four curve functions."""

import datetime as dt

import pytest

from sir_xl.udfs import SIR, SIR_EULER, SIR_R0, SIR_RK4
from tests.support.results import assert_error, columns

OUTBREAK = (990, 10, 0, 0.3, 0.1)


@pytest.mark.parametrize(
    ("timesteps", "times"),
    [
        (1, [0]),
        (3.9, [0, 25, 50]),
        (0.3 / 0.1, [0, 25, 50]),
        ([[3]], [0, 25, 50]),
        ([[5, 7.5, 50]], [5, 7.5, 50]),
        ([["Day"], [0], [None], ["7"], [""], [None]], [0, 7]),
        ([[7], [None]], [7]),
        ([0, 50 + 1e-12], [0, 50 + 1e-12]),
    ],
)
@pytest.mark.parametrize("method", ["RK45", "PRECISE"])
def test_output_times(timesteps, times, method):
    assert columns(SIR(*OUTBREAK, 0, 50, timesteps, method))["t"].tolist() == times


@pytest.mark.parametrize("method", ["RK45", "BDF", "PRECISE"])
def test_listed_times_lie_on_the_same_curve(method):
    even = SIR(*OUTBREAK, 0, 50, 6, method)
    assert SIR(*OUTBREAK, 0, 50, [[10], [40]], method)[1:] == [even[2], even[5]]


def test_a_whole_column_of_times():
    column = [["t"], [1], [2]] + [[None]] * 1_048_573
    assert columns(SIR(*OUTBREAK, 0, 50, column))["t"].tolist() == [1, 2]


def test_dates_give_serial_numbers_and_the_same_curve():
    dated = columns(SIR(*OUTBREAK, dt.date(2008, 1, 1), dt.datetime(2008, 2, 20), 3))
    assert dated["t"].tolist() == [39448, 39473, 39498]
    assert dated["I"].tolist() == columns(SIR(*OUTBREAK, 0, 50, 3))["I"].tolist()


@pytest.mark.parametrize("blank", [None, "", " ", [[None]]])
def test_blank_options_take_their_defaults(blank):
    assert SIR(*OUTBREAK, 0, 50, blank, blank, blank) == SIR(*OUTBREAK, 0, 50, 10, "RK45", 1e-3)
    assert SIR_RK4(*OUTBREAK, 0, 5, blank, blank) == SIR_RK4(*OUTBREAK, 0, 5, 0.1, 1)
    assert SIR_R0(1.5, 0.5, *[blank] * 6) == 3


def test_arguments_by_name():
    assert SIR(*OUTBREAK, 0, t_end=50, solve_ivp_method="BDF") == SIR(*OUTBREAK, 0, 50, 10, "BDF")
    with pytest.raises(TypeError):
        SIR(*OUTBREAK, 0, 50, methd="BDF")


@pytest.mark.parametrize(
    ("function", "arguments", "words"),
    [
        (SIR, (990, 10, 0, -0.3, 0.1, 0, 10), ["beta is -0.3"]),
        (SIR, (990, None, 0, 0.3, 0.1, 0, 10), ["i_initial is blank"]),
        (SIR, (990, 10, 0, float("nan"), 0.1, 0, 10), ["beta"]),
        (SIR, (1e308, 1e308, 0, 0.3, 0.1, 0, 10), ["too large"]),
        (SIR, (1e9, 1e-300, 0, 0.3, 0.1, 0, 10), ["i_initial", "too small"]),
        (SIR, (*OUTBREAK, 10, 10), ["t_end is 10", "t_start"]),
        (SIR, (*OUTBREAK, 0, 50, "#N/A"), ["timesteps is #N/A"]),
        (SIR, (*OUTBREAK, 0, 50, -1), ["timesteps is -1"]),
        (SIR, (*OUTBREAK, 0, 50, 1_000_001), ["timesteps", "1,000,000"]),
        (SIR, (*OUTBREAK, 0, 50, [["t"], [1], [None], [60]]), ["timesteps row 4 is 60"]),
        (SIR, (*OUTBREAK, 0, 50, [[1, 3, 3]]), ["timesteps column 3", "increasing"]),
        (SIR, (*OUTBREAK, 0, 50, [[1], ["x"]]), ['timesteps row 2 is "x"']),
        (SIR, (*OUTBREAK, 0, 50, [["1o"], [20]]), ['timesteps row 1 is "1o"']),
        (SIR, (*OUTBREAK, 0, 50, [[1, 2], [3, 4]]), ["one column or one row"]),
        (SIR, (*OUTBREAK, 0, 50, [[None], [None]]), ["timesteps lists 0 times"]),
        (SIR, (*OUTBREAK, 0, 50, 10, "x" * 999), ["solve_ivp_method", "RK45", "PRECISE"]),
        (SIR, (*OUTBREAK, 0, 50, 10, 45), ["solve_ivp_method is 45"]),
        (SIR, (*OUTBREAK, 0, 50, 10, "RK45", -1), ["tolerance is -1"]),
        (SIR, (990, 10, 0, 1e9, 0.1, 0, 50), ["Integration failed", "PRECISE"]),
        (SIR, (*OUTBREAK, 0, 1e9), ["Integration failed", "PRECISE"]),
        (SIR, (990, 10, 0, 1e300, 0.1, 0, 50, 10, "BDF"), ["PRECISE"]),
        (SIR_EULER, (*OUTBREAK, 0, 50, 1e-9), ["dt is 1e-09", "5,000,000"]),
        (SIR_EULER, (*OUTBREAK, 0, 50, 5e-324), ["dt", "5,000,000"]),
        (SIR_EULER, (*OUTBREAK, 0, 20, 1e-5), ["1,000,000", "every to 3"]),
        (SIR_RK4, (*OUTBREAK, 0, 50, -1), ["dt is -1"]),
        (SIR_RK4, (*OUTBREAK, 0, 50, 1, 0.5), ["every is 0.5"]),
        (SIR_R0, (0.3, 0), ["gamma is 0"]),
        (SIR_R0, (0.3, 0.1, 990, 10, None, 0), ["r_initial, t_end are missing"]),
        (SIR_R0, (0.3, 0.1, "#REF!"), ["s_initial is #REF!"]),
        (SIR_R0, (0.3, 0.1, *[None] * 5, "#N/A"), ["timesteps is #N/A"]),
    ],
)
def test_errors_say_what_to_change(function, arguments, words):
    assert_error(function(*arguments), *words)
