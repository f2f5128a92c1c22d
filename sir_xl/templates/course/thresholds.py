"""Lessons on when an outbreak happens and how large it gets."""

from sir_xl.templates.course import axes
from sir_xl.templates.layout import inputs, styles
from sir_xl.templates.layout.book import Book
from sir_xl.templates.layout.charts import Chart, Curve, Stroke
from sir_xl.templates.layout.formulas import MAX, Formula
from sir_xl.templates.layout.input_tables import input_table
from sir_xl.templates.layout.inputs import Input
from sir_xl.templates.layout.model_section import show_model
from sir_xl.templates.layout.panel import Named, Panel
from sir_xl.templates.layout.questions import Question
from sir_xl.templates.layout.styles import GENERAL, HUNDREDTHS, PERCENT, TENTHS, WHOLE
from sir_xl.templates.layout.sweeps import swept, tries

_STROKES: tuple[Stroke, ...] = ("solid", "dash", "long_dash_dot", "round_dot")


def phase_plane(book: Book) -> None:
    page = book.page(
        "6 Phase plane",
        "6. The phase plane",
        "Plot I against S and time drops out. S only falls, so each outbreak runs from right to "
        "left. I rises while S is above the threshold N × gamma / beta and falls once S is below "
        "it, so every curve that rises peaks on the same vertical line.",
        "Each start below has the same N; whoever is in neither S nor I is already immune.",
    )
    left = page.inputs_panel()
    given = left.inputs([Input("Population", "N", 1000, inputs.POSITIVE), *inputs.rates(0.3, 0.1)])
    n, beta, gamma = given.values()
    left.heading("Four starts")
    starts = input_table(
        left,
        ["S", "I"],
        [
            [990, 10],
            [page.given("S_2", 800), 10],
            [550, 100],
            [page.given("S_4", 280), page.given("I_4", 200)],
        ],
        [inputs.NOT_NEGATIVE] * 2,
    )
    left.heading("The threshold line")
    line = left.reserve(3)

    people = [
        [
            page.define(f"{name.lower()}_start_{k + 1}", starts.at(k, name, fixed=True))
            for name in "SI"
        ]
        for k in range(starts.room)
    ]

    def outbreak(k: int) -> list[Formula]:
        s, i = people[k]
        return [s, i, n - s - i, beta, gamma]

    show_model(page)
    page.questions(
        Question("At what S would the curves peak if beta were doubled?", n * gamma / (2 * beta)),
        Question(
            "How many people catch the infection in the outbreak from start 2, apart from its "
            "first cases?",
            page.call("SIR_SUMMARY", *outbreak(1), "new_infections"),
        ),
        Question(
            "What is the largest I in the outbreak from start 4?",
            page.call("SIR_SUMMARY", *outbreak(3), "peak_infected"),
        ),
    )
    panels = page.tables(*((f"Start {k + 1}", 4) for k in range(starts.room)))
    tables = [
        panel.spill(page.call("SIR", *outbreak(k), 0, 30 / gamma, 301, "PRECISE"), [TENTHS])
        for k, panel in enumerate(panels)
    ]
    top = 1.1 * MAX(*(table.cells("I") for table in tables))
    threshold = line.table(["S", "I"], [TENTHS], [[n * gamma / beta, 0], [n * gamma / beta, top]])
    curves = [
        Curve(f"Start {k + 1}", t["S"], t["I"], "I", _STROKES[k]) for k, t in enumerate(tables)
    ]
    curves.append(Curve("Threshold", threshold["S"], threshold["I"], "guide"))
    page.charts(
        Chart("Outbreaks run from right to left", axes.SUSCEPTIBLE, axes.INFECTIOUS, curves, WHOLE)
    )


def final_size(book: Book) -> None:
    page = book.page(
        "7 Final size",
        "7. The threshold and the final size",
        "With R0 below 1, a few cases fizzle out. Above 1 there is an outbreak, and the attack "
        "rate, the share of susceptible people who are ever infected, climbs steeply.",
        "The attack rate depends on beta and gamma only through their ratio, so the heat map has "
        "the same colour all along any straight line from its top left corner. Each table here is "
        "one SIR_SUMMARY formula that was given ranges.",
    )
    left = page.inputs_panel()
    given = left.inputs([*inputs.people(9999, 1, 0), *inputs.rates(0.3, 0.1)])
    steps = left.inputs(
        [
            inputs.rate("Step across", "across", 0.05, positive=True),
            inputs.rate("Step down", "down", 0.05, positive=True),
        ],
        "Steps of the heat map",
    )
    left.heading("Your outbreak")
    yours = left.table(
        ["R0", "attack rate"],
        [HUNDREDTHS, PERCENT],
        [
            [
                given["beta"] / given["gamma"],
                page.call("SIR_SUMMARY", *given.outbreak, "attack_rate"),
            ]
        ],
    )
    people = given.outbreak[:3]
    show_model(page)
    (grid,) = page.columns(12)
    grid.heading("Attack rate, with beta across and gamma down")
    _heat_map(grid, people, steps)
    page.questions(
        Question(
            "With your gamma, what is the largest beta at which cases do not grow?",
            given["gamma"] * given.population / given["S"],
        ),
        Question(
            "What is the attack rate if beta is halved?",
            page.call("SIR_SUMMARY", *people, given["beta"] / 2, given["gamma"], "attack_rate"),
            is_share=True,
        ),
    )
    (table,) = page.tables(("Against R0", 5))
    r0 = tries(table, "R0", [k / 20 for k in range(101)], HUNDREDTHS)
    formula = page.call("SIR_SUMMARY", *people, page.define("tries", r0.cells()), 1, "attack_rate")
    attack = swept(table, 1, "attack rate", formula, PERCENT)
    curves = [
        Curve("Attack rate", r0[0], attack[0], "Cases"),
        Curve("Your outbreak", yours[0], yours[1], "I", "points"),
    ]
    page.charts(
        Chart(
            "Final size against R0",
            "Basic reproduction number, R0",
            "Attack rate (share of S infected)",
            curves,
            y_format="0%",
        )
    )


def _heat_map(panel: Panel, people: list[Formula], steps: Named) -> None:
    sheet, count = panel.sheet, 11
    panel.formula_line = panel.reserve()
    top, cells = panel.row, panel.part(1, count)
    betas = cells.header([k * steps["across"] for k in range(1, count + 1)])
    gammas = panel.table(
        ["gamma \\ beta"], [GENERAL], [[k * steps["down"]] for k in range(1, 9)], styles.HEADER
    )
    tries = sheet.define("betas", betas), sheet.define("gammas", gammas.cells())
    formula = sheet.edition.call("SIR_SUMMARY", *people, *tries, "attack_rate")
    cells.spill(formula, ["0%"], header=False)
    scale = {"type": "2_color_scale", "min_color": "#FFFFFF", "max_color": "#EE9A5A"}
    sheet.worksheet.conditional_format(
        top + 1, cells.left, top + gammas.room, cells.left + count - 1, scale
    )
