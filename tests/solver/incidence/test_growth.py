import math

import numpy as np
import pytest
from scipy import integrate, special, stats

from sir_xl.solver import FitFailed, InvalidInput, Series, estimate_growth
from sir_xl.udfs import SIR_GROWTH

# The Robert Koch Institute's SARS-CoV-2 nowcast for March 2020 (CC BY 4.0).
RISE = [303, 321, 449, 503, 757, 984, 1336, 2020, 2574, 3238, 3603]
TURN = [*RISE, 4353, 4434, 4677, 6019, 5236, 5286, 4726]
FALL = [34855, 28918, 25164, 18265, 11913, 8547, 6162, 4970]


def growth(counts, *generation, every=1):
    times = [every * (k + 1) for k in range(len(counts))]
    return estimate_growth(Series("new Cases", times, counts), *generation)


def cells(times, counts, *generation):
    found = SIR_GROWTH([[t] for t in times], [[c] for c in counts], *generation)
    return found if isinstance(found, str) else {row[0]: row[1:] for row in found}


def test_the_rates_are_those_of_glm_nb_in_r():
    rising, falling = growth(RISE).estimates, growth(FALL, every=7).estimates
    assert rising["growth_rate"].value == pytest.approx(0.275618853733365, rel=1e-5)
    assert rising["doubling_time"].value == pytest.approx(2.51487578288, rel=1e-5)
    assert falling["halving_time"].value == pytest.approx(16.2343814913, rel=1e-5)
    assert math.isnan(rising["halving_time"].value)
    assert math.isnan(falling["doubling_time"].value)


@pytest.mark.parametrize("sd", [None, 0.5, 2, 6])
def test_r_solves_the_euler_lotka_equation_by_quadrature(sd):
    found, spread = growth(RISE, 4, sd).estimates, sd or 4
    density = stats.gamma((4 / spread) ** 2, scale=spread**2 / 4).pdf
    for field in ("value", "lower_95", "upper_95"):
        rate = getattr(found["growth_rate"], field)
        transform = integrate.quad(lambda a, r=rate: math.exp(-r * a) * density(a), 0, np.inf)[0]
        assert getattr(found["reproduction_number"], field) * transform == pytest.approx(1, 1e-5)


def test_a_fixed_generation_time_gives_the_exponential():
    found = growth(FALL, 4, 0, every=7).estimates
    assert found["reproduction_number"].value == pytest.approx(math.exp(4 * -0.04269625), 1e-6)


@pytest.mark.parametrize(("first", "rate"), [(10, 0.2), (400, -0.15)])
@pytest.mark.parametrize("k", [None, 4])
def test_the_interval_holds_the_simulated_rate(first, rate, k):
    random, means = np.random.default_rng(1), first * np.exp(rate * np.arange(14))
    fits = [
        growth(random.poisson(means if k is None else random.gamma(k, means / k)))
        for _ in range(120)
    ]
    rates = [fit.estimates["growth_rate"] for fit in fits]
    assert 0.9 <= np.mean([one.lower_95 <= rate <= one.upper_95 for one in rates]) < 1
    assert np.mean([fit.status == "ok" for fit in fits]) > 0.95


def test_a_curve_that_turns_says_how_far_and_a_shorter_period_is_ok():
    status = growth(TURN).status
    assert "not exponential" in status
    assert "shorter period" in status
    assert "from about 0.39" in status  # numpy.polyfit of the logarithms gives 0.39 too
    assert growth(TURN[:11]).status == "ok"


def test_waves_about_a_level_are_not_ok():
    counts = np.round(500 + 300 * np.sin(np.arange(80) * 2 * math.pi / 20))
    assert "rows on end" in growth(counts).status


def test_a_weekly_rhythm_is_ok_once_added_up_by_week():
    days = np.arange(70)
    means = 100 * np.exp(0.03 * days) * np.array([1.2, 1.4, 1.4, 1.2, 0.9, 0.4, 0.5])[days % 7]
    counts = np.random.default_rng(2).poisson(means)
    assert "by week" in growth(counts).status
    weekly = growth(counts.reshape(-1, 7).sum(axis=1), every=7)
    assert weekly.status == "ok"
    assert weekly.estimates["growth_rate"].value == pytest.approx(0.03, rel=0.05)


def test_a_fall_that_the_generation_time_cannot_give_is_flagged():
    assert "fall faster" in growth(FALL, 4).status
    assert math.isnan(growth(FALL, 4).estimates["reproduction_number"].value)
    assert growth(FALL[2:], 4, 1).status == "ok"


