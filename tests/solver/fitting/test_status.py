"""`ok` is a promise. The data are from SciPy's DOP853 and NumPy's generators."""

from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import poisson

from sir_xl.udfs import SIR_FIT, SIR_MODEL_FIT
from tests.solver.fitting.test_sir_fit import DAYS, IN_BED
from tests.support.coverage import LOSSES, NOISES, SUITED, shares
from tests.support.models import table
from tests.support.results import assert_valid, columns
from tests.support.synthetic import observe

OUTBREAK = (9990, 10, 0, 0.5, 0.2)
TIMES = np.arange(61)
NEW = observe("new Cases", OUTBREAK, TIMES)
COUNTS = np.random.default_rng(1).poisson(NEW)


def fit(counts, *options, times=TIMES, people=OUTBREAK[:3]):
    result = SIR_FIT(times, counts, *people, 0, *options)
    assert_valid(result)
    return result


def status(*arguments, **options):
    return fit(*arguments, **options)[-1][1]


@pytest.mark.parametrize(("noise", "loss"), [*product(NOISES, LOSSES)])
def test_ok_is_earned(noise, loss):
    """The benchmark's targets, with room for chance in so few fits."""
    suits = (noise, loss) in SUITED
    found = shares(noise, loss, runs=40 if suits else 16)
    assert found.wrong <= 0.15
    if suits:
        assert found.ok >= 0.8
        assert 0.92 <= found.held <= 0.98


@pytest.mark.parametrize(
    ("counts", "options", "words"),
    [
        (
            np.random.default_rng(1).negative_binomial(5, 5 / (5 + NEW)),
            ["poisson"],
            "negative_binomial",
        ),
        (COUNTS, ["least_squares"], "grows with the count"),
        (
            np.abs(np.random.default_rng(1).normal(NEW, 10)).round(),
            ["negative_binomial"],
            "least_squares",
        ),
    ],
)
def test_noise_that_does_not_suit_the_loss_is_named_and_the_intervals_stay(counts, options, words):
    result = fit(counts[1:], "new Cases", *options, times=TIMES[1:])
    assert words in result[-1][1]
    assert result[1][3] < result[1][1] < result[1][4]


@pytest.mark.parametrize("loss", LOSSES)
def test_running_totals_are_sent_to_new_cases(loss):
    assert '"new Cases"' in status(COUNTS.cumsum(), "Cases", loss)


def test_a_total_with_errors_of_its_own_is_sound():
    assert status(np.random.default_rng(0).normal(observe("R", OUTBREAK, TIMES), 60), "R") == "ok"


def test_smoothed_counts_are_flagged():
    noise = np.convolve(np.random.default_rng(0).normal(0, 40, 67), np.ones(7) / 7, "valid")
    assert "run together" in status(NEW + noise, "new Cases")


def test_the_boarding_school_stays_ok():
    for start in (0, None):
        assert SIR_FIT(DAYS, IN_BED, 762, 1, 0, start)[-1][1] == "ok"


@pytest.mark.parametrize("loss", LOSSES)
@pytest.mark.parametrize("kept", [TIMES % 7 < 5, TIMES >= 15], ids=["weekends", "late start"])
def test_daily_counts_on_uneven_intervals_are_flagged(kept, loss):
    assert "uneven intervals" in status(COUNTS[kept], "new Cases", loss, times=TIMES[kept])
    values = table(S=9990)
    data = [["t", "new Cases"], *np.column_stack([TIMES, COUNTS])[kept].tolist()]
    assert "uneven intervals" in SIR_MODEL_FIT("SIR", values, data, "beta gamma", 0, loss)[-1][1]


