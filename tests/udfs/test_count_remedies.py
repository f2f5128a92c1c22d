"""Each message about a series of counts, followed to the letter.

The counts are an SIR curve from SciPy, or an exponential, so the right answer is known.
"""

import datetime as dt
import math
from itertools import accumulate

import numpy as np
import pytest
from scipy.integrate import odeint

from sir_xl.udfs import SIR_COUNTS, SIR_FIT, SIR_GROWTH, SIR_MODEL_FIT, SIR_RT
from tests.support.results import assert_error

DAYS = list(range(1, 29))
_S = odeint(lambda y, _: [-8e-4 * y[0] * y[1], (8e-4 * y[0] - 0.4) * y[1]], [990, 10], [0, *DAYS])
WAVE = np.round(-np.diff(_S[:, 0])).tolist()  # beta 0.8 and gamma 0.4 among 1,000
RISE = [float(round(20 * math.exp(0.1 * day))) for day in DAYS]
VALUES = [["S", 990], ["I", 10], ["R", 0], ["beta", 1], ["gamma", 0.5]]
# For a fixed generation time of 4, R is exp(4r).
R = math.exp(0.4)


def split(table):
    assert isinstance(table, list), table
    return [list(column) for column in zip(*table, strict=True)]


def fit(times, counts, loss="poisson", t_start=0):
    return SIR_FIT(times, counts, 990, 10, 0, t_start, "new Cases", loss)


def model_fit(table):
    return SIR_MODEL_FIT("SIR", VALUES, table, "beta, gamma", 0, "poisson")


def rt(times, counts):
    return SIR_RT(times, counts, 4, 0, 3)


def status(result):
    assert isinstance(result, list), result
    return result[-1][1]


def assert_ok(result, name, value):
    assert status(result) == "ok"
    assert {row[0]: row[1] for row in result}[name] == pytest.approx(value, rel=0.03)


def assert_right_growth(times, counts):
    assert_ok(SIR_GROWTH(times, counts), "growth_rate", 0.1)
    assert rt(times, counts)[-1][1] == pytest.approx(R, rel=0.01)


def listed(counts):
    return [day for day, count in zip(DAYS, counts, strict=True) for _ in range(int(count))]


def changed(counts, index, cell):
    return [*counts[:index], cell, *counts[index + 1 :]]


@pytest.mark.parametrize("beside", [1, "F", None])
def test_a_list_of_cases_goes_through_sir_counts_into_every_fit(beside):
    cases = listed(WAVE)
    for call in (fit, SIR_GROWTH, rt):
        assert_error(call(cases, [beside] * len(cases)), "times alone to SIR_COUNTS")
    table = [["day", "new Cases" if beside == 1 else beside], *([day, beside] for day in cases)]
    assert_error(model_fit(table), "times alone to SIR_COUNTS")

    counted = SIR_COUNTS(cases)
    assert_ok(SIR_FIT(*split(counted), 990, 10, 0), "beta", 0.8)
    assert_ok(SIR_MODEL_FIT("SIR", VALUES, counted, "beta, gamma"), "beta", 0.8)
    assert_right_growth(*split(SIR_COUNTS(listed(RISE))))