@pytest.mark.parametrize("generation", [(14, 3), (14, 0), (1e4, 0)])
def test_a_generation_time_in_days_beside_week_numbers_is_flagged(generation):
    status = growth([12, 30, 61, 150, 310, 700, 1600], *generation).status
    assert status.startswith("warning")
    assert "unit" in status


def test_the_same_generation_time_in_weeks_is_ok_and_so_is_measles():
    weekly = growth([12, 30, 61, 150, 310, 700, 1600], 14 / 7, 3 / 7)
    assert weekly.status == "ok"
    assert weekly.estimates["reproduction_number"].value == pytest.approx(4.7, rel=0.01)
    measles = growth([round(10 * 18 ** (day / 12)) for day in range(15)], 12, 0)
    assert measles.status == "ok"
    assert measles.estimates["reproduction_number"].value == pytest.approx(18, rel=0.02)


def test_fractional_counts_give_the_rate_of_their_exponential():
    found = growth(2.5 * np.exp(0.13 * np.arange(20)))
    assert found.status == "ok"
    assert found.estimates["growth_rate"].value == pytest.approx(0.13)


def test_week_53_of_an_mmwr_year_gives_the_rate_of_glm_nb_on_consecutive_weeks():
    weeks = ["2025-W50", "2025-W51", "2025-W52", "2025-W53", "2026-W01", "2026-W02"]
    found = cells(weeks, [40, 55, 71, 98, 130, 170])
    assert found["growth_rate"][0] == pytest.approx(0.04112956, rel=1e-5)


@pytest.mark.parametrize("name", ["stdtrit", "gammaln"])
def test_a_nan_from_scipy_is_an_error(monkeypatch, name):
    monkeypatch.setattr(special, name, lambda x, *_: np.nan * x)
    with pytest.raises(FitFailed, match="SciPy"):
        growth(RISE)


def test_order_gaps_and_dates_do_not_change_the_rate():
    counts = [*RISE[:4], None, *RISE[5:]]
    plain = cells(range(11), counts)
    dated = cells([f"2020-03-{11 - k:02}" for k in range(11)], counts[::-1])
    assert dated["growth_rate"] == pytest.approx(plain["growth_rate"])
    assert plain["observations"][0] == 10
    assert list(plain)[1:] == [
        *("growth_rate", "doubling_time", "halving_time", "reproduction_number"),
        *("k", "observations", "status"),
    ]


@pytest.mark.parametrize("times", [[1, 2, 3, 3, 4, 5], [1, 2, 3, 6, 7, 8]])
def test_repeated_or_missing_rows_are_flagged(times):
    status = cells(times, RISE[:6])["status"][0]
    assert "row 4" in status
    assert "SIR_COUNTS" in status


@pytest.mark.parametrize(
    ("counts", "words"),
    [
        ([3, 5, -2, 9], "row 3 is -2"),
        ([0, 0, 0, 7], "cases at 1"),
        ([1, 1, 1, 1], "SIR_COUNTS"),
    ],
)
def test_what_gives_no_rate_is_refused(counts, words):
    with pytest.raises(InvalidInput, match=words):
        growth(counts)


@pytest.mark.parametrize("counts", [[0, 0, 30, 40, 0, 0, 0], [5, 5, 5, 5], [1e9, 1e4, 1, 0, 0]])
def test_awkward_counts_get_a_finite_rate(counts):
    assert math.isfinite(growth(counts).estimates["growth_rate"].upper_95)


@pytest.mark.parametrize("rate", [0, 0.13, -0.7, 3])
def test_an_exact_exponential_gives_its_rate_to_round_off(rate):
    fit = growth(100 * np.exp(rate * np.arange(10)))
    assert fit.estimates["growth_rate"].value == pytest.approx(rate, abs=1e-12)


@pytest.mark.parametrize("sign", [1, -1], ids=["before", "after"])
def test_a_long_run_of_zeros_does_not_stop_the_fit(sign):
    """Poisson's likelihood is greatest where the curve's mean lag from the peak is the counts'.

    That lag is 1 / (exp(rate) - 1) for a long exponential, and 1 / 501 for these counts.
    """
    counts = [*[0] * 80, 1, 500][::sign]
    rate = growth(counts).estimates["growth_rate"].value
    assert rate == pytest.approx(sign * math.log(502), rel=1e-6)
