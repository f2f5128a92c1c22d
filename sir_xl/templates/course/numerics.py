"""Lessons on how the equations are solved."""

from sir_xl.templates.course import axes
from sir_xl.templates.layout import inputs
from sir_xl.templates.layout.book import Book
from sir_xl.templates.layout.charts import Chart, Curve, compartments
from sir_xl.templates.layout.formulas import (
    IF,
    IFERROR,
    INDEX,
    MAX,
    POWER,
    SUMXMY2,
    Formula,
    constant,
)
from sir_xl.templates.layout.inputs import Input
from sir_xl.templates.layout.model_section import show_model
from sir_xl.templates.layout.questions import Question
from sir_xl.templates.layout.styles import GENERAL, HUNDREDTHS, SCIENTIFIC

_STEPS_BY_HAND = 16
_STEPS = (2, 1, 0.5, 0.25, 0.2, 0.1)


def euler_by_hand(book: Book) -> None:
    page = book.page(
        "2 Euler",
        "2. Euler's method by hand",
        "The equations give rates of change. Euler's method pretends that they stay fixed for one "
        "short step, dt: it works out how many people are infected and how many recover in the "
        "step, moves them, and repeats.",
        "The left table does this in ordinary cell formulas, and works without any add-in. Click "
        "along a row to see how each number is made. SIR_EULER, beside it, does the same in one.",
    )
    left = page.inputs_panel()
    step = Input("Step, in days", "dt", 1, inputs.between(0.01, 1.5))
    given = left.inputs([*inputs.people(99, 1, 0), *inputs.rates(1.5, 0.5), step])
    s, i, r, beta, gamma = given.outbreak
    dt = given["dt"]
    left.heading("Results")
    n = left.result("Population, N", given.population, name="N")
    results = left.reserve(2)
    first_infections = dt * beta * s * i / n
    show_model(page)
    page.questions(
        Question(
            "If a third of S were immune from the start, how many people would be infected in "
            "the first step?",
            2 * first_infections / 3,
        ),
        Question(
            "What would I be after one step half as long?",
            i + (first_infections - dt * gamma * i) / 2,
        ),
        Question(
            "At what dt would everyone who is infectious recover in a single step?", 1 / gamma
        ),
    )
    by_hand, beside = page.tables(("By hand", 6), ("From SIR_EULER", 4))
    hand = by_hand.start_table(["t", "S", "I", "R", "infections", "recoveries"], [GENERAL, "0.000"])
    state = [constant(0), s, i, r]
    for _ in range(_STEPS_BY_HAND + 1):
        t_now, s_now, i_now, r_now = hand.add(*state)
        infections, recoveries = hand.add(dt * beta * s_now * i_now / n, dt * gamma * i_now)
        state = [
            t_now + dt,
            s_now - infections,
            i_now + infections - recoveries,
            r_now + recoveries,
        ]
    table = hand.block
    formula = page.call("SIR_EULER", *given.outbreak, 0, _STEPS_BY_HAND * dt, dt)
    function = beside.spill(formula, [GENERAL, "0.000"])
    results.result("Largest I in the table", MAX(table.cells("I")), HUNDREDTHS)
    gap = SUMXMY2(table.cells("I"), function.cells("I"))
    results.result("Do the two tables agree?", IF(IFERROR(gap <= n * n / 1e18, False), "Yes", "No"))
    curves = [*compartments(table, stroke="points", note=" by hand"), *compartments(function)]
    page.charts(
        Chart(
            "By hand (points) and from SIR_EULER (lines)",
            axes.DAYS,
            axes.PEOPLE,
            curves,
            from_zero=False,
        )
    )


def step_size(book: Book) -> None:
    page = book.page(
        "3 Step size",
        "3. How small a step is small enough?",
        "The rates change during a step, so Euler's method lags behind the true curve. The "
        "Runge-Kutta method, RK4, samples the rates four times in each step and does far better. "
        "Pick smaller and smaller values of dt and watch the curves close up.",
        "When you have no true curve to compare with, halve the step until the answer stops "
        "moving. A method of order p divides its error by 2 to the power p at each halving.",
    )
    left = page.inputs_panel()
    steps = Formula("steps", None)  # the name of the last table's cells
    step = Input("Step, in days (pick from the list)", "dt", 2, inputs.one_of(steps))
    length = inputs.duration(50, rule=inputs.between(2, 60))
    given = left.inputs([*inputs.people(990, 10, 0), *inputs.rates(0.6, 0.2), length, step])
    arguments = (*given.outbreak, 0, given["t_end"])
    left.heading("Largest error, as a share of N, from SIR_STEP_CHECK")
    errors = left.spill(
        page.call("SIR_STEP_CHECK", *arguments, given["dt"], 5),
        [GENERAL, SCIENTIFIC, HUNDREDTHS, SCIENTIFIC, HUNDREDTHS],
    )
    halved = page.call("SIR_STEP_CHECK", *arguments, 0.25, 1)

    def gain(order_column: int) -> Formula:
        return POWER(2, INDEX(halved, 3, order_column))

    show_model(page)
    page.questions(
        Question(
            "With your dt, what is Euler's largest error in any of S, I and R, in people? Answer "
            "within 5%.",
            errors.at(0, "euler_error") * given.population,
            share=0.05,
        ),
        Question(
            "When a step of 0.25 is halved, about how many times smaller is Euler's error?",
            gain(3),
            share=0.1,
            follows_inputs=False,
        ),
        Question("And RK4's?", gain(5), share=0.1, follows_inputs=False),
    )
    *panels, choices = page.tables(
        ("From SIR_EULER", 4), ("From SIR_RK4", 4), ("From SIR, with PRECISE", 4), ("Steps", 1)
    )
    page.define(steps.text, choices.table(["to pick"], [GENERAL], [[dt] for dt in _STEPS]).cells())
    euler, rk4 = (
        panel.spill(page.call(function, *arguments, given["dt"]), [HUNDREDTHS], room=601)
        for panel, function in zip(panels, ("SIR_EULER", "SIR_RK4"), strict=False)
    )
    precise = panels[2].spill(page.call("SIR", *arguments, 201, "PRECISE"), [HUNDREDTHS])
    curves = [
        Curve("Precise", precise["t"], precise["I"], "I"),
        Curve("Euler", euler["t"], euler["I"], "I", "dash"),
        Curve("RK4", rk4["t"], rk4["I"], "I", "points"),
    ]
    page.charts(
        Chart(
            "Infectious people by three methods",
            axes.DAYS,
            axes.INFECTIOUS,
            curves,
            from_zero=False,
        )
    )
