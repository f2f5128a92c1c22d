"""The sheets that sweep the user's model, run it by chance and fit it."""

from dataclasses import replace

from sir_xl.solver.fitting.losses import LOSSES
from sir_xl.solver.limits import MAX_FITTED
from sir_xl.templates.fit.pasted import PastedFit
from sir_xl.templates.layout import inputs, styles
from sir_xl.templates.layout.book import Book
from sir_xl.templates.layout.charts import Chart, Curve
from sir_xl.templates.layout.inputs import Input
from sir_xl.templates.layout.styles import GENERAL
from sir_xl.templates.layout.sweeps import swept, tries
from sir_xl.templates.model.definition import Workbench

_TRIES, _FAN = 21, 20
_WIDE_INPUTS = {"B": 130, "C": 70, "D": 70, "F": 120}
# So that the sheet shows a fit of the example before anything is pasted.
_MADE_UP = (10, 19, 41, 88, 158, 199, 181, 121, 77, 39, 21, 9, 5)


def sweep(book: Book, bench: Workbench) -> None:
    page = book.page(
        "Sweep",
        "Sweep one value",
        "See how one result depends on one of your values. The result is any label in the summary "
        "on the Model sheet, such as r0, peak I or final R.",
        wide=_WIDE_INPUTS,
    )
    metric, name, first, last = (
        page.inputs_panel()
        .inputs(
            [
                inputs.text("The result", "metric", "peak I"),
                inputs.text("The value to vary", "varied", "beta"),
                Input("From", "first", 0.1, inputs.NO_DATE, styles.DECIMAL),
                Input("To", "last", 0.6, inputs.NO_DATE, styles.DECIMAL),
            ]
        )
        .values()
    )
    (table,) = page.tables(("The sweep", 5))
    steps = [first + (last - first) * k / (_TRIES - 1) for k in range(_TRIES)]
    tried = tries(table, "value", steps, GENERAL)
    arguments = metric, name, page.define("tries", tried.cells()), "", "", bench.changes
    results = swept(
        table, 1, "result", page.call("SIR_SWEEP", *bench.run, *arguments), styles.FIGURES
    )
    curves = [Curve("Result", tried[0], results[0], "Cases")]
    page.charts(
        Chart(
            "The result at each value",
            "The value",
            "The result",
            curves,
            y_format=GENERAL,
            from_zero=False,
        )
    )


def chance(book: Book, bench: Workbench) -> None:
    page = book.page(
        "Chance",
        "Runs by chance",
        "Your model in whole people, who move one at a time. If that is slow, give a step, "
        "such as 0.1, and many move at once. Change the seed for other runs.",
        wide=_WIDE_INPUTS,
    )
    column, runs, seed, dt = (
        page.inputs_panel()
        .inputs(
            [
                inputs.text("What to show (blank: I, or the first)", "shown", None),
                Input("Runs for the band", "runs", 100, inputs.between(2, 10_000, whole=True)),
                Input("Any whole number", "seed", 1, inputs.between(0, 99_999, whole=True)),
                replace(
                    inputs.rate("Step (blank: every event)", "dt", None, True), is_optional=True
                ),
            ]
        )
        .values()
    )
    first, second = page.tables(("The spread of all the runs", 6), (f"{_FAN} runs", 1 + _FAN))
    bands, fan = (
        panel.spill(
            page.call(
                "SIR_STOCHASTIC", *bench.run, 101, count, seed, show, column, dt, bench.changes
            ),
            [GENERAL, styles.FIGURES if show == "bands" else styles.WHOLE],
        )
        for panel, count, show in ((first, runs, "bands"), (second, _FAN, "runs"))
    )
    lines = [Curve(f"Run {j}", fan[0], fan[j], "I", "thin") for j in range(1, _FAN + 1)]
    spread = [
        Curve("Median", bands[0], bands["median"], "I"),
        *(
            Curve("95% of runs", bands[0], bands[end], "I", "round_dot")
            for end in ("lower_95", "upper_95")
        ),
    ]
    page.charts(
        Chart(f"{_FAN} runs", "Time", "People", lines, has_legend=False),
        Chart("Where the runs lie", "Time", "People", spread),
    )


def fit(book: Book, bench: Workbench) -> None:
    texts = (
        "Fit",
        "Fit your model to data",
        "Clear the made-up counts and paste your own with Paste Special > Values. Head the counts "
        "with what they are: I, new Cases, or a formula such as p*I. Leave a missing count blank.",
        "The values on the Model sheet are the first guesses, and the people there are those at "
        "the first time. Read the status before you trust the estimates.",
    )
    pasted = PastedFit(book, texts, ["t", "I"], [[10 * k, n] for k, n in enumerate(_MADE_UP)])
    page, data = pasted.page, pasted.data
    page.sheet.write(data.top, data.left + 1, "I", styles.INPUT | {"bold": True, "num_format": "@"})
    names, loss, start = pasted.settings.inputs(
        [
            inputs.text("To estimate (such as beta, gamma)", "fitted", "beta"),
            Input("Kind of fit", "loss", "poisson", inputs.one_of(LOSSES)),
            Input(
                "Start (blank: the first time)", "start", None, inputs.ANY_NUMBER, is_optional=True
            ),
        ]
    ).values()
    observed = page.sheet.edition.with_gaps(page.define("data", data.with_header()))
    arguments = bench.model, bench.values, observed, names, start, loss, bench.changes
    pasted.show("SIR_MODEL_FIT", arguments, room=MAX_FITTED + 4)
