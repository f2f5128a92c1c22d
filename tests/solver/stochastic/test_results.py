"""What SIR_STOCHASTIC shows, and what it refuses."""

import re
import subprocess
import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sir_xl.solver.stochastic import cost
from sir_xl.udfs import SIR_STOCHASTIC
from tests.solver.model.test_groups import grouped
from tests.support.models import INFECTION, RECOVERY, table
from tests.support.results import assert_error, assert_valid, columns, numbers

HALF = [[20, "S", "S/2"], [20, "R", "R + S/2"], [30, "beta", "0.5*S/N"]]
each_method = pytest.mark.parametrize("dt", [None, 0.3])


def run(show, runs=60, rows=13, dt=None, model="SIR", changes=HALF, seed=5, column=None, **values):
    return SIR_STOCHASTIC(
        model, table(**values), 0, 60, rows, runs, seed, show, column, dt, changes
    )


@each_method
@pytest.mark.parametrize("runs", [3, 60])
@pytest.mark.parametrize("beta", [0.3, "0.3*(1+COS(t)/2)"])
def test_one_seed_gives_the_same_runs_for_every_show(runs, dt, beta):
    options = {"runs": runs, "dt": dt, "beta": beta, "S": 191}
    each = numbers(run("runs", **options))[:, 1:]
    assert_allclose(columns(run("mean", **options))["I"], each.mean(axis=1))
    assert_array_equal(columns(run("final", **options))["I"], each[-1])
    assert_array_equal(numbers(run("runs", rows=[5, 20], **options))[:, 1:], each[[1, 4]])
    bands = [
        each.mean(axis=1),
        each.std(axis=1, ddof=1),
        *np.percentile(each, [2.5, 50, 97.5], axis=1),
    ]
    assert_allclose(numbers(run("bands", **options))[:, 1:].T, bands)
    assert run("final", seed=6, **options) != run("final", **options)


def test_the_headers():
    assert run("mean")[0] == ["t", "S", "I", "R", "Cases"]
    assert run("final")[0] == ["run", "S", "I", "R", "Cases"]
    assert run("runs", 2, column="cases")[:2] == [["t", "run 1", "run 2"], [0, 0, 0]]
    assert run("bands", 1)[:2] == [
        ["t", "mean", "sd", "lower_95", "median", "upper_95"],
        [0, 10, "n/a", 10, 10, 10],
    ]


@pytest.mark.parametrize(("size", "dt"), [(191, None), (191, 5), (8e9 + 1, 0.5)])
@pytest.mark.parametrize("runs", [5, 60])
def test_people_stay_whole_and_are_conserved(size, dt, runs):
    people = np.array(
        [numbers(run("runs", runs, dt=dt, column=name, S=size))[:, 1:] for name in "SIR"]
    )
    assert (people % 1 == 0).all()
    assert (people >= 0).all()
    assert (people.sum(axis=0) == size + 10).all()


def test_half_a_person_is_rounded_by_chance():
    ends = columns(run("final", 2000, changes=[[0, "S", "S/4"]], S=5, I=0))["S"]
    assert set(ends) == {1, 2}
    assert ends.mean() == pytest.approx(1.25, abs=0.04)


def test_rounding_moves_nobody_to_another_group():
    values = grouped(S=[11, 11, 11], I=[0, 0, 0])
    ends = columns(SIR_STOCHASTIC("SIR", values, 0, 21, 2, 20, 1, "final", changes=HALF[:2]))
    for group in ("young", "adult", "old"):
        assert set(ends[f"S_{group}"] + ends[f"R_{group}"]) == {11}


@each_method
@pytest.mark.parametrize("runs", [1, 60])
@pytest.mark.parametrize("model", ["SIR_OPEN", "SIR_SEASONAL"])
def test_a_population_may_die_out(model, runs, dt):
    values = {"S": 5, "B": 0, "mu": 1, "amplitude": 0.3, "period": 5}
    ends = run("final", runs, dt=dt, model=model, changes=None, **values)
    assert numbers(ends)[:, 1:4].sum() == 0


