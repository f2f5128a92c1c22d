"""Lessons on the SIR curve, and on the ways that people write it down."""

from sir_xl.templates.course import axes
from sir_xl.templates.layout import inputs
from sir_xl.templates.layout.book import Book
from sir_xl.templates.layout.charts import Chart, Curve, compartments
from sir_xl.templates.layout.formulas import ABS, MAX, constant
from sir_xl.templates.layout.meanings import SUMMARY, explain_labels
from sir_xl.templates.layout.model_section import show_model
from sir_xl.templates.layout.questions import Question
from sir_xl.templates.layout.styles import FINE, GENERAL, HUNDREDTHS, TENTHS


def epidemic_curve(book: Book) -> None:
    page = book.page(
        "1 Curve",
        "1. The epidemic curve and R0",
        "Each infectious person makes beta contacts a day that could pass on the infection, and "
        "the share S/N of them are with someone susceptible. So beta × S × I / N people a day move "
        "from S to I, while gamma × I recover and move to R.",
        "A case lasts 1/gamma days on average, and so infects R0 = beta/gamma others when everyone "
        "is susceptible. The outbreak turns when too few susceptible people are left for each case "
        "to replace itself. It ends with some people never infected.",
    )
    left = page.inputs_panel()
    given = left.inputs([*inputs.people(990, 10, 0), *inputs.rates(0.3, 0.1), inputs.duration(160)])
    left.heading("Summary, from SIR_SUMMARY")
    summary = left.spill(page.call("SIR_SUMMARY", *given.outbreak), [GENERAL, "#,##0.000"])
    explain_labels(left, summary, SUMMARY)
    show_model(page)
    page.questions(
        Question("For how many days is a case infectious, on average?", 1 / given["gamma"]),
        Question(
            "Add up the days for which each case is infectious, the first cases too. How many "
            "is that in all?",
            (given["S"] + given["I"] - summary.labelled("final_susceptible")) / given["gamma"],
        ),
        Question(
            "The outbreak turns when R0 × S / N falls to 1. What is S at that moment?",
            given.population / summary.labelled("r0"),
        ),
    )
    (table,) = page.tables(("The curve, from SIR", 4))
    curve = table.spill(
        page.call("SIR", *given.outbreak, 0, given["t_end"], 161, "PRECISE"), [TENTHS]
    )
    page.charts(Chart("The course of an outbreak", axes.DAYS, axes.PEOPLE, compartments(curve)))


def conventions(book: Book) -> None:
    page = book.page(
        "4 Conventions",
        "4. Two conventions: beta S I and beta S I / N",
        "Some books write new infections as beta × S × I, with no N, and call the recovery rate r. "
        "Their beta is per person met, so it is N times smaller than ours, and R0 = beta × N / r. "
        "It is the same model: multiply their beta by N, and SIR draws the same curve.",
        "With the N in place, the rates do not depend on the size of the population, so you may "
        "also give S, I and R as fractions that add up to 1.",
    )
    left = page.inputs_panel()
    given = left.inputs(
        [
            *inputs.people(499, 1, 0),
            inputs.rate("Transmission, per person met per day", "beta", 0.001),
            inputs.rate("Recovery rate, per day", "r", 0.1, positive=True, name="recovery"),
        ]
    )
    left.heading("The model without N, as flows")
    flows = left.table(
        ["from", "to", "rate"], [GENERAL] * 3, [["S", "I", "beta*S*I"], ["I", "R", "r*I"]]
    )
    left.heading("Converted")
    n = left.result("Population, N", given.population, name="N")
    beta = left.result("The beta for SIR: beta × N", given["beta"] * n, name="beta_N")
    r0 = left.result("R0 = beta × N / r", beta / given["r"], HUNDREDTHS)
    difference = left.reserve()
    show_model(page, flows.cells(), given.table, "Without N")
    show_model(page, heading="With N")
    page.questions(
        Question("Keep the first beta (without N) and double N. What is R0 now?", 2 * r0),
        Question(
            "Keep the second beta (for SIR) and double N, so R0 stays as it is. What must the "
            "first beta become?",
            given["beta"] / 2,
        ),
        Question(
            "Below what population does the model without N have R0 under 1?",
            given["r"] / given["beta"],
        ),
    )
    first, second, third, fourth = page.tables(
        ("beta S I, from SIR_MODEL", 4),
        ("beta S I / N, from SIR", 4),
        ("The same in fractions", 4),
        ("Every fifth day, for the chart", 4),
    )
    people, span = [given[name] for name in "SIR"], (0, 100, 1001)
    without = first.spill(
        page.call("SIR_MODEL", page.define("flows", flows.cells()), given.table, *span),
        [TENTHS, HUNDREDTHS],
    )
    counts = second.spill(
        page.call("SIR", *people, beta, given["r"], *span, "PRECISE"), [TENTHS, HUNDREDTHS]
    )
    formula = page.call("SIR", *(count / n for count in people), beta, given["r"], *span, "PRECISE")
    fractions = third.spill(formula, [TENTHS, FINE])
    difference.result(
        "Difference between their peaks",
        ABS(MAX(without.cells("I")) - MAX(counts.cells("I"))),
        FINE,
    )
    sampled = fourth.spill(
        page.call("SIR", *people, beta, given["r"], 0, 100, 21, "PRECISE"), [TENTHS]
    )
    curves = [*compartments(without), *compartments(sampled, stroke="points", note=", with N")]
    page.charts(
        Chart("Counts: without N (lines) and with N (points)", axes.DAYS, axes.PEOPLE, curves),
        Chart(
            "The same outbreak in fractions",
            axes.DAYS,
            "Share of the population",
            compartments(fractions),
            y_format="0%",
        ),
    )


def units(book: Book) -> None:
    page = book.page(
        "5 Units",
        "5. Units: measles in years",
        "The model has no time unit of its own: it uses whichever one beta and gamma are given in, "
        "and t_end must be in that unit too. Here the rates are per year. Measles stays infectious "
        "for about 13 days, so gamma is near 365/13 a year, and 60 days is 60/365 of a year.",
        "The table has 241 rows, which over 60 days is one for every quarter day. R0 is a ratio of "
        "two rates, so it is the same in any unit.",
    )
    left = page.inputs_panel()
    given = left.inputs(
        [
            *inputs.people(999, 1, 0),
            *inputs.rates(400, constant(365) / 13, "year"),
            inputs.duration(60),
        ]
    )
    left.heading("Results")
    left.result("R0", page.call("SIR_R0", given["beta"], given["gamma"]), HUNDREDTHS)
    years = left.result("Time shown, in years", given["t_end"] / 365, FINE, "years")
    peak = left.result(
        "Time of the peak, in years", page.call("SIR_SUMMARY", *given.outbreak, "peak_time"), FINE
    )
    show_model(page)
    page.questions(
        Question("What is beta per day?", given["beta"] / 365),
        Question("What is gamma per week?", given["gamma"] * 7 / 365),
        Question(
            "After how many days does the outbreak peak? Answer to a quarter day.", peak * 365, 0.25
        ),
    )
    table, beside = page.tables(("The curve, with t in years", 4), ("In days", 1))
    curve = table.spill(
        page.call("SIR", *given.outbreak, 0, years, 241, "PRECISE"), ["0.00000", HUNDREDTHS]
    )
    days = beside.table(
        ["t × 365"], [HUNDREDTHS], [[curve.at(k, "t") * 365] for k in range(curve.room)]
    )
    curves = [Curve(name, days[0], curve[name], name) for name in "SIR"]
    page.charts(Chart("Measles where nobody is immune", axes.DAYS, axes.PEOPLE, curves))
