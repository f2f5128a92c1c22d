"""Describes the two sheets on how far a fit and its forecast can be trusted."""

from collections.abc import Sequence

from sir_xl.templates.fit.tables import IMPLIED_ROWS, banded_curve, implied_infections
from sir_xl.templates.layout import axis_titles, inputs
from sir_xl.templates.layout.book import Book
from sir_xl.templates.layout.charts import Chart, Curve
from sir_xl.templates.layout.estimates import fit_table
from sir_xl.templates.layout.formulas import (
    AND,
    COUNT,
    IF,
    INDEX,
    MAX,
    SUMPRODUCT,
    Formula,
)
from sir_xl.templates.layout.inputs import Input
from sir_xl.templates.layout.live_charts import LOG, SCALE, columns_needed, live_chart
from sir_xl.templates.layout.model_section import show_model
from sir_xl.templates.layout.panel import Panel
from sir_xl.templates.layout.questions import Question
from sir_xl.templates.layout.styles import GENERAL, WHOLE

# Drawn once from SIR with (99980, 20, 0, 0.4, 0.2): a fifth of each three days' new cases, with
# negative binomial noise at k = 10.
_TRUE_SHARE = 0.2
_REPORTED = (
    *(4, 17, 23, 54, 36, 135, 184, 336, 510, 971, 1423, 1896, 1317, 2371),
    *(1356, 1234, 702, 599, 674, 287, 175, 152, 45, 134, 63, 30, 8, 31),
)
# Drawn once from SIR with (4990, 10, 0, 0.5, 0.25): each day's new cases, with Poisson noise.
_DAILY = (
    *(7, 6, 10, 12, 15, 21, 24, 33, 40, 56, 60, 63, 95, 98, 117, 163, 186),
    *(178, 209, 231, 206, 202, 235, 206, 196, 178, 165, 150, 132, 101, 97, 76, 62, 47),
    *(47, 46, 45, 37, 28, 19, 16, 20, 13, 14, 13, 7, 11, 8, 5, 9),
)
# The two kinds of fit that are compared, by title, and the colours of their intervals.
_LOSSES = {"Poisson": "poisson", "Negative binomial": "negative_binomial"}
_INTERVAL_COLOURS = ("I_res", "T")


def reported_counts(book: Book) -> None:
    """Adds the sheet that fits noisy counts with a Poisson and a negative binomial loss."""
    page = book.page(
        "Reported counts",
        "Noisy counts, of which only some were reported",
        "Only a share p of new cases is ever reported, and reports come in bunches. These counts, "
        "one for every three days, are made up, so we know the truth: beta is 0.4 and p is 0.2.",
        "A Poisson fit allows for no noise but pure chance. It is far too sure of itself, as the "
        "warning below says, and its interval misses the truth. The negative binomial measures the "
        "extra noise, as k, and gives a wider interval that holds it.",
    )
    left = page.inputs_panel()
    given = left.inputs(
        [
            *inputs.people(99980, 20, 0),
            inputs.rate("Recovery rate, per day", "gamma", 0.2, positive=True),
            inputs.rate("A first guess at transmission", "beta", 0.3, positive=True),
            Input("A first guess at the share reported", "p", 0.5, inputs.between(0.001, 1)),
        ]
    )
    (scale,) = left.inputs([SCALE], "").values()
    left.heading("The 95% interval for p")
    compared, implied = left.reserve(3), left.reserve(IMPLIED_ROWS)
    places = []
    for title in _LOSSES:
        page.whole().heading(f"{title}, from SIR_MODEL_FIT")
        places.append(page.whole().reserve(8))
    show_model(page)
    questions = page.reserve_questions(2)
    listed, fitted, marks, working = page.tables(
        ("Data", 2),
        ("The negative binomial fit", 5),
        ("For the chart", 3),
        ("Working for the chart", columns_needed(curves=2, x_columns=2)),
    )
    rows = [[3 * k, count] for k, count in enumerate(_REPORTED, 1)]
    data = listed.table(["t", "p*new Cases"], [WHOLE], rows)
    arguments = "SIR", given.table, page.define("data", data.with_header()), "beta, p", 0
    fits = []
    for place, (title, loss) in zip(places, _LOSSES.items(), strict=True):
        formula = page.call("SIR_MODEL_FIT", *arguments, loss)
        fits.append(fit_table(place, formula, room=6, name=f"{title} fit"))
    # p is the second estimate.
    intervals = [(fit.at(1, "lower_95"), fit.at(1, "upper_95")) for fit in fits]
    _compare_intervals(compared, intervals)
    narrow, wide = (high - low for low, high in intervals)
    questions(
        Question(
            "How many times wider is the negative binomial's interval for p? Answer within 10%.",
            wide / narrow,
            share=0.1,
        ),
        Question(
            "By its estimate of p, how many people were infected for each one reported?",
            1 / fits[1].labelled("p"),
        ),
    )
    beta, share = (page.define(f"best_{name}", fits[1].labelled(name)) for name in ("beta", "p"))
    outbreak = *given.outbreak[:3], beta, given["gamma"]
    implied_infections(implied, outbreak)
    run = *outbreak, 0, rows[-1][0], len(rows) + 1, "PRECISE"
    beside = fitted.part(4, 1)
    curve = fitted.spill(page.call("SIR", *run), [WHOLE])
    gains = [[share * (curve.at(k - 1, "S") - curve.at(k, "S"))] for k in range(1, curve.room)]
    expected = beside.table(["reported"], [WHOLE], [[None], *gains])
    beside.hide_errors(expected)
    best = Curve("Best fit", curve["t"], expected[0], "I")
    points = Curve("Reported", data[0], data[1], "Cases", "points")
    intervals_chart = _intervals_chart(marks, intervals)
    counted = Chart(
        "The negative binomial fit",
        axis_titles.DAYS,
        "Cases reported in three days",
        [points, best],
    )
    page.charts(live_chart(working, counted, scale), intervals_chart)


