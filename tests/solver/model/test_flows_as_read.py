"""SIR_FLOWS with values, and what one event is by chance."""

import numpy as np
import pytest
from scipy.linalg import expm
from scipy.stats import ks_2samp

from sir_xl.udfs import SIR_FLOWS, SIR_MODEL, SIR_STOCHASTIC
from tests.solver.model.test_groups import grouped
from tests.support.models import INFECTION, RECOVERY, last, random_model, table
from tests.support.next_generation import random_epidemic
from tests.support.results import assert_error, assert_valid, columns

VALUES = table(N=1000, K=1500.5, r=0.2, mu=0.02, a=0.001, p=0.4, q="1-p", E=0, M=50, x=1, y=2)


def flows(model, values=VALUES):
    rows = SIR_FLOWS(model, values)
    assert_valid(rows)
    assert rows[0] == ["from", "to", "rate", "count as"], rows
    return rows


def assert_same_curves(model, values, start=0):
    ours, theirs = (
        last(SIR_MODEL(one, values, start, start + 8, 2)) for one in (model, flows(model, values))
    )
    assert theirs == pytest.approx(ours, rel=1e-7)


def finals(model, values, seed, t_end=4, runs=400):
    return columns(SIR_STOCHASTIC(model, values, 0, t_end, 2, runs, seed, "final"))


@pytest.mark.parametrize("seed", range(40))
def test_the_flows_give_the_same_curves_and_the_same_distribution(seed):
    model = random_model(seed)
    values = table(model.values)
    assert_same_curves(model.equations, values)
    ours = finals(model.equations, values, 1)
    theirs = finals(flows(model.equations, values), values, 2)
    for name in ours:
        assert ks_2samp(ours[name], theirs[name], method="asymp").pvalue > 1e-4, name


@pytest.mark.parametrize("has_groups", [False, True])
@pytest.mark.parametrize("seed", range(12))
def test_the_flows_of_epidemics_give_the_same_curves(seed, has_groups):
    model = random_epidemic(seed, has_groups)
    assert_same_curves(model.equations(), model.values)
    assert_same_curves(model.flows, model.values)


@pytest.mark.parametrize(
    ("model", "expected"),
    [
        (["I' = beta*I*(N-I)/N - gamma*I"], [">I", "I>"]),
        (["I' = I*(beta*(1-I/N) - gamma)", "R' = gamma*I"], [">I", "I>R"]),
        (["I' = (beta*I/N + a)*(N-I-R) - gamma*I", "R' = gamma*I"], [">I", "I>R"]),
        (["S' = r*S*(1-S/K)"], [">S"]),
        (["S' = -beta*S*I*(1-a*I)", "I' = (1-a*I)*beta*S*I"], ["S>I"]),
        (["x' = 0.1*y*(1-x) - 0.2*x", "y' = 0.2*x*(1-y) - 0.1*y"], [">x", ">y", "x>", "y>"]),
        # Each part of these is a rate of its own.
        (["S' = mu*(N-S)"], [">S", "S>"]),
        (["S' = (r - a*S)*S"], [">S", "S>"]),
        (["x' = r*(y-x)", "y' = r*(x-y)"], ["x>y", "y>x"]),
        # The two equations agree only once they are multiplied out.
        (["S' = -beta*S*I + a*beta*S*I^2", "I' = beta*S*I*(1-a*I)"], ["I>S", "S>I"]),
    ],
)
def test_a_product_that_is_one_flow_on_paper_is_one_flow(model, expected):
    assert sorted(f"{source}>{target}" for source, target, *_ in flows(model)[1:]) == expected
    assert_same_curves(model, VALUES)


def chain(births, deaths, start, time):
    """The mean and sd of a birth-death chain on 0, 1, 2..., from its master equation."""
    generator = np.diag(births[:-1], 1) + np.diag(deaths[1:], -1)
    chances = expm((generator - np.diag(generator.sum(axis=1))) * time)[start]
    mean = chances @ (sizes := np.arange(len(births)))
    return mean, np.sqrt(chances @ (sizes - mean) ** 2)


@pytest.mark.parametrize("dt", [None, 0.05])
@pytest.mark.parametrize("start", [30, 130])
@pytest.mark.parametrize("rate", ["beta*I*(N-I)/N", "beta*I*(1-I/N)"])
def test_sis_in_one_equation_varies_as_its_chain_does(rate, start, dt):
    ill, model = np.arange(140), f"I' = {rate} - gamma*I"
    net, values = 0.3 * ill * (1 - ill / 100), table(I=start, N=100)
    mean, sd = chain(net.clip(0), 0.1 * ill - net.clip(None, 0), start, 20)
    for one in (model, flows(model, values)):
        ends = columns(SIR_STOCHASTIC(one, values, 0, 20, 2, 2000, 1, "final", None, dt))["I"]
        assert [ends.mean(), ends.std()] == pytest.approx([mean, sd], abs=0.5)


def test_names_in_values_stay_and_what_the_model_defines_is_written_out():
    model = ["S' = -lambda*S", "I' = lambda*S - g*I", "R' = g*I", "lambda = beta*I/N", "g = 0.25"]
    assert flows(model, table(beta="2*k", k=0.2))[1:] == [
        ["S", "I", "beta*S*I/N", ""],
        ["I", "R", "0.25*I", ""],
    ]


@pytest.mark.parametrize(
    "model",
    [
        ["I' = -EXP(-r*elapsed)*I*S(0)/1000", "S' = 0"],
        ["I' = -gamma*I", "R' = p*gamma*I", "E' = q*gamma*I"],
        [
            "I' = -gamma*I",
            "R' = gamma*I",
            "Cases' = gamma*I",
            "Total' = gamma*I",
            "Days' = I # counter",
        ],
        ["S' = mu*(N-p*I) - beta*S*I/N - mu*S", "I' = beta*S*I/N + p*mu*I - gamma*I"],
        ["S' = -S*(1-EXP(-beta*I/N))", "I' = S*(1-EXP(-beta*I/N))"],
        ["I' = " + " ".join(f"- I*gamma*r*a*mu*p*0.{k}1" for k in range(30))],
        [INFECTION, RECOVERY],
        "SEIR_OPEN",
    ],
)
def test_the_table_reads_back(model):
    assert_same_curves(model, [*VALUES, ["sigma", 0.2], ["B", 3]], start=5)


def test_groups_keep_their_mixing_and_their_own_formulas():
    values = grouped(gamma=["0.2*k", "0.1*k", "0.3*k"], k=1)
    model = ["S' = -beta*S*MIX(I/N)", "I' = beta*S*MIX(I/N) - gamma*I", "R' = gamma*I"]
    assert [row[2] for row in flows(model, values)[1:]] == ["beta*S*MIX(I/N)", "gamma*I"]
    assert_same_curves(model, values)


@pytest.mark.parametrize("model", ["I' = -I", ["S' = 0", "I' = -I"]])
def test_a_model_of_ones_own_needs_its_values(model):
    assert_error(SIR_FLOWS(model), "select its values")
