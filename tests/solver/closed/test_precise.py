"""PRECISE: every value to 1e-8 relative, for any span or stiffness."""

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import lambertw

from sir_xl.solver import Outbreak, solve_sir
from tests.support.truth import true_curve


def states(*outbreak, times):
    return solve_sir(Outbreak(*outbreak), 0, times[-1], times).values[:, 1:]


@pytest.mark.parametrize("seed", range(40))
def test_agrees_with_dop853_on_logarithms(seed):
    random = np.random.default_rng(seed)
    n, gamma = 10 ** random.uniform(-2, 10), 10 ** random.uniform(-4, 4)
    beta = gamma * 10 ** random.uniform(-1, 2)
    outbreak = (n, n * 10 ** random.uniform(-14, 1), n * random.choice([0, 0.5]), beta, gamma)
    times = np.linspace(0, 10 ** random.uniform(-1, 2.5) / gamma, 50)
    assert_allclose(states(*outbreak, times=times), true_curve(*outbreak, times), rtol=1e-8)


@pytest.mark.parametrize(
    ("i", "beta", "gamma", "share"),
    [
        (1e-290, 0.5, 0.1, 0.5),
        (1e-9, 1e9, 0.1, 1e-6),
        (1e-14, 1, 1, 0.5),
        (1e-12, 1.000001, 1, 0.5),
    ],
)
def test_hard_outbreaks_agree_with_mpmath_quadrature(i, beta, gamma, share):
    """With w = ln(S0/S), I is explicit in w, and the time is the integral of dw N / (beta I)."""
    with mpmath.workdps(40):
        n = 1 + mpmath.mpf(i)

        def infected(w):
            return i - mpmath.expm1(-w) - w * n * gamma / beta

        w = share * max(beta / gamma - 1, np.sqrt(i)) if beta < 2 * gamma else 1 + 1e8 * i
        edges = [0, *(w * mpmath.mpf(10) ** -k for k in range(int(-np.log10(i)) + 1, -1, -1))]
        t = mpmath.quad(lambda w: n / (beta * infected(w)), edges, method="gauss-legendre")
        expected = [float(x) for x in (mpmath.exp(-w), infected(w), w * n * gamma / beta)]
    assert_allclose(states(1, i, 0, beta, gamma, times=[float(t)])[0], expected, rtol=1e-8)


@pytest.mark.parametrize(
    ("beta", "gamma", "t_end"), [(0.3, 0.1, 1e9), (0.3, 0.1, 1e300), (1e9, 1e8, 1000), (2, 1, 1e18)]
)
def test_a_long_span_ends_at_the_final_size_from_lamberts_w(beta, gamma, t_end):
    r0 = beta / gamma
    final = -1000 / r0 * lambertw(-0.99 * r0 * np.exp(-r0)).real
    end = states(990, 10, 0, beta, gamma, times=[t_end])[0]
    assert_allclose(end, [final, 0, 1000 - final], rtol=1e-8)


@pytest.mark.parametrize("beta", [1e12, 1e100, 1e300])
def test_instant_infection_leaves_exponential_recovery(beta):
    times = np.array([1.0, 50, 3000])
    exact = [0 * times, 1000 * np.exp(-0.1 * times), -1000 * np.expm1(-0.1 * times)]
    assert_allclose(states(990, 10, 0, beta, 0.1, times=times).T, exact, rtol=1e-8)


@pytest.mark.parametrize("beta", [1.05, 1.3, 2, 100, 300])
def test_long_falls_do_not_magnify_earlier_errors_beyond_the_promise(beta):
    outbreak, times = (1, 1e-3, 0, beta, 1), np.linspace(0, 500, 200)
    assert_allclose(states(*outbreak, times=times), true_curve(*outbreak, times), rtol=1e-8)


def test_the_first_row_is_the_initial_state_exactly():
    assert states(990.1, 10.3, 0.7, 0.3, 0.1, times=[0, 9])[0].tolist() == [990.1, 10.3, 0.7]


def test_a_table_of_many_blocks_agrees_with_dop853():
    times = np.linspace(0, 365, 20_001)
    outbreak = (990, 10, 0, 0.3, 0.1)
    assert_allclose(states(*outbreak, times=times), true_curve(*outbreak, times), rtol=1e-8)
