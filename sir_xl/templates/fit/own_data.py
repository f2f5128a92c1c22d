"""Describes the sheet that fits the SIR model to whatever the user pastes."""

from sir_xl.solver.core.limits import MAX_OBSERVATIONS
from sir_xl.solver.core.losses import LOSSES
from sir_xl.solver.fitting.sir import OBSERVABLE
from sir_xl.templates.fit.pasted import pasted_columns
from sir_xl.templates.fit.tables import banded_curve, implied_infections
from sir_xl.templates.layout import inputs, styles
from sir_xl.templates.layout.book import Book
from sir_xl.templates.layout.charts import Chart, Curve
from sir_xl.templates.layout.estimates import fit_table
from sir_xl.templates.layout.formulas import IF, Formula
from sir_xl.templates.layout.inputs import Input
from sir_xl.templates.layout.live_charts import SCALE, columns_needed, live_chart

# The chart's working starts past the right of the screen.
_WORKING_OFFSET = 14
# So that the sheet shows a fit before anything is pasted.
_MADE_UP = (5, 13, 28, 78, 161, 322, 440, 471, 371, 281, 176, 121, 69, 46, 24, 16, 8)
_IN_WORDS = {
    "I": "Infectious people, I",
    "S": "Susceptible people, S",
    "R": "Recovered people, R",
    "Cases": "Cases so far",
    "new Cases": "New cases",
    "new R": "New recoveries",
}


def own_data(book: Book) -> None:
    """Adds the Your data sheet to the book: the data down the left, and the rest beside it."""
    page = book.page(
        "Your data",
        "Fit your own data",
        "Clear the two yellow columns, which hold made-up counts, and paste your own with Paste "
        f"Special > Values: up to {MAX_OBSERVATIONS:,} rows, in any order. Times may be numbers or "
        "dates. Leave a missing count blank; a zero means that you counted none.",
        "Then set the people at the first time, and say what was counted. If the fit cannot be "
        "trusted, a warning appears under this line.",
        wide={"B": 90, "D": 20, "E": 162, "H": 110},
    )
    pasted, main = page.columns(2, -1, 12)
    settings, for_chart = main.part(0, 4), main.part(4, 8)
    made_up = [[4 * k, count] for k, count in enumerate(_MADE_UP)]
    data = pasted_columns(pasted, ["time", "count"], made_up)
    given = settings.inputs(
        [
            *inputs.people(1995, 5, 0),
            Input("What was counted", "observes", "I", inputs.one_of(OBSERVABLE)),
            Input("Kind of fit", "loss", LOSSES[0], inputs.one_of(LOSSES)),
        ]
    )
    *people, observes, loss = given.values()
    times = page.define("times", data.cells(0))
    counts = page.sheet.edition.with_gaps(page.define("counts", data.cells(1)))
    arguments = times, counts, *people, "", observes, loss
    (scale,) = settings.inputs([SCALE], "").values()

    main.row += styles.CHART_ROWS + 1
    main.heading("The best fit, from SIR_FIT")
    fit = fit_table(main, page.call("SIR_FIT", *arguments), room=7)
    page.end_print_at(main.row)

    main.heading("The fitted curve, and the band that should hold 95% of counts")
    main.formula_line = main.reserve()
    working = main.part(_WORKING_OFFSET, columns_needed(curves=4, x_columns=2))
    curves = [
        Curve("Data", data[0], data[1], "Cases", "points"),
        *banded_curve(main, page.call("SIR_FIT", *arguments, 201)),
    ]
    chart = Chart(
        "The SIR model fitted to the data", "Time", _in_words(observes), curves, styles.TIME
    )
    for_chart.chart(live_chart(working, chart, scale))
    implied_infections(settings, [*people, fit.labelled("beta"), fit.labelled("gamma")])


def _in_words(observes: Formula) -> Formula:
    """Returns what was counted, as the title of an axis."""
    words = observes
    for name in OBSERVABLE:
        words = IF(observes.equals(name), _IN_WORDS[name], words)
    return words
