"""The `fit` workbook: a real outbreak, then the user's own data."""

from sir_xl.solver.fitting.losses import LOSSES
from sir_xl.solver.fitting.sir import OBSERVABLE
from sir_xl.solver.limits import MAX_OBSERVATIONS
from sir_xl.templates.layout import inputs, styles
from sir_xl.templates.layout.block import Block
from sir_xl.templates.layout.book import Book
from sir_xl.templates.layout.charts import Chart, Curve, Stroke
from sir_xl.templates.layout.formulas import (
    CHOOSE,
    COUNT,
    IF,
    IFERROR,
    INDEX,
    LEFT,
    MATCH,
    MAX,
    MIN,
    SUMSQ,
    Formula,
)
from sir_xl.templates.layout.inputs import Input
from sir_xl.templates.layout.model_section import show_model
from sir_xl.templates.layout.page import Page
from sir_xl.templates.layout.panel import Named, Panel
from sir_xl.templates.layout.questions import Question
from sir_xl.templates.layout.styles import GENERAL, HUNDREDTHS, TENTHS, WHOLE
from sir_xl.templates.published import IN_BED

_ESTIMATE = "#,##0.000"
# For the second sheet, so that it shows a fit before anything is pasted.
_MADE_UP = (5, 13, 28, 78, 161, 322, 440, 471, 371, 281, 176, 121, 69, 46, 24, 16, 8)


def describe(book: Book) -> None:
    book.start(
        "sir-xl: fitting a model to data",
        "Where do beta and gamma come from? They are the values that bring the model's curve "
        "closest to what was counted. Try it first on a real outbreak, then on data of your own.",
    )
    _boarding_school(book)
    _own_data(book)


def _boarding_school(book: Book) -> None:
    page = book.page(
        "Boarding school",
        "Influenza in an English boarding school, 1978",
        "Influenza swept through a school of 763 pupils, and the number in bed was counted each "
        "day from 22 January (day 1) to 4 February. We take that number as I. The data are from "
        "the British Medical Journal, 1978, as tabulated by De Vries and others, 2006.",
        "First fit by eye: change beta and gamma until the dashed line passes through the points "
        "and the sum of squared gaps is as small as you can make it. Then compare with SIR_FIT.",
    )
    left = page.inputs_panel()
    eye = left.inputs(inputs.rates(1.2, 0.3), "Fit by eye (change the yellow cells)")
    eye_result = left.reserve()
    start = Input("Day on which these hold", "t_start", 0, inputs.between(-10, 1))
    given = left.inputs([*inputs.people(762, 1, 0), start], "Assumptions")
    *people, t_start = given.values()
    left.heading("The best fit, from SIR_FIT")
    fit_panel = left.reserve(11)
    left.heading("How the assumed start day moves the estimates")
    start_panel = left.reserve(8)
    show_model(page)
    questions = page.reserve_questions(2)
    panels = page.tables(
        *(("Data", 2), ("By eye", 4), ("Data less I", 1), ("Best fit", 4), ("Data less I", 1)),
        *(("By eye, for the chart", 4), ("Best fit, for the chart", 4)),
    )
    data = panels[0].table(["day", "in bed"], [WHOLE], list(enumerate(IN_BED, 1)))
    days, counts = (
        page.define("days", data.cells("day")),
        page.define("in_bed", data.cells("in bed")),
    )
    fit = _fit_table(fit_panel, page.call("SIR_FIT", days, counts, *people, t_start))
    best = [page.define(f"best_{name}", fit.labelled(name)) for name in eye]
    curves, residuals = [Curve("In bed", data["day"], data["in bed"], "Cases", "points")], []
    fits: list[tuple[str, Stroke, list[Formula]]] = [
        ("By eye", "dash", [*eye.values()]),
        ("Best fit", "solid", best),
    ]
    for k, (name, stroke, rates) in enumerate(fits):
        run = (*people, *rates, t_start, len(IN_BED))
        daily = panels[1 + 2 * k].spill(page.call("SIR", *run, days, "PRECISE"), [WHOLE, TENTHS])
        gaps = [[data.at(day, "in bed") - daily.at(day, "I")] for day in range(data.room)]
        residuals.append(panels[2 + 2 * k].table(["residual"], [TENTHS], gaps))
        smooth = panels[5 + k].spill(page.call("SIR", *run, 141, "PRECISE"), [TENTHS])
        curves.append(Curve(name, smooth["t"], smooth["I"], "I", stroke))
    eye_result.result("Sum of squares: make it small", SUMSQ(residuals[0].cells()), WHOLE)
    starts = start_panel.start_table(
        ["t_start", "beta", "gamma", "r0", "sse"], [GENERAL, *[_ESTIMATE] * 3, WHOLE]
    )
    for day in (-2, -1, 0, 0.5, 1):
        refit = page.call("SIR_FIT", days, counts, *people, *starts.add(day))
        starts.add(*(INDEX(refit, row, 2) for row in range(2, 6)))
    start_panel.text(
        "Nobody knows when the first pupil fell ill. That assumption moves beta far more than its "
        "standard error would suggest.",
        styles.NOTE,
    )
    questions(
        Question("By the best fit, for how many days is a pupil infectious?", 1 / best[1]),
        Question(
            "By the best fit, how many pupils never catch it? Answer within 1.",
            page.call("SIR_SUMMARY", *people, *best, "final_susceptible"),
            within=1,
        ),
    )
    left_over = [Curve("Residual", data["day"], residuals[1][0], "Cases", "points")]
    title = "Residuals: a pattern means the model misses something"
    page.charts(
        Chart("The model over the data", "Day", "Pupils in bed", curves),
        Chart(title, "Day", "Data less model", left_over, from_zero=False),
    )


def _own_data(book: Book) -> None:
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
    data = _pasted_data(pasted)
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
    fit = _fit_table(main, page.call("SIR_FIT", times, counts, *people, "", observes, loss))
    chart_panel = main.reserve(18)
    page.end_print_at(main.row)
    shown = _fitted_curve(page, main, given, fit, data)
    curves = [
        Curve("Data", data[0], data[1], "Cases", "points"),
        Curve("Best fit", shown[0], shown[1], "I"),
    ]
    chart_panel.chart(Chart("The model over your data", "Time", "Count", curves, y_format=GENERAL))


def _fit_table(panel: Panel, formula: Formula) -> Block:
    """A warning is too long for its cell, so it is repeated in full underneath."""
    fit = panel.spill(formula, [GENERAL, _ESTIMATE])
    whole_number = fit.top + 5, fit.left + 1
    panel.sheet.write(*whole_number, fit.labelled("observations").value, styles.CELL)
    status = fit.labelled("status")
    lines = 3 if panel.width < 9 else 2
    panel.text(
        IF(IFERROR(LEFT(status, 8).equals("warning:"), False), status, ""), styles.PROBLEM, lines
    )
    return fit


def _pasted_data(panel: Panel) -> Block:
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
