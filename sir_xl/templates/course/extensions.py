"""Lessons that add compartments and flows to the model."""

from sir_xl.templates.course import axes
from sir_xl.templates.layout import inputs, styles
from sir_xl.templates.layout.book import Book
from sir_xl.templates.layout.charts import Chart, Curve, compartments
from sir_xl.templates.layout.formulas import IFERROR, INDEX, LEFT, MATCH, MAX, MIN
from sir_xl.templates.layout.input_tables import input_table
from sir_xl.templates.layout.inputs import Input
from sir_xl.templates.layout.model_section import show_model
from sir_xl.templates.layout.questions import Question
from sir_xl.templates.layout.styles import HUNDREDTHS, TENTHS, WHOLE


def latency_and_waning(book: Book) -> None:
    page = book.page(
        "10 SEIR",
        "10. A latent period, and loss of immunity",
        "Most infections have a latent period: people wait in a class E, exposed, for 1/sigma days "
        "before they can infect anyone. The outbreak is slower and flatter, but R0 is the same, "
        "and so is the number who fall ill in the end.",
        "If immunity lasts only 1/omega days, people return from R to S. The infection comes back "
        "in shrinking waves and settles at a steady, endemic level.",
    )
    left = page.inputs_panel()
    given = left.inputs(
        [
            *inputs.people(990, 10, 0),
            inputs.at_start("Exposed", "E", 0),
            *inputs.rates(0.3, 0.1),
            inputs.rate("Rate of turning infectious, per day", "sigma", 0.2, positive=True),
            inputs.rate("Rate of losing immunity, per day", "omega", 0.005, positive=True),
        ]
    )
    left.heading("Results")
    results = left.reserve(4)
    n = given.population + given["E"]
    for preset in ("SEIR", "SEIRS"):
        show_model(page, preset, given.table, preset)
    page.questions(
        Question(
            "How many days pass, on average, from infection to recovery?",
            1 / given["sigma"] + 1 / given["gamma"],
        ),
        Question(
            "In the endemic state each case just replaces itself. At what S would that be if beta "
            "were 50% higher?",
            MIN(n, n * given["gamma"] / (1.5 * given["beta"])),
        ),
    )
    first, second, third = page.tables(("SEIR", 6), ("SEIRS", 6), ("SIR, for comparison", 5))
    seir = first.spill(page.call("SIR_MODEL", "SEIR", given.table, 0, 200, 201), [WHOLE, TENTHS])
    seirs = second.spill(
        page.call("SIR_MODEL", "SEIRS", given.table, 0, 1200, 401), [WHOLE, TENTHS]
    )
    sir = third.spill(page.call("SIR_MODEL", "SIR", given.table, 0, 200, 201), [WHOLE, TENTHS])
    for name, table in (("SIR", sir), ("SEIR", seir)):
        results.result(f"Largest I in {name}", MAX(table.cells("I")), WHOLE)
    for name, table in (("SIR", sir), ("SEIR", seir)):
        results.result(f"Cases by day 200 in {name}", table.at(-1, "Cases"), WHOLE)
    curves = [
        *compartments(sir, "I", "dash", " in SIR"),
        *compartments(seir, "EI", note=" in SEIR"),
    ]
    page.charts(
        Chart("A latent period delays the peak", axes.DAYS, axes.PEOPLE, curves),
        Chart("When immunity fades: SEIRS", axes.DAYS, axes.PEOPLE, compartments(seirs, "SEIR")),
    )


def births_and_seasons(book: Book) -> None:
    page = book.page(
        "11 Seasons",
        "11. Births and deaths, then seasons",
        "Over years, births refill S. The infection no longer dies out: it swings around an "
        "endemic level, and the swings slowly fade. The rates here are per year, and are like "
        "those of measles before vaccination. R0 is now beta / (gamma + mu).",
        "School terms make beta rise and fall through the year. That regular push keeps the swings "
        "going. Raise the amplitude to 0.25 and look for large outbreaks every second year.",
    )
    left = page.inputs_panel()
    given = left.inputs(
        [
            *inputs.people(7000, 20, 92980),
            *inputs.rates(400, 28, "year"),
            Input("Births per year", "B", 2000),
            inputs.rate("Death rate, per year", "mu", 0.02, positive=True),
            inputs.share("Swing, as a share of beta", "amplitude", 0.08),
            inputs.rate("Length of the cycle, in years", "period", 1, positive=True),
            inputs.duration(20, "Years", inputs.between(1, 40)),
        ]
    )
    beta, gamma, mu = given["beta"], given["gamma"], given["mu"]
    left.heading("Results")
    r0 = left.result("R0", beta / (gamma + mu), HUNDREDTHS)
    for preset in ("SIR_OPEN", "SIR_SEASONAL"):
        show_model(page, preset, given.table, preset)
    page.questions(
        Question("What is the average lifetime, in years?", 1 / mu),
        Question(
            "Births and deaths balance when N is B / mu. What would the endemic S be with twice "
            "the births?",
            2 * given["B"] / mu / MAX(1, r0),
        ),
        Question(
            "What is the highest beta in the seasonal cycle?", beta * (1 + given["amplitude"])
        ),
    )
    panels = page.tables(("SIR_OPEN", 5), ("SIR_SEASONAL", 5))
    titles = {
        "SIR_OPEN": "Without seasons, the swings fade",
        "SIR_SEASONAL": "With seasons, the swings go on",
    }
    charts = []
    for panel, (preset, title) in zip(panels, titles.items(), strict=True):
        formula = page.call("SIR_MODEL", preset, given.table, 0, given["t_end"], 501)
        curve = panel.spill(formula, [HUNDREDTHS, WHOLE, TENTHS, WHOLE])
        charts.append(Chart(title, axes.YEARS, axes.INFECTIOUS, compartments(curve, "I")))
    page.charts(*charts)


