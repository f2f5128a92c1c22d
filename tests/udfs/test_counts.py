"""SIR_COUNTS. Expected counts are tallied by hand, or by collections.Counter."""

import datetime as dt
import random
from collections import Counter
from itertools import accumulate

import pytest

from sir_xl.udfs import SIR_COUNTS
from tests.support.results import assert_error

NA = "n/a"
NEW_YEAR = 45292  # 1 January 2024, a Monday


def counted(*arguments):
    result = SIR_COUNTS(*arguments)
    assert result[0] == ["t", "new Cases"], result
    assert result[1][1] == NA
    return {result[1][0]: NA} | dict(result[2:])


def moment(day):
    return dt.datetime(2024, 1, 1) + dt.timedelta(days=day)


@pytest.mark.parametrize("seed", range(25))
def test_no_case_is_lost_or_invented_in_any_order_or_form(seed):
    rng = random.Random(seed)
    every, weeks, first = rng.choice([1, 2, 7]), rng.randint(2, 9), rng.choice([-3, 0, 1, NEW_YEAR])
    days = range(first, first + every * weeks)
    cases = [days[0], days[-1], *rng.choices(days, k=rng.randint(0, 150))]
    rng.shuffle(cases)
    ends = Counter(day + (first - 1 - day) % every for day in cases)
    expected = {first - 1: NA} | {t: ends[t] for t in days[every - 1 :: every]}
    assert sum(ends.values()) == len(cases)
    assert counted(cases, None, every) == expected

    groups = [Counter(cases[k::3]) for k in range(3)]
    stacked = [(day, group[day]) for group in groups for day in days]
    totals = [
        row
        for group in groups
        for row in zip([first - 1, *days], accumulate(map(group.__getitem__, days), initial=4))  # noqa: B905
    ]
    for rows, kind in ((stacked, "new"), (totals, "total")):
        rng.shuffle(rows)
        assert counted(*zip(*rows, strict=True), every, kind) == expected

    daily = SIR_COUNTS(cases)
    assert counted(*zip(*daily, strict=True), every) == expected


@pytest.mark.parametrize(
    "form",
    [
        lambda day: NEW_YEAR + day,
        moment,
        lambda day: moment(day).date(),
        lambda day: moment(day).isoformat(),
        lambda day: f"{moment(day):%d/%m/%Y %H:%M}",
        lambda day: f"{moment(day):%b %d, %Y %I:%M %p}",
        lambda day: float(f"{moment(day):%Y%m%d}"),
        lambda day: moment(day) if day % 1 else f"{moment(day):%d %B %Y}",
    ],
)
def test_a_case_counts_on_its_date_whatever_the_hour(form):
    cases = ["Onset date", *map(form, [14.99, 12.5, 14, 12, 12.01, 15.25])]
    assert counted(cases) == {45303: NA, 45304: 3, 45305: 0, 45306: 2, 45307: 1}


def test_a_list_by_week_has_a_row_for_each_week():
    weeks = ["2024-W01", "2023-W52", "2024-W03", "2024-W01"]
    assert list(counted(weeks).items())[1:] == [(45291, 1), (45298, 2), (45305, 0), (45312, 1)]
    assert counted(["Week 3", "Week 1", "Week 3"]) == {0: NA, 1: 1, 2: 0, 3: 2}


def test_zeros_at_the_end_are_cases_among_day_numbers_and_blanks_among_dates():
    assert counted([2, 1, 0, 0]) == {-1: NA, 0: 2, 1: 1, 2: 1}
    assert counted([NEW_YEAR, NEW_YEAR, 0, 0]) == {NEW_YEAR - 1: NA, NEW_YEAR: 2}


def test_a_fraction_of_a_day_number_counts_in_the_interval_that_it_ends_in():
    assert counted([0.2, 1, 1.5]) == {0: NA, 1: 2, 2: 1}
    assert counted([0.2, 1, 1.5], None, 0.5) == {0: NA, 0.5: 1, 1: 1, 1.5: 1}


