"""The sheet that splits the user's model into groups that meet each other."""

from dataclasses import replace

from sir_xl.templates.layout import inputs, styles
from sir_xl.templates.layout.block import Block
from sir_xl.templates.layout.book import Book
from sir_xl.templates.layout.charts import Chart, Curve
from sir_xl.templates.layout.copies import hide, hide_messages, result_copy, text_copy
from sir_xl.templates.layout.formulas import (
    AND,
    COUNT,
    EXACT,
    IF,
    INDEX,
    ISNUMBER,
    LEFT,
    NA,
    Formula,
    constant,
    joined,
)
from sir_xl.templates.layout.panel import Panel
from sir_xl.templates.layout.styles import FIGURES, GENERAL
from sir_xl.templates.layout.switch import switch
from sir_xl.templates.model.definition import Workbench
from sir_xl.templates.model.group_table import GROUPS, GroupTable

_TIMES, _READING_ROWS, _CHART_ROWS = 101, 250, 13
# The time, then 12 compartments and 4 counters: in all, and in each group.
_TOTALS = 16
_COLUMNS = 1 + _TOTALS * (1 + GROUPS)
_HUES = ("S", "E", "R", "I", "I_res", "Cases")


def describe(book: Book, bench: Workbench) -> None:
    page = book.page(
        "Groups",
        "Groups and contacts",
        "On the Model sheet, put MIX around what is met, as in beta*S*MIX(I/N); without groups "
        "that changes nothing. Here beta is per contact, so give it again. Give each group its "
        "people too. A row left blank takes the Model sheet's value. Only this sheet has groups.",
        wide={"B": 140, "J": 14, "K": 120} | dict.fromkeys("CDEFGHI", 68) | dict.fromkeys("LP", 96),
    )
    left, right = page.columns(2 + GROUPS, -1, 6)
    left.heading("Inputs (change the yellow cells)")
    sheet = switch(left)
    (shown,) = left.inputs([inputs.text("What to chart", "shown", "I")], "").values()
    missing = left.reserve()
    groups = GroupTable(left, bench)
    chart, results = right.reserve(_CHART_ROWS + 1), right.reserve(GROUPS + 4)
    notes = right.reserve(6)
    page.end_print_at(left.row)
    passed, charted, read, solved = page.columns(GROUPS + 3, -1, GROUPS, -1, 2, -1, _COLUMNS)
    passed.heading("The values, as the functions take them")
    table, gap = groups.assemble(passed)
    values = page.define("grouped", table.with_header())
    ready = sheet.only_if(gap.equals(""))
    run = bench.model, values, bench.t_start, bench.t_end
    solved.heading("The curves, from SIR_MODEL")
    solved.formula_line = solved.reserve().part(0, 10)
    arguments = *run, _TIMES, "PRECISE", "", bench.changes
    formula = ready.call("SIR_MODEL", *arguments, width=_COLUMNS)
    curves = hide_messages(solved, solved.spill(formula, [FIGURES], _TIMES))
    charted.heading("The columns that are charted")
    picked = _pick(charted, curves, shown, groups.count)
    is_solved = ready.only_if(ISNUMBER(curves.at(0, 0, fixed=True)))
    is_unknown = is_solved.only_if(picked.header().equals("")).is_on
    unknown = IF(is_unknown, "To chart, give a compartment or counter of your model.", "")
    missing.text(IF(sheet.is_on, joined(gap, unknown), ""), styles.PROBLEM, 1)
    results.heading("Results")
    r0 = is_solved.call("SIR_MODEL_SUMMARY", *run, "r0", bench.changes, width=1)
    results.part(0, 2).result("R0, with groups", replace(r0, value=""), styles.HUNDREDTHS)
    results.row += 1
    _key(results, picked)
    read.heading("How it was read")
    formula = is_solved.call("SIR_EXPLAIN", bench.model, values, bench.changes, width=2)
    _notes(notes, read.spill(formula, [GENERAL], _READING_ROWS, printed=False, is_text=True))
    lines = [Curve(picked.header(j), curves[0], picked[j], hue) for j, hue in enumerate(_HUES)]
    drawn = Chart("Each group", "Time", "Amount", lines, y_format=GENERAL, has_legend=False)
    chart.chart(drawn, _CHART_ROWS)


def _pick(panel: Panel, curves: Block, shown: Formula, groups: Formula) -> Block:
    """After the time and the totals, SIR_MODEL has each total's groups side by side."""
    whole = curves.with_header()
    first_row = Formula(f"{curves.at(0, 0).text}:{curves.at(0, _COLUMNS - 1).text}", [])
    totals = panel.result("Totals", IF(groups > 0, COUNT(first_row) - 1, 0) / (1 + groups))
    found = constant(0)
    for j in range(_TOTALS, 0, -1):  # MATCH would take i for I
        found = IF(EXACT(text_copy(curves.header(j)), shown), j, found)
    place = panel.result("Of those, the one to chart", IF(found <= totals, found, 0))
    before = 1 + totals + (place - 1) * groups
    columns = panel.start_table(["column"] * GROUPS, [GENERAL]).add(
        *(IF(AND(place > 0, groups > j), before + j + 1, 0) for j in range(GROUPS))
    )
    table = panel.start_table(
        [IF(column > 0, text_copy(INDEX(whole, 1, column)), "") for column in columns], [FIGURES]
    )
    for k in range(_TIMES):  # a chart would draw "" as zero
        table.add(*(IF(column > 0, INDEX(whole, k + 2, column), NA()) for column in columns))
    hide(panel, table.block, "ISNA({})")
    return table.block


def _key(panel: Panel, picked: Block) -> None:
    """A chart's own legend would list the unused columns too."""
    panel.header(["line", "at the start", "at the end"])
    for j, hue in enumerate(_HUES):
        colour = {"bold": True, "font_color": styles.COLOURS[hue]}
        panel.sheet.write(panel.row + j, panel.left, picked.header(j), styles.CELL | colour)
        for column, k in enumerate((0, -1), panel.left + 1):
            amount = result_copy(picked.at(k, j))
            panel.sheet.write(panel.row + j, column, amount, {"num_format": FIGURES})


def _notes(panel: Panel, reading: Block) -> None:
    """Gathered down a column, as one formula for them all would be too long."""
    beside = Panel(panel.sheet, panel.pixels, [], reading.top, reading.left + 2, 1)
    gathered, notes = beside.start_table(["notes"], [";;;"]), constant("")
    for k in range(reading.room):
        is_note = LEFT(text_copy(reading.at(k, 0)), 4).equals("note")
        (notes,) = gathered.add(IF(is_note, joined(notes, reading.at(k, 1), " "), notes))
    panel.text(notes, styles.PROBLEM, 6)
