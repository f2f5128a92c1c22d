"""The sheet that runs the user's model in whole people."""

from dataclasses import replace

from sir_xl.templates.layout import inputs, styles
from sir_xl.templates.layout.book import Book
from sir_xl.templates.layout.charts import Chart, Curve
from sir_xl.templates.layout.copies import hide_messages
from sir_xl.templates.layout.formulas import ISNUMBER
from sir_xl.templates.layout.inputs import Input
from sir_xl.templates.layout.styles import GENERAL
from sir_xl.templates.layout.switch import switch
from sir_xl.templates.model.definition import Workbench

_FAN, _TIMES = 20, 101
_BANDS = ("t", "mean", "sd", "lower_95", "median", "upper_95")


def describe(book: Book, bench: Workbench) -> None:
    page = book.page(
        "Chance",
        "Runs by chance",
        "Your model in whole people, who move one at a time. With more than about 10,000 people, "
        "first give a step dt, such as 0.1: many then move at once, and any population is quick. "
        "Halve the step to see whether it matters. Change the seed for other runs.",
        wide={"B": 130, "C": 70, "D": 70, "F": 120},
    )
    left = page.inputs_panel()
    left.heading("Inputs (change the yellow cells)")
    sheet = switch(left)
    column, runs, seed, dt = left.inputs(
        [
            inputs.text("What to show (blank: I, or the first)", "shown", None),
            Input("Runs for the band", "runs", 100, inputs.between(2, 10_000, whole=True)),
            Input("Any whole number", "seed", 1, inputs.between(0, 99_999, whole=True)),
            replace(inputs.rate("Step (blank: every event)", "dt", None, True), is_optional=True),
        ],
        "",
    ).values()
    first, second = page.tables(("The spread of all the runs", 6), (f"{_FAN} runs", 1 + _FAN))
    start, rest = (*bench.run, _TIMES), (column, dt, bench.changes)
    formula = sheet.call(
        "SIR_STOCHASTIC", *start, runs, seed, "bands", *rest, width=len(_BANDS), height=1 + _TIMES
    )
    bands = hide_messages(first, first.spill(formula, [GENERAL, styles.FIGURES]))
    # Where the band is refused as too much work, these runs could take a minute to no purpose.
    formula = sheet.only_if(ISNUMBER(bands.at(0, 0, fixed=True))).call(
        "SIR_STOCHASTIC", *start, _FAN, seed, "runs", *rest, width=1 + _FAN, height=1 + _TIMES
    )
    fan = hide_messages(second, second.spill(formula, [GENERAL, styles.WHOLE]))
    lines = [Curve(f"Run {j}", fan[0], fan[j], "I", "thin") for j in range(1, _FAN + 1)]
    lower, median, upper = (bands[_BANDS.index(name)] for name in _BANDS[3:])
    spread = [
        Curve("Median", bands[0], median, "I"),
        *(Curve("95% of runs", bands[0], end, "I", "round_dot") for end in (lower, upper)),
    ]
    page.charts(
        Chart(f"{_FAN} runs", "Time", "People", lines, has_legend=False),
        Chart("Where the runs lie", "Time", "People", spread),
    )
