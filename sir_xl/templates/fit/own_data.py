"""A fit to whatever the user pastes."""

from sir_xl.solver.fitting.losses import LOSSES
from sir_xl.solver.fitting.sir import OBSERVABLE
from sir_xl.solver.limits import MAX_OBSERVATIONS
from sir_xl.templates.fit.tables import fit_table
from sir_xl.templates.layout import inputs, styles
from sir_xl.templates.layout.block import Block
from sir_xl.templates.layout.book import Book
from sir_xl.templates.layout.charts import Chart, Curve
from sir_xl.templates.layout.formulas import (
    CHOOSE,
    COUNT,
    IF,
    LEFT,
    MATCH,
    MAX,
    MIN,
    Formula,
)
from sir_xl.templates.layout.inputs import Input
from sir_xl.templates.layout.page import Page
from sir_xl.templates.layout.panel import Named, Panel
from sir_xl.templates.layout.styles import GENERAL, HUNDREDTHS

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
        wide={"D": 30, "E": 166},
    )
    pasted, main = page.columns(2, -1, 9)
    pasted.heading("Your data")
    data = pasted_data(pasted)
    settings = main.part(0, 5)
    given = settings.inputs(
        [
            *inputs.people(1995, 5, 0),
            Input("What was counted", "observes", "I", inputs.one_of(OBSERVABLE)),
            Input("Kind of fit", "loss", LOSSES[0], inputs.one_of(LOSSES)),
        ]
    )
    *people, observes, loss = given.values()
    times, counts = data.cells(0), page.sheet.edition.with_gaps(data.cells(1))
    main.row = settings.row
    main.heading("The best fit, from SIR_FIT")
    fit = fit_table(main, page.call("SIR_FIT", times, counts, *people, "", observes, loss))
    chart_panel = main.reserve(18)
    page.end_print_at(main.row)
    shown = _fitted_curve(page, main, given, fit, data)
    curves = [
        Curve("Data", data[0], data[1], "Cases", "points"),
        Curve("Best fit", shown[0], shown[1], "I"),
    ]
    chart_panel.chart(Chart("The model over your data", "Time", "Count", curves, y_format=GENERAL))


def pasted_data(panel: Panel) -> Block:
    """A conditional format colours the long columns without storing ten thousand empty cells."""
    rows = [[4 * k, count] for k, count in enumerate(_MADE_UP)]
    data = panel.table(["time", "count"], [GENERAL], rows)
    data.room, data.is_typed_in = MAX_OBSERVATIONS, True
    area = data.top + 1, data.left, data.top + data.room, data.left + 1
    panel.sheet.highlight(area, "TRUE", {"bg_color": styles.INPUT_FILL})
    return data


def _fitted_curve(page: Page, panel: Panel, given: Named, fit: Block, data: Block) -> Block:
    """Points of time and of whatever was counted."""
    *people, observes, _ = given.values()
    times, beta, gamma = data.cells(0), fit.labelled("beta"), fit.labelled("gamma")
    panel.heading("The fitted curve")
    notes = panel.part(0, 6)
    gap = notes.result(
        "Usual time between counts", (MAX(times) - MIN(times)) / (COUNT(times) - 1), HUNDREDTHS
    )
    kinds = Formula("{" + ",".join(f'"{kind}"' for kind in OBSERVABLE) + "}", OBSERVABLE)
    kind = notes.result("What was counted, as its place in the list", MATCH(observes, kinds, 0))
    panel.row = notes.row
    panel.text(
        "A count of new cases is drawn as their rate times the usual time between counts, at the "
        "end of that time. The fit itself uses the exact intervals.",
        styles.NOTE,
    )
    beside = panel.part(5, 2)
    formula = page.call("SIR", *people, beta, gamma, MIN(times), MAX(times), 201, "PRECISE")
    curve = panel.spill(formula, [HUNDREDTHS])
    shown = beside.start_table(["time", "fitted count"], [HUNDREDTHS])
    for k in range(curve.room):
        t, s, i, r = (curve.at(k, name) for name in ("t", "S", "I", "R"))
        counted = {
            "I": i,
            "S": s,
            "R": r,
            "Cases": given["S"] - s,
            "new Cases": gap * beta * s * i / given.population,
            "new R": gap * gamma * i,
        }
        is_new = LEFT(observes, 3).equals("new")
        shown.add(IF(is_new, t + gap / 2, t), CHOOSE(kind, *(counted[name] for name in OBSERVABLE)))
    return shown.block
