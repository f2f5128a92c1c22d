"""The ends of a band of counts, and what becomes of them when SciPy gives NaN."""

import math

import numpy as np
import pytest
from scipy import special, stats

from sir_xl.solver.core.quantiles import Z_95, negative_binomial_mid_quantile
from sir_xl.solver.fitting.uncertainty.band import _count_band
from sir_xl.solver.fitting.uncertainty.serial_errors import PredictiveVariance
from sir_xl.udfs import SIR_FIT

POISSON = PredictiveVariance(variance=1.0, k=math.inf, covariance=np.zeros((1, 1)), quantile=Z_95)


def by_summing(share, distribution):
    """The mid-quantile, from scipy.stats' probability of each count in turn."""
    chances = distribution.pmf(np.arange(200_000))
    return np.flatnonzero(chances.cumsum() - chances / 2 > share)[0]


@pytest.mark.parametrize("share", [0.025, 0.975])
@pytest.mark.parametrize("shape", [0.01, 1.0, 30.0, 1e6])
def test_the_bisection_finds_what_summing_finds(share, shape):
    means = np.array([1e-6, 0.03, 0.9, 7.0, 60.0, 3000.0])
    wanted = [by_summing(share, stats.nbinom(shape, shape / (shape + mean))) for mean in means]
    assert negative_binomial_mid_quantile(share, means, np.full(6, shape)).tolist() == wanted


def test_an_exact_curve_has_poissons_band():
    means = np.array([4.0, 60.0, 2500.0])
    lower, upper = _count_band(means, np.zeros(3), POISSON)
    assert lower.tolist() == [by_summing(0.025, stats.poisson(mean)) for mean in means]
    assert upper.tolist() == [by_summing(0.975, stats.poisson(mean)) - 1 for mean in means]


def test_billions_have_the_normal_band_and_nothing_has_none():
    lower, upper = _count_band(np.array([8e9, 0.0]), np.zeros(2), POISSON)
    reach = Z_95 * math.sqrt(8e9)
    assert [8e9 - lower[0], upper[0] - 8e9] == pytest.approx([reach, reach], rel=1e-4)
    assert (lower[1], upper[1]) == (0, 0)


def test_a_band_from_zero_has_no_minus_sign():
    lower, _ = _count_band(np.array([0.5, 60.0]), np.zeros(2), POISSON)
    assert str(lower[0]) == "0.0"


@pytest.mark.parametrize(("mean", "variance"), [(math.nan, 1.0), (60.0, math.nan)])
def test_a_row_that_is_unknown_has_no_band_and_spoils_no_other(mean, variance):
    ends = np.array(_count_band(np.array([mean, 60.0]), np.array([variance, 0.0]), POISSON))
    assert np.isnan(ends[:, 0]).all()
    # scipy.stats.poisson(60) has 2.66% below 46 and 2.60% above 75.
    assert ends[:, 1].tolist() == [46, 75]


@pytest.fixture
def failing_in_the_tail(monkeypatch):
    """SciPy gives NaN for counts above 1,000, which a search for a mean of 60 tries first."""
    betainc = special.betainc
    monkeypatch.setattr(
        special, "betainc", lambda a, b, x: np.where(b > 1000, np.nan, betainc(a, b, x))
    )


def test_a_search_that_meets_nan_gives_nan(failing_in_the_tail):
    ends = negative_binomial_mid_quantile(0.975, np.array([60.0, 4.0]), np.full(2, 1e6))
    assert np.isnan(ends[0])
    assert ends[1] == by_summing(0.975, stats.poisson(4))


def test_the_sheet_shows_such_an_end_as_not_available(failing_in_the_tail):
    # Rounded from SIR with beta 0.5 and gamma 0.2.
    times, counts = [0, 5, 10, 15, 20, 25, 30, 40], [10, 42, 135, 233, 208, 126, 65, 14]
    _, *rows = SIR_FIT(times, counts, 990, 10, 0, loss="poisson", curve=times)
    assert {upper for _, mean, _, upper in rows if mean > 100} == {"n/a"}
    assert rows[0][2] < 10 < rows[0][3]
