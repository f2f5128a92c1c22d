"""Models in shares keep their sum of 1, against the same models in numbers and against algebra."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp

from sir_xl.solver.ode.precise import GaveUp, PreciseSolver
from sir_xl.udfs import SIR_MODEL, SIR_MODEL_SUMMARY, SIR_SWEEP

# The shares of a population that the disease shrinks, after a student's project on HIV.
SHARES = [
    "dx/dt = n - n*x - c*x*y + a*x*z",
    "dy/dt = c*x*y - (n + k)*y + a*y*z",
    "dz/dt = k*y - (n + a)*z + a*z^2",
]
VALUES = {"x": 0.99, "y": 0.01, "z": 0, "n": 0.025, "c": 0.3, "k": 0.125, "a": 0.4}
# With x = 1 - y - z, the equations rest at z = 5/24 and y = 41/72.
RESTING_Y = 41 / 72


def rows(values):
    return [[name, value] for name, value in values.items()]


def as_typed(t, state, c=0.3):
    x, y, z = state
    growth = 0.025 - 0.4 * z
    return [
        0.025 - c * x * y - growth * x,
        c * x * y - (0.125 + growth) * y,
        0.125 * y - (0.4 + growth) * z,
    ]


def run(equations, start, t_end, *args):
    return solve_ivp(equations, (0, t_end), start, "DOP853", args=args, rtol=1e-11, atol=1e-14).y[
        :, -1
    ]


def without_x(t, state, c):
    return as_typed(t, [1 - sum(state), *state], c)[1:]


def test_the_equilibrium_keeps_the_sum_and_is_stable_on_it():
    found = dict(SIR_MODEL_SUMMARY(SHARES, rows(VALUES), 0, 50))
    assert found["equilibrium y"] == pytest.approx(RESTING_Y, rel=1e-7)
    assert sum(found[f"equilibrium {name}"] for name in "xyz") == pytest.approx(1, rel=1e-7)
    assert found["stability"] == "stable"


@pytest.mark.parametrize(
    "changes",
    [None, [[300, "a", 0.3], [600, "a", 0.4]], [[400, "x", "x + y/2"], [400, "y", "y/2"]]],
)
def test_a_long_run_keeps_the_sum(changes):
    result = np.array(SIR_MODEL(SHARES, rows(VALUES), 0, 3000, 7, changes=changes)[1:])
    assert_allclose(result[:, 1:].sum(axis=1), 1, rtol=1e-12)
    assert result[-1, 2] == pytest.approx(RESTING_Y, rel=1e-7)


def test_a_start_off_the_sum_is_solved_as_typed():
    result = SIR_MODEL(SHARES, rows(VALUES | {"x": 0.989}), 0, 300, 2)[-1][1:]
    assert_allclose(result, run(as_typed, [0.989, 0.01, 0], 300), rtol=1e-6)
    assert sum(result) < 0.9


def test_a_change_that_leaves_the_sum_is_solved_as_typed():
    y, z = run(without_x, [0.01, 0], 500, 0.3)
    expected = run(as_typed, [1 - y - z, y / 2, z], 100)
    changes = [[500, "y", "y*f"]]
    values = rows(VALUES | {"f": 0.5})
    assert_allclose(SIR_MODEL(SHARES, values, 0, 600, 2, changes=changes)[-1][1:], expected, 1e-6)
    swept = SIR_SWEEP(SHARES, values, 0, 600, "final y", "f", [[0.5, 1, 1, 1]], changes=changes)
    assert_allclose(swept, [[expected[1], *[RESTING_Y] * 3]], rtol=1e-5)


@pytest.mark.parametrize("metric", ["equilibrium y", "final y", "y at 1500"])
def test_a_sweep_keeps_the_sum_with_no_run_alone(metric, monkeypatch):
    monkeypatch.delattr(PreciseSolver, "solve")
    tries = [0.1, 0.2, 0.25, 0.3, 0.5]
    expected = [run(without_x, [0.01, 0], 2000, c)[0] for c in tries]
    found = SIR_SWEEP(SHARES, rows(VALUES), 0, 2000, metric, "c", [tries])
    assert_allclose(found, [expected], rtol=1e-5, atol=1e-10)


def test_a_sweep_holds_only_the_points_that_start_on_the_sum():
    off = [run(as_typed, [x, 0.01, 0], 2000)[1] for x in (0.5, 0.9, 0.98)]
    found = SIR_SWEEP(SHARES, rows(VALUES), 0, 50, "equilibrium y", "x", [[0.5, 0.9, 0.98, 0.99]])
    assert_allclose(found, [[*off, RESTING_Y]], rtol=1e-5)


def random_model(seed):
    """Return a chain of deadly stages in shares and in numbers, its values, and its names."""
    random = np.random.default_rng(seed)
    stages = [f"I{k}" for k in range(1, random.integers(2, 5))]
    names = ["S", *stages]
    values = {"b": random.uniform(0.02, 0.04), "beta": random.uniform(0.6, 1.2)}
    infections = f"beta*S*({' + '.join(stages)})/{{whole}}"
    terms = {"S": f"b*{{whole}} - {infections} + g{stages[-1]}*{stages[-1]}"}
    inflow = infections
    for name in stages:
        values |= {f"g{name}": random.uniform(0.05, 0.2), f"a{name}": random.uniform(0.05, 0.15)}
        terms[name] = f"{inflow} - (g{name} + a{name})*{name}"
        inflow = f"g{name}*{name}"
    values |= dict(zip(names, random.dirichlet(np.ones(len(names))).tolist(), strict=True))
    growth = " - ".join(["b", *(f"a{name}*{name}" for name in stages)])
    order = random.permutation(names)
    shares = [f"d{name}/dt = {terms[name].format(whole=1)} - ({growth})*{name}" for name in order]
    numbers = [f"d{name}/dt = {terms[name].format(whole='N')}" for name in names]
    return shares, numbers, values, names


@pytest.mark.parametrize("seed", range(12))
def test_a_random_model_in_shares_agrees_with_the_same_in_numbers(seed):
    shares, numbers, values, names = random_model(seed)
    people = values | {name: 1e6 * values[name] for name in names}
    counts = np.array(SIR_MODEL(numbers, rows(people), 0, 1500, 2)[-1][1:])
    expected = counts / counts.sum()
    found = dict(SIR_MODEL_SUMMARY(shares, rows(values), 0, 1500))
    for kind in ("final", "equilibrium"):
        assert_allclose([found[f"{kind} {name}"] for name in names], expected, rtol=1e-6)
    assert found["stability"] == "stable"
    tries = [[values["beta"] * factor for factor in (1, 1.1, 1.2, 1.3)]]
    swept = SIR_SWEEP(shares, rows(values), 0, 50, "equilibrium S", "beta", tries)
    assert swept[0][0] == pytest.approx(expected[0], rel=1e-5)


def test_the_slower_solver_keeps_the_sum_too(monkeypatch):
    def give_up(*arguments):
        raise GaveUp

    monkeypatch.setattr(PreciseSolver, "solve_fast", give_up)
    assert SIR_MODEL(SHARES, rows(VALUES), 0, 2999, 2)[-1][2] == pytest.approx(RESTING_Y, rel=1e-7)


def test_a_loss_that_switches_on_in_a_narrow_range_is_not_held_away():
    def with_loss(t, state):
        x, y, z = as_typed(t, state)
        return [x, y - 0.1 * max(0.002 - abs(state[1] - 0.013), 0), z]

    model = [SHARES[0], f"{SHARES[1]} - 0.1*MAX(0.002 - ABS(y - 0.013), 0)", SHARES[2]]
    expected = run(with_loss, [0.99, 0.01, 0], 60)
    assert_allclose(SIR_MODEL(model, rows(VALUES), 0, 60, 2)[-1][1:], expected, rtol=1e-6)
    swept = SIR_SWEEP(model, rows(VALUES), 0, 60, "final y", "c", [[0.3, 0.31, 0.32, 0.33]])
    assert swept[0][0] == pytest.approx(expected[1], rel=1e-5)
