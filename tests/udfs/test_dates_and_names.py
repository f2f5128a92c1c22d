"""What is no date, and how an option may be spelt. Each is compared with its plain spelling."""

import datetime as dt

import pytest

from sir_xl.cells.values.date_text import possible_dates
from sir_xl.solver.core.dates import date_of, serial
from sir_xl.udfs import SIR_COUNTS, SIR_FIT, SIR_MODEL, SIR_MODEL_SUMMARY, SIR_SUMMARY
from tests.support.results import assert_error

SEVENTH, TOWN = 46029.0, 45200.0
SIR = {"S": 990, "I": 10, "R": 0, "beta": 0.3, "gamma": 0.1}


def rows(values):
    return [list(row) for row in values.items()]


def run(model, values, changes=None):
    return SIR_MODEL(model, rows(values), 0, 1, 3, changes=changes)


@pytest.mark.parametrize("name", ["decay", "margin", "sep_rate", "novel", "dec", "mar", "may2"])
def test_a_name_in_values_is_no_month(name):
    values = SIR | {name: 10}
    assert run("SIR", values | {"gamma": f"1/{name}"}) == run("SIR", SIR)
    changed = run("SIR", values, [[f"5/{name}", "beta", f"2/{name}"]])
    assert changed == run("SIR", SIR, [[0.5, "beta", 0.2]]) != run("SIR", SIR)


def test_a_whole_date_stays_one_beside_a_name_like_its_month():
    assert "a date (2024-03-01)" in str(run("SIR", SIR | {"mar": 1, "gamma": "1-mar-2024"}))


@pytest.mark.parametrize(
    ("word", "month"), [("Sept.", 9), ("février", 2), ("März", 3), ("juil.", 7), ("diciembre", 12)]
)
def test_months_in_each_language(word, month):
    assert possible_dates(f"Tues, 3 {word} 2024") == {date_of(2024, month, 3)}
    assert not possible_dates(f"3 {word.rstrip('.')}x 2024")


@pytest.mark.parametrize(
    ("model", "b"),
    [
        ("dI/dt = b*I*(K-I) - I", 1e-5),
        ("dI/dt = b*I*(K-I) - I", 0.01),
        ("dI/dt = b*I*(K-I)/K - I", 500),
        ("dI/dt = b*I*(1-I/K)", 500),
        ("dI/dt = b*K - b*I", 0.1),
        ("dI/dt = K*(1-b*I)", 1e-5),
        ("dI/dt = b*K*I*(1-I)", 1e-5),
        ([["", "I", "b*I*(K-I)"], ["I", "", "I"]], 0.01),
    ],
)
def test_a_town_is_no_date(model, b):
    # A fraction of a person makes the number no date on any reading.
    got, near = (run(model, {"I": 10, "b": b, "K": K}) for K in (TOWN, TOWN + 1e-6))
    assert got[-1] == pytest.approx(near[-1], rel=1e-5)
    changed = run(model, {"I": 10, "b": b, "K": 40000}, [[0, "K", TOWN]])
    assert changed[-1] == pytest.approx(got[-1], rel=1e-5)


@pytest.mark.parametrize(
    "rate", ["g*I", "0.01*g*I", "(g+1)*I", "g*I*(t>5)", "IF(t>5,g,0)*I", "g*I*(K-I)/K", "g*I*I/K"]
)
def test_a_date_as_a_rate_per_head_is_refused(rate):
    for model in (f"dI/dt = -({rate})", [["I", "", rate]]):
        assert "g in values row 2 is a date" in str(
            run(model, {"I": 1000, "g": SEVENTH, "K": TOWN})
        )


def test_the_words_of_an_option_may_be_joined_in_any_way():
    data = [2, 4, 6, 8, 10, 12], [8, 76, 298, 233, 128, 29], 762, 1, 0, 0, "I"
    assert SIR_FIT(*data, "Negative binomial") == SIR_FIT(*data, "negative_binomial")
    threshold = SIR_SUMMARY(990, 10, 0, 0.3, 0.1, "herd-immunity threshold")
    assert threshold == pytest.approx(1 - 0.1 / 0.3)
    spelt, plain = (SIR_MODEL("SIR", rows(SIR), 0, 5, 3, name, 0.5) for name in ("rk 4", "RK4"))
    assert spelt == plain


def test_a_hyphen_in_a_metric_is_a_space_unless_it_could_be_a_minus():
    model = [["S", "S_R", "S"], ["S_R", "R", "S_R"], ["R", "R_old", "R"]]

    def metric(text):
        values = rows({"S": 9, "S_R": 0, "R": 0, "R_old": 0})
        return SIR_MODEL_SUMMARY(model, values, 0, 5, metric=text)

    assert metric("peak-time S_R") == pytest.approx(1, rel=1e-4)  # 9 t exp(-t)
    assert metric("final-R-old") == metric("final R_old") > 0
    assert metric("final S-R") != metric("final S_R")
    assert metric("-final S") != metric("final S")


@pytest.mark.parametrize("year", range(2014, 2027))
def test_an_iso_week_stands_at_its_sunday(year):
    last = dt.date(year, 12, 28).isocalendar().week
    for week in (1, 5, last):
        sunday = dt.date.fromisocalendar(year, week, 7)
        assert possible_dates(f"{year}-W{week:02}") == {serial(sunday)}


# From the CDC's MMWR week logs, in which weeks end on Saturday.
@pytest.mark.parametrize(("year", "saturday"), [(2014, (2015, 1, 3)), (2025, (2026, 1, 3))])
def test_a_week_53_that_only_the_mmwr_calendar_has_makes_all_weeks_its_own(year, saturday):
    result = SIR_COUNTS([f"{year}-W52", f"{year}-W53", f"{year + 1}-W01"], [4, 5, 6])
    end = date_of(*saturday)
    assert result[2:] == [[end - 7, 4], [end, 5], [end + 7, 6]]


def test_a_week_that_no_calendar_has_is_refused():
    assert_error(SIR_COUNTS(["2023-W52", "2023-W53"], [4, 5]), "row 2", "no such week")
    assert_error(SIR_COUNTS(["2014-W53", "2015-W53"], [4, 5]), "row 2", "ISO week")


def test_a_fit_to_weeks_is_the_fit_to_their_last_days():
    counts = [12, 30, 71, 150, 240, 215, 120]
    weeks = [f"2024-W{week:02}" for week in range(1, 8)]
    sundays = [dt.date.fromisocalendar(2024, week, 7) for week in range(1, 8)]
    rest = counts, 995, 5, 0, dt.date(2023, 12, 31), "new Cases"
    by_week = SIR_FIT(weeks, *rest)
    assert by_week[1][0] == "beta"
    assert by_week == SIR_FIT(sundays, *rest)