def _compare_intervals(panel: Panel, intervals: Sequence[tuple[Formula, Formula]]) -> None:
    """Writes each kind of fit's interval for p, and whether it holds the true value."""
    table = panel.start_table(["loss", "lower", "upper", "holds 0.2?"], ["0.000"])
    for title, (low, high) in zip(_LOSSES, intervals, strict=True):
        table.add(title, low, high, IF(AND(low <= _TRUE_SHARE, high > _TRUE_SHARE), "Yes", "No"))
    panel.hide_errors(table.block)


def _intervals_chart(panel: Panel, intervals: Sequence[tuple[Formula, Formula]]) -> Chart:
    """Charts each kind of fit's interval for p, less the true value, as an upright line."""
    lines = []
    for k, title in enumerate(_LOSSES):
        errors = [[k + 1, end - _TRUE_SHARE] for end in intervals[k]]
        line = panel.table(["fit", "p less 0.2"], [GENERAL, "0.000"], errors)
        lines.append(Curve(title, line[0], line[1], _INTERVAL_COLOURS[k]))
    return Chart(
        "A 95% interval should cross zero",
        "Kind of fit",
        "Share reported: estimate less truth",
        lines,
        x_format=";;",  # the lines' places along the axis mean nothing, so no number is shown
        y_format="0.00",
        from_zero=False,
    )


def forecast(book: Book) -> None:
    """Adds the sheet that fits the early counts only, and compares its band with the later ones."""
    page = book.page(
        "Forecast",
        "A forecast, with its band",
        "The fit sees these made-up daily cases only up to the grey line, and its curve runs on. "
        "If the model is right, about 95% of the later counts should fall inside the band.",
        "Move the last day. Well before the peak, the counts show how fast cases grow but not how "
        "far they will go, so the fit warns you and gives no band. A real forecast is less sure "
        "than this one, since the model and the starting numbers are uncertain too.",
    )
    left = page.inputs_panel()
    last = Input("Last day that the fit sees", "last_day", 20, inputs.between(5, 50, whole=True))
    given = left.inputs([last, *inputs.people(4990, 10, 0)])
    last_day, *people = given.values()
    (scale,) = left.inputs([SCALE], "").values()
    left.heading("How it did")
    results, implied = left.reserve(2), left.reserve(IMPLIED_ROWS)
    page.whole().heading("The fit, from SIR_FIT")
    fit_panel = page.whole().reserve(8)
    show_model(page)
    questions = page.reserve_questions(2)
    listed, ahead, marks, working = page.tables(
        ("Data", 2),
        ("The forecast", 7),
        ("For the chart", 3),
        ("Working for the chart", columns_needed(curves=5, x_columns=3)),
    )
    data = listed.table(["day", "new cases"], [WHOLE], list(enumerate(_DAILY, 1)))
    days, counts = page.define("days", data.cells(0)), page.define("counts", data.cells(1))
    arguments = days, IF(days <= last_day, counts, ""), *people, 0, "new Cases", "poisson"
    fit = fit_table(fit_panel, page.call("SIR_FIT", *arguments))
    implied_infections(implied, [*people, fit.labelled("beta"), fit.labelled("gamma")])
    curves = banded_curve(ahead, page.call("SIR_FIT", *arguments, days))
    expected, low, high = (curve.y.cells for curve in curves)
    later = days > last_day
    results.result("Later counts", SUMPRODUCT(1 * later))
    inside = SUMPRODUCT(later * (low <= counts) * (counts <= high))
    results.result("Of those, inside the band", IF(COUNT(low) > 0, inside, "no band"))
    questions(
        Question("What does the fit take R0 to be?", fit.labelled("r0")),
        Question(
            "How many new cases does it expect on day 35? Answer within 1.", INDEX(expected, 35), 1
        ),
    )
    # A log scale has no zero, so there the line starts from a count of 1.
    ends = [[last_day, IF(scale.equals(LOG), 1, 0)], [last_day, MAX(counts, high)]]
    edge = marks.table(["day", "count"], [WHOLE], ends)
    curves += [
        Curve("Counted", data[0], data[1], "Cases", "points"),
        Curve("Last day seen", edge[0], edge[1], "guide"),
    ]
    chart = Chart("The forecast and what happened", axis_titles.DAYS, "New cases per day", curves)
    page.charts(live_chart(working, chart, scale))