def test_stacked_groups_are_refused_and_their_sum_or_repeats_fit():
    young = [count // 3 for count in WAVE]
    rows = [[day, "00-14", n] for day, n in zip(DAYS, young, strict=True)]
    rows += [[day, "15+", n - m] for day, n, m in zip(DAYS, WAVE, young, strict=True)]
    result = model_fit([["day", "age group", "new Cases"], *rows])
    assert_error(result, "data row 30", "data row 2", "age group", "SIR_COUNTS", '"notes"')
    times, _, counts = split(rows)
    assert_ok(model_fit(SIR_COUNTS(times, counts)), "beta", 0.8)

    twice = [[day, who, n] for who in "AB" for day, n in zip(DAYS, WAVE, strict=True)]
    assert_ok(model_fit([["day", "notes", "new Cases"], *twice]), "beta", 0.8)
    assert_ok(model_fit([["day", "observer", "new Cases"], *twice[:28]]), "beta", 0.8)


def test_a_year_is_not_taken_for_the_time_beside_its_weeks():
    rows = [[2023 + (day > 20), day, n] for day, n in zip(DAYS, WAVE, strict=True)]
    assert_error(model_fit([["YEAR", "WEEK", "new Cases"], *rows]), "WEEK", "one column of times")
    assert_ok(model_fit([["WEEK", "new Cases"], *(row[1:] for row in rows)]), "beta", 0.8)


@pytest.mark.parametrize("header", [["WEEK"], []])
@pytest.mark.parametrize("first", [40, 52])
def test_week_numbers_that_start_again(header, first):
    straight = list(range(first, first + 28))
    weeks = [(week - 1) % 52 + 1 for week in straight]
    row = f"times row {len(header) + weeks.index(1) + 1} is 1"
    for call in (fit, SIR_COUNTS, SIR_GROWTH, rt):
        assert_error(call([*header, *weeks], [None] * len(header) + WAVE), row, "straight through")
    assert_error(SIR_COUNTS(weeks[::-1], WAVE), "start again")
    assert_ok(fit([*header, *straight], WAVE, t_start=first - 1), "beta", 0.8)


def test_times_that_only_resemble_a_restart_are_read():
    year = list(range(1, 53))
    assert SIR_COUNTS(year * 2, [3] * 104)[2] == [1, 6]
    assert_error(SIR_COUNTS(["week", *year * 2], [3] * 104), "stacked groups, sort them")
    assert SIR_COUNTS(["week", *sorted(year * 2)], [3] * 104)[2] == [1, 6]
    assert SIR_COUNTS(["month", 0, 1, 2, 3, 6, 12], [5, 6, 7, 8, 9, 9])[-1] == [12, 9]


@pytest.mark.parametrize("withheld", ["<5", "≤ 10", "1-4", "*", "Suppressed"])
def test_a_withheld_count(withheld):
    for call in (fit, SIR_COUNTS, SIR_GROWTH, rt):
        assert_error(call(DAYS, changed(WAVE, 0, withheld)), "row 1", withheld, "blank")
    assert_ok(fit(DAYS, changed(WAVE, 0, None)), "beta", 0.8)
    assert_right_growth(DAYS, changed(RISE, 0, None))


def test_a_negative_correction():
    wave = changed(changed(WAVE, 26, -1), 25, WAVE[25] + WAVE[26] + 1)
    assert_error(fit(DAYS, wave), "observed row 27 is -1", '"least_squares"')
    assert_ok(fit(DAYS, wave, "least_squares"), "beta", 0.8)

    rise = changed(changed(RISE, 9, -3), 8, RISE[8] + RISE[9] + 3)
    for call in (SIR_GROWTH, rt):
        assert_error(call(DAYS, rise), "counts row 10 is -3", "blank", "SIR_COUNTS")
    assert_ok(SIR_GROWTH(*split(SIR_COUNTS(DAYS, rise, 7))), "growth_rate", 0.1)
    assert_right_growth(DAYS, changed(RISE, 9, None))


def test_a_missing_day():
    times, wave, rise = (x[:8] + x[9:] for x in (DAYS, WAVE, RISE))
    assert_error(rt(times, rise), "counts row 9", "SIR_COUNTS")
    assert "SIR_COUNTS" in status(SIR_GROWTH(times, rise))
    assert_right_growth(*split(SIR_COUNTS(times, rise)))
    assert status(fit(times, wave)).startswith("warning")
    assert_ok(fit(*split(SIR_COUNTS(times, wave))), "beta", 0.8)


def test_repeated_rows():
    times, counts = DAYS * 2, [*RISE, *(2 * count for count in RISE)]
    assert_error(rt(times, counts), "counts row 29", "SIR_COUNTS")
    assert "SIR_COUNTS" in status(SIR_GROWTH(times, counts))
    assert_right_growth(*split(SIR_COUNTS(times, counts)))


def test_running_totals():
    times, totals = ["day", *DAYS], ["Cumulative cases", *accumulate(RISE)]
    for call in (SIR_GROWTH, rt):
        assert_error(call(times, totals), "Cumulative cases", 'SIR_COUNTS with kind "total"')
    assert_right_growth(*split(SIR_COUNTS(times, totals, None, "total")))
    assert_right_growth(times, ["Total new cases", *RISE])


def test_mixed_dates():
    days = [dt.date(2024, 3, day) for day in DAYS]
    spellings = ("%Y-%m-%d", "%d %b %Y", "%B %d, %Y")
    assert_right_growth([f"{x:{spellings[x.day % 3]}}" if x.day % 4 else x for x in days], RISE)
    # As a spreadsheet that expects the month first leaves 01/03/2024, 02/03/2024 and so on.
    swapped = [dt.date(2024, x.day, 3) if x.day < 13 else f"{x:%d/%m/%Y}" for x in days]
    for call in (fit, SIR_COUNTS, SIR_GROWTH, rt):
        assert_error(call(swapped, RISE), "times row 13", "swapped", "2024-01-31")
    assert_error(SIR_COUNTS(swapped), "times row 13", "swapped")
    assert_right_growth([x.isoformat() for x in days], RISE)


@pytest.mark.parametrize(
    ("header", "observes"),
    [
        *((header, "new Cases") for header in ("New_cases", "NEW", "new flu cases", "Incidence")),
        *((header, "I") for header in ("New York", "New Zealand cases", "Daily count")),
    ],
)
def test_only_a_header_that_plainly_says_new_is_believed_where_i_fits_better(header, observes):
    ill = np.round(_S[1:, 1]).tolist()
    headed = SIR_FIT(["day", *DAYS], [header, *ill], 990, 10, 0, 0)
    assert headed == SIR_FIT(DAYS, ill, 990, 10, 0, 0, observes)
