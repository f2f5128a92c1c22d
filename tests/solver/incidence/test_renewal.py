import numpy as np
import pytest
from scipy import integrate, special, stats

from sir_xl.solver import FitFailed, InvalidInput, Series, estimate_rt
from sir_xl.udfs import SIR_COUNTS, SIR_RT
from tests.support.results import assert_error

# The Robert Koch Institute's SARS-CoV-2 nowcast for March 2020 (CC BY 4.0).
COUNTS = [303, 321, 449, 503, 757, 984, 1336, 2020, 2574, 3238, 3603, 4353, 4434, 4677, 6019]
COUNTS += [5236, 5286, 4726]


def rt(counts, *options, every=1):
    return estimate_rt(Series("new Cases", every * np.arange(len(counts)), counts), *options)


def renewal_process(reproduction, mean, sd):
    """The weights come by quadrature: a day plus a gamma time, shared between the nearest days."""
    density = stats.gamma(((mean - 1) / sd) ** 2, scale=sd**2 / (mean - 1), loc=1).pdf
    weights = [
        integrate.quad(lambda a, k=k: (1 - abs(a - k)) * density(a), k - 1, k + 1)[0]
        for k in range(1, len(reproduction) + 1)
    ]
    random, counts = np.random.default_rng(3), [200]
    for now in reproduction[1:]:
        counts.append(random.poisson(now * np.dot(counts[::-1], weights[: len(counts)])))
    return counts


@pytest.mark.parametrize(
    ("rows", "options", "expected"),
    [
        (18, (4, 2, 7), [1.38698609146279, 1.3724373105768, 1.40161051931614]),
        (12, (4.7, 2.9, 3), [2.48881799533401, 2.44292592239545, 2.53513119844531]),
    ],
)
def test_the_posterior_is_that_of_epiestim_2_2_4(rows, options, expected):
    assert rt(COUNTS[:rows], *options).values[-1, 1:] == pytest.approx(expected, rel=1e-7)


def test_a_known_r_is_recovered_and_a_step_is_followed():
    found = rt(renewal_process([1.8] * 30 + [0.7] * 30, 5, 2), 5, 2)["Rt"]
    assert found[12:30] == pytest.approx(1.8, rel=0.06)
    assert (np.diff(found[29:37]) < 0).all()
    assert found[36:] == pytest.approx(0.7, rel=0.06)


def test_the_unit_of_time_does_not_matter():
    assert rt(COUNTS, 28, 14, every=7)["Rt"][7:] == pytest.approx(rt(COUNTS, 4, 2)["Rt"][7:])


def test_a_fixed_generation_time_gives_the_ratio_of_counts():
    assert rt(COUNTS, 3, 0, 1)["Rt"][-1] == pytest.approx((1 + 4726) / (0.2 + 6019))


def test_too_early_and_too_few_are_not_given():
    assert np.isnan(rt(COUNTS, 4, 2)["Rt"]).tolist() == [True] * 7 + [False] * 11
    dwindling = rt([9, 8, 6, 5, 2, 1, 0], 2, 1, 2)["Rt"]  # windows of 14, 11, 7, 3 and 1 cases
    assert np.isnan(dwindling).tolist() == [True, True, False, False, True, True, True]


@pytest.mark.parametrize("zeros", [1, 4, 30])
@pytest.mark.parametrize("options", [(4, 2, 7), (6.5, 2, 2)])
def test_zeros_before_the_first_case_change_nothing(zeros, options):
    padded, plain = rt([0] * zeros + COUNTS, *options), rt(COUNTS, *options)
    assert np.isnan(padded["Rt"][:zeros]).all()
    assert padded.values[zeros:, 1:] == pytest.approx(plain.values[:, 1:], nan_ok=True)


def test_an_outbreak_that_has_only_just_begun_has_no_rt_yet():
    # Counted from the first row, the last of these would have an Rt of 43.
    found = SIR_RT(list(range(1, 14)), [0] * 10 + [12, 15, 20], 5, 2)
    assert [row[1:] for row in found[1:]] == [["n/a"] * 3] * 13


