"""Native charts.

A series covers all the room that its table may grow into. Scatter charts skip the empty cells,
so they follow a spill in every host with no defined names.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

from sir_xl.templates.layout.block import Block, Column
from sir_xl.templates.layout.formulas import Formula
from sir_xl.templates.layout.styles import COLOURS, INK, RULE

Stroke = Literal[
    "solid", "dash", "round_dot", "long_dash_dot", "points", "thin", "bars", "bars_across"
]
_BAR_CHARTS = {"bars": "column", "bars_across": "bar"}


@dataclass(frozen=True)
class Curve:
    """The colour always names the compartment; the stroke tells its variants apart.

    `whiskers` hold how far each bar's interval reaches below and above it.
    """

    name: str | Formula
    x: Column
    y: Column
    colour: str
    stroke: Stroke = "solid"
    whiskers: tuple[Column, Column] | None = None


@dataclass(frozen=True)
class Chart:
    title: str
    x_title: str
    y_title: str
    curves: Sequence[Curve]
    x_format: str = "General"
    y_format: str = "#,##0"
    from_zero: bool = True
    has_legend: bool = True


def compartments(
    table: Block, names: Sequence[str] = "SIR", stroke: Stroke = "solid", note: str = ""
) -> list[Curve]:
    return [Curve(name + note, table["t"], table[name], name, stroke) for name in names]


def without_numbers(chart: Chart) -> Chart:
    """It points at the same cells, and keeps no copy of them."""

    def emptied(curve: Curve) -> Curve:
        x, y, *ends = (replace(c, values=[]) for c in (curve.x, curve.y, *(curve.whiskers or ())))
        return replace(curve, x=x, y=y, whiskers=(ends[0], ends[1]) if ends else None)

    return replace(chart, curves=list(map(emptied, chart.curves)))


def draw(workbook: Any, sheet: str, chart: Chart, width: int, height: int) -> Any:
    bars = _BAR_CHARTS.get(chart.curves[0].stroke)
    kind = {"type": bars} if bars else {"type": "scatter", "subtype": "straight"}
    drawn = workbook.add_chart(kind)
    for curve in chart.curves:
        drawn.add_series(_series(sheet, curve))
    title_font = {"size": 11, "bold": True, "color": INK}
    drawn.set_title({"name": chart.title, "name_font": title_font, "overlay": False})
    floor = {"min": 0} if chart.from_zero else {}
    across = _axis(chart.x_title, chart.x_format, gridlines=False)
    up = _axis(chart.y_title, chart.y_format, gridlines=True) | floor
    if bars == "bar":  # on its side: the first bar at the top, each named, the numbers at the foot
        names_down = {"reverse": True, "interval_unit": 1, "major_tick_mark": "none"}
        across, up = up | {"label_position": "high"}, across | names_down | {"crossing": "max"}
    drawn.set_x_axis(across)
    drawn.set_y_axis(up)
    names = [curve.name for curve in chart.curves]
    repeats = [k for k, name in enumerate(names) if name in names[:k]]
    is_hidden = len(names) == 1 or not chart.has_legend
    drawn.set_legend({"position": "bottom", "none": is_hidden, "delete_series": repeats})
    drawn.show_na_as_empty_cell()
    drawn.set_chartarea({"border": {"color": RULE}})
    drawn.set_size({"width": width, "height": height})
    return drawn


def _series(sheet: str, curve: Curve) -> dict[str, Any]:
    colour = COLOURS[curve.colour]
    series: dict[str, Any] = {
        "name": curve.name if isinstance(curve.name, str) else f"='{sheet}'!{curve.name.text}",
        "line": {"color": colour, "width": 2, "dash_type": curve.stroke},
    }
    if curve.stroke == "thin":
        series["line"] = {"color": colour, "width": 0.75}
    if curve.stroke in _BAR_CHARTS:
        series |= {"line": {"none": True}, "fill": {"color": colour}, "gap": 15}
    if curve.stroke == "points":
        outline = {"border": {"color": colour}, "fill": {"color": colour}}
        series |= {"line": {"none": True}, "marker": {"type": "circle", "size": 5, **outline}}
    if curve.whiskers:
        series["x_error_bars"] = _whiskers(sheet, *curve.whiskers)
    for key, cells in (("categories", curve.x), ("values", curve.y)):
        series[key] = [sheet, cells.top, cells.column, cells.top + cells.room - 1, cells.column]
        # The chart's own copy of the numbers. Left alone, XlsxWriter takes the blanks for text.
        series[f"{key}_data"] = _copy(cells)
    return series


def _whiskers(sheet: str, below: Column, above: Column) -> dict[str, Any]:
    whiskers: dict[str, Any] = {"type": "custom", "line": {"color": INK, "width": 1.25}}
    for side, cells in (("minus", below), ("plus", above)):
        whiskers[f"{side}_values"] = f"='{sheet}'!{cells.cells.text}"
        whiskers[f"{side}_data"] = _copy(cells)
    return whiskers


def _copy(cells: Column) -> list[Any]:
    return [float(f"{x:.6g}") if isinstance(x, int | float) else x for x in cells.values]


def _axis(title: str, number_format: str, gridlines: bool) -> dict[str, Any]:
    return {
        "name": title,
        "name_font": {"size": 10, "bold": False},
        "num_format": number_format,
        "max": 1 if number_format == "0%" else None,
        "label_position": "low",
        "line": {"color": COLOURS["guide"]},
        "major_gridlines": {"visible": gridlines, "line": {"color": "#E3E7EB"}},
    }
