"""Running totals that are given to SIR_GROWTH and SIR_RT as if they were new cases."""

import numpy as np
import pytest

from sir_xl.solver import Series
from sir_xl.solver.core.diagnosis import Kind
from sir_xl.solver.incidence.curve import EpidemicCurve
from sir_xl.solver.incidence.running_totals import doubt_about_totals
from sir_xl.udfs import SIR_COUNTS, SIR_GROWTH, SIR_RT
from tests.support.results import assert_error

# The Robert Koch Institute's SARS-CoV-2 nowcast for March 2020 (CC BY 4.0), which is new cases.
NOWCAST = [303, 321, 449, 503, 757, 984, 1336, 2020, 2574, 3238, 3603, 4353, 4434, 4677, 6019]
# Made-up totals. R's MASS::glm.nb gives their differences a growth rate of -0.04691916.
TOTALS = [20000, 20480, 20870, 21325, 21675, 22095, 22425, 22810, 23110, 23455, 23735]
# Made-up totals, whose daily gains start at 400 and shrink at a rate of 0.06.
LONG_TOTALS = (20000 + np.cumsum([0, *np.round(400 * np.exp(-0.06 * np.arange(29)))])).tolist()


def is_doubted(counts):
    series = Series("I", range(len(counts)), counts)
    diagnosis = doubt_about_totals(series, EpidemicCurve.of(series))
    return diagnosis is not None and diagnosis.kind is Kind.RUNNING_TOTALS


def headed(header, counts):
    return ["Day", *range(len(counts))], [header, *counts]


def differenced(times, totals):
    return map(list, zip(*SIR_COUNTS(times, totals, None, "total"), strict=True))


def simulated(random, first, rate, rows):
    """Negative binomial counts, with k = 10."""
    return random.poisson(random.gamma(10, first * np.exp(rate * np.arange(rows)) / 10))


@pytest.mark.parametrize(
    "header",
    ["Confirmed cases", "Fälle", "New York cases", "Cases per 100,000", "Daily report", None],
)
def test_totals_are_noticed_whatever_their_header(header):
    status = SIR_GROWTH(*headed(header, TOTALS))[-1][1]
    assert status.startswith("warning")
    assert 'kind "total"' in status
    assert len(status) <= 255
    assert_error(SIR_RT(*headed(header, LONG_TOTALS), 5, 2), 'kind "total"', '"new cases"')


def test_the_remedy_for_totals_gives_the_right_answers():
    growth = SIR_GROWTH(*differenced(*headed("Confirmed cases", TOTALS)))
    assert growth[1][1] == pytest.approx(-0.04691916, rel=1e-4)
    assert growth[-1][1] == "ok"
    rt = SIR_RT(*differenced(*headed("Confirmed cases", LONG_TOTALS)), 5, 0)
    assert rt[-1][1] == pytest.approx(np.exp(5 * -0.06), rel=0.01)


@pytest.mark.parametrize(
    "header", ["new cases", "New_Cases", "Incidence", "Daily cases", "Infections per week"]
)
def test_a_header_that_says_new_is_believed(header):
    assert "total" not in SIR_GROWTH(*headed(header, TOTALS))[-1][1]
    assert SIR_RT(*headed(header, LONG_TOTALS), 5, 2)[-1][1] == pytest.approx(1.02, abs=0.01)


def test_a_title_does_not_speak_for_the_column():
    times, counts = headed("Confirmed", TOTALS)
    assert "totals" in SIR_GROWTH([None, *times], ["New cases and deaths", *counts])[-1][1]


def test_totals_are_named_before_their_uneven_times():
    days = [day for day in range(30) if day % 7 != 6]
    totals = [LONG_TOTALS[day] for day in days]
    assert "running totals" in SIR_GROWTH(days, totals)[-1][1]
    assert_error(SIR_RT(days, totals, 5, 2), "running totals")


@pytest.mark.parametrize(
    "counts",
    [
        [*LONG_TOTALS[:20], LONG_TOTALS[19] - 30, *LONG_TOTALS[21:]],
        [*LONG_TOTALS[:5], np.nan, *LONG_TOTALS[6:]],
        [0] * 10 + np.cumsum([3, 5, 9, 14, 20, 22, 19, 15, 9, 6, 4, 2, 1, 1, 0, 0]).tolist(),
        [total + 1e-11 * step for total in TOTALS for step in (1, 0)],
    ],
    ids=["a correction", "a gap", "a whole outbreak after zeros", "round-off in ties"],
)
def test_untidy_totals_are_noticed(counts):
    assert is_doubted(counts)


@pytest.mark.parametrize("rows", range(4, len(NOWCAST) + 1))
def test_real_new_cases_that_grow_fast_are_believed(rows):
    assert not is_doubted(NOWCAST[:rows])


@pytest.mark.parametrize("rate", [0, 0.01, 0.05, 0.3])
@pytest.mark.parametrize("first", [3, 50, 2000])
def test_a_textbook_exponential_is_believed(first, rate):
    assert not is_doubted(np.round(first * np.exp(rate * np.arange(25))))


@pytest.mark.parametrize("rate", [0, 0.1, 0.2, 0.4])
def test_simulated_new_cases_are_seldom_doubted(rate):
    random = np.random.default_rng(1)
    series = [simulated(random, 20, rate, rows) for rows in (7, 10, 14, 28) * 25]
    assert sum(map(is_doubted, series)) <= 3


@pytest.mark.parametrize(("earlier", "rows"), [(5000, 10), (0, 21)])
@pytest.mark.parametrize("rate", [-0.1, 0])
def test_simulated_totals_are_seldom_missed(earlier, rows, rate):
    random = np.random.default_rng(1)
    series = [earlier + simulated(random, 100, rate, rows).cumsum() for _ in range(30)]
    assert sum(map(is_doubted, series)) >= 29


def test_level_counts_are_doubted_after_five_rises_and_not_after_four():
    """Each rise is a coin's toss. The chances are 1/32 and 1/16, on either side of 5%."""
    counts = [20000, 20030, 20035, 20070, 20072, 20080]
    assert is_doubted(counts)
    assert not is_doubted(counts[:5])
