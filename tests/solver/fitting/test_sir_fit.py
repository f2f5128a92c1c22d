import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import nbinom, poisson

from sir_xl.udfs import SIR_FIT
from tests.support.coverage import LOSSES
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


@pytest.mark.parametrize("loss", ["Poisson", "negative_binomial"])
def test_errors_are_from_the_hessian_of_scipys_log_likelihood(loss):
    table = SIR_FIT(DAYS, IN_BED, 762, 1, 0, 0, "I", loss)
    rows = [row for row in table if row[0] in ("beta", "gamma", "k")]
    best = np.array([row[1] for row in rows])

    def misfit(values):
        means, k = observe("I", (762, 1, 0, *values[:2]), DAYS), values[2:]
        return -(nbinom(k, k / (k + means)) if k.size else poisson(means)).logpmf(IN_BED).sum()

    def bend(a, b):
        ends = misfit(best + a + b) + misfit(best - a - b)
        return (ends - misfit(best + a - b) - misfit(best - a + b)) / (4 * a.sum() * b.sum())

    steps = np.diag(5e-4 * best)
    covariance = np.linalg.inv([[bend(a, b) for a in steps] for b in steps])
    assert_allclose([row[2] for row in rows], np.sqrt(np.diag(covariance)), rtol=5e-4)
    slope = np.array([1 / best[1], -best[0] / best[1] ** 2])
    assert table[3][2] == pytest.approx(np.sqrt(slope @ covariance[:2, :2] @ slope), rel=5e-4)
    assert table[-3][1] == pytest.approx(misfit(best))


def test_the_negative_binomial_of_the_boarding_school():
    """The figures are from R's optim over deSolve."""
    table = SIR_FIT(DAYS, IN_BED, 762, 1, 0, 0, "I", "negative_binomial")
    labels = "beta gamma r0 k negative_log_likelihood observations status"
    assert " ".join(row[0] for row in table[1:]) == labels
    assert_allclose([table[k][1] for k in (1, 2, 4)], [1.7266413, 0.5410459, 11.973953], rtol=1e-4)
    assert table[-1][1] == "ok"


def test_counts_no_more_spread_than_poisson_give_poissons_answer():
    counts = observe("I", (762, 1, 0, 1.5, 0.5), DAYS).round() + np.resize([1, -1], 14)
    plain, wider = (SIR_FIT(DAYS, counts, 762, 1, 0, 0, "I", loss) for loss in LOSSES[1:])
    assert wider.pop(4) == ["k", *["n/a"] * 4]
    assert wider == plain
    assert wider[-1][1] == "ok"


def test_totals_count_from_the_observation_at_t_start():
    totals = observe("Cases", (9000, 400, 600, 0.4, 0.2), np.arange(0, 41, 5)) + 1000
    table = SIR_FIT(range(0, 41, 5), totals, 9000, 400, 600, None, "Cases")
    assert_allclose([table[1][1], table[2][1]], [0.4, 0.2], rtol=1e-6)


def test_a_formula_may_be_observed():
    counts = 0.25 * observe("new Cases", (762, 1, 0, 1.5, 0.5), np.arange(15))
    table = SIR_FIT(range(15), counts, 762, 1, 0, None, "0.25*new Cases")
    assert_allclose([row[1] for row in table[1:4]], [1.5, 0.5, 3], rtol=1e-6)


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
