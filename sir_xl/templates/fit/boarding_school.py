"""Describes the sheet on which a real outbreak is fitted by eye, and then by SIR_FIT."""

from collections.abc import Mapping

from sir_xl.templates.fit.tables import IMPLIED_ROWS, implied_infections
from sir_xl.templates.layout import inputs, styles
from sir_xl.templates.layout.block import Block
from sir_xl.templates.layout.book import Book
from sir_xl.templates.layout.charts import Chart, Curve
from sir_xl.templates.layout.estimates import fit_table
from sir_xl.templates.layout.formulas import (
    IFERROR,
    SUMSQ,
    Formula,
)
from sir_xl.templates.layout.inputs import Input
from sir_xl.templates.layout.live_charts import SCALE, columns_needed, live_chart
from sir_xl.templates.layout.model_section import show_model
from sir_xl.templates.layout.panel import Panel
from sir_xl.templates.layout.questions import Question
from sir_xl.templates.layout.styles import GENERAL, TENTHS, WHOLE
from sir_xl.templates.published import IN_BED

# Start days to compare with the user's, which is day 0 at first.
_EARLIER_STARTS: tuple[float, ...] = (-2, -1)
_LATER_STARTS = (0.5, 1)
_OTHER_STARTS = _EARLIER_STARTS + _LATER_STARTS
_DAY = "Time (days; day 1 is 22 January)"


def boarding_school(book: Book) -> None:
    """Adds the Boarding school sheet to the book."""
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
    (scale,) = left.inputs([SCALE], "").values()
    left.heading("How the assumed start day moves the estimates")
    start_panel = left.reserve(8)
    page.whole().heading("The best fit, from SIR_FIT")
    fit_panel = page.whole().reserve(8)
    implied = page.whole().reserve(IMPLIED_ROWS).part(0, styles.PANEL_COLUMNS)
    show_model(page)
    questions = page.reserve_questions(2)
    listed, eye_daily, best_daily, eye_smooth, best_smooth, *for_refits, working = page.tables(
        ("Data", 2),
        ("By eye", 5),
        ("Best fit", 5),
        ("By eye, for the chart", 4),
        ("Best fit, for the chart", 4),
        *((f"The fit from day {day}", 5) for day in _OTHER_STARTS),
        ("Working for the chart", columns_needed(curves=3, x_columns=3)),
    )
    data = listed.table(["day", "in bed"], [WHOLE], list(enumerate(IN_BED, 1)))
    days = page.define("days", data.cells("day"))
    counts = page.define("in_bed", data.cells("in bed"))
    fit = fit_table(fit_panel, page.call("SIR_FIT", days, counts, *people, t_start))
    best = [page.define(f"best_{name}", fit.labelled(name)) for name in eye]
    implied_infections(implied, [*people, *best])

    eye_run = *people, *eye.values(), t_start, len(IN_BED)
    eye_residuals = _residuals(eye_daily, page.call("SIR", *eye_run, days, "PRECISE"), data)
    eye_curve = eye_smooth.spill(page.call("SIR", *eye_run, 141, "PRECISE"), [TENTHS])
    best_run = *people, *best, t_start, len(IN_BED)
    best_residuals = _residuals(best_daily, page.call("SIR", *best_run, days, "PRECISE"), data)
    best_curve = best_smooth.spill(page.call("SIR", *best_run, 141, "PRECISE"), [TENTHS])
    squares = IFERROR(SUMSQ(eye_residuals.cells()), "n/a")
    eye_result.result("Sum of squares: make it small", squares, WHOLE)

    refits = {}
    for day, panel in zip(_OTHER_STARTS, for_refits, strict=True):
        refits[day] = panel.spill(
            page.call("SIR_FIT", days, counts, *people, day), [styles.FIGURES]
        )
    starts = _compare_starts(start_panel, t_start, fit, refits)
    for table in (starts, eye_residuals, best_residuals):
        start_panel.hide_errors(table)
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
    curves = [
        Curve("In bed", data["day"], data["in bed"], "Cases", "points"),
        Curve("By eye", eye_curve["t"], eye_curve["I"], "I", "dash"),
        Curve("Best fit", best_curve["t"], best_curve["I"], "I"),
    ]
    left_over = [Curve("Residual", data["day"], best_residuals[0], "Cases", "points")]
    title = "Residuals: a pattern means the model misses something"
    fitted = Chart("Influenza in a boarding school, 1978", _DAY, "Pupils in bed", curves)
    page.charts(
        live_chart(working, fitted, scale),
        Chart(title, _DAY, "Pupils in bed: data less best fit", left_over, from_zero=False),
    )


def _residuals(panel: Panel, solved: Formula, data: Block) -> Block:
    """Writes the model on the days of the data, and beside it the data less the model."""
    beside = panel.part(4, 1)
    daily = panel.spill(solved, [WHOLE, TENTHS])
    gaps = [[data.at(day, "in bed") - daily.at(day, "I")] for day in range(data.room)]
    return beside.table(["residual"], [TENTHS], gaps)


def _compare_starts(
    panel: Panel, t_start: Formula, fit: Block, refits: Mapping[float, Block]
) -> Block:
    """Writes a row of estimates for each start day, with the user's own in the middle."""
    labels = ["beta", "gamma", "r0", "sse"]
    table = panel.start_table(["t_start", *labels], [GENERAL, "0.000", "0.000", "0.000", WHOLE])
    for day in _EARLIER_STARTS:
        table.add(day, *map(refits[day].labelled, labels))
    table.add(t_start, *map(fit.labelled, labels))
    for day in _LATER_STARTS:
        table.add(day, *map(refits[day].labelled, labels))
    return table.block