def own_model(book: Book) -> None:
    page = book.page(
        "13 Your model",
        "13. Your own model",
        "Any model of stocks and flows fits in two tables. Each row of the first moves something "
        "from one compartment to another at a rate; a blank from is a birth and a blank to is a "
        "death. The second gives every starting amount and every parameter.",
        "The example is not an epidemic at all: prey breed, foxes eat them, and foxes starve. "
        "Change it, or type over it. For larger work, start from the model workbook.",
        wide={"B": 76, "D": 162},
    )
    left = page.inputs_panel()
    left.heading("Flows")
    rows = [
        [None, "Prey", "a*Prey"],
        ["Prey", None, "b*Prey*Fox"],
        [None, "Fox", "k*Prey*Fox"],
        ["Fox", None, "d*Fox"],
    ]
    flows = input_table(
        left, ["from", "to", "rate", "count as"], [[*row, None] for row in rows], [None] * 4, room=9
    )
    left.heading("Values")
    usual = {"Prey": 10, "Fox": 5, "a": 1.1, "b": 0.4, "k": 0.1, "d": 0.4}
    numbers = [[name, page.given(name, value)] for name, value in usual.items()]
    values = input_table(left, ["name", "value"], numbers, [None, None], room=12)
    left.heading("Chart")
    options = left.reserve(3)
    show_model(page, flows.cells(), values.cells(), "The example, as it came")
    questions = page.reserve_questions(3)
    charted, listed, table = page.tables(
        ("Charted", 2), ("Names", 1), ("The model, from SIR_MODEL", 9)
    )
    end = options.inputs([Input("Time to show", "t_end", 40, inputs.POSITIVE_RATE)], "")["t_end"]
    model = page.define("flows", flows.cells()), page.define("values", values.cells())
    formula = page.call("SIR_MODEL", *model, 0, end, 401)
    curve = table.spill(formula, [HUNDREDTHS], spare_columns=12)
    width = curve.width + 12
    # Calc cannot look up text that an add-in returned, so the header is copied out as plain text.
    header = [curve.header(j) for j in range(width)]
    names = listed.table(
        ["column"], [styles.GENERAL], [[IFERROR(LEFT(h, 99), "")] for h in header]
    ).cells()
    picked = options.inputs(
        [
            Input("First line", "blue", "Prey", inputs.one_of(names)),
            Input("Second line", "red", "Fox", inputs.one_of(names)),
        ],
        "",
    )
    # A name that is no longer in the model falls back to the first or second compartment.
    positions = [IFERROR(MATCH(name, names, 0), k) for k, name in enumerate(picked.values(), 2)]
    lines = charted.table(
        [INDEX(names, position) for position in positions],
        [HUNDREDTHS],
        [
            [INDEX(curve.across(k, width), 1, position) for position in positions]
            for k in range(curve.room)
        ],
    )
    foxes, prey = (
        page.call("SIR_MODEL_SUMMARY", *model, 0, end, f"equilibrium {name}")
        for name in ("Fox", "Prey")
    )
    typed = {name: values.at(k, "value") for k, name in enumerate(usual)}
    questions(
        Question("In the example, how many foxes keep the number of prey from changing?", foxes),
        Question("How many prey keep the number of foxes from changing?", prey),
        Question(
            "At the very start, at what rate are prey being eaten?",
            typed["b"] * typed["Prey"] * typed["Fox"],
        ),
    )
    curves = [Curve(lines.header(j), curve["t"], lines[j], colour) for j, colour in enumerate("SI")]
    page.charts(
        Chart(
            "The model over time",
            "Time (in the unit of the rates)",
            "Number in the compartment",
            curves,
            y_format=styles.GENERAL,
            from_zero=False,
        )
    )
