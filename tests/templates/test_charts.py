"""Every chart could go into a report, and a live chart's points agree with its axes' labels."""

import io

import numpy as np
import openpyxl
import pytest

from sir_xl.solver.fitting.sir import OBSERVABLE
from sir_xl.templates.layout import colours, styles
from sir_xl.templates.layout.book import Book
from sir_xl.templates.layout.charts import Chart, Curve
from sir_xl.templates.layout.editions import EDITIONS
from sir_xl.templates.layout.formulas import Formula
from sir_xl.templates.layout.live_charts import columns_needed, live_chart
from tests.support.charts import Drawn, recalculated, stored
from tests.support.workbooks import InFormualizer, each_name, find, input_cell, read, table_at

VAGUE = {"", "amount", "count", "fit", "result", "value", "the result", "the value", "x", "y"}
FIT_SHEETS = ["Boarding school", "Reported counts", "Forecast", "Your data", "Growth and Rt"]
# 1 March 2026 is day 46,082 of a spreadsheet's calendar.
MARCH = [[46082 + 3 * k, n] for k, n in enumerate([5, 0, 20, 45, 110, 260, 410, 380, 250, 120])]


def first_chart(book, title):
    return Drawn(book.book[title]._charts[0], recalculated(book, title))


def paste(book, rows):
    corner = find(book.book["Your data"], "Your data").offset(2, 0)
    book.fill("Your data", corner, rows + [[None, None]] * 17)


def choose(book, title, symbol, value):
    book.set(title, input_cell(book.book[title], symbol), value)


@each_name
def test_every_chart_and_axis_has_a_real_name_and_every_chart_is_tall_enough(host, name):
    for sheet in read(host, name, stored=True):
        for chart in sheet._charts:
            for title in Drawn(chart, stored(sheet)).titles():
                assert title.lower() not in VAGUE, sheet.title
            assert chart.anchor.to.row - chart.anchor._from.row >= 14, sheet.title


@each_name
def test_a_compartment_has_the_same_colour_in_every_chart(host, name):
    for sheet in read(host, name):
        for series in (series for chart in sheet._charts for series in chart.series):
            if series.tx.v in ("S", "E", "I", "R") and series.spPr.ln.solidFill:
                assert "#" + series.spPr.ln.solidFill.srgbClr == styles.COLOURS[series.tx.v]


def test_each_fit_sheet_has_a_log_scale_that_reads_in_counts(live):
    book = live("fit")
    for title in FIT_SHEETS:
        chart = first_chart(book, title)
        assert "0" in chart.ticks("y")
        choose(book, title, "scale", "log")
        assert {"10", "100", "1,000"} <= set(chart.ticks("y")), title
        assert chart.titles()[2].endswith("(log scale)")


def test_pasted_dates_and_counts_can_be_read_back_off_the_axes_on_either_scale(live, host):
    book = live("fit")
    chart = first_chart(book, "Your data")
    assert chart.titles()[1] == "Time"
    paste(book, MARCH)
    assert chart.titles()[1] == "Date"
    assert list(chart.ticks("x")) == ["1 Mar 2026", "8 Mar 2026", "15 Mar 2026", "22 Mar 2026"]
    np.testing.assert_allclose(chart.points("Data", 20), MARCH, atol=1e-6)
    if host == "libreoffice":  # formualizer cannot take the logarithm of a range
        choose(book, "Your data", "scale", "log")
        np.testing.assert_allclose(chart.points("Data", 20), [row for row in MARCH if row[1]])


def test_the_axis_says_what_was_counted(live):
    book = live("fit")
    names = set()
    for observes in OBSERVABLE:
        choose(book, "Your data", "observes", observes)
        names.add(first_chart(book, "Your data").titles()[2])
    assert len(names) == len(OBSERVABLE)
    assert {"New cases", "Infectious people, I"} <= names


def test_the_examples_chart_each_method_s_error(live):
    """The published tables less the solution by SciPy's DOP853 at rtol 1e-12, on day 10."""
    book = live("examples")
    for title, published in (("Example 2", 904.614), ("Example 4", 904.515)):
        corner = find(book.book[title], "The error:").offset(12, 0)
        assert table_at(book, title, corner, 1, 1) == [
            [pytest.approx(published - 904.4993, abs=1e-3)]
        ]
        assert book.book[title]._charts[0].series[0].yVal.numRef.f.count(corner.column_letter) > 1


def small_book(header, rows):
    """A live chart of a table with room for every curve, recalculated, and as it is stored."""
    book = Book(EDITIONS["excel-windows"])
    book.start("Test")
    page = book.page("Test", "Test")
    page.inputs_panel()
    room = colours.MOST_CURVES
    listed, copies, working = page.tables(("", room + 1), ("", room), ("", columns_needed(room)))
    blanks = [None] * (room + 1 - len(header))
    solved = listed.table([*header, *[""] * len(blanks)], ["General"], [r + blanks for r in rows])
    marks = [int(k + 1 < len(header)) for k in range(room)]
    chosen = copies.table(list(map(str, range(room))), ["General"], [marks])
    curves = colours.curves_by_name(copies, solved, chosen)
    chart = Chart("Curves", "Time", "People", curves, styles.TIME)
    page.charts(live_chart(working, chart, has_key=True))
    content = book.finish()
    formulas = openpyxl.load_workbook(io.BytesIO(content))
    results = openpyxl.load_workbook(io.BytesIO(content), data_only=True)["Test"]
    engine = InFormualizer("excel-windows", "", book=formulas)
    return first_chart(engine, "Test"), Drawn(results._charts[0], stored(results))


@pytest.mark.parametrize(
    "rows",
    [
        [[0, 0.00012], [0.3, 0.00071], [0.7, 0.0003]],
        [[-12, -340], [5, 12], [31, 77]],
        [[1990, 6e9], [2000, 7.9e9], [2025, 1]],
        [[0, 3], [18250, 4], [36500, 5]],  # a century of days, which are not dates
        [[46082.25, 0], [46082.5, 0], [46084, 0]],
    ],
)
def test_numbers_of_any_size_and_sign_can_be_read_back(rows):
    for chart in small_book(["t", "I"], rows):
        np.testing.assert_allclose(chart.points("I", 3), rows, rtol=1e-9, atol=1e-9 * np.max(rows))
        assert (chart.titles()[1] == "Date") == (rows[0][0] > 40000)


@pytest.mark.parametrize("names", [["V", "R", "i", "I", "H", "S"], list("abcdefgIhijklmnS")])
def test_compartments_get_their_colours_in_any_order_and_none_is_left_out(names):
    rows = [[t, *range(1, len(names) + 1)] for t in (0, 10)]
    for chart in small_book(["t", *names], rows):
        key = chart.key()
        assert sorted(key) == sorted(names)
        for value, name in enumerate(names, 1):
            np.testing.assert_allclose(chart.points(name, 2), [[0, value], [10, value]])
            assert "#" + chart.curve(name).spPr.ln.solidFill.srgbClr == key[name]
            assert key[name] == styles.COLOURS.get(name, key[name])


def test_a_title_that_calc_would_leave_out_of_date_is_refused():
    page = Book(EDITIONS["libreoffice"]).page("Test", "Test")
    table = page.inputs_panel().table(["t", "I"], ["General"], [[0, 1]])
    chart = Chart("Curve", "Time", Formula("$A$1", "I"), [Curve("I", table[0], table[1], "I")])
    with pytest.raises(ValueError, match="live_chart"):
        page.charts(chart)
