"""Lessons on what can be done about an outbreak."""

from sir_xl.templates.course import axes
from sir_xl.templates.layout import inputs
from sir_xl.templates.layout.block import Block
from sir_xl.templates.layout.book import Book
from sir_xl.templates.layout.charts import Chart, Curve, compartments
from sir_xl.templates.layout.formulas import INDEX, MATCH, MAX, MIN
from sir_xl.templates.layout.input_tables import input_table
from sir_xl.templates.layout.model_section import show_model
from sir_xl.templates.layout.panel import Panel
from sir_xl.templates.layout.questions import Question, stands_out
from sir_xl.templates.layout.styles import HUNDREDTHS, TENTHS, WHOLE
from sir_xl.templates.layout.sweeps import swept, tries


def vaccination(book: Book) -> None:
    page = book.page(
        "8 Vaccination",
        "8. Vaccination and herd immunity",
        "A vaccine given before the outbreak moves people from S to R. It protects them, and it "
        "protects everyone else too, since fewer of a case's contacts can catch the infection.",
        "Once the share 1 − 1/R0 is immune, a case infects fewer than one other and no outbreak "
        "can start. That is herd immunity. A vaccine that sometimes fails must be given to more.",
    )
    left = page.inputs_panel()
    given = left.inputs(
        [
            *inputs.people(9990, 10, 0),
            *inputs.rates(0.3, 0.1),
            inputs.share("Share of S vaccinated", "coverage", 0.4),
            inputs.share("Share of doses that protect", "efficacy", 0.9),
            inputs.duration(250),
        ]
    )
    s, i, r, beta, gamma = given.outbreak
    left.heading("Results")
    protected = left.result(
        "People protected", s * given["coverage"] * given["efficacy"], WHOLE, "protected"
    )
    vaccinated = [s - protected, i, r + protected, beta, gamma]
    before, after = (
        left.result(
            f"New infections {case}", page.call("SIR_SUMMARY", *outbreak, "new_infections"), WHOLE
        )
        for case, outbreak in (
            ("with no vaccine", given.outbreak),
            ("with the vaccine", vaccinated),
        )
    )
    left.result(
        "People infected by each early case",
        page.call("SIR_SUMMARY", *vaccinated, "r_effective"),
        HUNDREDTHS,
    )
    threshold = MAX(0, 1 - gamma / beta)
    show_model(page)
    page.questions(
        Question(
            "What share of the population must be immune for herd immunity?",
            threshold,
            is_share=True,
        ),
        Question(
            "What coverage does that take with your vaccine, if nobody is immune to begin with?",
            threshold / given["efficacy"],
            is_share=True,
        ),
        Question(
            "How many infections are prevented in all, divided by the people protected?",
            (before - after) / protected,
        ),
    )
    first, second, third = page.tables(
        ("No vaccine", 4), ("With the vaccine", 4), ("Every coverage", 4)
    )
    without, with_it = (
        panel.spill(page.call("SIR", *outbreak, 0, given["t_end"], 251, "PRECISE"), [TENTHS])
        for panel, outbreak in ((first, given.outbreak), (second, vaccinated))
    )
    results = third.part(3, 1)
    sweep = third.start_table(["coverage", "S", "R"], ["0%", WHOLE])
    for k in range(51):
        (coverage,) = sweep.add(k / 50)
        sweep.add(s * (1 - coverage * given["efficacy"]), r + s * coverage * given["efficacy"])
    results.header(["infections"])
    columns = sweep.block
    s_left, immune = (page.define(f"{name.lower()}_tries", columns.cells(name)) for name in "SR")
    formula = page.call("SIR_SUMMARY", s_left, i, immune, beta, gamma, "new_infections")
    infections = results.spill(formula, [WHOLE], header=False)
    curves = [
        *compartments(without, "I", "dash", ", no vaccine"),
        *compartments(with_it, "I", note=", with the vaccine"),
    ]
    total = [Curve("New infections", columns["coverage"], infections[0], "Cases")]
    page.charts(
        Chart("A smaller, later outbreak", axes.DAYS, axes.INFECTIOUS, curves),
        Chart(
            "Infections against vaccine coverage",
            "Coverage (share of S vaccinated)",
            "People infected in all",
            total,
            "0%",
        ),
    )


