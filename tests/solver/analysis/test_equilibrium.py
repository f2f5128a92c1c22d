"""Equilibria, swept and alone, against closed forms worked out by setting the derivatives to 0."""

from contextlib import suppress

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sir_xl.solver import Model
from sir_xl.solver.analysis.equilibria.equilibrium import Equilibria
from sir_xl.solver.analysis.errors import Unknown
from sir_xl.solver.dynamics.timeline import checked_timeline
from sir_xl.solver.ode.precise import PreciseSolver
from sir_xl.udfs import SIR_MODEL_SUMMARY, SIR_SUMMARY, SIR_SWEEP
from tests.solver.analysis.test_sweep import assert_each_point_is_the_summary
from tests.solver.model.test_presets import VALUES
from tests.support.models import table

BISTABLE = ["x' = x*(x-a)*(3-x)"]
# Treatment that saturates gives a backward bifurcation: cases can persist with beta below 0.6.
BACKWARD = [["S", "I", "beta*S*I/N"], ["I", "S", "0.1*I + 0.5*I/(1+I/20)"]]
# Each species suppresses the other more than itself, so the one that starts ahead wins.
RIVALS = ["x' = x*(1-x-2*y)", "y' = y*(1-y-2*x)"]
STRAINS = ["S' = 10 - S*(beta*I + 0.3*J)/1000 - 0.01*S", "I' = beta*S*I/1000 - 0.1*I"]
STRAINS += ["J' = 0.3*S*J/1000 - 0.1*J"]


def swept(model, values, column, name, tries, *second):
    metric = f"equilibrium {column}"
    return np.array(SIR_SWEEP(model, table(**values), 0, 365, metric, name, [list(tries)], *second))


def test_sirs_on_both_sides_of_the_threshold_and_on_it_needs_no_run_alone(monkeypatch):
    monkeypatch.delattr(PreciseSolver, "solve")
    beta = np.linspace(0.1, 0.5, 21)
    gamma = beta[:, None]
    found = swept("SIRS", {"omega": 0.01}, "I", "beta", beta, "gamma", gamma.tolist())
    assert_allclose(found, 1000 * np.maximum(1 - gamma / beta, 0) / (1 + gamma / 0.01), rtol=1e-7)


@pytest.mark.parametrize("preset", ["SIS", "SIRS", "SEIRS"])
def test_at_the_threshold_itself_the_infection_dies_out(preset):
    values = table(VALUES, beta=0.1, gamma=0.1)
    assert SIR_MODEL_SUMMARY(preset, values, 0, 365, "equilibrium I") == 0


def test_a_conserved_total_is_each_points_own():
    people = np.array([10.0, 90, 990, 1e6, 1e9])
    assert_allclose(swept("SIS", {}, "I", "S", people), [(people + 10) * 2 / 3], rtol=1e-7)


@pytest.mark.parametrize("seed", [1e-3, 10])
def test_a_closed_epidemic_ends_at_its_final_size(seed):
    betas = np.linspace(0.02, 4, 60).tolist()
    left = SIR_SUMMARY(990, seed, 0, [betas], 0.1, "final_susceptible")
    assert_allclose(swept("SIR", {"I": seed}, "S", "beta", betas), left, rtol=1e-5)


@pytest.mark.parametrize("beta", [0.08, 0.089, 0.0985, 0.103])
def test_a_small_final_size_is_right_by_its_own_measure(beta):
    removed = 990.001 - SIR_SUMMARY(990, 1e-3, 0, beta, 0.1, "final_susceptible")
    found = SIR_MODEL_SUMMARY("SIR", table(I=1e-3, beta=beta), 0, 365, "equilibrium R")
    assert found == pytest.approx(removed, rel=1e-5)


def test_a_bistable_model_ends_on_the_side_where_it_starts():
    tries = np.array([0, 1e-9, 0.5, 0.9999, 1.0001, 2, 3, 50])
    expected = np.where(tries < 1, 0, 3)
    assert_allclose(swept(BISTABLE, {"x": 1, "a": 1}, "x", "x", tries), [expected], rtol=1e-7)
    tries = np.linspace(0.05, 2.95, 30)
    expected = np.where(tries < 1.5, 3, 0)
    assert_allclose(swept(BISTABLE, {"x": 1.5, "a": 1}, "x", "a", tries), [expected], rtol=1e-7)


def test_a_backward_bifurcation_over_the_seed_and_beta():
    """At rest with cases, (beta*(1 - I/1000) - 0.1)*(1 + I/20) = 0.5: a quadratic."""
    beta, seeds = np.linspace(0.15, 0.8, 27), np.geomspace(0.1, 900, 15)[:, None]
    a, b, c = beta / 20_000, beta / 1000 - (beta - 0.1) / 20, 0.6 - beta
    with np.errstate(invalid="ignore"):
        low, high = ((-b + sign * np.sqrt(b**2 - 4 * a * c)) / (2 * a) for sign in (-1, 1))
    found = swept(BACKWARD, {"S": "1000-I"}, "I", "beta", beta, "I", seeds.tolist())
    assert_allclose(found, np.where(seeds > low, high, 0), rtol=1e-7)


