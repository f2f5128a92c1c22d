"""Data as people keep them. The clean result is R's nls on the boarding-school outbreak."""

import datetime as dt

import numpy as np
import pytest

from sir_xl.udfs import SIR_FIT, SIR_MODEL_FIT
from tests.support.reference import assert_matches, named
from tests.support.results import assert_error
from tests.support.synthetic import observe

CLEAN = named("the same fit through a model, from a poor guess")
_, VALUES, (HEADER, *ROWS), _, _ = CLEAN["args"]
DAYS, IN_BED = map(list, zip(*ROWS, strict=True))
EVE = dt.datetime(1978, 1, 21)
DATES = [EVE + dt.timedelta(day) for day in DAYS]


def by_ranges(times, observed, start=0, *options):
    return SIR_FIT([[t] for t in times], [[x] for x in observed], 762, 1, 0, start, *options)


def by_table(times, observed, start=0):
    return SIR_MODEL_FIT(
        "SIR", VALUES, [HEADER, *zip(times, observed, strict=True)], "beta,gamma", start
    )


@pytest.mark.parametrize("fit", [by_ranges, by_table])
@pytest.mark.parametrize(
    "data",
    [
        (DATES, IN_BED, EVE),
        ([28511.0 + day for day in DAYS], IN_BED, EVE.date()),
        ([date.date().isoformat() for date in DATES], IN_BED, "1978-01-21"),
        ([f"Day {day}" for day in DAYS], IN_BED),
        ([*DAYS, "Total"], [*IN_BED, sum(IN_BED)]),
        ([0.25, 0.5, 0.75, *DAYS, "Source: BMJ"], ["NA", "n/a", "–", *IN_BED, None]),
        ([float(f"{date:%Y%m%d}") for date in DATES], IN_BED, 19780121),
        (DAYS[::-1], [f" {count} " for count in IN_BED[::-1]]),
        (
            [0.5, 1.5, None, 2.5, "#N/A", *DAYS, 15],
            [None, "#N/A", "", -2146826246, "#N/A", *IN_BED, None],
        ),
        (DAYS + [0.0] * 20_000, IN_BED + [0.0] * 20_000),
        (DAYS + [None] * 1_000_000, IN_BED + [None] * 1_000_000),
    ],
)
def test_each_form_gives_the_clean_result(fit, data):
    assert_matches(CLEAN, fit(*data))


@pytest.mark.parametrize(
    ("times", "observed"),
    [
        (["Influenza", "Day", *DAYS], [None, "In bed", *IN_BED]),
        ([None, *DAYS], ["In bed", *IN_BED]),
        (["Day", *DAYS], IN_BED),
        (DAYS, ["In bed", *IN_BED]),
        (DAYS + [None] * 9, IN_BED),
    ],
)
def test_headers(times, observed):
    assert_matches(CLEAN, by_ranges(times, observed))


@pytest.mark.parametrize("fit", [by_ranges, by_table])
@pytest.mark.parametrize(
    "spelling",
    [
        *("%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d-%m-%y", "%Y/%m/%d", "%d/%m/%Y %H:%M"),
        *("%d %b %Y", "%d-%b-%y", "%B %d, %Y", "%A, %d %B %Y", "%Y-%m-%dT00:00:00+01:00"),
    ],
)
def test_dates_as_text_are_read_a_column_at_a_time(fit, spelling):
    assert_matches(
        CLEAN, fit([f"{date:{spelling}}" for date in DATES], IN_BED, f"{EVE:{spelling}}")
    )


def test_the_data_settle_t_start():
    dates = [f"{dt.date(2020, 3, 1 + day):%d/%m/%Y}" for day in DAYS]
    assert_matches(CLEAN, by_ranges(dates, IN_BED, "01/03/2020"))


@pytest.mark.parametrize(
    "data",
    [
        [
            ["Flu", "1978", None],
            ["Day", "I (pupils)", "notes"],
            ["days", "pupils", None],
            *([*row, "away"] for row in ROWS),
        ],
        [["Exported", None], [1978, None], HEADER, *ROWS],
        [row[::-1] for row in [HEADER, *ROWS]],
        [[None, *row, None] for row in [HEADER, *ROWS]],
        [
            ["Day", "Date", "I"],
            *([day, date, count] for day, date, count in zip(DAYS, DATES, IN_BED, strict=True)),
        ],
        [["Tage seit Beginn", "I"], *ROWS],
    ],
)
def test_tables_with_titles_units_and_other_columns(data):
    assert_matches(CLEAN, SIR_MODEL_FIT("SIR", VALUES, data, "beta, gamma", 0))


