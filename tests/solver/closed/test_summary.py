from itertools import pairwise

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp

from sir_xl.solver import Outbreak, summarize, summary_grid


def by_integration(s, i, r, beta, gamma):
    """SciPy's DOP853 on ln(S0/S) and ln I, with events at the peak and when I is negligible."""
    n = s + i + r

    def derivative(t, y):
        w, log_i = np.clip(y, -1, 700)[0], min(y[1], 50)
        return [beta * np.exp(log_i), beta * s / n * np.exp(-w) - gamma]

    def peak(t, y):
        return derivative(t, y)[1]

    def over(t, y):
        return y[1] - np.log(i / n) + 40

    over.terminal = True
    tolerances = {"rtol": 1e-13, "atol": [1e-16 * i / n, 1e-13]}
    run = solve_ivp(
        derivative,
        (0, 1e12 / gamma),
        [0, np.log(i / n)],
        "DOP853",
        events=[peak, over],
        **tolerances,
    )
    w = run.y[0, -1]
    rises = len(run.t_events[0]) > 0
    return {
        "peak_time": run.t_events[0][0] if rises else 0,
        "peak_infected": n * np.exp(run.y_events[0][0, 1]) if rises else i,
        "final_susceptible": s * np.exp(-w),
        "final_recovered": r + w * n * gamma / beta,
        "new_infections": -s * np.expm1(-w),
        "attack_rate": -np.expm1(-w),
    }


@pytest.mark.parametrize("r0", [0.01, 0.5, 0.9999, 1, 1.0001, 1.01, 1.5, 3, 12, 50, 400])
@pytest.mark.parametrize("seed", range(5))
def test_agrees_with_a_long_integration(r0, seed):
    random = np.random.default_rng([seed, int(r0 * 1e4)])
    n, gamma = 10 ** random.uniform(0, 10), 10 ** random.uniform(-3, 3)
    outbreak = (n, n * 10 ** random.uniform(-10, 1), n * (seed == 0), r0 * gamma, gamma)
    summary = summarize(Outbreak(*outbreak))
    for metric, expected in by_integration(*outbreak).items():
        assert_allclose(summary[metric], expected, rtol=1e-7, err_msg=metric)


@pytest.mark.parametrize("r0", [1 - 1e-9, 1, 1 + 1e-12, 1 + 1e-7, 2, 1e6])
@pytest.mark.parametrize("i", [1e-30, 1e-15, 1e-3])
def test_extremes_agree_with_lamberts_w_and_quadrature_in_mpmath(r0, i):
    summary = summarize(Outbreak(1, i, 0, r0, 1))
    with mpmath.workdps(80):
        n = 1 + mpmath.mpf(i)
        w_end = r0 + mpmath.lambertw(-r0 / n * mpmath.exp(-r0)).real
        assert_allclose(summary["attack_rate"], float(-mpmath.expm1(-w_end)), rtol=1e-7)
    with mpmath.workdps(50):
        w_peak = max(mpmath.log(r0 / n), 0)
        edges = [0, *(w_peak / 4**k for k in range(60, -1, -1))]

        def pace(w):
            return n / (r0 * (i - mpmath.expm1(-w)) - w * n)

        peak_time = sum(
            (b - a) / 2 * weight * pace((a + b + (b - a) * node) / 2)
            for a, b in pairwise(edges)
            for node, weight in zip(*np.polynomial.legendre.leggauss(12), strict=True)
        )
    assert_allclose(summary["peak_time"], float(peak_time), rtol=1e-7)


@pytest.mark.parametrize(
    ("outbreak", "peak", "final_s", "final_r"),
    [
        ((990, 0, 10, 0.3, 0.1), 0, 990, 10),
        ((0, 10, 5, 0.3, 0.1), 10, 0, 15),
        ((990, 10, 0, 0, 0.1), 10, 990, 10),
        ((0, 0, 0, 0.3, 0.1), 0, 0, 0),
    ],
)
def test_limits_when_nobody_can_be_infected(outbreak, peak, final_s, final_r):
    summary = summarize(Outbreak(*outbreak))
    assert list(summary.values())[5:] == [0, peak, final_s, final_r, 0, 0]


def test_exactly_at_the_herd_immunity_threshold_there_is_no_growth():
    summary = summarize(Outbreak(100, 1, 599, 0.7, 0.1))
    assert (summary["growth_rate"], summary["peak_time"]) == (0, 0)


def test_a_grid_of_several_blocks_holds_each_outbreaks_own_figure():
    beta, gamma = np.linspace(0, 2, 70), np.linspace(0.05, 1, 70)[:, None]
    grid = summary_grid("peak_time", 990, 10, 0, beta, gamma)
    for row, column in [(0, 69), (35, 50), (69, 69), (69, 1)]:
        expected = by_integration(990, 10, 0, beta[column], gamma[row, 0])["peak_time"]
        assert_allclose(grid[row, column], expected, rtol=1e-7)
