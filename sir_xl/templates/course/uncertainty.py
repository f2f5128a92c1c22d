"""Lessons on what a single smooth curve leaves out."""

from collections.abc import Mapping
from dataclasses import replace

from sir_xl.templates.course import axes
from sir_xl.templates.layout import inputs, tornado
from sir_xl.templates.layout.block import Block
from sir_xl.templates.layout.book import Book
from sir_xl.templates.layout.charts import Chart, Curve
from sir_xl.templates.layout.formulas import (
    ABS,
    IFERROR,
    MIN,
    NA,
    POWER,
    SUM,
    SUMPRODUCT,
    Formula,
    constant,
    joined,
)
from sir_xl.templates.layout.inputs import Input
from sir_xl.templates.layout.model_section import show_model
from sir_xl.templates.layout.panel import Panel
from sir_xl.templates.layout.questions import Question
from sir_xl.templates.layout.styles import GENERAL, HUNDREDTHS, PERCENT, TENTHS, WHOLE
from sir_xl.templates.layout.sweeps import swept, tries

_FAN, _RUNS, _BINS = 20, 500, 20
_METRICS = ("peak I", "peak_time I", "final Cases")
_VARIED = {"beta": "S", "gamma": "R", "sigma": "E", "I": "I"}
# Three lines, for a header such as "gamma on peak_time I".
_NAME_PIXELS = 60
_SIGNED = "+0%;-0%;0%"
_CHANGES = (-0.3, -0.1, 0, 0.1, 0.3)  # the first question asks for +20%


def chance(book: Book) -> None:
    page = book.page(
        "17 Chance",
        "17. Chance and fade-out",
        "People come whole, and who recovers or is infected next is a matter of luck. The first "
        "case may recover before infecting anyone. So with the same R0, some outbreaks fade out "
        "and others take off, and very few end in between.",
        "In a large, susceptible population the chain from one case dies out with chance 1/R0. "
        "With several cases, every one of their chains must die. Change the seed for other runs.",
    )
    left = page.inputs_panel()
    s, i, r = (
        replace(entry, rule=inputs.between(0, most, whole=True))
        for entry, most in zip(inputs.people(999, 1, 0), (5000, 100, 5000), strict=True)
    )
    seed = Input(
        "Any whole number, to pick the runs", "seed", 1, inputs.between(0, 99_999, whole=True)
    )
    given = left.inputs([s, i, r, *inputs.rates(0.3, 0.1), inputs.duration(160), seed])
    beta, gamma, n = given["beta"], given["gamma"], given.population
    left.heading(f"Of {_RUNS} runs")
    results = left.reserve(2)
    show_model(page)
    page.questions(
        Question(
            "What is the chance that the very first event is a recovery?",
            gamma / (gamma + beta * given["S"] / n),
            is_share=True,
        ),
        Question(
            "By the rule above, what is the chance of a fade-out from three cases, to within 3% "
            "of it?",
            POWER(MIN(1, gamma / beta), 3),
            share=0.03,
            is_share=True,
        ),
        Question("With your gamma, at what beta would one case in ten fade out?", 10 * gamma),
    )
    counted, ends, fan = page.tables(
        ("Histogram", 3), (f"The end of each of {_RUNS} runs", 5), (f"I in {_FAN} runs", _FAN + 1)
    )
    model = "SIR", given.table, 0, given["t_end"]
    finals = ends.spill(
        page.call("SIR_STOCHASTIC", *model, 2, _RUNS, given["seed"], "final"), [WHOLE]
    )
    runs = fan.spill(page.call("SIR_STOCHASTIC", *model, 161, _FAN, given["seed"], "runs"), [WHOLE])
    cases = page.define("cases", finals.cells("Cases"))
    faded = SUMPRODUCT(1 * (cases <= given["S"] / 10))
    results.result("Faded out, with under a tenth infected", faded / _RUNS, PERCENT)
    results.result("Average number of cases", SUM(cases) / _RUNS, WHOLE)
    bins = counted.start_table(["cases up to", "runs so far", "runs"], [WHOLE])
    before = constant(0)
    for k in range(1, _BINS + 1):
        (edge,) = bins.add(given["S"] * k / _BINS)
        (so_far,) = bins.add(SUMPRODUCT(1 * (cases <= edge)))
        bins.add(so_far - before)
        before = so_far
    lines = [Curve(f"Run {j}", runs[0], runs[j], "I", "thin") for j in range(1, _FAN + 1)]
    bars = [Curve("Runs", bins.block[0], bins.block[2], "Cases", "bars")]
    page.charts(
        Chart(
            f"{_FAN} outbreaks from one start", axes.DAYS, axes.INFECTIOUS, lines, has_legend=False
        ),
        Chart(
            f"The final sizes of {_RUNS} runs",
            "Cases in the run (up to)",
            "Number of runs",
            bars,
            WHOLE,
        ),
    )