def test_an_interval_with_a_gap_or_past_the_data_is_not_a_count():
    times, counts = [1, 2, 3, 4, 6, 7, 8, 9], [1, 2, None, 4, 6, 7, 8, 9]
    expected = {0: NA, 2: 3, 4: NA, 6: NA, 8: 15, 10: NA}
    assert counted(times, counts, 2, None, "missing") == expected
    assert_error(
        SIR_COUNTS(times, counts, 5, None, "missing"), "no interval is complete", "shorter every"
    )


def test_totals_need_only_the_ends_of_an_interval():
    times, totals = [0, 1, 2, 4, 5], [5, 8, 9, 20, 19]
    assert counted(times, totals, 2, "total") == {0: NA, 2: 4, 4: 11, 6: NA}
    expected = {0: NA, 1: 3, 2: 1, 3: NA, 4: NA, 5: -1}
    assert counted(times, totals, 1, "Total", "missing") == expected


def test_totals_at_uneven_times_keep_those_times():
    assert counted([0, 3, 5, 10], [1, 4, 9, 20], None, "total") == {0: NA, 3: 3, 5: 5, 10: 11}


def test_months_and_hours_are_intervals_too():
    months = [dt.date(2024, month, 1) for month in range(1, 7)]
    assert list(counted(months, [1, 2, 3, 4, 5, 6], 91).items())[1:] == [(45352, 6), (45444, 15)]
    hours = [moment(k / 4) for k in range(1, 9)]
    assert counted(hours, range(1, 9), 1) == {NEW_YEAR: NA, NEW_YEAR + 1: 10, NEW_YEAR + 2: 26}
    reports = [moment(day) for day in (0.8, 1.3, 2.9)]
    assert list(counted(reports, [4, 5, 6]).items())[1:] == [(45292, 4), (45293, 5), (45294, 6)]


@pytest.mark.parametrize(
    "header", ["Cumulative cases", "cum_cases", "TotalCases", "New York total"]
)
def test_a_header_of_totals_needs_a_kind(header):
    times, counts = ["day", 1, 2, 3], [header, 5, 8, 20]
    assert_error(SIR_COUNTS(times, counts), header, '"total"', '"new"')
    assert counted(times, counts, None, "total") == {1: NA, 2: 3, 3: 12}
    assert counted(times, counts, None, "new") == {0: NA, 1: 5, 2: 8, 3: 20}


def test_a_total_that_falls_is_the_sum_of_groups():
    assert counted(["day", 1, 2, 3], ["Total", 5, 20, 8]) == {0: NA, 1: 5, 2: 20, 3: 8}


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ((["onset", 3, None, 4, "NA"],), ("times row 3 is blank", "2 row(s)", "delete")),
        ((["onset", None, 3, 4],), ("times row 2 is blank",)),
        ((["onset", "Unknown", 3, 4],), ("times row 2", "Unknown", "delete")),
        (([3, "soon", 4],), ("times row 2", "soon")),
        (([3, moment(1), 4],), ("times row 2", "dates throughout")),
        ((["week", 51, 1, 52, 2, 52],), ("times row 3", "straight through")),
        (([1, 2], None, None, "total"), ("counts is left out",)),
        (([7, 14, 21], [1, 2, 3], 1), ("cannot be split", "such as 7")),
        (([7, 14, 21, 25, 35, 42, 49], range(7)), ("counts row 4", "comes 4 after")),
        (([1, 2, 3], [4, -999, 5]), ("counts row 2", "blank")),
        (([1, 2, 3], [40, 90, 12], None, "total"), ("counts row 3", '"new"')),
        (([1, 2, 2, 3], [4, 9, 9, 12], None, "total"), ("counts row 2", "repeated row")),
        ((["t", 1, 2], ["total", None, "NA"]), ("every count is missing",)),
        (([1, 2], None, 1e300), ("limit",)),
        (([1, 2, 3], None, -1), ("every is -1",)),
        (([1, 5000], None, 1e-6), ("limit",)),
    ],
)
def test_refusals(arguments, words):
    assert_error(SIR_COUNTS(*arguments), *words)
