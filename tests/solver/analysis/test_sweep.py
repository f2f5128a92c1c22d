import numpy as np
import pytest
from numpy.testing import assert_allclose

from sir_xl.solver import Model, sweep
from sir_xl.udfs import SIR_MODEL_SUMMARY, SIR_SUMMARY, SIR_SWEEP
from tests.solver.model.test_presets import VALUES
from tests.support.models import INFECTION, RECOVERY, random_epidemic, table
from tests.support.results import assert_error

METRICS = ["peak J", "peak_time J", "final J", "final S", "peak R", "peak_time R", "final Cases"]
METRICS += ["peak new Cases", "peak_time new Cases", "r0", "doubling_time", "equilibrium S"]


def assert_each_point_is_the_summary(
    model, values, metric, name, tries, changes=None, span=(0, 300)
):
    found = SIR_SWEEP(model, table(values), *span, metric, name, tries, None, None, changes)
    assert not isinstance(found, str), found
    for (result,), value in zip(found, tries, strict=True):
        alone = SIR_MODEL_SUMMARY(model, table(values, **{name: value}), *span, metric, changes)
        expected = "n/a" if str(alone).startswith("Error") else alone
        assert result == (
            expected if isinstance(expected, str) else pytest.approx(expected, 1e-5, 0)
        )


@pytest.mark.parametrize("seed", range(48))
def test_each_point_is_the_summary_at_that_value(seed):
    model, tries = random_epidemic(seed), np.random.default_rng(seed).uniform(0.05, 2, 6).tolist()
    assert_each_point_is_the_summary(model.flows, model.values, METRICS[seed % 12], "beta", tries)


@pytest.mark.parametrize("metric", ["peak I", "peak_time new Cases", "final Cases"])
@pytest.mark.parametrize(
    ("model", "values", "name", "tries", "changes"),
    [
        (
            "SIR",
            {"L": 9},
            "L",
            [-1, 0, 7.5, 20, 300, 400],
            [["L", "beta", "beta/4"], [60, "beta", 0.4]],
        ),
        ("SIR", {"p": 0}, "p", [0, 0.3, 0.9, 1, 1.5], [[10, "S", "S*(1-p)"], [10, "R", "R+p*S"]]),
        ("SIR", {"I": 0, "L": 9}, "L", [-5, 0, 50, 290], [["L", "I", 3]]),
        ("SIR", {"L": 9, "beta": "IF(AND(t>L,t<L+20),0.05,0.3)"}, "L", [1, 10, 25.5, 500], None),
        ("SIR", {"L": 9, "beta": "IF(Cases>L,0.05,0.3)"}, "L", [1, 10, 100, 2000], None),
        ("SIR", {"L": 9, "beta": "MIN(0.3,L/I)"}, "L", [1, 10, 50, 2000], None),
        ("SIR", {"R0": 2, "beta": "R0*gamma"}, "R0", [0, 0.5, 1.02, 3, 40], None),
        ("SIR", {"R0": 2, "beta": "R0*gamma"}, "beta", [-1, 0.1, 0.2, 3], None),
        ("SIR", {"N": 1000, "S": "N-I"}, "I", [0, 1e-6, 500, 1000, 1001], None),
        ("SEIR", {}, "sigma", [1e-3, 1, 1e3, 1e7], None),
        ("SIR_SEASONAL", {"beta": 0.6}, "amplitude", [0, 0.1, 0.5, 0.9], None),
        (
            [[*INFECTION, "Cases"], [*RECOVERY, ""], ["S", "R", "nu", ""]],
            {},
            "nu",
            [0, 0.01, 0.1, 50],
            None,
        ),
    ],
)
def test_changes_switches_formulas_and_points_that_fail(
    model, values, name, tries, changes, metric
):
    assert_each_point_is_the_summary(model, VALUES | values, metric, name, tries, changes)


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [("peak I", "peak_infected"), ("peak_time I", "peak_time"), ("final S", "final_susceptible")],
)
def test_a_grid_against_the_closed_forms(ours, theirs):
    betas, gammas = [np.linspace(0.21, 3, 30).tolist()], np.linspace(0.1, 1.3, 30)[:, None].tolist()
    grid = SIR_SWEEP("SIR", table(), 0, 9000, ours, "beta", betas, "gamma", gammas)
    assert_allclose(grid, SIR_SUMMARY(990, 10, 0, betas, gammas, theirs), rtol=1e-5)


def test_shapes():
    def r0(*tries):
        return SIR_SWEEP("SIR", table(), 0, 1, "r0", "beta", *tries)

    assert r0(0.5) == pytest.approx(5)
    assert_allclose(r0([[0.1, 0.2, None]]), [[1, 2]])
    assert_allclose(r0([0.1, 0.2], "gamma", [0.1, 0.05]), [[1], [4]])
    assert SIR_SWEEP("SIS", table(), 0, 1, "stability", "I", [[0, 1]]) == [["unstable", "stable"]]
    assert sweep(Model("SIR", dict(table())), 0, 1, "r0", "beta", np.ones((2, 3, 4))).shape == (
        2,
        3,
        4,
    )


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("r0", "sigma", [1, 2]), ['name lists "sigma"', "does not use"]),
        (("r0", "beta", [1, "x"]), ["tries row 2"]),
        (("r0", "beta", [1, 2], "gamma"), ["tries_2 is missing"]),
        (("r0", "beta", [1, 2], "beta", [1, 2]), ["twice"]),
        (("r0", "beta", [1, 2], "gamma", [1, 2, 3]), ["do not fit together"]),
        (("r0", "beta", [[1] * 101], "gamma", [1] * 100), ["10,100 points"]),
        (("r0", "gamma", [0.1, 46029]), ["tries", "=1/7"]),
        (("stability", "beta", [[1] * 100], "gamma", [1] * 100), ["too many", "or fewer"]),
        (("final S", "L", [43906, 43907], None, None, [["L", "beta", 0]]), ["a date"]),
    ],
)
def test_errors(arguments, words):
    assert_error(SIR_SWEEP("SIR", table(L=5, sigma=1), 0, 50, *arguments), *words)


def test_too_many_slow_equilibria_are_refused():
    values, grid = table(mu=4e-5, B=0.04), ("beta", [[0.5] * 100], "gamma", [0.1] * 100)
    assert_error(SIR_SWEEP("SIR_OPEN", values, 0, 365, "equilibrium I", *grid), "too many")
