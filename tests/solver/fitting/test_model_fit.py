"""Each data set comes from SciPy's DOP853 on equations written out here."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp

from sir_xl.solver.fitting import model as model_fitting
from sir_xl.udfs import SIR_MODEL_FIT
from tests.support.reference import named
from tests.support.results import assert_error, assert_valid
from tests.support.synthetic import observe, whole_outbreak

TIMES = np.arange(0, 121, 4.0)
SCHOOL = named("the same fit through a model, from a poor guess")["args"]


def seir(beta, sigma=0.25, gamma=0.2, start=(9990, 0, 10, 0)):
    """Rows of S, E, I, R. beta is a function of t and I."""

    def derivative(t, y):
        new = beta(t, y[2]) * y[0] * y[2] / sum(start)
        return [-new, new - sigma * y[1], sigma * y[1] - gamma * y[2], gamma * y[2]]

    return solve_ivp(derivative, (0, 120), start, "DOP853", TIMES, rtol=1e-12, atol=1e-12).y


def fitted(names, observed, *options, model="SEIR", times=TIMES, **guesses):
    values = {"S": 9990, "E": 0, "I": 10, "R": 0, "beta": 0.6, "sigma": 0.25, "gamma": 0.2}
    data = [["t", *observed], *np.column_stack([times, *observed.values()]).tolist()]
    table = SIR_MODEL_FIT(model, list((values | guesses).items()), data, names, *options)
    assert table[-1][1] == "ok", table
    return [row[1] for row in table[1:-3]]


def test_seir_from_poor_guesses():
    observed = {"I": seir(lambda t, i: 0.6)[2]}
    estimates = fitted("beta, sigma; GAMMA", observed, beta=20, sigma=0.01, gamma=0)
    assert_allclose(estimates, [0.6, 0.25, 0.2], rtol=1e-5)


@pytest.mark.parametrize(("name", "start"), [("I", (9990, 0, 0.4, 0)), ("E", (9990, 55, 10, 0))])
def test_an_initial_value(name, start):
    observed = {"I": seir(lambda t, i: 0.6, start=start)[2]}
    estimates = fitted([["beta"], [name], [None]], observed, beta=0.3)
    assert_allclose(estimates, [0.6, start["SEI".index(name)]], rtol=1e-5)


@pytest.mark.parametrize("loss", ["least_squares", "poisson"])
def test_two_columns_with_gaps(loss):
    s, _, _, r = seir(lambda t, i: 0.6)
    observed = {"new cases": -np.diff(s, prepend=s[0]), "R": r.astype(object)}
    observed["R"][::3] = None
    estimates = fitted("beta sigma gamma", observed, None, loss, beta=1, sigma=1, gamma=1)
    assert_allclose(estimates, [0.6, 0.25, 0.2], rtol=1e-5)


def test_a_timed_change():
    observed = {"I": seir(lambda t, i: 0.6 if t < 30 else 0.15)[2]}
    estimates = fitted("beta, gamma", observed, 0, None, [[30, "beta", 0.15]], beta=2, gamma=0.02)
    assert_allclose(estimates, [0.6, 0.2], rtol=1e-5)


@pytest.mark.parametrize(
    ("condition", "holds", "edge", "guess"),
    [("t<edge", lambda t, i: t < 30, 30, 20), ("I<edge", lambda t, i: i < 600, 600, 300)],
)
def test_where_a_rate_switches(condition, holds, edge, guess):
    flows = [
        ["S", "E", f"IF({condition},beta,0.3)*S*I/N"],
        ["E", "I", "sigma*E"],
        ["I", "R", "gamma*I"],
    ]
    observed = {"I": seir(lambda t, i: 0.6 if holds(t, i) else 0.3)[2]}
    assert_allclose(fitted("edge", observed, model=flows, edge=guess), [edge], rtol=1e-4)


@pytest.mark.parametrize("seed", range(6))
def test_one_guess_serves_any_size_and_time_unit(seed):
    outbreak, times = whole_outbreak(np.random.default_rng(seed))
    observed, start = {"I": observe("I", outbreak, times)}, dict(zip("SI", outbreak, strict=False))
    estimates = fitted(
        "beta, gamma", observed, model="SIR", times=times, beta=0.1, gamma=3, **start
    )
    assert_allclose(estimates, outbreak[3:], rtol=1e-5)


@pytest.mark.parametrize("guess", [1, 1e-7])
def test_one_guess_far_off_beside_a_fair_one(guess):
    """R's nls gives beta = 1.669226 for beta S I / N, with N = 763."""
    values = [*SCHOOL[1][:3], ["beta", guess], ["gamma", 1]]
    table = SIR_MODEL_FIT("SIR_MASS_ACTION", values, *SCHOOL[2:])
    assert table[1][1] == pytest.approx(1.669226 / 763, rel=1e-5)


def test_two_names_that_only_act_together_are_not_told_apart():
    flows = [["S", "I", "contacts*chance*S*I/N"], ["I", "R", "gamma*I"]]
    values = [*SCHOOL[1], ["contacts", 10], ["chance", 0.1]]
    table = SIR_MODEL_FIT(flows, values, SCHOOL[2], "contacts, chance, gamma", 0)
    assert "contacts, chance" in table[-1][1]
    assert table[1][2:] == ["n/a"] * 3


@pytest.mark.parametrize("evaluations", [30_000, 45_000])
def test_a_fit_that_runs_out_of_budget_says_so(monkeypatch, evaluations):
    monkeypatch.setattr(model_fitting, "_EVALUATIONS", evaluations)
    table = SIR_MODEL_FIT(*SCHOOL)
    assert_valid(table)
    assert "work budget" in table[-1][1]
    assert table[1][2:] == ["n/a"] * 3


def test_a_model_that_never_solves_says_why():
    flows = [["S", "I", "beta*S/R"], ["I", None, "gamma*I"]]
    assert_error(SIR_MODEL_FIT(flows, *SCHOOL[1:]), "divides by zero")