def lockdown(book: Book) -> None:
    page = book.page(
        "9 Lockdown",
        "9. Flattening the curve",
        "A lockdown lowers beta for a while. Each row of the changes table sets a rate from that "
        "day on, and SIR_MODEL keeps a running total of Cases; the rise in Cases from one day to "
        "the next is the daily figure that the news reports.",
        "A lockdown leaves more people susceptible, so a second wave can follow when it lifts. Try "
        "starting earlier, later and for longer. Which gives the lowest peak?",
    )
    left = page.inputs_panel()
    given = left.inputs([*inputs.people(99990, 10, 0), *inputs.rates(0.3, 0.1)])
    left.heading("Changes (there is room for more)")
    planned = [
        [page.given("start", 35), "beta", page.given("during", 0.12)],
        [page.given("end", 80), "beta", page.given("after", 0.25)],
    ]
    rules = [inputs.RATE, inputs.one_of(["beta", "gamma"]), inputs.RATE]
    changes = input_table(left, ["from day", "name", "value"], planned, rules, room=5)
    left.heading("Results")
    results = left.reserve(2)
    show_model(page)
    questions = page.reserve_questions(3)
    panels = page.tables(("No lockdown", 6), ("With the changes", 6))
    beside = [panel.part(5, 1) for panel in panels]
    arguments = ("SIR", given.table, 0, 200, 201)
    free = panels[0].spill(page.call("SIR_MODEL", *arguments), [WHOLE])
    held = panels[1].spill(
        page.call("SIR_MODEL", *arguments, "PRECISE", "", page.define("changes", changes.cells())),
        [WHOLE],
    )
    free_daily, held_daily = map(_daily_cases, beside, (free, held))
    results.result("Most new cases in a day, no lockdown", MAX(free_daily.cells()), WHOLE)
    worst = results.result(
        "Most new cases in a day, with the changes", MAX(held_daily.cells()), WHOLE
    )
    questions(
        Question(
            "With the changes, on which day are new cases highest? Answer within a day.",
            INDEX(held.cells("t"), MATCH(worst, held_daily.cells(), 0)),
            within=1,
            is_clear=stands_out(held.cells("t"), held_daily.cells(), 1),
        ),
        Question(
            "How many infections have the changes prevented by day 200?",
            free.at(-1, "Cases") - held.at(-1, "Cases"),
        ),
        Question(
            "Below what beta would cases have fallen from the very first day?",
            given["gamma"] * given.population / given["S"],
        ),
    )
    curves = [
        Curve("No lockdown", free["t"], free_daily[0], "Cases", "dash"),
        Curve("With the changes", held["t"], held_daily[0], "Cases"),
    ]
    page.charts(Chart("Daily new cases", axes.DAYS, "New cases per day", curves))


def _daily_cases(panel: Panel, curve: Block) -> Block:
    gains = [[curve.at(k, "Cases") - curve.at(k - 1, "Cases")] for k in range(1, curve.room)]
    return panel.table(["new Cases"], [WHOLE], [[None], *gains])


def resistance(book: Book) -> None:
    page = book.page(
        "12 Resistance",
        "12. Treatment and drug resistance",
        "Treated cases, T, recover sooner and transmit less. But now and then a treated infection "
        "turns resistant. The resistant strain, I_res, spreads a little less well and cannot be "
        "treated at all.",
        "Treat too few, and the ordinary strain runs freely. Treat too many, and you clear the "
        "field for the resistant one. The fewest people fall ill at a rate in between.",
    )
    left = page.inputs_panel()
    given = left.inputs(
        [
            *inputs.people(9990, 10, 0),
            inputs.at_start("In treatment", "T", 0),
            inputs.at_start("Resistant cases", "I_res", 0),
            *inputs.rates(0.3, 0.1),
            inputs.rate("Rate of starting treatment, per day", "tau", 0.1),
            inputs.share("Share of beta when treated", "epsilon", 0.3),
            inputs.rate("Recovery rate when treated, per day", "gamma_T", 0.25),
            inputs.rate("Rate of turning resistant, per day", "rho", 0.002),
            inputs.share("Share of beta when resistant", "fitness", 0.8),
        ]
    )
    show_model(page, "SIR_RESISTANCE", given.table)
    questions = page.reserve_questions(3)
    first, second = page.tables(
        ("With your tau, from SIR_MODEL", 7), ("Cases in 1,000 days at each tau", 4)
    )
    model = ("SIR_RESISTANCE", given.table, 0)
    curve = first.spill(page.call("SIR_MODEL", *model, 250, 251), [WHOLE, TENTHS])
    taus = tries(second, "tau", [k / 50 for k in range(16)], HUNDREDTHS)
    formula = page.call(
        "SIR_SWEEP", *model, 1000, "final Cases", "tau", page.define("tries", taus.cells())
    )
    sweep = swept(second, 1, "Cases", formula, WHOLE)
    cases = sweep.cells()
    questions(
        Question(
            "Which treatment rate gives the fewest cases? Answer within 0.02.",
            INDEX(taus.cells(), MATCH(MIN(cases), cases, 0)),
            within=0.0201,
            is_clear=stands_out(taus.cells(), 0 - cases, 0.0201),
        ),
        Question(
            "How many cases does the best rate in the table prevent, compared with no treatment?",
            sweep.at(0, 0) - MIN(cases),
        ),
        Question(
            "What is R0 for the resistant strain alone?",
            given["fitness"] * given["beta"] / given["gamma"],
        ),
    )
    total = [Curve("Cases", taus[0], sweep[0], "Cases")]
    page.charts(
        Chart(
            "The two strains under treatment",
            axes.DAYS,
            axes.PEOPLE,
            compartments(curve, ["I", "T", "I_res"]),
        ),
        Chart(
            "Total cases against the treatment rate",
            "Treatment rate, tau (per day)",
            "Cases in 1,000 days",
            total,
            from_zero=False,
        ),
    )
