"""The stages of EULER and RK4 sample a rate that uses t at the right times.

For dX/dt = f(t), a step of RK4 is Simpson's rule and a step of EULER is the left rectangle rule.
The other expected values come from the textbook formulas, written out in `textbook_rk4`.
"""

import math

import numpy as np
import pytest

from sir_xl.solver import Change, IntegrationFailed, Model, solve_model


def textbook_rk4(f, y, times):
    for t, h in zip(times, np.diff(times), strict=False):
        k1 = f(t, y)
        k2 = f(t + h / 2, y + h / 2 * k1)
        k3 = f(t + h / 2, y + h / 2 * k2)
        k4 = f(t + h, y + h * k3)
        y = y + h / 6 * (k1 + 2 * k2 + 2 * k3 + k4)
    return y


@pytest.mark.parametrize(
    ("method", "rate", "expected"),
    [
        ("RK4", "t^3", (5**4 - 1) / 4),  # Simpson's rule is exact for a cubic
        ("RK4", "t^4", (1 + 4 * 2**4 + 2 * 3**4 + 4 * 4**4 + 5**4) / 3),
        ("EULER", "t^3", 2 * (1 + 3**3)),
    ],
)
def test_two_steps_are_a_quadrature_rule(method, rate, expected):
    table = solve_model(Model(f"dX/dt = {rate}", {"X": 0}), 1, 5, 2, method, dt=2)
    assert table["X"][-1] == pytest.approx(expected, rel=1e-12)


def test_rk4_follows_the_textbook_through_cut_and_short_steps():
    def seasonal(t, y):
        infections = 0.9 * (1 + 0.5 * math.cos(t)) * y[0] * y[1] / 1000
        return np.array([-infections, infections - 0.2 * y[1], 0.2 * y[1]])

    equations = [
        "dS/dt = -beta*(1+0.5*COS(t))*S*I/N",
        "dI/dt = beta*(1+0.5*COS(t))*S*I/N - gamma*I",
        "dR/dt = gamma*I",
    ]
    model = Model(equations, {"S": 990, "I": 10, "R": 0, "beta": 0.9, "gamma": 0.2})
    # The change alters nothing, but cuts a step in two.
    table = solve_model(model, 0, 4.5, 2, "RK4", dt=1, changes=[Change(2.3, "gamma", 0.2)])
    expected = textbook_rk4(seasonal, np.array([990.0, 10, 0]), [0, 1, 2, 2.3, 3, 4, 4.5])
    np.testing.assert_allclose(table.values[-1, 1:], expected, rtol=1e-12)


def test_a_rate_that_fails_in_the_last_stage_is_blamed_at_that_time():
    """Failed steps are taken again by a second generated loop, which names the flow."""
    model = Model("dX/dt = 1/(3-t)^2", {"X": 0})
    with pytest.raises(IntegrationFailed, match=r"divides by zero at t = 3\."):
        solve_model(model, 0, 4, 2, "RK4", dt=1)
