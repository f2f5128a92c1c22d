"""Columns headed min and max. Expected values are from NumPy's polyfit and closed forms."""

import numpy as np
import pytest

from sir_xl.solver import InvalidInput, Model, Series, fit_model
from sir_xl.udfs import SIR_MODEL, SIR_MODEL_FIT
from tests.solver.fitting.test_sir_fit import DAYS, IN_BED
from tests.support.results import assert_error, assert_valid
from tests.support.synthetic import observe

SCHOOL = [["t", "I"], *np.column_stack([DAYS, IN_BED]).tolist()]
TIMES = np.arange(20.0)
LINE = 500 - 3 * TIMES + np.random.default_rng(2).normal(0, 4, 20)


def by_name(result):
    assert_valid(result)
    return {row[0]: row[1:] for row in result}


def school(gamma, header=("name", "value", "min", "max"), fit="beta, gamma"):
    rows = [header, ["S", 762], ["I", 1], ["R", 0], ["beta", 1], ["gamma", *gamma]]
    values = [[*row, None, None][: len(header)] for row in rows]
    return SIR_MODEL_FIT("SIR", values, SCHOOL, fit, 0)


def line(slope, counts=LINE):
    values = [["name", "value", "min", "max"], ["X", 400, None, None], ["a", *slope]]
    data = [["t", "X"], *np.column_stack([TIMES, counts]).tolist()]
    return SIR_MODEL_FIT([["dX/dt = a"]], values, data, "a, X")


@pytest.mark.parametrize(
    "header",
    [
        ("name", "value", "min", "max"),
        ("Parameter", "Guess", "Lower bound", "Upper bound"),
        ("what", "start", "Minimum (per day)", "Max."),
        (None, None, "lb", "ub"),
    ],
)
@pytest.mark.parametrize("guess", [0.2, 0.3, 5])
def test_an_estimate_on_its_bound_says_so_and_the_remedies_work(header, guess):
    found = by_name(school([guess, 0.1, 0.3], header))
    assert found["gamma"] == [0.3, "n/a", "n/a", "n/a"]
    assert "gamma ended on its max, 0.3" in found["status"][0]
    assert found["beta"] == pytest.approx(by_name(school([0.3], fit="beta"))["beta"], rel=1e-4)
    assert by_name(school([guess, 0.1, 3], header))["status"][0] == "ok"


def test_either_column_may_stand_alone():
    assert by_name(school([1, 0.6], ("name", "value", "min")))["gamma"][0] == 0.6
    assert by_name(school([1, 0.3], ("name", "value", "max")))["gamma"][0] == 0.3
    assert by_name(school([1, 0.3], ("name", "value", "max"), "gamma"))["gamma"][0] == 0.3


@pytest.mark.parametrize("header", [("lower 95%", "upper 95%"), ("lower (95%)", "upper (95%)")])
def test_a_papers_interval_is_no_bound(header):
    assert by_name(school([1, 0.1, 0.3], ("name", "value", *header)))["status"][0] == "ok"


def test_a_bound_that_is_not_met_only_trims_the_interval():
    free, found = by_name(school([1])), by_name(school([0.2, "-", 0.45]))
    assert found["status"][0] == "ok"
    assert found["gamma"] == pytest.approx([*free["gamma"][:3], 0.45], rel=1e-4)


@pytest.mark.parametrize(
    "slope", [[1, -10, None], [0, -1e6, 1e6], [-50, "-inf", None], [1, None, -1]]
)
def test_a_negative_bound_allows_a_negative_estimate(slope):
    (a, _), covariance = np.polyfit(TIMES, LINE, 1, cov=True)
    error, found = np.sqrt(covariance[0, 0]), by_name(line(slope))
    assert found["status"][0] == "ok"
    assert found["a"] == pytest.approx([a, error, a - 2.101 * error, a + 2.101 * error], rel=1e-3)


def test_an_estimate_near_zero_is_not_thereby_loose():
    found = by_name(line([0.01, -10, 10], LINE + 3 * TIMES))
    assert found["a"][2] < 0 < found["a"][3]
    assert "pin down" not in found["status"][0]


def test_a_min_of_zero_is_reached():
    found = by_name(line([1, 0, None]))
    assert (found["a"][0], found["X"][0]) == pytest.approx((0, LINE.mean()))
    assert "ended on its min, 0" in found["status"][0]


@pytest.mark.parametrize(
    ("bounds", "words"),
    [((2, 1), "Swap"), ((1, 1), "both"), (("small", 1), "min of gamma"), ((-2, -1), "negative")],
)
def test_faulty_bounds_name_their_row_but_only_when_used(bounds, words):
    assert_error(school([0.45, *bounds]), "values row 6", words)
    assert by_name(school([0.45, *bounds], fit="beta"))["status"][0] == "ok"


def test_a_negative_guess_is_told_of_min():
    assert_error(line([-1, None, None]), "values row 3", "negative min")


def test_bounds_are_no_groups_and_hold_for_each():
    values = [
        ["name", "young", "old", "min", "max"],
        ["S", 500, 500, None, None],
        ["I", 5, 5, None, None],
        ["R", 0, 0, None, None],
        ["beta", 0.1, None, None, None],
        ["gamma", 0.2, 0.2, 0.1, 0.25],
        ["contacts of young", 10, 5, 1, 20],
        ["contacts of old", 5, 10, 1, 20],
    ]
    assert SIR_MODEL("SIR", values, 0, 9, 3) == SIR_MODEL("SIR", [r[:3] for r in values], 0, 9, 3)
    ill = observe("I", (1000, 10, 0, 1.5, 0.4), TIMES)
    data = [["t", "I"], *np.column_stack([TIMES, ill]).tolist()]
    assert by_name(SIR_MODEL_FIT("SIR", values, data, "gamma_old"))["gamma_old"][0] == 0.25


def test_an_initial_value_under_another_label():
    values = [["name", "value", "max"], ["X(0)", 400, 450], ["a", -3, None]]
    data = [["t", "X"], *np.column_stack([TIMES, LINE]).tolist()]
    assert by_name(SIR_MODEL_FIT([["dX/dt = a"]], values, data, "X"))["X"][0] == 450


def test_bounds_from_python():
    model, series = Model(["dX/dt = a"], {"X": 400, "a": 1}), [Series("X", TIMES, LINE)]
    fit = fit_model(model, series, ["a", "X"], bounds={"a": (-2, None)})
    assert [one.value for one in fit.estimates.values()] == pytest.approx(
        [-2, (LINE + 2 * TIMES).mean()]
    )
    with pytest.raises(InvalidInput, match="fit does not list"):
        fit_model(model, series, ["X"], bounds={"a": (-2, None)})
