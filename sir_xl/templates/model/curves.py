"""The first sheet's chart, which follows whatever compartments the model has."""

from sir_xl.templates.layout import styles
from sir_xl.templates.layout.block import Block, Column
from sir_xl.templates.layout.charts import Chart, Curve
from sir_xl.templates.layout.formulas import AND, IF, ISNUMBER, SUM, Formula, joined
from sir_xl.templates.layout.panel import Panel
from sir_xl.templates.layout.styles import GENERAL

_CURVES = 16
# The time, the curves, and one more to show that there are too many.
TABLE_COLUMNS = _CURVES + 2
_HUES = ("S", "E", "I", "R", "I_res", "T", "Cases", "guide")
_PER_ROW = len(_HUES)


def table(panel: Panel, solved: Formula) -> Block:
    return panel.spill(solved, [styles.FIGURES], spare_columns=TABLE_COLUMNS - len(solved.value[0]))


def draw(panel: Panel, legend: Panel, working: Panel, solved: Block, only: Formula) -> Formula:
    """Draws the curves that `only` lists, or all. Returns a warning of any that are left out."""
    chosen = _chosen(working, solved, only)
    columns = _copies(working, solved, chosen)
    curves = []
    for k, column in enumerate(columns):
        name, hue, is_dashed = solved.header(k + 1), _HUES[k % _PER_ROW], k >= _PER_ROW
        curves.append(Curve(name, solved[0], column, hue, "dash" if is_dashed else "solid"))
        # A chart's own legend would list the unused columns too, so this one is made of cells.
        key = IF(chosen.at(0, k).equals(1), joined("- - " if is_dashed else "— ", name), "")
        style = {"bold": True, "font_color": styles.COLOURS[hue], "shrink": True}
        legend.sheet.write(legend.row + is_dashed, legend.left + k % _PER_ROW, key, style)
    chart = Chart(
        "The curves", "Time", "Amount", curves, y_format=GENERAL, from_zero=False, has_legend=False
    )
    panel.chart(chart, legend.row - panel.row - 1)
    is_empty = AND(ISNUMBER(solved.at(0, 0)), SUM(chosen.cells()).equals(0))
    return joined(
        IF(is_empty, "Draw only names no curve. Clear it, or list some, such as E, I. ", ""),
        IF(ISNUMBER(solved.at(0, _CURVES + 1)), f"Only the first {_CURVES} curves are shown.", ""),
    )


def _chosen(working: Panel, solved: Block, only: Formula) -> Block:
    """A row with 1 for each curve to draw."""
    listed = f'" "&SUBSTITUTE(SUBSTITUTE({only.text},","," "),";"," ")&" "'
    marks = []
    for k in range(1, _CURVES + 1):
        is_listed = f'ISNUMBER(FIND(" "&{solved.header(k).text}&" ",{listed}))'
        is_wanted = Formula(f'OR(TRIM({only.text})="",{is_listed})', True)
        marks.append(IF(AND(ISNUMBER(solved.at(0, k)), is_wanted), 1, 0))
    return working.table([f"curve {k + 1}" for k in range(_CURVES)], [GENERAL], [marks])


def _copies(working: Panel, solved: Block, chosen: Block) -> list[Column]:
    """The chosen curves. The others are #N/A, which a chart leaves out."""
    sheet, top, columns = working.sheet, working.row, []
    for k in range(_CURVES):
        source, left = solved[k + 1], working.left + k
        copy = f"IF({chosen.at(0, k).text}=1,{source.cells.text},NA())"
        values = source.values or [None] * source.room
        sheet.write_array(top, left, source.room, 1, Formula(copy, None), values[0], {})
        for row, value in enumerate(values[1:], top + 1):
            sheet.write(row, left, value, {})
        columns.append(Column(top, left, source.room, source.values))
    return columns