@pytest.mark.parametrize("kept", [TIMES % 7 < 5, TIMES >= 15], ids=["weekends", "late start"])
def test_the_remedy_works_and_counts_that_do_cover_the_intervals_are_sound(kept):
    blanked = fit(np.where(kept, COUNTS, None), "new Cases", "poisson")
    covering = np.diff(COUNTS.cumsum()[kept], prepend=0)
    for result in (blanked, fit(covering, "new Cases", "poisson", times=TIMES[kept])):
        assert result[-1][1] == "ok"
        assert result[3][1] == pytest.approx(2.5, rel=0.1)


@pytest.mark.parametrize("observes", ["I", "Cases", "new Cases"])
def test_a_finished_outbreak_in_too_large_a_population(observes):
    warning = status(observe(observes, OUTBREAK, TIMES).round(), observes, people=(1e7, 10, 0))
    assert "fit the population" in warning


def test_a_finished_outbreak_is_not_told_to_wait_for_its_peak():
    data = [["t", "I"], *np.column_stack([DAYS, IN_BED]).tolist()]
    values = table(S=762, I=1, beta="a*b", a=1, b=1)
    warning = SIR_MODEL_FIT("SIR", values, data, "a b gamma", 0)[-1][1]
    assert warning.startswith("warning")
    assert "peak" not in warning


@pytest.mark.parametrize(("header", "words"), [("new I", "net gain"), ("Cases", "counts fall")])
def test_new_cases_under_another_header(header, words):
    data = [["t", header], *np.column_stack([TIMES, COUNTS]).tolist()]
    warning = SIR_MODEL_FIT("SIR", table(S=9990), data, "beta gamma", 0)[-1][1]
    assert words in warning
    assert "new Cases" in warning


def test_the_curve_runs_past_the_data():
    """The figures are from R's optim over deSolve."""
    curve = columns(SIR_FIT(DAYS, IN_BED, 762, 1, 0, 0, None, None, [7, 20]))
    assert list(curve) == ["t", "I", "I lower_95", "I upper_95"]
    assert_allclose(curve["I"], [277.047517882069, 2.28425746511887], rtol=1e-4)


def test_with_sure_estimates_the_band_is_poissons():
    curve = columns(fit(COUNTS, "new Cases", "poisson", TIMES[1:]))
    means = curve["new Cases"]
    assert_allclose(curve["new Cases lower_95"], poisson.ppf(0.025, means), atol=1, rtol=0.02)
    assert_allclose(curve["new Cases upper_95"], poisson.ppf(0.975, means), atol=1, rtol=0.02)


@pytest.mark.parametrize("wanted", [121, [59, 60, 61], TIMES[::-1]])
def test_a_curve_of_gains_is_on_the_scale_of_the_data(wanted):
    curve = columns(fit(NEW, "new Cases", None, wanted))
    assert curve["new Cases"][curve["t"] == 59] == pytest.approx([NEW[59]], rel=1e-5)


def test_a_warning_voids_the_band():
    assert fit(COUNTS, "new Cases", "least_squares", 3)[2][2:] == ["n/a", "n/a"]


def test_each_series_has_its_band():
    data = [
        ["t", "I", "new R"],
        *zip(TIMES, *(observe(x, OUTBREAK, TIMES) for x in ("I", "new R")), strict=True),
    ]
    curve = columns(SIR_MODEL_FIT("SIR", table(S=9990), data, "beta gamma", None, None, None, 61))
    assert list(curve)[4:] == ["new R", "new R lower_95", "new R upper_95"]
    assert_allclose(curve["new R upper_95"], observe("new R", OUTBREAK, TIMES), atol=1e-3)


def test_a_total_taken_for_i_is_flagged():
    assert 'observes to "Cases"' in status(COUNTS.cumsum())


def test_shares_are_not_counts():
    assert "Multiply" in status(COUNTS / 1e4, "new Cases", "poisson", people=(0.999, 0.001, 0))


def test_figures_rounded_to_three_digits_are_not_noise():
    assert status([float(f"{x:.3g}") for x in observe("I", OUTBREAK, TIMES)]) == "ok"