def test_the_rival_that_starts_ahead_wins():
    tries = np.linspace(0.01, 0.99, 20)
    assert_allclose(swept(RIVALS, {"x": 1, "y": 0.5}, "x", "x", tries), [tries > 0.5], rtol=1e-7)


@pytest.mark.parametrize(
    ("model", "values", "column", "name", "tries", "changes"),
    [
        ("SIRS", {}, "I", "I", [0, 1e-40, 1e-6, 10, -1], None),
        (BISTABLE, {"x": 1, "a": 1}, "x", "x", [0.5, 1, 1.5, 3], None),
        ("SEIR", {"sigma": 2}, "R", "beta", [0.09, 0.098, 0.1, 0.101, 0.11], None),
        (STRAINS, {"J": 1e-6}, "J", "beta", [0.05, 0.2, 0.28, 0.32, 0.6], None),
        (STRAINS, {"J": 0}, "I", "beta", [0.05, 0.2, 0.28, 0.32, 0.6], None),
        (
            ["x' = 1 - (b+1)*x + x^2*y", "y' = b*x - x^2*y"],
            {"x": 2, "y": 2, "b": 1},
            "y",
            "b",
            [0.5, 1.5, 2.5, 3],
            None,
        ),
        ("SIS", {"L": 9}, "I", "L", [-1, 0, 50, 9000], [["L", "beta", 0.2]]),
        ("SIS", {"L": 9}, "I", "L", [0, 1e-9, 5, 500], [[2000, "I", "L"]]),
        ("SIS", {"L": 9, "beta": 0.01}, "I", "L", [9, 900, 5000, 9000], [["L", "beta", 0.3]]),
        ("SIR", {"L": 9}, "S", "L", [5, 20, 40, 800], [["L", "beta", 0.1]]),
        ("SIS", {"L": 9, "beta": "IF(t<5000,0.3,L)"}, "I", "L", [0.05, 0.2, 0.3, 1], None),
        ("SIR_SEASONAL", {}, "S", "amplitude", [0, 0.1, 0.2, 0.3], None),
        ("SIR", {"beta": "L/(1+Cases/100)", "L": 1}, "S", "L", [0.05, 0.2, 0.5, 1], None),
        (["S' = b - 0.1*S", "D' = 0.1*S"], {"b": 1}, "D", "b", [0, 1, 2, 3], None),
        (["S' = b - 0.1*S", "D' = 0.1*S"], {"b": 1}, "S", "b", [0, 1, 2, 3], None),
        (["S' = b*S"], {"b": 1}, "S", "b", [-1, -0.01, 0, 0.1], None),
    ],
)
def test_each_point_is_the_summary(model, values, column, name, tries, changes):
    metric = f"equilibrium {column}"
    assert_each_point_is_the_summary(model, VALUES | values, metric, name, tries, changes)


@pytest.mark.parametrize(
    ("beta", "mu", "people"), [(0.3, 4e-5, 1e6), (2, 1e-5, 1000), (0.15, 1e-6, 1000)]
)
def test_a_slow_equilibrium_is_found_beyond_troughs_too_deep_for_a_float(beta, mu, people):
    values = table(VALUES, S=people, beta=beta, mu=mu, B=1000 * mu)
    r0 = beta / (0.1 + mu) * 0.2 / (0.2 + mu)
    found = SIR_MODEL_SUMMARY("SEIR_OPEN", values, 0, 200, "equilibrium I")
    assert found == pytest.approx(1000 * mu * (r0 - 1) / beta, rel=1e-6)


def test_a_strain_that_was_never_there_is_not_imported():
    model = ["S' = 0.01 - S*(0.3*I + J)/1000 - 1E-5*S", "E' = 0.3*S*I/1000 - E", "I' = E - 0.1*I"]
    found = dict(SIR_MODEL_SUMMARY([*model, "J' = S*J/1000 - 0.1*J"], table(E=0, J=0), 0, 200))
    assert found["equilibrium S"] == pytest.approx(1000 / 3)
    assert found["equilibrium J"] == 0


def test_the_search_stops_lengthening_runs_that_are_already_costly():
    # Everybody dies out through ever deeper troughs. Found by fuzzing: it took 12 costly runs.
    model = Model(
        ["dS/dt = -0.3*S*I/N", "dI/dt = 0.3*S*I/N - 0.1*I", "dR/dt = 0.1*I*N - 0.01*R"],
        {"S": 990, "I": 10, "R": 0},
    ).read_with(())
    solver = PreciseSolver(model)
    with suppress(Unknown):
        Equilibria(solver).find(checked_timeline(model, 0, 100))
    assert 500_000 < solver.spent < 3_000_000


@pytest.mark.parametrize("stages", [12, 24])
def test_everybody_ends_in_the_last_of_a_long_chain(stages):
    flows = [[f"X{k}", f"X{k + 1}", f"X{k}/40"] for k in range(stages - 1)]
    values = [[f"X{k}", 100 * (k == 0)] for k in range(stages)]
    found = SIR_MODEL_SUMMARY(flows, values, 0, 160, f"equilibrium X{stages - 1}")
    assert found == pytest.approx(100)
