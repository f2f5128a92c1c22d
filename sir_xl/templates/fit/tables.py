"""Writes the tables that the fitting sheets share."""

from collections.abc import Sequence

from sir_xl.templates.layout import styles
from sir_xl.templates.layout.charts import Curve
from sir_xl.templates.layout.formulas import IFERROR, Formula
from sir_xl.templates.layout.panel import Panel
from sir_xl.templates.layout.styles import PERCENT, TENTHS, WHOLE

# The rows that `implied_infections` fills.
IMPLIED_ROWS = 6


def banded_curve(panel: Panel, formula: Formula) -> list[Curve]:
    """Writes a fit's curve and band. Draw them with `live_chart`, which leaves out any n/a."""
    curve = panel.spill(formula, [styles.TIME, TENTHS])
    panel.sheet.make_room(curve.top, 2 * styles.ROW_PIXELS)  # for "new Cases lower_95"
    return [
        Curve("Best fit", curve[0], curve[1], "I"),
        Curve("95% band", curve[0], curve[2], "I", "round_dot"),
        Curve("95% band", curve[0], curve[3], "I", "round_dot"),
    ]


def implied_infections(panel: Panel, outbreak: Sequence[Formula]) -> None:
    """Writes how many people a fit implies are infected, for the user to judge.

    `outbreak` is S, I and R at the start, and the fitted beta and gamma.
    """
    panel.heading("What the fit implies, by the end of the outbreak")
    total = panel.sheet.edition.call("SIR_SUMMARY", *outbreak, "new_infections")
    # Adding 0 turns a message into an error. The top of the page has the fit's own message.
    infected = panel.result("People infected, counted or not", IFERROR(total + 0, "n/a"), WHOLE)
    panel.result("As a share of the susceptible", IFERROR(infected / outbreak[0], "n/a"), PERCENT)
    panel.text(
        "Is that believable? This model's wave ends only by running out of people, but it fits a "
        "wave that control ended just as well.",
        styles.NOTE,
    )
