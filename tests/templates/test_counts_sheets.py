"""The sheet that takes pasted cases to Rt, and the infections that each fit implies."""

import numpy as np
import pytest

from sir_xl.solver.core.dates import iso_date
from tests.support.answers import escaped
from tests.support.outbreaks import HONG_KONG
from tests.support.workbooks import find, input_cell, result_cell, table_at

SHEET = "Growth and Rt"
# With a fixed generation time of 3 days, counts that double in 3 days have R = 2.
DOUBLING = np.round(20 * 2 ** (np.arange(18) / 3)).astype(int)
DATES = 46000 + np.arange(18)
PASTED = {
    "new": np.column_stack([DATES, DOUBLING]),
    "total": [[45999, 0], *np.column_stack([DATES, DOUBLING.cumsum()])],
    "list": [[day, None] for day in np.random.default_rng(0).permutation(DATES.repeat(DOUBLING))],
}


def paste(book, rows, **settings):
    """Over the 60 rows that the sheet comes with."""
    sheet = book.book[SHEET]
    cells = [[None if x is None else int(x) for x in row] for row in rows]
    for symbol, value in settings.items():
        book.set(SHEET, input_cell(sheet, symbol), value)
    book.fill(SHEET, find(sheet, "Your data").offset(2, 0), cells + [[None, None]] * 60)


def under(book, heading, height, width):
    return table_at(book, SHEET, find(book.book[SHEET], heading).offset(3, 0), height, width)


def problem(book):
    return book.get(SHEET, find(book.book[SHEET], "=IF(ISBLANK").coordinate)


def test_each_kind_of_data_gives_the_curve_the_doubling_time_and_rt(live):
    book = live("fit")
    paste(book, PASTED["new"], mean=3, sd=0)
    assert "between first and last" in problem(book)
    for symbol, date in (("first", 46004), ("last", 46015)):
        book.set(SHEET, input_cell(book.book[SHEET], symbol), date)
    for kind, rows in PASTED.items():
        paste(book, rows, kind=kind if kind == "total" else None)
        assert not problem(book)
        assert under(book, "The curve, from", 19, 2)[1:] == PASTED["new"].tolist()
        growth = dict(under(book, "Growth in the period", 7, 2))
        assert (growth["observations"], growth["status"]) == (12, "ok")
        assert growth["doubling_time"] == pytest.approx(3, rel=0.01)
        drawn = under(book, "For the charts", 19, 5)
        assert not isinstance(drawn[3][2], float)  # too early for Rt: a gap, and no zero
        _, _, rt, low, high = drawn[-1]
        assert low < rt == pytest.approx(2, rel=0.01)
        assert rt < high


def test_totals_that_skip_sundays_give_rt_once_they_are_carried(live):
    book = live("fit")
    rows = [[iso_date(date), total] for date, total in HONG_KONG]
    # The serial interval of SARS: Lipsitch et al. (2003), Science 300, 1966.
    paste(book, rows, kind="total", mean=8.4, sd=3.8, first=rows[18][0], last=rows[-1][0])
    assert '"carried"' in book.get(
        SHEET, find(book.book[SHEET], "Rt, from").offset(2, 0).coordinate
    )
    # Pasted again, since formualizer's line of problems lags a step when a table changes size.
    paste(book, rows, absent="carried")
    assert not problem(book)
    curve = under(book, "The curve, from", 55, 2)
    assert [t for t, _ in curve] == list(range(int(rows[0][0]), int(rows[-1][0]) + 1))
    assert sum(cases for _, cases in curve[1:]) == pytest.approx(1674 - 95)
    rt = {
        t: row[2] for (t, _), row in zip(curve, under(book, "For the charts", 55, 3), strict=True)
    }
    # New cases rose until the start of April, and fell from the middle of that month.
    assert rt[iso_date("2003-04-01")] > 1.5
    assert all(0 < rt[t] < 1 for t in rt if t >= iso_date("2003-04-22"))


def test_counts_that_never_fall_are_doubted_until_their_kind_is_stated(live):
    book = live("fit")
    rows = [[day, 20000 + 400 * day - 4 * day**2] for day in range(1, 31)]
    paste(book, rows)
    assert "running totals" in problem(book)
    for kind, is_growing in (("new", True), ("total", False)):
        paste(book, rows, kind=kind)
        assert "running totals" not in problem(book)
        growth = dict(under(book, "Growth in the period", 7, 2))
        assert (growth["growth_rate"] > 0) == is_growing
        assert "running totals" not in growth["status"]


def test_rows_beyond_the_room_are_not_dropped_in_silence(live):
    book = live("fit")
    sheet = book.book[SHEET]
    note = find(sheet, "=IF(COUNTA").coordinate
    assert not book.get(SHEET, note)
    paste(book, [[1, None], [2000, None]])
    assert "Raise every" in book.get(SHEET, note)
    book.set(SHEET, input_cell(sheet, "every"), 2)
    assert not book.get(SHEET, note)
    book.fill(SHEET, find(sheet, "Your data").offset(10_002, 0), [[5]])
    assert "first 10,000 rows" in book.get(SHEET, note)


def test_the_infections_that_a_fit_implies_follow_the_final_size_equation(live):
    book = live("fit")
    for title, s, i in (
        ("Boarding school", 762, 1),
        ("Forecast", 4990, 10),
        ("Your data", 1995, 5),
    ):
        sheet = book.book[title]
        corner = find(sheet, "The fit, from" if title == "Forecast" else "The best fit")
        r0 = dict(table_at(book, title, corner.offset(3, 0), 3, 2))["r0"]
        cell = "H" if title == "Your data" else "F"
        shown = book.get(title, cell + result_cell(sheet, "People infected")[1:])
        assert shown == pytest.approx(s - escaped(s, i, s + i, r0), rel=1e-6)