@each_method
@pytest.mark.parametrize("runs", [1, 60])
@pytest.mark.parametrize(
    ("rate", "words"),
    [
        ("50", "drains S when it is empty"),
        ("0.01*(S-2*R)", "negative"),
        ("S*COS(t)/99", "negative"),
        ("IF(t<5,0.001,-0.001)*S", "negative"),
        ("S/(I-I)", "divides"),
    ],
)
def test_a_faulty_flow_is_named(rate, words, runs, dt):
    flows = [INFECTION, RECOVERY, ["S", "R", rate]]
    assert_error(run("final", runs, dt=dt, model=flows, changes=None), "model row 3", words)


@each_method
@pytest.mark.parametrize(
    ("flow", "words"),
    [
        ([None, "R", "IF(t<5,1,-1)"], "negative"),
        ([None, "R", "0.01-0.002*t"], "negative"),
        (["R", None, "0.0001"], "drains R"),
    ],
)
def test_a_faulty_flow_is_named_although_nothing_happens(flow, words, dt):
    assert_error(run("final", 1, dt=dt, model=[flow], changes=None), "model row 1", words)


@each_method
@pytest.mark.parametrize("runs", [1, 60])
@pytest.mark.parametrize("rate", ["(1-0.9-0.1)*S", "(1-0.9-0.1)*S*t", "R*(R-1)", "R*(R-1)*t"])
def test_a_rate_that_is_zero_but_for_its_sign_moves_nobody(rate, runs, dt):
    ends = run("final", runs, dt=dt, model=[["S", "R", rate]], changes=None)
    assert set(columns(ends)["S"]) == {990}


def test_the_remedy_for_a_drain_works():
    assert_valid(numbers(run("final", model=[["S", "R", "50*(S>0)"]], changes=None)).tolist())


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"S": 0.99, "I": 0.01}, ['"S"', "whole"]),
        ({"changes": [[5, "I", 2.5]]}, ["changes row 1", "whole"]),
        ({"changes": [[50, "S", "S-900"]]}, ["changes row 1", "MIN(S,100)"]),
        ({"changes": [[5, "R", "S*1e20"]]}, ["changes row 1", "at most"]),
        ({"changes": [[5, "beta", "beta-I/50"]]}, ["changes row 1", "MAX(0"]),
        ({"runs": -1}, ["runs"]),
        ({"seed": -1}, ["seed"]),
        ({"seed": 0.37}, ["seed", "RANDBETWEEN"]),
        ({"column": "E"}, ["column", "S, I, R, Cases"]),
        ({"dt": -1}, ["dt is -1"]),
        ({"dt": 1e-6}, ["dt", "or more"]),
        ({"runs": 10_000, "rows": 10_000}, ["fewer timesteps or runs"]),
        ({"beta": "(t=3)"}, ["instant"]),
    ],
)
def test_errors(options, words):
    assert_error(run("runs", **options), *words)


@pytest.mark.parametrize("runs", [1, 100])
def test_too_many_events_are_refused_with_a_dt_that_works(runs):
    error = run("final", runs, S=1e9, I=1e4, changes=None)
    assert_error(error, "too many events")
    dt = float(re.search(r"Set dt to (\S+)", error)[1])
    assert columns(run("final", runs, dt=dt, S=1e9, I=1e4, changes=None))["R"].min() > 1e8


def test_it_needs_no_scipy():
    call = "u.SIR_STOCHASTIC(['X = 0', 'dX/dt = IF(t<1,9,SIN(t)>0)'], [['a', 1]], 0, 9, 2, 60)"
    script = f"import sys, sir_xl.udfs as u; print({call}[-1][1] > 9, 'scipy' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "True False\n"


def test_a_rate_that_follows_the_people_may_also_change_before_the_start():
    later = [30, "beta", "beta*S/N"]
    early = run("final", changes=[[-5, "beta", 0.2], later])
    assert numbers(early).tolist() == numbers(run("final", changes=[later], beta=0.2)).tolist()


def test_a_vast_compartment_that_empties_has_a_mean_of_zero():
    mean = columns(run("mean", 100, 61, 1, [["S", "R", "S"]], None, S=1e15 - 1))
    assert mean["S"][-1] == 0


