"""Native charts.

A series covers all the room that its table may grow into. Scatter charts skip the empty cells,
so they follow a spill in every host with no defined names.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

from sir_xl.templates.layout.block import Block, Column
from sir_xl.templates.layout.formulas import Formula
from sir_xl.templates.layout.styles import COLOURS, INK, RULE

Stroke = Literal["solid", "dash", "round_dot", "long_dash_dot", "points", "thin", "bars"]


@dataclass(frozen=True)
class Curve:
    """The colour always names the compartment; the stroke tells its variants apart."""

    name: str | Formula
    x: Column
    y: Column
    colour: str
    stroke: Stroke = "solid"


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


def draw(workbook: Any, sheet: str, chart: Chart, width: int, height: int) -> Any:
    has_bars = chart.curves[0].stroke == "bars"
    kind = {"type": "column"} if has_bars else {"type": "scatter", "subtype": "straight"}
    drawn = workbook.add_chart(kind)
    for curve in chart.curves:
        drawn.add_series(_series(sheet, curve))
    title_font = {"size": 11, "bold": True, "color": INK}
    drawn.set_title({"name": chart.title, "name_font": title_font, "overlay": False})
    drawn.set_x_axis(_axis(chart.x_title, chart.x_format, gridlines=False))
    floor = {"min": 0} if chart.from_zero else {}
    drawn.set_y_axis(_axis(chart.y_title, chart.y_format, gridlines=True) | floor)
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
    if curve.stroke == "bars":
        series |= {"line": {"none": True}, "fill": {"color": colour}, "gap": 15}
    if curve.stroke == "points":
        outline = {"border": {"color": colour}, "fill": {"color": colour}}
        series |= {"line": {"none": True}, "marker": {"type": "circle", "size": 5, **outline}}
    for key, cells in (("categories", curve.x), ("values", curve.y)):
        series[key] = [sheet, cells.top, cells.column, cells.top + cells.room - 1, cells.column]
        # The chart's own copy of the numbers. Left alone, XlsxWriter takes the blanks for text.
        series[f"{key}_data"] = [
            float(f"{x:.6g}") if isinstance(x, int | float) else x for x in cells.values
        ]
    return series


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