WEEKDAYS = [100, 105, 111, 116, 122, None, None, 142, 149, 157, 165, 173, None, None, 201, 212]
WEEKDAYS += [223, 234, 246, None, None, 286, 300, 316, 332, 349]
SPARSE = [2, 1, 0, 2, 1, 1, 0, 2, 1, 0, 2, 1, 1, 2]


@pytest.mark.parametrize(
    ("counts", "options", "words"),
    [
        (WEEKDAYS, (5, 2), ["missing", '"carried"']),
        (WEEKDAYS, (5, 2, 3), ["missing"]),
        ([0] * 14 + WEEKDAYS, (5, 2), ["missing"]),
        (SPARSE, (3, 1), ["11 cases", "longer window"]),
        ([0] * 12, (3, 1), ["11 cases"]),
        ([count / 1e5 for count in COUNTS], (4, 2), ["shares"]),
        (COUNTS, (28, 7), ["generation_time", "unit"]),
        ([0] * 9 + [50], (3, 1), ["first case", "more counts"]),
        ([1] + [0] * 30 + [50], (3, 1), ["no earlier"]),
    ],
)
def test_with_no_row_to_estimate_the_error_says_why(counts, options, words):
    assert_error(SIR_RT(list(range(len(counts))), counts, *options), "no row", *words)


def test_a_longer_window_mends_too_few_cases():
    assert SIR_RT(list(range(14)), SPARSE, 3, 1, 12)[-1][1] == pytest.approx(1.1, abs=0.2)


def test_weekday_reports_that_are_carried_give_the_rt_of_the_daily_counts():
    daily = 100 * np.exp(0.05 * np.arange(40))
    days = [day for day in range(40) if day % 7 < 5]
    reports = np.diff(np.cumsum(daily)[days], prepend=0).round()
    by_day = dict(zip(days, reports.tolist(), strict=True))
    table = SIR_COUNTS(list(range(40)), [by_day.get(day) for day in range(40)], absent="carried")
    times, counts = map(list, zip(*table, strict=True))
    assert any(count % 1 for count in counts[2:])
    # For a fixed generation time of 5, R is exp(5r).
    assert SIR_RT(times, counts, 5, 0)[-1][1] == pytest.approx(np.exp(0.25), rel=0.01)


def test_fractions_that_add_up_to_eleven_cases_are_enough():
    counts = [11 / 7 - 1e-14] * 14
    assert rt(counts, 2, 0)["Rt"][-1] == pytest.approx((1 + 11) / (0.2 + 11))


@pytest.mark.parametrize("name", ["gammainc", "gammaincinv"])
def test_a_nan_from_scipy_does_not_pass_for_a_gap(monkeypatch, name):
    monkeypatch.setattr(special, name, lambda a, x: np.nan * a * x)
    with pytest.raises(FitFailed, match="SciPy"):
        rt(COUNTS, 4, 2)


def test_a_gap_hides_the_rows_that_depend_on_it_and_no_others():
    counts = np.array(renewal_process([1.3] * 50, 4, 1.5), dtype=float)
    whole = rt(counts, 4, 1.5)["Rt"]
    counts[15] = np.nan
    found = rt(counts, 4, 1.5)["Rt"]
    assert np.isnan(found[15:28]).all()
    assert found[7:15] == pytest.approx(whole[7:15])
    assert found[32:] == pytest.approx(whole[32:], rel=0.002)


def test_a_first_row_that_marks_the_start_keeps_its_row():
    found = SIR_RT([[k] for k in range(19)], [["n/a"], *([c] for c in COUNTS)], 4, 2)
    assert len(found) == 20
    assert found[-1][:2] == pytest.approx([18, 1.38698609146279])


@pytest.mark.parametrize(
    ("times", "options", "words"),
    [
        (range(0, 126, 7), (3, 1), "SIR_GROWTH"),
        ([*range(9), *range(10, 19)], (4, 2), "row 10 comes 2 after.*SIR_COUNTS"),
        ([0, *range(17)], (4, 2), "same time.*SIR_COUNTS"),
        (range(18), (4, 2, 18), "shorter window"),
        (range(18), (4, -1), "generation_sd"),
    ],
)
def test_what_has_no_reading_is_refused(times, options, words):
    with pytest.raises(InvalidInput, match=words):
        estimate_rt(Series("new Cases", times, COUNTS), *options)
