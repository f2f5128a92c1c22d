"""The tornado chart, and its sorted table as the spill grows, shrinks and fails."""

import pytest

from sir_xl.catalog import functions
from sir_xl.templates.layout import inputs, styles, tornado
from sir_xl.templates.layout.book import Book
from sir_xl.templates.layout.editions import EDITIONS
from tests.support import workbooks
from tests.support.workbooks import find, input_cell, read, table_at

ROOM = 6
VALUES = [
    ["S", 990, None, None],
    ["I", 10, 1, 20],
    ["R", 0, None, None],
    ["D", 0, None, None],
    ["beta", 0.3, 0.2, 0.6],
    ["gamma", 0.1, 0.05, 0.15],
    ["delta", 0.025, 0.01, 0.04],
]
HEADER = ["name", "value", "min", "max"]


def describe(book):
    book.start("Tornadoes")
    for show in ("elasticity", "prcc"):
        page = book.page(show, show)
        left = page.inputs_panel()
        (names,) = left.inputs(
            [inputs.Input("Vary", "varied", "delta, beta", inputs.ANY_TEXT)]
        ).values()
        values = left.table(HEADER, [styles.GENERAL], VALUES).with_header()
        found, ranking = page.tables(("Found", 6), ("Sorted", tornado.WIDTH_WITH_INTERVALS))
        formula = page.call("SIR_SENSITIVITY", "SIRD", values, 0, 100, "r0", show, names, 30)
        page.charts(tornado.tornado(ranking, found.spill(formula, [styles.GENERAL], ROOM), show))


@pytest.fixture
def book(live, host, tmp_path, monkeypatch):
    built, path = Book(EDITIONS[host]), tmp_path / "built" / f"tornado{EDITIONS[host].suffix}"
    describe(built)
    path.parent.mkdir()
    path.write_bytes(built.finish())
    monkeypatch.setattr(workbooks, "path_of", lambda host, name: path)
    return live("tornado")


def bars(book, title, names, width):
    sheet = book.book[title]
    book.set(title, input_cell(sheet, "varied"), names)
    return table_at(book, title, find(sheet, "its row").offset(1, 1), ROOM, width)


def test_bars_are_sorted_by_size_with_ties_in_order_and_no_number_last(book):
    # R0 = beta / (gamma + delta), differentiated by hand.
    for names, expected in (
        (
            "R, delta, gamma, beta",
            [("beta", 1), ("gamma", -0.8), ("delta", -0.2), ("R (n/a)", "")],
        ),
        ("D, I, R", [("I", 0), ("D (n/a)", ""), ("R (n/a)", "")]),
        ("gamma", [("gamma", -0.8)]),
        ("unknown", []),
    ):
        rows = expected + [("", "")] * (ROOM - len(expected))
        assert bars(book, "elasticity", names, 2) == [
            pytest.approx(list(row), abs=1e-6) for row in rows
        ]


def test_whiskers_reach_the_bounds_of_each_interval(book):
    names = "I, delta, gamma, beta"
    call = functions()["SIR_SENSITIVITY"].call
    _, *found = call("SIRD", [HEADER, *VALUES], 0, 100, "r0", "prcc", names, 30)
    drawn = bars(book, "prcc", names, 4)
    assert [[name, bar, bar - less, bar + more] for name, bar, less, more in drawn[:4]] == [
        pytest.approx([row[0], *row[3:]]) for row in sorted(found, key=lambda row: -abs(row[3]))
    ]
    assert drawn[4:] == [[""] * 4] * 2


def test_lesson_18_draws_named_bars_from_zero_with_the_largest_at_the_top(host):
    sheet = read(host, "course", stored=True)["18 Sensitivity"]
    chart = sheet._charts[1]
    assert (chart.barDir, chart.x_axis.scaling.orientation) == ("bar", "maxMin")
    assert chart.x_axis.crosses == "autoZero"
    (series,) = chart.series
    assert [point.v for point in series.cat.strRef.strCache.pt] == ["gamma", "beta", "sigma", "I"]
    # From differences of the peak by SciPy's solve_ivp.
    assert [float(point.v) for point in series.val.numRef.numCache.pt] == pytest.approx(
        [-1.52, 1.18, 0.34, 0], abs=0.005
    )