@pytest.mark.parametrize(
    ("rate", "runs", "words"),
    [
        ("I", 1, "earlier t_end"),
        ("1e12*EXP(-((t-50.1)/0.01)^2)", 1, "Set dt"),
        ("(MOD(t,0.05)<0.02)", 100_000, "with any dt"),
        ("1e9+I*(I<1e9)", 100_000, "coarse"),
    ],
)
def test_a_refusal_is_forecast_and_says_what_would_help(rate, runs, words, monkeypatch):
    monkeypatch.setattr(cost, "_OVERRUN", 0.1)
    spend, meters = cost.ForecastBudget.spend, set()
    monkeypatch.setattr(cost.ForecastBudget, "spend", lambda m, s: (meters.add(m), spend(m, s)))
    assert_error(run("final", runs, model=[[None, "I", rate]], changes=None), words)
    assert meters.pop().spent < 1


def test_a_long_list_of_columns_is_cut_between_names():
    error = SIR_STOCHASTIC("SIR", grouped(), 0, 9, show="runs", column="Cases old")
    assert_error(error, 'did you mean "Cases_old"', ", and so on.")


def test_the_suggested_dt_follows_a_slow_rate_that_moves_with_time():
    """The integral of 1e6*t from 0 to 60 is 1.8e9."""
    options = {"model": [[None, "S", "1e6*t"]], "changes": None, "S": 1e13}
    dt = float(re.search(r"Set dt to (\S+)", run("final", 1, **options))[1])
    born = columns(run("final", 1, dt=dt, **options))["S"][0] - 1e13
    assert born == pytest.approx(1.8e9, rel=0.01)


def test_switches_count_among_the_steps():
    """MOD(t,0.05)<0.02 switches twice in each of 1,200 periods, the last time at t_end."""
    error = run("final", 100_000, dt=10, model=[[None, "I", "(MOD(t,0.05)<0.02)"]], changes=None)
    assert_error(error, "2,399 times", "fewer runs")


def test_the_suggested_dt_leaves_room_for_the_switches(monkeypatch):
    """The rate is 100 for 0.4 of the 60 days, so 2,400 arrive on average."""
    monkeypatch.setattr(cost, "MOST_SECONDS", 0.05)
    options = {"model": [[None, "I", "100*(MOD(t,0.25)<0.1)"]], "changes": None, "I": 0}
    error = run("final", 20, dt=0.131, **options)
    assert_error(error, "too many")
    dt = float(re.search(r"Use a dt of (\S+)", error)[1])
    assert columns(run("final", 20, dt=dt, **options))["I"].mean() == pytest.approx(2400, rel=0.02)


@each_method
@pytest.mark.parametrize("runs", [3, 60])
@pytest.mark.parametrize("model", ["SIR", [["S", "I", "beta*S*MIX(I)/N"], RECOVERY]])
def test_a_group_may_be_empty_from_the_start(model, runs, dt):
    """Nobody enters or leaves a group, so each keeps its size."""
    values = grouped(S=[190, 500, 0])
    ends = columns(SIR_STOCHASTIC(model, values, 0, 40, 2, runs, 1, "final", None, dt))
    for group, size in {"young": 200, "adult": 500, "old": 0}.items():
        assert set(sum(ends[f"{name}_{group}"] for name in "SIR")) == {size}
    assert ends["R_adult"].max() > 0


@each_method
def test_a_counter_with_a_difference_in_it_is_one_flow(dt):
    """S and I stand still, so the count is Poisson with mean 0.01*(990 - 10)*60 = 588."""
    model = ["S' = 0", "I' = 0", "C' = 0.01*(S-I)  # counter"]
    ends = columns(run("final", 100, dt=dt, model=model, changes=None))
    assert ends["C"].mean() == pytest.approx(588, abs=4 * (588 / 100) ** 0.5)


@each_method
@pytest.mark.parametrize("runs", [3, 60])
def test_a_rate_that_loses_its_value_during_the_runs_is_named(runs, dt):
    """S starts at 990, and the root has no value once the outbreak takes it below 800."""
    model = [INFECTION, ["I", "R", "gamma*I*SQRT(S-800)/10"]]
    error = run("mean", runs, dt=dt, model=model, changes=None)
    assert_error(error, "the rate of I to R", "takes a root")
