"""Makes charts that follow the user's cells: a log scale, dates or numbers, and any title.

A chart's own axes cannot do this without macros. So the chart's axes run from 0 to 1 and show
nothing, formulas work out where each point lies, and each gridline is a series whose name, read
from a cell, is its label. The labels are real counts on either scale. To use it:

    scale = panel.inputs([SCALE])["scale"]
    chart = Chart("The curves", "Time", y_title_formula, curves, x_format=styles.TIME)
    place.chart(live_chart(working, chart, scale))

`working` is a panel off the first screen, with `columns_needed` columns and nothing under it.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from sir_xl.templates.layout import inputs, styles
from sir_xl.templates.layout.axes import Axis, axis_across, axis_up
from sir_xl.templates.layout.block import Column
from sir_xl.templates.layout.charts import Chart, Curve, Label, LabelKind
from sir_xl.templates.layout.formulas import COUNT, IF, MAX, NEW_LINE, Formula, constant, joined
from sir_xl.templates.layout.panel import Panel
from sir_xl.templates.layout.working import cell, column_with_gaps, step

LINEAR, LOG = "linear", "log"
SCALE = inputs.Input("Chart's scale: linear or log", "scale", LINEAR, inputs.one_of([LINEAR, LOG]))
# For a label's text, and how far across and up it stands.
_LABEL_COLUMNS = 3
# A key with fewer names than this is no more spread out.
_KEY_LINES = 8


def columns_needed(curves: int, x_columns: int = 1) -> int:
    """Counts the columns of working for so many curves, with so many different x columns."""
    return _LABEL_COLUMNS + x_columns + curves


def live_chart(
    working: Panel,
    chart: Chart,
    scale: Formula | None = None,
    has_key: bool = False,
    may_be_dates: Formula | None = None,
) -> Chart:
    """Writes the working that makes a chart follow the sheet. Returns it for `Panel.chart`.

    - `scale` is the cell of the input SCALE. Without it the scale is linear.
    - Each of the three titles may be any text formula. The y title gains "(log scale)" by itself.
    - If `chart.x_format` is styles.TIME, dates are shown as dates, under the title "Date".
    - `may_be_dates` does the same while it is true, for an x that is not always a time.
    - `has_key` puts, in place of the legend, the names of just those curves that hold numbers.

    Text, blanks and errors in the curves' cells are left out. The y axis always takes in zero, and
    `y_format` and `from_zero` are not used.
    """
    notes = working.part(0, _LABEL_COLUMNS)
    x_columns = {curve.x.cells.text: curve.x for curve in chart.curves}
    is_time = chart.x_format == styles.TIME if may_be_dates is None else may_be_dates
    across = axis_across(notes, list(x_columns.values()), is_time)
    is_log = scale.equals(LOG) if scale else constant(False)
    up = axis_up(notes, [curve.y for curve in chart.curves], is_log)

    curves = _placed_curves(working.part(_LABEL_COLUMNS, 1), chart.curves, x_columns, across, up)
    labels = _gridlines(notes, across, up)
    if has_key:
        labels += _key(notes, curves)
    y_title = joined(chart.y_title, IF(up.is_log, " (log scale)", ""))
    live = replace(
        chart,
        title=chart.title if isinstance(chart.title, str) else step(notes, "title", chart.title),
        x_title=step(notes, "x title", IF(across.is_dated, "Date", chart.x_title)),
        y_title=step(notes, "y title", y_title),
        curves=curves,
        has_legend=chart.has_legend and not has_key,
        labels=labels,
    )
    if not working.sheet.edition.links_titles:
        live = _with_titles_as_labels(notes, live, across)
    working.row = max(notes.row, *(curve.y.top + curve.y.room for curve in curves))
    return live


def _placed_curves(
    panel: Panel, curves: Sequence[Curve], x_columns: Mapping[str, Column], across: Axis, up: Axis
) -> list[Curve]:
    """Writes where each point lies along the axes, and returns curves of those places.

    `x_columns` has the curves' x columns by address, so that one that they share is written once.
    """
    x_places = {}
    for j, (address, column) in enumerate(x_columns.items()):
        formula = across.places(column)
        x_places[address] = column_with_gaps(panel.part(j, 1), "across", formula, "0.000")
    placed = []
    for j, curve in enumerate(curves, len(x_columns)):
        y_places = column_with_gaps(panel.part(j, 1), "up", up.places(curve.y), "0.000")
        placed.append(replace(curve, x=x_places[curve.x.cells.text], y=y_places))
    return placed


def _gridlines(notes: Panel, across: Axis, up: Axis) -> list[Label]:
    """Writes a line right across the plot for each tick."""
    labels = []
    for tick in across.ticks:
        labels.append(_label(notes, "x tick", tick.label, [(tick.place, 0), (tick.place, 1)]))
    for tick in up.ticks:
        labels.append(_label(notes, "y tick", tick.label, [(0, tick.place), (1, tick.place)]))
    return labels


def _key(notes: Panel, curves: Sequence[Curve]) -> list[Label]:
    """Writes the name of each curve that is drawn, in its colour, down the right of the plot."""
    so_far = constant(0)
    ranks = []
    for curve in curves:
        so_far = step(notes, "drawn", so_far + IF(COUNT(curve.y.cells) > 0, 1, 0))
        ranks.append(so_far)
    labels = []
    for curve, rank in zip(curves, ranks, strict=True):
        sample = {"solid": "— ", "points": "● "}.get(curve.stroke, "- - ")
        text = IF(COUNT(curve.y.cells) > 0, joined("   " + sample, curve.name), " ")
        height = 1 - MAX(rank - 1, 0) / MAX(so_far - 1, _KEY_LINES)
        labels.append(replace(_label(notes, "key", text, [(1, height)]), colour=curve.colour))
    return labels


def _with_titles_as_labels(notes: Panel, chart: Chart, across: Axis) -> Chart:
    """Turns the titles into labels, for Calc, where a title cannot follow a cell.

    Blank lines keep each one clear of the ticks.
    """
    blank = joined(" ", NEW_LINE)
    x_title = joined(blank, IF(across.is_dated, blank, ""), chart.x_title)
    y_title = joined(chart.y_title, *[NEW_LINE, " "] * 4)
    labels = [
        _label(notes, "x title", x_title, [(0.5, 0)]),
        _label(notes, "y title", y_title, [(0, 0.5)]),
    ]
    if isinstance(chart.title, Formula):
        labels.append(_label(notes, "title", chart.title, [(0.5, 1)]))
    return replace(chart, labels=[*chart.labels, *labels])


def _label(
    notes: Panel, kind: LabelKind, text: Formula, points: Sequence[tuple[Any, Any]]
) -> Label:
    """Writes the text, and beside it a row for each point."""
    sheet, top, left = notes.sheet, notes.row, notes.left
    notes.row += len(points)
    # Calc would make a row as tall as a text of several lines.
    sheet.make_room(top, styles.ROW_PIXELS + 1)
    columns = []
    for j, coordinates in enumerate(zip(*points, strict=True), left + 1):
        values = [cell(sheet, k, j, at).value for k, at in enumerate(coordinates, top)]
        columns.append(Column(top, j, len(points), values))
    return Label(kind, cell(sheet, top, left, text), x=columns[0], y=columns[1])
