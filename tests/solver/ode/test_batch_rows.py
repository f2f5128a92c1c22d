"""Rows from the batch solver, against exact solutions and SciPy's `solve_ivp`."""

import numpy as np
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp

from sir_xl.solver import Change, Flow, Model
from sir_xl.solver.ode.batch.rows import BatchRows

TIMES = np.arange(41.0)


def solved(model, varied, points, columns, changes=()):
    system = model.read_with(changes, [], [(name, "fit") for name in varied])
    with np.errstate(all="ignore"):
        return system, BatchRows(system, columns, TIMES).solve(np.array(points, dtype=float))


def test_rows_between_steps_follow_an_outbreak():
    model = Model("SIR", {"S": 990, "I": 10, "R": 0, "beta": 0.3, "gamma": 0.1})
    betas = [0.2, 0.5, 1.5]
    _, rows = solved(model, ["beta"], [betas], [1])
    for beta, curve in zip(betas, rows.columns[:, :, 0], strict=True):

        def sir(t, y, beta=beta):
            return [-beta * y[0] * y[1] / 1000, beta * y[0] * y[1] / 1000 - 0.1 * y[1]]

        expected = solve_ivp(sir, (0, 40), [990, 10], t_eval=TIMES, rtol=1e-11, atol=1e-12).y[1]
        assert_allclose(curve, expected, rtol=2e-5)


def test_a_row_at_a_change_shows_the_state_after_it():
    model = Model("dX/dt = -k*X", {"X": 100, "k": 0.1, "L": 5})
    days, changes = np.array([7, 12.5, 40]), [Change("L", "X", "X/2"), Change("L", "k", 0.2)]
    system, rows = solved(model, ["L"], [days], [0], changes)
    since = TIMES - days[:, None]
    expected = 100 * np.exp(-0.1 * TIMES) * np.where(since >= 0, np.exp(-0.1 * since) / 2, 1)
    assert_allclose(rows.columns[:, :, 0], expected, rtol=2e-5)
    rates = rows.parameters[:, :, system.parameters.index("k")]
    assert_allclose(rates, np.where(since >= 0, 0.2, 0.1))


def test_a_stiff_point_is_left_to_be_solved_alone():
    model = Model("dX/dt = k*(1 - X)", {"X": 0, "k": 0.1})
    _, rows = solved(model, ["k"], [[0.1, 1e7]], [0])
    assert rows.is_solved.tolist() == [True, False]
    assert_allclose(rows.columns[0, :, 0], 1 - np.exp(-0.1 * TIMES), rtol=2e-5)


def test_each_stage_and_each_row_sees_its_own_time():
    """The exact solution of dX/dt = a X cos(t) is exp(a sin t)."""
    model = Model("dX/dt = a*X*COS(t)", {"X": 1, "a": 1})
    amplitudes = np.linspace(0.5, 2, 200)  # enough points that the batch is worth its steps
    _, rows = solved(model, ["a"], [amplitudes], [0])
    assert rows.is_solved.all()
    assert_allclose(rows.columns[:, :, 0], np.exp(amplitudes[:, None] * np.sin(TIMES)), rtol=1e-7)


def test_a_step_that_starts_at_a_switch_sees_only_the_rate_after_it():
    """The rate is constant on each side, so the rows lie on straight lines but for round-off."""
    model = Model("dX/dt = IF(t>L, 3, 1)", {"X": 100, "L": 5})
    days = np.array([7, 12.5])
    _, rows = solved(model, ["L"], [days], [0])
    expected = 100 + TIMES + 2 * np.maximum(TIMES - days[:, None], 0)
    assert_allclose(rows.columns[:, :, 0], expected, rtol=1e-11)


def test_a_point_is_not_solved_if_it_drains_a_compartment_that_was_not_asked_for():
    """At 5 doses a day, the 100 susceptibles run out on day 20 of the 40."""
    model = Model([Flow("S", "V", "doses")], {"S": 100, "V": 0, "doses": 1})
    _, rows = solved(model, ["doses"], [[1, 5]], [1])
    assert rows.is_solved.tolist() == [True, False]
    assert_allclose(rows.columns[0, :, 0], TIMES, atol=1e-9)
