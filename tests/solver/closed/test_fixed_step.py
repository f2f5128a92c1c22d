import numpy as np
import pytest
from numpy.testing import assert_allclose

from sir_xl.solver import IntegrationFailed, Outbreak, step_sir
from tests.support.truth import true_curve

EXAMPLE = (990, 10, 0, 0.3, 0.1)


def times(*span_and_steps):
    return step_sir(Outbreak(*EXAMPLE), *span_and_steps)["t"].tolist()


@pytest.mark.parametrize(("method", "order"), [("EULER", 1), ("RK4", 4)])
def test_measured_order_of_convergence(method, order):
    exact = true_curve(*EXAMPLE, [0, 40])[-1]
    errors = [
        np.abs(step_sir(Outbreak(*EXAMPLE), 0, 40, dt, method=method).values[-1, 1:] - exact).max()
        for dt in (0.4, 0.2, 0.1)
    ]
    assert_allclose(-np.diff(np.log2(errors)), order, atol=0.05)


@pytest.mark.parametrize(("method", "terms"), [("EULER", 2), ("RK4", 5)])
def test_decay_follows_the_methods_stability_polynomial(method, terms):
    """Over enough steps to cross several of the stepper's blocks."""
    factor = np.sum((-1e-4) ** np.arange(terms) / [1, 1, 2, 6, 24][:terms])
    table = step_sir(Outbreak(0, 10, 0, 0, 0.1), 0, 50, 0.001, 7001, method)
    assert_allclose(table["I"], 10 * factor ** np.round(table["t"] * 1000), rtol=1e-10)
    assert len(table["t"]) == 9


def test_times_do_not_drift():
    assert times(0, 100, 0.1) == [k * 0.1 for k in range(1001)]


@pytest.mark.parametrize(
    ("t_start", "t_end", "dt", "rows"),
    [(0, 0.3, 0.1, 4), (0, 2.1, 0.7, 4), (0, 0.07, 0.01, 8), (45000.1, 45000.4, 0.001, 301)],
)
def test_round_off_leaves_no_sliver_of_a_step(t_start, t_end, dt, rows):
    assert len(times(t_start, t_end, dt)) == rows


def test_the_end_always_has_one_row():
    assert times(0, 5, 1, 2) == [0, 2, 4, 5]
    assert times(0, 4, 1, 2.9) == [0, 2, 4]
    assert times(0, 5, 1, 1e300) == [0, 5]


@pytest.mark.parametrize("dt", [3, 1e12])
def test_a_step_longer_than_the_span_is_cut_to_it(dt):
    table = step_sir(Outbreak(99, 1, 0, 1.5, 0.5), 0, 1, dt, method="EULER")
    assert_allclose(table.values[1], [1, 99 - 1.485, 1 + 1.485 - 0.5, 0.5])


def test_overshoot_below_zero_is_shown():
    table = step_sir(Outbreak(50, 50, 0, 3, 0), 0, 1, 1, method="EULER")
    assert table["S"][-1] == 50 - 3 * 50 * 50 / 100


@pytest.mark.parametrize("method", ["EULER", "RK4"])
def test_overflow_names_dt(method):
    with pytest.raises(IntegrationFailed, match=r"dt \(10\)"):
        step_sir(Outbreak(990, 10, 0, 30, 1), 0, 1000, 10, method=method)
