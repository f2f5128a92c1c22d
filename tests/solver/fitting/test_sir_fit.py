import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import poisson

from sir_xl.udfs import SIR_FIT
from tests.support.coverage import coverage
from tests.support.reference import named
from tests.support.results import assert_error, assert_valid
from tests.support.synthetic import OBSERVABLE, observe, whole_outbreak

DAYS, IN_BED = (np.ravel(cells) for cells in named("boarding school, Poisson")["args"][:2])


@pytest.mark.parametrize("observes", OBSERVABLE)
@pytest.mark.parametrize("seed", range(10))
def test_recovers_known_rates(observes, seed):
    outbreak, times = whole_outbreak(np.random.default_rng([seed, OBSERVABLE.index(observes)]))
    table = SIR_FIT(times, observe(observes, outbreak, times), *outbreak[:3], None, observes)
    assert table[-1][1] == "ok"
    assert_allclose([table[1][1], table[2][1]], outbreak[3:], rtol=1e-5)


@pytest.mark.parametrize("design", ["least_squares, even noise", "poisson, daily new cases"])
def test_intervals_cover_the_truth_about_95_times_in_100(design):
    for share in coverage(design, runs=120).values():
        assert 0.89 <= share < 1


def test_poisson_errors_are_from_the_hessian_of_scipys_log_likelihood():
    table = SIR_FIT(DAYS, IN_BED, 762, 1, 0, 0, "I", "Poisson")
    best = np.array([table[1][1], table[2][1]])

    def loss(rates):
        return -poisson.logpmf(IN_BED, observe("I", (762, 1, 0, *rates), DAYS)).sum()

    steps = 1e-3 * np.eye(2)
    hessian = [
        [
            loss(best + a + b) - loss(best + a - b) - loss(best - a + b) + loss(best - a - b)
            for a in steps
        ]
        for b in steps
    ]
    covariance = np.linalg.inv(np.array(hessian) / 4e-6)
    slope = np.array([1 / best[1], -best[0] / best[1] ** 2])
    expected = np.sqrt([*np.diag(covariance), slope @ covariance @ slope])
    assert_allclose([row[2] for row in table[1:4]], expected, rtol=2e-4)


def test_the_layout_and_students_t_in_the_interval():
    table = SIR_FIT(DAYS, IN_BED, 762, 1, 0, 0)
    assert table[0] == ["name", "estimate", "std_error", "lower_95", "upper_95"]
    assert [row[0] for row in table[1:]] == ["beta", "gamma", "r0", "sse", "observations", "status"]
    assert [row[1] for row in table[-2:]] == [14, "ok"]
    _, beta, error, lower, upper = table[1]
    reach = np.exp(2.178813 * error / beta)  # t with 12 degrees of freedom, from tables
    assert_allclose([lower, upper], [beta / reach, beta * reach], rtol=1e-6)


@pytest.mark.parametrize("loss", ["least_squares", "poisson"])
@pytest.mark.parametrize("noise", [0, 0.05, 0.2])
@pytest.mark.parametrize("seed", range(8))
def test_early_growth_alone_is_never_confident(loss, noise, seed):
    random = np.random.default_rng(seed)
    times = np.arange(random.integers(6, 25))
    counts = observe("I", (1e6, 10, 0, 0.1 + random.uniform(2, 5) / len(times), 0.1), times)
    table = SIR_FIT(
        times, counts * random.lognormal(0, noise, len(times)), 1e6, 10, 0, 0, "I", loss
    )
    assert_valid(table)
    assert table[-1][1].startswith("warning: ")
    _, gamma, error, _, _ = table[2]
    assert error == "n/a" or error > 0.1 * gamma


@pytest.mark.parametrize("level", [0, 1, 50])
def test_flat_data_are_refused(level):
    assert_error(SIR_FIT(DAYS, [level] * 14, 762, 1, 0), "never change")


@pytest.mark.parametrize("start", [1, 50])
@pytest.mark.parametrize("seed", range(5))
def test_flat_noise_gets_a_warning(start, seed):
    counts = np.random.default_rng(seed).poisson(50, 14)
    assert SIR_FIT(DAYS, counts, 762, start, 0, 0)[-1][1].startswith("warning: ")


def test_no_recovery_at_all_is_not_reported_as_a_rate():
    table = SIR_FIT(DAYS, observe("I", (762, 1, 0, 1, 0), DAYS), 762, 1, 0, 0)
    assert table[1][1] == pytest.approx(1, rel=1e-4)
    assert table[-1][1].startswith("warning: ")
    assert "gamma" in table[-1][1]
