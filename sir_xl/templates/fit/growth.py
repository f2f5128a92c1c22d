"""Describes the sheet that turns pasted cases into the epidemic curve, the doubling time and Rt."""

from dataclasses import replace

from sir_xl.solver.core.limits import MAX_OBSERVATIONS
from sir_xl.solver.incidence.counts import ABSENT, KINDS
from sir_xl.templates.fit.pasted import pasted_columns
from sir_xl.templates.layout import inputs, styles
from sir_xl.templates.layout.block import Block
from sir_xl.templates.layout.book import Book
from sir_xl.templates.layout.formulas import COUNTA, IF, ISBLANK, ISNUMBER, Formula, joined
from sir_xl.templates.layout.incidence import CHART_COLUMNS, GROWTH_ROWS, Incidence
from sir_xl.templates.layout.inputs import ANY_NUMBER, POSITIVE_RATE, RATE, Input
from sir_xl.templates.layout.live_charts import SCALE, columns_needed, live_chart
from sir_xl.templates.layout.styles import TIME

# Four years of days.
_CURVE_ROWS = 1500
_WIDE = {"B": 80, "C": 60, "D": 12, "E": 162, "F": 64, "G": 64, "H": 74}
_WIDE |= dict.fromkeys("IJKLMNOP", 85)
# Drawn once from a Poisson renewal process with a generation time of 5 days (sd 2). R is 1.8 to
# day 30, and then 0.7.
_SIMULATED = (
    *(13, 7, 14, 14, 14, 18, 29, 22, 26, 35, 30, 38, 55, 56, 70),
    *(76, 76, 93, 123, 114, 120, 173, 165, 209, 211, 224, 288, 290, 348, 388),
    *(176, 166, 180, 198, 187, 162, 173, 121, 140, 134, 113, 98, 96, 110, 97),
    *(81, 73, 84, 75, 65, 60, 66, 57, 37, 42, 49, 38, 35, 39, 37),
)
_COUNTING = (
    Input(
        "Counts are new (if blank) or a total", "kind", None, inputs.one_of(KINDS), is_optional=True
    ),
    Input("Add up every (blank: as given)", "every", None, POSITIVE_RATE, is_optional=True),
    Input(
        "Days with no row are (see above)", "absent", None, inputs.one_of(ABSENT), is_optional=True
    ),
)
_PERIOD = (
    Input("First time or date", "first", 8, ANY_NUMBER, TIME),
    Input("Last time or date", "last", 30, ANY_NUMBER, TIME),
)
_RENEWAL = (
    Input("Generation time: its mean", "mean", 5, POSITIVE_RATE, name="generation_time"),
    Input("Its standard deviation", "sd", 2, RATE, name="generation_sd"),
    Input("Rows in each estimate of Rt", "window", 7, inputs.between(1, 365, whole=True)),
)


def growth_and_rt(book: Book) -> None:
    """Adds the Growth and Rt sheet to the book."""
    page = book.page(
        "Growth and Rt",
        "How fast is it growing? The doubling time and Rt",
        "Clear the two yellow columns, which hold simulated counts, and paste your own with Paste "
        "Special > Values: times or dates with their counts, or a list of cases with one time for "
        "each and no counts. Then choose a period in which cases rise, or fall, and give your "
        "disease's generation time, from one infection to the next, in the unit of the times "
        "(days, for dates).",
        "If some days have no row, set absent: to zero if they had no cases, to carried if the "
        "next report includes them, as running totals do, or to missing if nobody knows. If you "
        "are told that the counts may be running totals, set kind to total, or to new.",
        wide=_WIDE,
    )
    pasted, main = page.columns(2, -1, 12)
    data = pasted_columns(pasted, ["time", "count"], list(enumerate(_SIMULATED, 1)))
    settings, for_curve_chart, for_rt_chart = main.part(0, 4), main.part(4, 4), main.part(8, 4)
    kind, every, absent = settings.inputs(_COUNTING).values()
    period = settings.inputs(_PERIOD, "The period for the doubling time")
    *generation, window = settings.inputs(_RENEWAL, "For R and Rt").values()
    (scale,) = settings.inputs([SCALE], "").values()
    too_long = settings.reserve(3)
    main.row += styles.CHART_ROWS + 1
    main.heading("Growth in the period chosen, from SIR_GROWTH")
    growth_panel = main.reserve(GROWTH_ROWS)
    main.text(
        "The band of Rt allows for chance alone, so with large counts it is far too narrow. Rt "
        "lags by half the window and the delay in reporting, and is too high at first if the "
        "counts begin after the outbreak did.",
        styles.NOTE,
    )
    page.end_print_at(main.row)
    counted, estimated, drawn = main.part(0, 3), main.part(4, 5), main.part(10, CHART_COLUMNS)
    curve_working = main.part(11 + CHART_COLUMNS, columns_needed(curves=2))
    rt_working = main.part(12 + CHART_COLUMNS + curve_working.width, columns_needed(curves=4))
    captions = "The curve, from SIR_COUNTS", "Rt, from SIR_RT", "For the charts"
    for panel, caption in zip((counted, estimated, drawn), captions, strict=True):
        panel.heading(caption)
        panel.formula_line = panel.reserve()
    edition = page.sheet.edition
    times = page.define("times", data.cells(0))
    counts = page.define("counts", data.cells(1))
    if_any = IF(COUNTA(counts) > 0, edition.argument(edition.with_gaps(counts)), "")
    # A count that is carried over several days need not be whole.
    curve = counted.spill(
        page.call("SIR_COUNTS", times, if_any, every, kind, absent), [TIME, "General"], _CURVE_ROWS
    )
    # Counts of no stated kind may be running totals, so they are not vouched for as new cases.
    header = IF(ISBLANK(kind) * (COUNTA(counts) > 0), "counts", "new Cases")
    incidence = Incidence(page, curve, list(period.values()), generation, header)
    rt = incidence.rt(estimated, window)
    incidence.growth(growth_panel)
    too_long.text(_left_out(data, curve), styles.PROBLEM, 3)
    curve_chart, rt_chart = incidence.charts(drawn, rt, "Time")
    for_curve_chart.chart(live_chart(curve_working, curve_chart, scale))
    for_rt_chart.chart(live_chart(rt_working, rt_chart))


def _left_out(data: Block, curve: Block) -> Formula:
    """Returns a message about rows beyond those that the formulas read, or else empty text."""
    below = replace(data, top=data.top + data.room, rows=data.rows[:1])
    return joined(
        IF(
            COUNTA(below.cells()) > 0,
            f"Only the first {MAX_OBSERVATIONS:,} rows are read. Paste counts, or fewer rows. ",
            "",
        ),
        IF(
            ISNUMBER(curve.at(curve.room - 1, 0)),
            f"The curve stops at {curve.room:,} rows. Raise every, or paste a shorter period.",
            "",
        ),
    )
