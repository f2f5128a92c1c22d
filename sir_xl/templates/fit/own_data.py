"""A fit to whatever the user pastes."""

from sir_xl.solver.fitting.losses import LOSSES
from sir_xl.solver.fitting.sir import OBSERVABLE
from sir_xl.solver.limits import MAX_OBSERVATIONS
from sir_xl.templates.fit.tables import banded_curve, fit_table, pasted_data
from sir_xl.templates.layout import inputs, styles
from sir_xl.templates.layout.book import Book
from sir_xl.templates.layout.charts import Chart, Curve
from sir_xl.templates.layout.inputs import Input
from sir_xl.templates.layout.styles import GENERAL

# So that the sheet shows a fit before anything is pasted.
_MADE_UP = (5, 13, 28, 78, 161, 322, 440, 471, 371, 281, 176, 121, 69, 46, 24, 16, 8)


def own_data(book: Book) -> None:
    page = book.page(
        "Your data",
        "Fit your own data",
        "Clear the two yellow columns, which hold made-up counts, and paste your own with Paste "
        f"Special > Values: up to {MAX_OBSERVATIONS:,} rows, in any order. Times may be numbers or "
        "dates. Leave a missing count blank; a zero means that you counted none.",
        "Then set the people at the first time, and say what was counted. Read the status before "
        "you trust the estimates.",
        wide={"B": 90, "D": 20, "E": 162, "H": 110},
    )
    pasted, main = page.columns(2, -1, 12)
    pasted.heading("Your data")
    data = pasted_data(pasted, ["time", "count"], [[4 * k, n] for k, n in enumerate(_MADE_UP)])
    settings, right = main.part(0, 4), main.part(4, 8)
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
    main.row += styles.CHART_ROWS + 1
    main.heading("The best fit, from SIR_FIT")
    fit_table(main, page.call("SIR_FIT", *arguments), room=7)
    page.end_print_at(main.row)
    main.heading("The fitted curve, and the band that should hold 95% of counts")
    main.formula_line = main.reserve()
    curves = banded_curve(main, page.call("SIR_FIT", *arguments, 201))
    points = Curve("Data", data[0], data[1], "Cases", "points")
    right.chart(
        Chart("The model over your data", "Time", "Count", [points, *curves], y_format=GENERAL)
    )
