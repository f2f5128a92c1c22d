"""Large models run as arrays. The scalar code and SciPy's DOP853 are the independent sources."""

import pickle
from unittest import mock

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from sir_xl.solver import Change, IntegrationFailed, Model, solve_model
from sir_xl.solver.dynamics import logarithmic
from sir_xl.solver.dynamics.timeline import checked_timeline
from sir_xl.solver.expression import codegen
from sir_xl.solver.ode.precise import PreciseSolver

INFECTIONS = [
    "beta*S*MIX(I/N)",
    "beta*(1+0.3*COS(t/9))*S*MIX((I+0.5*E)/N)/(2+SIN(t))",
    "IF(t<20,beta,beta/2)*S*MIX(I/N)",
    "S*(1-EXP(-beta*MIX(I/N)))",
    "beta*S*MIX(IF(I>0,I^0.9/I^0.1,0)/N)/(1+R/500)",
    "beta*MIX(I)*S/N*IF(AND(I>=0,t>3),1,0.5)",
]
RECOVERIES = ["gamma*I", "MIN(gamma*I,30+t)", "I/D", "gamma*I*MAX(0.5,1-I/900)", "IF(t>9,I/D,0)"]


def equations(infection, recovery="gamma*I"):
    return [
        f"infected = {infection}",
        f"recovered = {recovery}",
        "dS/dt = omega*R - infected",
        "dE/dt = infected - sigma*E",
        "dI/dt = sigma*E - recovered",
        "dR/dt = recovered - omega*R",
    ]


def grouped(rng, count, empty=0, **more):
    def each(numbers):
        return {f"g{k}": float(x) for k, x in enumerate(numbers)}

    lives = np.arange(count) < count - empty
    values = {"S": each(rng.uniform(500, 5000, count) * lives), "E": 0, "R": 0, "sigma": 0.3}
    values |= {"I": each(5.0 * (np.arange(count) == 0)), "beta": 0.6 / count, "D": "1/gamma"}
    values |= {"gamma": each(rng.uniform(0.1, 0.3, count)), "omega": rng.choice([0, 0.02])}
    contacts = {f"contacts of g{k}": each(rng.uniform(0, 2, count)) for k in range(count)}
    return values | contacts | more


def solved(monkeypatch, by_arrays, lines, values, changes=()):
    monkeypatch.setattr(logarithmic, "_NODES_PER_CALL", 1e-9 if by_arrays else 1e9)
    with mock.patch.object(PreciseSolver, "solve_monitored", side_effect=AssertionError):
        table = solve_model(Model(lines, values), 0, 60, 13, changes=changes)
    return np.array([table[f"{name}_g{k}"] for name in "SEIR" for k in range(3)])


@pytest.mark.parametrize("seed", range(18))
def test_arrays_agree_with_scalars(monkeypatch, seed):
    rng = np.random.default_rng(seed)
    lines = equations(INFECTIONS[seed % len(INFECTIONS)], rng.choice(RECOVERIES))
    values = grouped(rng, rng.integers(3, 6), empty=rng.integers(2))
    changes = [Change(11, "beta", 0.1), Change(25, "I_g1", "I_g1+4"), Change(31, "S_g2", 700)]
    changes = changes[: rng.integers(4)]
    by_arrays, by_scalars = (solved(monkeypatch, way, lines, values, changes) for way in (1, 0))
    np.testing.assert_allclose(by_arrays, by_scalars, rtol=1e-6)


@pytest.mark.parametrize("recovery", ["MIN(gamma*I,1/R)", "IF(I/R>1,0,I)", "I*SQRT(3-I)"])
def test_arrays_hide_no_fault(recovery):
    model = Model(equations(INFECTIONS[0], recovery), grouped(np.random.default_rng(0), 16))
    with pytest.raises(IntegrationFailed, match=r"divides by zero|takes a root"):
        solve_model(model, 0, 10)


def test_sixteen_groups_need_no_scalar_code_and_few_evaluations(monkeypatch):
    monkeypatch.delattr(logarithmic, "_by_scalars")
    values = grouped(np.random.default_rng(1), 16, omega=0)
    system = Model(equations(INFECTIONS[0]), values).read_with(())
    solver, times = PreciseSolver(system), np.array([0.001, 1, 50, 200])
    timeline = checked_timeline(system, 0, 200)
    contacts = np.array([[*values[f"contacts of g{k}"].values()] for k in range(16)])
    gamma, sizes = np.array([*values["gamma"].values()]), timeline.state.reshape(4, 16).sum(axis=0)

    def by_hand(t, y):
        s, e, i, _ = y.reshape(4, 16)
        new = values["beta"] * s * (contacts @ (i / sizes))
        return np.concatenate([-new, new - 0.3 * e, 0.3 * e - gamma * i, gamma * i])

    truth = solve_ivp(by_hand, (0, 200), timeline.state, "DOP853", times, rtol=1e-12, atol=1e-30)
    np.testing.assert_allclose(solver.solve(timeline, times).rows, truth.y.T, rtol=1e-8)
    assert solver.spent < 1500


def test_a_trace_that_grows_from_nothing_is_followed_from_the_start():
    """X is 1e-40 (e^t - 1), which is far below the floor of a run's opening for a long time."""
    model = Model(
        ["dS/dt = 0", "dX/dt = 1E-40*S + 2*X - X*S", "dY/dt = X*S"], {"S": 1, "X": 0, "Y": 0}
    )
    assert solve_model(model, 0, 200, 2)["X"][-1] == pytest.approx(1e-40 * np.exp(200), rel=1e-6)


def test_a_model_is_compiled_once_and_can_still_be_pickled():
    model = Model("SIR", {"S": 990, "I": 10, "R": 0, "beta": 0.3, "gamma": 0.1})
    first = solve_model(model, 0, 50)["I"]
    with mock.patch.object(codegen, "compile", side_effect=AssertionError, create=True):
        assert (solve_model(model, 0, 50)["I"] == first).all()
    assert (solve_model(pickle.loads(pickle.dumps(model)), 0, 50)["I"] == first).all()