@pytest.mark.parametrize(("clear", "people"), [("1.234.567", 1e7), ("1234567,0", 1e7)])
def test_one_count_can_settle_the_thousands_of_the_others(clear, people):
    def fit(counts):
        return SIR_FIT([1, 2, 3, 4, 5], counts, people, 100, 0, 0)

    assert fit(["2.250", "48.000", "900.000", clear, "310.000"]) == fit(
        [2250, 48e3, 9e5, 1234567, 31e4]
    )


@pytest.mark.parametrize(
    ("header", "observes"),
    [
        ("New cases", "new Cases"),
        ("Cases per day", "new Cases"),
        ("Cases", "Cases"),
        ("Recovered", "R"),
        ("S", "S"),
        ("Cases (daily)", "new Cases"),
        ("NewCases", "new Cases"),
        ("Total infected", "Cases"),
        ("Cases", "new Cases"),
        ("Daily cases", "I"),
        ("Cases", "I"),
        ("Recovered", "I"),
    ],
)
def test_a_header_says_what_was_counted_if_the_data_agree(header, observes):
    counts = observe(observes, (762, 1, 0, 1.5, 0.5), np.arange(15))[1:].tolist()
    table = by_ranges(["Day", *DAYS], [header, *counts])
    assert [table[1][1], table[2][1]] == pytest.approx([1.5, 0.5], rel=1e-6)


def test_cases_over_an_i_that_has_not_yet_fallen_is_i():
    counts = observe("I", (762, 1, 0, 1.5, 0.5), np.arange(7))[1:].tolist()
    assert by_ranges(["Day", *DAYS[:6]], ["Cases", *counts])[1][1] == pytest.approx(1.5, rel=1e-5)


def test_counts_per_day_on_every_other_day_are_refused():
    counts = observe("new Cases", (762, 1, 0, 1.5, 0.5), np.arange(15))[2::2].tolist()
    assert_error(by_ranges(["Day", *DAYS[1::2]], ["New cases per day", *counts]), "further apart")


def test_iso_weeks_are_the_dates_of_their_sundays():
    weeks = [f"{dt.date(2020, 11, 2) + dt.timedelta(weeks=k):%G-W%V}" for k in DAYS]
    assert by_ranges(weeks, IN_BED, "2020-11-08")[3][1] == pytest.approx(3.7641796, rel=1e-5)


def test_observes_outranks_a_header():
    assert_matches(CLEAN, by_ranges(["Day", *DAYS], ["New cases", *IN_BED], 0, "I"))


def test_rows_for_columns_and_a_title():
    assert_matches(CLEAN, SIR_FIT([DAYS], [[x] for x in IN_BED], 762, 1, 0, 0))
    for data in ([["t", *DAYS], ["i", *IN_BED]], [["Influenza", None], HEADER, *ROWS]):
        assert_matches(CLEAN, SIR_MODEL_FIT("SIR", VALUES, data, [["beta", "gamma"]], 0))


def test_one_last_row_of_zeros_is_an_observation():
    assert by_ranges([*DAYS[::-1], 0, None], [*IN_BED[::-1], 0, None])[-2][1] == 15


def test_repeated_times_each_count():
    table = by_ranges(DAYS * 2, IN_BED * 2)
    expected = [CLEAN["values"]["beta"], 2 * CLEAN["values"]["sse"], 28]
    assert [table[k][1] for k in (1, 4, 5)] == pytest.approx(expected, rel=1e-5)


def test_a_missing_count_of_new_cases_does_not_widen_the_next_interval():
    counts = observe("new Cases", (762, 1, 0, 1.5, 0.5), np.arange(15)).tolist()
    counts[0], counts[6] = 99, None  # the first has no previous time, so it is left out too
    table = by_ranges(range(15), counts, None, "NEW cases")
    assert [table[k][1] for k in (1, 2, 5)] == pytest.approx([1.5, 0.5, 13], rel=1e-6)


