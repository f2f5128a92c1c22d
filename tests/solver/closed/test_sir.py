"""Every adaptive method against exact solutions and against solve_ivp itself."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp

from sir_xl.solver import (
    IntegrationFailed,
    InvalidInput,
    Outbreak,
    reproduction_curve,
    solve_sir,
    step_sir,
)
from tests.support.truth import true_curve

SCIPY = ["RK45", "RK23", "DOP853", "Radau", "BDF", "LSODA"]
EXAMPLE = Outbreak(990, 10, 0, 0.3, 0.1)


@pytest.mark.parametrize("method", [*SCIPY, "PRECISE"])
def test_without_transmission_infection_decays_exponentially(method):
    table = solve_sir(Outbreak(990, 10, 5, 0, 0.1), 3, 33, 7, method, tolerance=1e-9)
    infected = 10 * np.exp(-0.1 * (table["t"] - 3))
    assert_allclose(table["S"], 990, rtol=1e-14)
    assert_allclose([table["I"], table["R"]], [infected, 15 - infected], rtol=1e-6)


@pytest.mark.parametrize("method", [*SCIPY, "PRECISE"])
def test_without_recovery_infection_is_logistic(method):
    table = solve_sir(Outbreak(990, 10, 0, 0.3, 0), 0, 30, 7, method, tolerance=1e-9)
    infected = 1000 / (1 + 99 * np.exp(-0.3 * table["t"]))
    assert_allclose([table["S"], table["I"]], [1000 - infected, infected], rtol=1e-6)
    assert_allclose(table["R"], 0, atol=1e-12)


@pytest.mark.parametrize("method", [*SCIPY, "PRECISE"])
@pytest.mark.parametrize(
    "outbreak", [(0, 0, 0, 0.3, 0.1), (990, 0, 10, 0.3, 0.1), (9, 1, 0, 0, 0), (0, 5, 0, 1, 0)]
)
def test_nothing_moves_when_nothing_can(method, outbreak):
    table = solve_sir(Outbreak(*outbreak), 0, 100, 3, method)
    assert_allclose(table.values[:, 1:], [outbreak[:3]] * 3, rtol=1e-14)


@pytest.mark.parametrize("method", SCIPY)
@pytest.mark.parametrize(("tolerance", "rtol", "atol"), [(None, 1e-3, 1e-6), (1e-6, 1e-6, 1e-9)])
def test_scipy_methods_are_solve_ivp(method, tolerance, rtol, atol):
    def sir(t, y):
        return [-0.3 * y[0] * y[1] / 1000, 0.3 * y[0] * y[1] / 1000 - 0.1 * y[1], 0.1 * y[1]]

    times = np.linspace(0, 80, 17)
    expected = solve_ivp(sir, (0, 80), [990, 10, 0], method, times, rtol=rtol, atol=atol).y.T
    table = solve_sir(EXAMPLE, 0, 80, 17, method, tolerance)
    assert_allclose(table.values[:, 1:], expected, rtol=1e-8, atol=1e-12)


@pytest.mark.parametrize("method", SCIPY)
def test_an_outbreak_in_fractions_is_not_missed(method):
    outbreak = (1 - 1e-9, 1e-9, 0, 0.5, 0.1)
    table = solve_sir(Outbreak(*outbreak), 0, 200, 41, method)
    assert_allclose(table.values[:, 1:], true_curve(*outbreak, table["t"]), atol=0.02)


@pytest.mark.parametrize("method", SCIPY)
def test_round_off_never_shows_negative_people(method):
    assert solve_sir(Outbreak(990, 10, 0, 5, 0.1), 0, 2000, 500, method).values.min() == 0


def test_python_callers_get_ordinary_exceptions():
    with pytest.raises(ValueError, match="beta is nan"):
        Outbreak(990, 10, 0, float("nan"), 0.1)
    with pytest.raises(InvalidInput, match="t_end is inf"):
        solve_sir(EXAMPLE, 0, float("inf"))
    with pytest.raises(InvalidInput, match="entry 2 is nan"):
        solve_sir(EXAMPLE, 0, 5, [1, float("nan")])
    with pytest.raises(InvalidInput, match="EULER, RK4"):
        step_sir(EXAMPLE, 0, 5, method="RK45")
    with pytest.raises(IntegrationFailed, match="PRECISE"):
        solve_sir(EXAMPLE, 0, 1e9, method="RK45")


def test_rt_of_an_empty_population_is_zero():
    assert reproduction_curve(Outbreak(0, 0, 0, 0.3, 0.1), 0, 1, 2)["Rt"].tolist() == [0, 0]
