"""Changes, instants and dates."""

import datetime as dt
import math
import re

import pytest
from numpy.testing import assert_allclose

from sir_xl.udfs import SIR_MODEL
from tests.support.models import (
    FADING,
    INFECTION,
    LOCKED_DOWN,
    PLAIN,
    RECOVERY,
    assert_ends,
    last,
    run,
    table,
)
from tests.support.reference import named
from tests.support.results import assert_error, columns

MARCH = 43891.0


def with_beta(beta):
    return [["S", "I", f"{beta}*S*I/N"], RECOVERY]


@pytest.mark.parametrize("method", [{}, {"method": "RK4", "dt": 0.07}])
def test_rows_with_one_time_act_together(method):
    """Half of S is vaccinated on day 10. The figures are from R's deSolve."""
    result = run("SIR", [[10, "S", "S/2"], [10, "R", "R + S/2"]], **method)
    assert_ends(result, S=195.749574643911, R=761.4902062641194)


def test_cases_arrive():
    """The figure is from R's deSolve."""
    assert_ends(run("SIR", [[10, "I", 10]], S=1000, I=0), S=122.611719125538)


@pytest.mark.parametrize("method", ["PRECISE", "RK45", "EULER"])
def test_a_row_at_the_time_of_a_change_shows_the_state_after_it(method):
    changes = [[day, "X", "2*X"] for day in (0, 1, 3)]
    result = SIR_MODEL(["X' = 1"], [["X", 1]], 0, 3, 4, method, 0.5, changes)
    assert_allclose(columns(result)["X"], [2, 6, 7, 16])


def test_a_change_can_empty_a_compartment_that_is_solved_as_a_logarithm():
    assert last(run("SIR", [[10, "I", 0]]))["I"] == 0


@pytest.mark.parametrize("change", [[15, "R0", 0.8], [15, "beta", 0.08], [15, "beta", "beta-0.22"]])
def test_a_formula_follows_a_change_or_gives_way_to_it(change):
    assert_ends(run("SIR", [change], beta="R0*gamma", R0=3), S=LOCKED_DOWN)


@pytest.mark.parametrize(
    "test", ["t=10", "10=t", "elapsed=10", "MOD(t,7)=0", "1-(t<>day)", "LOG10(t)=1"]
)
@pytest.mark.parametrize("method", ["PRECISE", "RK45"])
def test_an_instant_is_refused(test, method):
    flows = [INFECTION, RECOVERY, ["S", "R", f"IF({test},0.5*S,0)"]]
    assert_error(run(flows, method=method, day=10), "model row 3", "changes")


def test_passing_through_a_number_is_an_instant_too():
    assert_error(run(with_beta("IF(I=100,0,beta)")), "model row 1", ">=")


@pytest.mark.parametrize(
    ("rate", "total"), [("t-MOD(t,1)=10", 1), ("MAX(t-10,0)=0", 10), ("IF(t=0,1,t/t)", 50)]
)
def test_a_test_that_holds_for_a_while_is_no_instant(rate, total):
    assert_ends(run([[None, "R", rate]]), R=total)


@pytest.mark.parametrize(("step", "start"), [(1, 0), (0.1, 0), (0.1, MARCH)])
def test_euler_lands_on_instants_as_a_hand_would(step, start):
    flows = [[None, "R", "(MOD(elapsed,7)=0) + 100*(elapsed=0.3)"]]
    result = run(flows, start=start, length=15, method="EULER", dt=step)
    assert_ends(result, R=step * (3 + 100 * (step < 1)))


@pytest.mark.parametrize(
    ("beta", "expected"),
    [
        ("IF(elapsed<15,beta,0.08)", LOCKED_DOWN),
        ("IF(t<43906,beta,0.08)", LOCKED_DOWN),
        ("IF(t<2020-03-16,beta,0.08)", LOCKED_DOWN),
        ("IF(t-shut>=0,0.08,beta)", LOCKED_DOWN),
        ("IF(AND(t>0,t<DATE(2020,3,1)+15),beta,0.08)", LOCKED_DOWN),
        ("beta*EXP(-0.02*elapsed)", FADING),
        ("beta*EXP(-(t-shut+15)/50)", FADING),
        ("beta*(1+0*COS(t)+0*(MOD(t,7)<2))", PLAIN),
    ],
)
def test_dates(beta, expected):
    assert_ends(run(with_beta(beta), start=MARCH, shut=dt.date(2020, 3, 16)), S=expected)


@pytest.mark.parametrize(
    "beta",
    ["IF(t<15,beta,0.08)", "(day>t)", "EXP(-0.02*t)", "(1-t/100)", "MIN(t,30)", "1/(1+EXP(t-day))"],
)
def test_day_numbers_in_a_rate_are_refused_beside_dates(beta):
    assert_error(run(with_beta(beta), start=MARCH, day=15), "model row 1", "elapsed")


@pytest.mark.parametrize("date", [43906, "2020-03-16", dt.date(1918, 10, 1)])
def test_dates_are_refused_beside_day_numbers(date):
    assert_error(run("SIR", [[date, "beta", 0.08]]), "changes row 1", "a date")
    assert_error(run("SIR", [["shut", "beta", 0.08]], shut=date), "changes row 1", "a date")
    assert_error(run(with_beta("(t<shut)"), shut=date), "model row 1", "a date")


def test_elapsed_is_not_compared_with_a_date():
    assert_error(run(with_beta("(elapsed<DATE(2020,3,16))"), start=MARCH), "elapsed", "a date")


def test_a_day_number_in_changes_is_refused_beside_dates():
    assert_error(run("SIR", [[15, "beta", 0.08]], start=MARCH), "changes row 1", "a date")
    assert_error(run("SIR", [[20200316, "beta", 0.08]], start=MARCH), "changes row 1", "a date")


@pytest.mark.parametrize("time", [9999, 50000, 99999, 1e9])
def test_a_change_may_be_parked_far_ahead(time):
    assert_ends(run("SIR", [[time, "beta", 0.08]]), S=PLAIN)


def test_a_rate_that_flips_is_named_and_both_remedies_work():
    """The figure is from R's deSolve."""
    assert_error(run(with_beta("IF(I>100,0.05,beta)"), length=150), "model row 1", "flips", "RK4")
    stepped = run(with_beta("IF(I>100,0.05,beta)"), length=150, method="RK4", dt=0.01)
    gradual = run(with_beta("(beta-0.25*(1+TANH(I-100))/2)"), length=150)
    assert [last(stepped)["S"], last(gradual)["S"]] == pytest.approx([138.278176] * 2, rel=0.02)


def test_a_run_that_is_too_long_says_so_and_how_long_it_may_be():
    values = named("seasonal measles")["args"][1]
    error = SIR_MODEL("SIR_SEASONAL", values, 0, 2000)
    assert_error(error, "too long")
    t_end = float(re.search(r"Set t_end to (\S+)", error)[1])
    people = last(SIR_MODEL("SIR_SEASONAL", values, 0, t_end))
    assert math.isclose(people["S"] + people["I"] + people["R"], 100_000)


def test_no_method_is_recommended_that_fails_too():
    result = SIR_MODEL(["X' = X^2"], table({"X": 1}), 0, 2, 2, "RK45")
    assert_error(result)
    assert "PRECISE" not in result