@pytest.mark.parametrize(("fit", "row"), [(by_ranges, "row 5"), (by_table, "row 6")])
@pytest.mark.parametrize(
    ("time", "count", "word"),
    [
        (5, -99, "is -99"),
        (5, -200, "is -200"),
        (5, "2.250", "thousands"),
        (5, "2,250", "ambiguous"),
        ("1/2", 225, "date"),
        (28515.0, 225, "dates throughout"),
        (5, 900, "population (763)"),
        (5, "many", '"many"'),
        (5, "#DIV/0!", "#DIV/0!"),
        (None, 225, "blank"),
        ("26/01/1978", 225, "2024-01-31"),
        (-1, 225, "before t_start"),
    ],
)
def test_a_bad_row_is_named(fit, row, time, count, word):
    assert_error(fit([*DAYS[:4], time, *DAYS[5:]], [*IN_BED[:4], count, *IN_BED[5:]]), row, word)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ((DAYS[:2], IN_BED[:2]), ["2 usable points", "from 3"]),
        ((DAYS[:4], IN_BED[:3]), ["observed has 3", "times has 4"]),
        ((DAYS, ["three", *IN_BED[1:]]), ['observed row 1 is "three"']),
        ((range(10_001), [1, 2] * 5000 + [1]), ["10,000"]),
        (([0] * 14, IN_BED), ["several times"]),
        ((DAYS, IN_BED, 0, "deaths"), ["observes", "new Cases"]),
        ((DAYS, IN_BED, 0, "I", "gamma"), ["loss", "poisson"]),
        ((DAYS, sorted(IN_BED), 1, "R", "poisson"), ["Fit failed", "observed row 1", "t_start"]),
        ((DAYS, [*IN_BED[:-1], -1], 0, "I", "poisson"), ["row 14 is -1", "least_squares"]),
        ((DATES, IN_BED, 0), ["t_start is day 0", "a date"]),
        ((DAYS, IN_BED, EVE), ["t_start is a date", "day 1"]),
        (([f"{day:02}/03" for day in DAYS], IN_BED), ["times row 1", "without its year"]),
        (([f"{day:02}.03" for day in DAYS], IN_BED), ["times row 1", "without its year"]),
        (([f"{day}/3/2020" for day in DAYS[:9]], IN_BED[:9]), ["the day or the month"]),
        (([*DATES[:12], "13/03/1978", "14/03/1978"], IN_BED), ["times row 13", "swapped"]),
        (([202045 + day + 48 * (day > 7) for day in DAYS], IN_BED), ["a year with a week"]),
        (([19780121 + day for day in DAYS], IN_BED, None), ["19780132", "not a date"]),
        ((DAYS, IN_BED, 0, "I", None, 1e6), ["curve", "10,000"]),
        ((DAYS, IN_BED, 0, "I", None, [-1, 5]), ["curve", "t_start"]),
    ],
)
def test_sir_fit_errors(arguments, words):
    assert_error(by_ranges(*arguments), *words)


def test_nobody_infected_cannot_be_fitted():
    assert_error(SIR_FIT(DAYS, IN_BED, 763, 0, 0), "i_initial is 0")


@pytest.mark.parametrize(
    ("data", "fit", "words"),
    [
        (ROWS, "beta", ["header"]),
        ([["t", "In bed"], *ROWS], "beta", ['"In bed"', "S, I, R, Cases"]),
        ([HEADER], "beta", ["0 usable points"]),
        ([HEADER, *ROWS], "bta", ["fit", 'did you mean "beta"']),
        ([HEADER, *ROWS], "N", ["Add N to values"]),
        ([HEADER, *ROWS], "R0", ["R0*gamma"]),
        ([["t", "p*I"], *ROWS], "beta", ['"p"', "not in values"]),
        ([["t", "new beta*Cases"], *ROWS], "beta", ["p*new Cases"]),
        ([["t", "beta"], *ROWS], "beta", ['"beta"', "S, I, R, Cases"]),
        ([HEADER, *ROWS], "beta, Beta", ["twice"]),
        ([HEADER, *ROWS], "beta " * 13, ["1 to 12"]),
    ],
)
def test_model_fit_errors(data, fit, words):
    assert_error(SIR_MODEL_FIT("SIR", VALUES, data, fit, 0), *words)


def test_data_of_nothing_but_gaps_are_refused():
    values = [["S", 762], ["I", 1], ["R", 0], ["beta", 1], ["gamma", 0.5]]
    assert_error(SIR_MODEL_FIT("SIR", values, [[float("nan")] * 2], "beta"), "data")
