"""The sheet on which the model is typed, and its first screen."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from sir_xl import hosts
from sir_xl.templates.layout import inputs, styles
from sir_xl.templates.layout.block import Block
from sir_xl.templates.layout.book import Book
from sir_xl.templates.layout.editions import EDITIONS
from sir_xl.templates.layout.formulas import AND, COUNTA, IF, ISNUMBER, Formula, constant, joined
from sir_xl.templates.layout.input_tables import NUMBER_OR_FORMULA, input_table
from sir_xl.templates.layout.inputs import Input
from sir_xl.templates.layout.page import Page
from sir_xl.templates.layout.panel import Panel
from sir_xl.templates.model import curves, remarks

_LINES, _VALUES, _CHANGES = 30, 48, 10
# In pixels.
TYPING_COLUMNS = {"A": 22, "B": 424, "C": 26, "D": 76, "E": 84, "F": 58, "G": 6}
_RESULT_COLUMNS = dict(zip("HIJKLMNOP", (76, 62, 44, 62, 78, 48, 48, 48, 48), strict=True))
_FURTHER_COLUMNS = {"Q": 20, "R": 80, "S": 80, "T": 150, "U": 20, "X": 260, "Z": 20}
_CHART_ROWS = 12
_BEFORE_TYPING_IN_CALC = (
    "Calc changes what you type: b to beta, and lambda to Lambda. To stop it, untick Tools > "
    "AutoInput, and Capitalize first letter in Tools > AutoCorrect Options > Options."
)
_FORMULA_WITH_EQUALS = (
    "A value or a change shows a spreadsheet error. Type a formula of names, such as R0*gamma, "
    "with no = in front, and put one that starts with a minus in brackets."
)
_FIRST_EQUATIONS = (
    "dS/dt = -beta*S*I/N",
    "dE/dt = beta*S*I/N - sigma*E",
    "dI/dt = sigma*E - gamma*I",
    "dR/dt = gamma*I",
    "dCases/dt = beta*S*I/N",
)
_FIRST_VALUES = {"S": 990, "E": 0, "I": 10, "R": 0, "beta": 0.3, "gamma": 0.1, "sigma": 0.2}


class Workbench(NamedTuple):
    """The arguments that the sheets share, each of which any sheet can use.

    `names` and `numbers` are the two columns of `values`, blank rows included. Another sheet
    mirrors row k, counted from 1, with INDEX(names, k), and `len(names.value)` is their height.
    A value is a number, or text such as "R0*gamma".
    """

    model: Formula
    values: Formula
    t_start: Formula
    t_end: Formula
    changes: Formula
    names: Formula
    numbers: Formula

    @property
    def run(self) -> tuple[Formula, ...]:
        return self[:4]


def define_model(book: Book) -> Workbench:
    page = book.page(
        "Model",
        "Your model",
        "Clear the example, then type your own or copy one from the Examples sheet. A value may be "
        "0.3, =1/7 or R0*gamma. Further right are changes, such as a lockdown, and flows.",
        wide=TYPING_COLUMNS | _RESULT_COLUMNS | _FURTHER_COLUMNS,
    )
    page.sheet.shares_names = True
    checklist = page.line_under_problem()
    left, middle, right, for_changes, for_flows, for_curves, working = page.columns(
        1, -1, 3, -1, 9, -1, 3, -1, 4, -1, curves.TABLE_COLUMNS, -1, curves.TABLE_COLUMNS + 20
    )
    if book.edition is EDITIONS[hosts.LIBREOFFICE]:
        page.sheet.write_across(0, middle.left, 1, 13, _BEFORE_TYPING_IN_CALC, styles.NOTE)
    left.heading("Equations")
    middle.heading("Values")
    lines, values = typing_tables(left, middle, _FIRST_EQUATIONS, _FIRST_VALUES, _LINES, _VALUES)
    for row in range(lines.top - 1, lines.top + _LINES):
        page.sheet.write(row, right.left - 1, None, styles.STRUT)
    equations = page.define("equations", lines.cells())
    for_changes.heading("Changes, such as a lockdown")
    kinds = NUMBER_OR_FORMULA, None, NUMBER_OR_FORMULA
    timed = input_table(for_changes, ["time", "name", "new value"], [], kinds, _CHANGES)
    flows = _flows(page, for_flows)
    has_equations, has_flows = COUNTA(equations) > 0, COUNTA(flows) > 0

    right.row += 1
    t_start, t_end, only = _settings(right)
    chart, legend = right.reserve(_CHART_ROWS + 1), right.reserve(1)
    bench = Workbench(
        IF(has_equations, *map(page.sheet.edition.argument, (equations, flows))),
        page.define("values", values.cells()),
        t_start,
        t_end,
        page.define("changes", timed.cells()),
        page.define("value_names", values.cells("name")),
        page.define("value_numbers", values.cells("value")),
    )
    right.heading("How it was read")
    for_curves.heading("The curves")
    table = curves.table(
        for_curves, page.call("SIR_MODEL", *bench.run, 201, "PRECISE", "", bench.changes)
    )

    working.heading("Working for the first screen")
    _r0(chart, working, page.call("SIR_MODEL_SUMMARY", *bench.run, "r0", bench.changes))
    explained = bench.model, bench.values, bench.changes
    needs = page.call("SIR_EXPLAIN", *explained, "values")
    line = joined(
        remarks.missing_and_unused(working.part(0, 9), needs, values),
        IF(AND(has_equations, has_flows), "The flows are not used while there are equations. ", ""),
        curves.draw(chart, legend, working.part(20, curves.TABLE_COLUMNS), table, only),
    )
    checklist.text(line, styles.CAUTION, 1)
    reading = page.call("SIR_EXPLAIN", *explained, "reading")
    page.remark = remarks.reading_and_notes(right, working.part(10, 9), reading)
    errors = "+".join(f"SUMPRODUCT(ISERROR({table.text})*1)" for table in explained[1:])
    page.faults.append((Formula(f"{errors}>0", False), _FORMULA_WITH_EQUALS))
    page.end_print_at(values.top + values.room)
    return bench


def typing_tables(
    left: Panel,
    middle: Panel,
    equations: Iterable[str],
    values: dict[str, Any],
    equation_room: int,
    value_room: int,
) -> Sequence[Block]:
    """The equations and the values, with the row numbers that messages use."""
    header = ["One to a row, such as dI/dt = beta*S*I/N - gamma*I"]
    tables = (
        input_table(left, header, [[line] for line in equations], [None], equation_room, True),
        input_table(
            middle, ["name", "value"], list(values.items()), [None, NUMBER_OR_FORMULA], value_room
        ),
    )
    # Calc finishes what is typed from the text above it, but not from formulas: n would be name.
    for j, word in enumerate(tables[1].rows[0]):
        style = styles.HEADER | {"align": "left"}
        middle.sheet.write(tables[1].top, middle.left + j, constant(word), style)
    for table in tables:
        _number_rows(left, table)
    return tables


def _number_rows(panel: Panel, table: Block) -> None:
    for number in range(1, table.room + 1):
        panel.sheet.write(table.top + number, table.left - 1, number, styles.ROW_NUMBER)


def _flows(page: Page, panel: Panel) -> Formula:
    panel.heading("Flows, in place of equations (a blank from is a birth, and a blank to a death)")
    table = input_table(panel, ["from", "to", "rate", "count as"], [], [None] * 4, _LINES)
    _number_rows(panel, table)
    page.repeat_problem_over(panel)
    return page.define("flows", table.cells())


def _settings(panel: Panel) -> list[Formula]:
    """In one row, to leave the screen to the chart."""
    return [
        panel.part(0, 2).short_input(Input("From time", "t_start", 0, inputs.ANY_NUMBER)),
        panel.part(2, 2).short_input(Input("to", "t_end", 160, inputs.ANY_NUMBER)),
        panel.part(4, 3).short_input(inputs.text("Draw only", "drawn", None)),
    ]


def _r0(panel: Panel, working: Panel, formula: Formula) -> None:
    """An error is too long for this place, and is shown at the top of the sheet."""
    r0 = working.result("R0", formula)
    working.anchors.append(r0)
    style = styles.HEADLINE | {"num_format": '"R0 = "0.000'}
    shown = IF(ISNUMBER(r0), r0, "No R0")
    panel.sheet.write_across(panel.row, panel.left + panel.width - 2, 1, 2, shown, style)
