"""Values as papers tabulate them. Expected results are those of the same numbers, typed plainly."""

import pytest

from sir_xl.cells.tables import value_table
from sir_xl.udfs import SIR_MODEL_SUMMARY, SIR_SWEEP
from tests.support.results import assert_error

EQUATIONS = ["dS/dt = -beta*S*I/N", "dI/dt = beta*S*I/N - gamma*I", "dR/dt = gamma*I"]
PEOPLE = [["S", 990], ["I", 10], ["R", 0]]


def r0(*rows, beta=0.3, model=EQUATIONS):
    return SIR_MODEL_SUMMARY(model, [*PEOPLE, ["beta", beta], *rows], 0, 50, "r0")


@pytest.mark.parametrize(
    "typed",
    [
        *("0.1 per day", "0.1/day", "0.1 / Day", "0.1 day⁻¹", "0.1 days^-1", "0.1 day−1"),
        *("0.1 1/day", "0.1 (1/day)", "0.1 [per day]", "0.1 d⁻¹", "1/10 per day", "1/10 days"),
        *("1e-1 day^{-1}", "1 × 10^-1 day⁻¹", "10% per day", "0,1 per person per day"),
        *(r"$0.1\,\text{day}^{-1}$", r"$1 \times 10^{-1}$ per day"),
    ],
)
def test_a_number_may_carry_its_unit(typed):
    assert r0(["gamma", typed], beta="0.3 per day") == pytest.approx(3)


@pytest.mark.parametrize("label", ["1/gamma", "1 / γ", "γ⁻¹", r"$\frac{1}{\gamma}$", "1/γ (days)"])
@pytest.mark.parametrize("value", [10, "10 days", "2*5"])
def test_a_row_may_give_one_over_a_name(label, value):
    assert r0([label, value]) == pytest.approx(3)


@pytest.mark.parametrize("label", ["gamma", "γ", "Gamma", "gamma (per day)"])
def test_a_name_s_own_row_holds(label):
    assert r0(["1/gamma", 7], [label, 0.1]) == pytest.approx(3)


def test_one_over_a_name_is_varied_by_the_name_within_inverted_bounds():
    values = [*PEOPLE, ["beta", 0.3], ["1/gamma", 10]]
    assert SIR_SWEEP("SIR", values, 0, 50, "r0", "gamma", [[0.15]]) == pytest.approx(2)
    entry = value_table.values([["name", "value", "min", "max"], *PEOPLE, ["1/g", 10, 5, 20]])["g"]
    assert (entry.minimum, entry.value, entry.maximum) == (0.05, 0.1, 0.2)


def test_a_unit_that_is_a_name_makes_a_formula():
    assert r0(["gamma", "1/months"], ["months", 10]) == pytest.approx(3)
    assert r0(["gamma", "1/d"], model=[*EQUATIONS, "d = 10"]) == pytest.approx(3)
    assert_error(r0(["gamma", "1 d^-1"], model=[*EQUATIONS, "d = 10"]), '"d"', "unit")


def test_only_the_units_in_use_must_agree():
    assert r0(["gamma", "0.1 per day"], ["unused", "70 years"]) == pytest.approx(3)
    assert_error(r0(["gamma", "0.1 day⁻¹"], beta="110 per year"), "year", "day", "never converted")
    assert_error(r0(["1/gamma (weeks)", 2], beta="0.3/day"), "week", "day")


def test_a_length_of_time_is_not_taken_for_a_rate():
    assert_error(r0(["gamma", "10 days"]), "length of time", "1/gamma")
    assert_error(r0(["gamma", "2*D"], ["D", "5 days"]), "length of time", "1/D")
    assert r0(["gamma", "1/D"], ["D", "10 days"]) == pytest.approx(3)


@pytest.mark.parametrize(
    "rows",
    [
        [["1/gamma", 0]],
        [["1/gamma", "7-14 days"]],
        [["gamma", "100 per 1000 people"]],
        [["1/gamma", 10], ["gamma^-1", 5]],
    ],
)
def test_what_gives_no_one_number_is_refused(rows):
    assert_error(r0(*rows), "values row")
