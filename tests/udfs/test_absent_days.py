"""SIR_COUNTS keeps every case, or loses only those that the manual says it may.

Expected counts are worked out in the test, or tallied a day at a time with exact fractions.
"""

import random
from fractions import Fraction
from itertools import accumulate, pairwise

import pytest

from sir_xl.udfs import SIR_COUNTS, SIR_FIT, SIR_GROWTH, SIR_MODEL_FIT
from tests.support.outbreaks import GUINEA, HONG_KONG
from tests.support.results import assert_error

NA = "n/a"
CHOICES = ("absent", '"missing"', '"zero"', '"carried"')


def counted(*arguments):
    result = SIR_COUNTS(*arguments)
    assert result[0] == ["t", "new Cases"], result
    return dict(result[1:])


def reported_days(rng):
    """Days from 1 on, of which some have no row. Enough are in a row to show daily data."""
    skipped = rng.choice([0, 0.03, 0.15, 0.3])
    later = [day for day in range(11, rng.randint(15, 40)) if rng.random() >= skipped]
    return [*range(1, 11), *later]


def shuffled(rng, rows):
    return zip(*rng.sample(rows, len(rows)), strict=True)


def by_day(reports, absent):
    """The cases of each day that is known. `reports` has a list of groups' counts for each day."""
    complete = [day for day, counts in reports.items() if None not in counts]
    if absent != "carried":
        unreported = set(range(1, max(reports))) - set(reports) if absent == "zero" else ()
        return dict.fromkeys(unreported, 0) | {day: sum(reports[day]) for day in complete}
    days, previous = {}, 0
    for day, counts in reports.items():
        if day <= complete[-1] and set(counts) != {None}:
            share = Fraction(sum(filter(None, counts)), day - previous)
            days |= dict.fromkeys(range(previous + 1, day + 1), share)
            previous = day
    return days


@pytest.mark.parametrize("absent", [None, "missing", "zero", "carried"])
@pytest.mark.parametrize("seed", range(60))
def test_every_new_case_is_in_a_row_or_its_loss_is_allowed(seed, absent):
    rng = random.Random(seed)
    every, groups, blank = rng.choice([1, 2, 7]), rng.choice([1, 3]), rng.choice([0, 0, 0.04, 0.2])
    reports = {
        day: [
            None if day > 7 and rng.random() < blank else rng.randint(0, 90) for _ in range(groups)
        ]
        for day in reported_days(rng)
    }
    given = {day: sum(filter(None, counts)) for day, counts in reports.items()}
    last_report = max(day for day, counts in reports.items() if set(counts) != {None})
    days = by_day(reports, absent)
    expected, lost = {0: NA}, 0
    for end in range(every, max(reports) + every, every):
        interval = range(end - every + 1, end + 1)
        if all(day in days for day in interval):
            expected[end] = float(sum(days[day] for day in interval))
        else:
            expected[end] = NA
            if end <= last_report:
                lost += sum(given.get(day, 0) for day in interval)

    rows = [(day, count) for day, counts in reports.items() for count in counts]
    arguments = (*shuffled(rng, rows), every, "new", absent)
    if absent != "missing" and 10 * lost > sum(given.values()):
        assert_error(SIR_COUNTS(*arguments), "no row", *(CHOICES if absent is None else ()))
    else:
        assert counted(*arguments) == pytest.approx(expected)


@pytest.mark.parametrize("absent", [None, "missing", "zero", "carried"])
@pytest.mark.parametrize("seed", range(40))
def test_every_case_of_a_running_total_is_in_a_row_or_its_loss_is_allowed(seed, absent):
    rng = random.Random(seed)
    every, days = rng.choice([None, 1, 2, 7]), reported_days(rng)
    totals = dict(zip(days, accumulate(rng.randint(0, 90) for _ in days), strict=True))
    straight = {
        day: totals[a] + Fraction(totals[b] - totals[a], b - a) * (day - a)
        for a, b in pairwise(days)
        for day in range(a, b + 1)
    }
    held = {day: max(totals[d] for d in days if d <= day) for day in straight}
    known = {"carried": straight, "zero": held}.get(absent, totals)
    step = every or 1
    ends = days if every is None and absent is None else range(1, days[-1] + step, step)
    expected, lost = {1: NA}, 0
    for start, end in pairwise(ends):
        if start in known and end in known:
            expected[end] = float(known[end] - known[start])
        else:
            expected[end] = NA
            if end <= days[-1]:
                lost += straight[end] - straight[start]

    arguments = (*shuffled(rng, list(totals.items())), every, "total", absent)
    if absent is None and 10 * lost > totals[days[-1]] - totals[1]:
        assert_error(SIR_COUNTS(*arguments), *CHOICES)
    else:
        assert counted(*arguments) == pytest.approx(expected)


@pytest.mark.parametrize("absent", [None, "missing", "zero", "carried"])
@pytest.mark.parametrize("seed", range(10))
def test_a_list_of_cases_loses_none_by_the_day(seed, absent):
    rng = random.Random(seed)
    cases = rng.choices(range(1, 40), k=rng.randint(3, 60))
    counts = counted(cases, None, None, None, absent).values()
    assert sum(count for count in counts if count != NA) == pytest.approx(len(cases))


def test_each_meaning_of_a_day_with_no_row():
    data = [1, 2, 3, 6, 7], [10, 12, 11, 45, 16], None, None
    assert list(counted(*data, "missing").values())[3:] == [11, NA, NA, 45, 16]
    assert list(counted(*data, "Zero").values())[3:] == [11, 0, 0, 45, 16]
    assert list(counted(*data, "carried").values())[3:] == [11, 15, 15, 15, 16]
    assert counted(*data) == counted(*data, "missing")
    assert_error(SIR_COUNTS(*data, "none"), "absent", "carried")


