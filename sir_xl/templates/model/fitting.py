"""The sheet that fits the user's model to pasted counts, within bounds."""

from xlsxwriter.utility import xl_rowcol_to_cell

from sir_xl.solver.fitting.losses import LOSSES
from sir_xl.solver.limits import MAX_FITTED
from sir_xl.templates.fit.pasted import pasted_columns
from sir_xl.templates.fit.tables import banded_curve
from sir_xl.templates.layout import inputs, styles
from sir_xl.templates.layout.book import Book
from sir_xl.templates.layout.charts import Chart, Curve
from sir_xl.templates.layout.copies import hide_messages, values_with_columns
from sir_xl.templates.layout.estimates import fit_table
from sir_xl.templates.layout.inputs import Input
from sir_xl.templates.layout.styles import GENERAL
from sir_xl.templates.layout.switch import switch
from sir_xl.templates.model.definition import Workbench

# So that the example can be fitted before anything is pasted.
_MADE_UP = (10, 19, 41, 88, 158, 199, 181, 121, 77, 39, 21, 9, 5)
_TIMES, _CHART_ROWS = 201, 12


def describe(book: Book, bench: Workbench) -> None:
    page = book.page(
        "Fit",
        "Fit your model to data",
        "Clear the made-up counts and paste your own with Paste Special > Values. Head the counts "
        "with what they are: I, new Cases, or a formula such as p*I. Leave a missing count blank. "
        "The values on the Model sheet are the first guesses, and the people there are those at "
        "the first time. Read the status before you trust the estimates.",
        wide={"B": 80, "C": 80, "D": 14, "E": 130, "F": 80, "G": 80, "H": 110, "I": 14, "J": 162}
        | {"P": 130},
    )
    pasted, left, right = page.columns(2, -1, 4, -1, 7)
    data = pasted_columns(pasted, ["t", "I"], [[10 * k, n] for k, n in enumerate(_MADE_UP)])
    page.sheet.write(data.top, data.left + 1, "I", styles.INPUT | {"bold": True, "num_format": "@"})
    left.heading("Inputs (change the yellow cells)")
    sheet = switch(left)
    names, loss, start = left.inputs(
        [
            inputs.text("To estimate (such as beta, gamma)", "fitted", "beta"),
            Input("Kind of fit", "loss", "poisson", inputs.one_of(LOSSES)),
            Input(
                "Start (blank: the first time)", "start", None, inputs.ANY_NUMBER, is_optional=True
            ),
        ],
        "",
    ).values()
    left.heading("Bounds, if any (check them if you move a value)")
    bounds = values_with_columns(left, bench.names, bench.numbers, ["min", "max"])
    values = page.define("bounded", bounds.with_header())
    observed = page.sheet.edition.with_gaps(page.define("data", data.with_header()))
    call = "SIR_MODEL_FIT", bench.model, values, observed, names, start, loss, bench.changes
    chart = right.reserve(_CHART_ROWS + 1)
    right.heading("The best fit, from SIR_MODEL_FIT")
    hide_messages(right, fit_table(right, sheet.call(*call, width=5), MAX_FITTED + 4))
    page.end_print_at(right.row)
    right.heading("The fitted curve, and the band that should hold 95% of counts")
    right.formula_line = right.reserve()
    top = right.row
    curves = banded_curve(right, sheet.call(*call, _TIMES, width=4, height=1 + _TIMES))
    area = top, right.left, right.row - 1, right.left + right.width - 1
    is_void = f"NOT(ISNUMBER({xl_rowcol_to_cell(top + 1, right.left, True, True)}))"
    page.sheet.highlight(area, is_void, {"font_color": "#FFFFFF"})
    curves.insert(0, Curve("Data", data[0], data[1], "Cases", "points"))
    title = "The model over your data"
    chart.chart(Chart(title, "Time", "Count", curves, y_format=GENERAL), _CHART_ROWS)
