"""The tables that every fitting sheet has."""

from collections.abc import Sequence

from sir_xl.templates.layout import styles
from sir_xl.templates.layout.charts import Curve
from sir_xl.templates.layout.formulas import (
    IF,
    IFERROR,
    ISNUMBER,
    Formula,
)
from sir_xl.templates.layout.panel import Panel
from sir_xl.templates.layout.styles import PERCENT, TENTHS, WHOLE

# The rows that `implied_infections` fills.
IMPLIED_ROWS = 6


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


def implied_infections(panel: Panel, outbreak: Sequence[Formula]) -> None:
    """`outbreak` is S, I and R at the start, and the fitted beta and gamma."""
    panel.heading("What the fit implies, by the end of the outbreak")
    total = panel.sheet.edition.call("SIR_SUMMARY", *outbreak, "new_infections")
    infected = panel.result("People infected, counted or not", IFERROR(total, "n/a"), WHOLE)
    panel.result("As a share of the susceptible", IFERROR(infected / outbreak[0], "n/a"), PERCENT)
    panel.text(
        "Is that believable? This model's wave ends only by running out of people, but it fits a "
        "wave that control ended just as well.",
        styles.NOTE,
    )