def test_a_tenth_of_the_cases_may_be_lost_but_no_more():
    times = [1, 2, 3, 5, 6]
    assert counted(times, [20, 25, 10, 20, 25], 2) == {0: NA, 2: 45, 4: NA, 6: 45}
    assert_error(SIR_COUNTS(times, [20, 25, 11, 20, 24], 2), "11%", *CHOICES)


@pytest.mark.parametrize("absent", ["zero", "carried"])
def test_weeks_that_all_lack_a_day_are_refused_with_remedies_that_work(absent):
    data = [1, 2, 3, 4, 5, 8, 9, 10, 11, 12], [6] * 10, 7, None
    assert_error(SIR_COUNTS(*data, "missing"), "no interval is complete", f'"{absent}"')
    assert counted(*data, absent)[7] == {"zero": 30, "carried": 34}[absent]


def test_an_unfinished_last_interval_is_no_loss():
    assert counted([1, 2, 3], [1, 2, 500], 2) == {0: NA, 2: 3, 4: NA}


def test_a_blank_in_one_group_does_not_lose_the_others_in_silence():
    times, counts = [1, 1, 2, 2, 3, 3], [1, 2, 50, None, 4, 5]
    assert_error(SIR_COUNTS(times, counts), "81%", "blank")
    assert counted(times, counts, None, None, "missing") == {0: NA, 1: 3, 2: NA, 3: 9}
    assert counted(times, counts, None, None, "carried") == {0: NA, 1: 3, 2: 50, 3: 9}


def test_a_group_whose_totals_start_late_does_not_lose_the_others_in_silence():
    times, first = [1, 2, 3, 4] * 2, [10, 40, 70, 80]
    late = [*first, None, None, 1, 3]
    assert_error(SIR_COUNTS(times, late, None, "total"), "no row", "counts row 1", "Enter zero")
    assert counted(times, late, None, "total", "missing") == {1: NA, 2: NA, 3: NA, 4: 12}
    assert counted(times, [*first, 0, 0, 1, 3], None, "total") == {1: NA, 2: 30, 3: 31, 4: 12}


def test_a_blank_among_daily_totals_keeps_its_row():
    totals = [0, 1, None, 3, 40, 90]
    assert list(counted(range(6), totals, None, "total").values()) == [NA, 1, NA, NA, 37, 50]
    assert_error(SIR_COUNTS(range(6), [0, 1, None, 30, 40, 90], None, "total"), *CHOICES)


def test_an_early_correction_may_halve_a_total():
    assert list(counted(range(4), [35, 13, 900, 8000], None, "total").values())[1] == -22


@pytest.mark.parametrize("absent", [None, "carried"])
@pytest.mark.parametrize(("rows", "cases"), [(GUINEA, 485 - 49), (HONG_KONG, 1674 - 95)])
def test_published_totals_keep_their_cases(rows, cases, absent):
    _, *counts = counted(*zip(*rows, strict=True), None, "total", absent).values()
    assert sum(counts) == pytest.approx(cases)


@pytest.mark.parametrize("odd", [6, 8, 9])
def test_an_odd_week_at_new_year_is_a_week(odd):
    new_year = 34700  # 1 January 1995
    times = [new_year - odd - 14, new_year - odd - 7, new_year - odd, new_year, new_year + 7]
    counts = [90, 81, 70, 66, 55]
    assert counted(times, counts) == {times[0] - 7: NA, **dict(zip(times, counts, strict=True))}
    assert list(counted(times, counts, 14).values()) == [NA, 171, 136, NA]
    in_summer = [time + 180 for time in times]
    assert_error(SIR_COUNTS(in_summer, counts), "Correct that time", "absent")


@pytest.mark.parametrize(
    "groups",
    [
        [[3, 4, 7, 11], [5, 9, 12, 20], [8, 13, 19, 31]],
        [[8, 13, 19, 31], [3, 4, 7, 11], [5, 9, 12, 20], [1, 2, 9, 1], [7, 11, 10, 30]],
        [[8, 13, 19, 31], [8, 13, 19, 31]],
    ],
    ids=["by age", "by age and by region", "one group"],
)
@pytest.mark.parametrize("kind", ["new", "total"])
def test_a_total_is_not_added_to_its_parts(groups, kind):
    times, counts = [1, 2, 3, 4] * len(groups), [count for group in groups for count in group]
    assert_error(SIR_COUNTS(times, counts, None, kind), "total", "counted twice")


def test_a_total_is_not_taken_as_a_repeat_of_its_parts():
    times, counts = [1, 2, 3, 4] * 3, [3, 4, 7, 11, 5, 9, 12, 20, 8, 13, 19, 31]
    values = [["S", 990], ["I", 10], ["R", 0], ["beta", 0.5], ["gamma", 0.2]]
    data = [["t", "new Cases"], *map(list, zip(times, counts, strict=True))]
    assert_error(SIR_FIT(times, counts, 990, 10, 0), "row 9 is 8", "total")
    assert_error(SIR_GROWTH(times, counts), "row 9 is 8", "total")
    assert_error(SIR_MODEL_FIT("SIR", values, data, "beta"), "row 10 is 8", "total")


def test_a_group_that_equals_the_others_by_chance_is_added():
    counts = [3, 4, 7, 11, 5, 9, 12, 20, 8, 2, 5, 30]
    assert counted([1, 2, 3, 4] * 3, counts) == {0: NA, 1: 16, 2: 15, 3: 24, 4: 61}