def sensitivity(book: Book) -> None:
    page = book.page(
        "18 Sensitivity",
        "18. Which parameter matters most?",
        "Every input is uncertain, but not every one matters. Move one at a time by the same "
        "percentage, and see how far the result moves. The steepest line is the input that is most "
        "worth measuring well, or changing.",
        "The elasticity, or sensitivity index, is the percentage change in the result for each 1% "
        "in the input: roughly, the result at +10% less that at −10%, over 20% of the result. The "
        "tornado chart ranks them by size, and the order depends on which result you ask about.",
    )
    left = page.inputs_panel()
    given = left.inputs(
        [
            *inputs.people(9990, 10, 0),
            inputs.at_start("Exposed", "E", 0),
            *inputs.rates(0.3, 0.1),
            inputs.rate("Rate of turning infectious, per day", "sigma", 0.2, positive=True),
        ]
    )
    picked = Input(
        "The result (pick from the list)", "metric", _METRICS[0], inputs.one_of(_METRICS)
    )
    (metric,) = left.inputs([picked], "").values()
    left.heading("Elasticities")
    model = "SEIR", given.table, 0, 1000, metric
    elasticities = left.spill(
        page.call("SIR_SENSITIVITY", *model, "elasticity", ", ".join(_VARIED)),
        [GENERAL, GENERAL, HUNDREDTHS],
    )
    show_model(page, "SEIR", given.table)
    questions = page.reserve_questions(3)
    table, ranking, relative = page.tables(
        ("The result over 1,000 days, as each input changes", 7),
        ("The elasticities, sorted by size for the chart", tornado.WIDTH),
        ("The changes in %, for the chart", 1 + len(_VARIED)),
    )
    changes = tries(table, "change", _CHANGES, _SIGNED)
    change = page.define("change", changes.cells())
    sweeps = {
        name: swept(
            table, j, name, page.call("SIR_SWEEP", *model, name, given[name] * (1 + change)), TENTHS
        )
        for j, name in enumerate(_VARIED, 1)
    }
    by_gamma = sweeps["gamma"]
    raised = page.call("SIR_SWEEP", *model, "beta", 1.2 * given["beta"])
    questions(
        Question("What is the result if beta is 20% higher?", raised),
        Question(
            "By how much does it move when gamma goes from −30% to +30%? Give the size alone.",
            ABS(by_gamma.at(-1, 0) - by_gamma.at(0, 0)),
        ),
        Question(
            "R0 is beta/gamma. What is it if beta is 10% higher and gamma 10% lower?",
            1.1 * given["beta"] / (0.9 * given["gamma"]),
        ),
    )
    page.charts(
        _one_at_a_time(relative, changes, sweeps, metric),
        _tornado_of(metric, ranking, elasticities),
    )


def _one_at_a_time(
    panel: Panel, changes: Block, sweeps: Mapping[str, Block], metric: Formula
) -> Chart:
    """A chart of the change in the result against that in each input, so a slope is an elasticity.

    The legend names the result, since in Calc an axis's title cannot follow the choice of it.
    """
    names = [joined(f"{name} on ", metric) for name in sweeps]
    table = panel.start_table(["input", *names], [WHOLE, TENTHS])
    panel.sheet.make_room(table.block.top, _NAME_PIXELS)
    unchanged = _CHANGES.index(0)
    for k in range(changes.room):
        table.add(100 * changes.at(k, 0))
        for sweep in sweeps.values():
            table.add(IFERROR(100 * (sweep.at(k, 0) / sweep.at(unchanged, 0) - 1), NA()))
    percentages = table.block
    lines = [
        Curve(percentages.header(j), percentages[0], percentages[j], _VARIED[name])
        for j, name in enumerate(sweeps, 1)
    ]
    return Chart(
        "The effect of each input alone",
        "Change in the input (%)",
        "Change in the result (%)",
        lines,
        from_zero=False,
    )


def _tornado_of(metric: Formula, panel: Panel, elasticities: Block) -> Chart:
    """The tornado chart, with a legend that names the result."""
    chart = tornado.tornado(panel, elasticities, "Which input matters most")
    panel.row = panel.clear_to + 1
    legend = panel.result("The legend", joined("Elasticity of ", metric))
    (bars,) = chart.curves
    return replace(chart, curves=[replace(bars, name=legend)])
