"""The tables that every fitting sheet has."""

from sir_xl.templates.layout.charts import Curve
from sir_xl.templates.layout.formulas import (
    IF,
    ISNUMBER,
    Formula,
)
from sir_xl.templates.layout.panel import Panel
from sir_xl.templates.layout.styles import TENTHS


def banded_curve(panel: Panel, formula: Formula) -> list[Curve]:
    """A chart would draw n/a as zero, so a band that is void lies on the curve."""
    beside = panel.part(5, 2)
    curve = panel.spill(formula, [TENTHS])
    rows = [
        [IF(ISNUMBER(curve.at(k, j)), curve.at(k, j), curve.at(k, 1)) for j in (2, 3)]
        for k in range(curve.room)
    ]
    band = beside.table(["chart, low", "chart, high"], [TENTHS], rows)
    return [
        Curve("Best fit", curve[0], curve[1], "I"),
        Curve("95% band", curve[0], band[0], "I", "round_dot"),
        Curve("95% band", curve[0], band[1], "I", "round_dot"),
    ]
