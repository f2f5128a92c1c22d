"""Says what the labels of a summary or a fit mean, in words that stand beside them."""

from collections.abc import Mapping

from sir_xl.templates.layout import styles
from sir_xl.templates.layout.block import Block
from sir_xl.templates.layout.formulas import (
    CHOOSE,
    FIND,
    IFERROR,
    LEFT,
    MATCH,
    Formula,
    array,
    joined,
)
from sir_xl.templates.layout.panel import Panel

_THRESHOLDS = {
    "r0": "Infected by one case, if none are immune",
    "r_effective": "Infected by one case, at the start",
    "growth_rate": "Early growth of cases, per unit of time",
    "doubling_time": "Time for early cases to double",
    "herd_immunity_threshold": "Share immune that stops an outbreak",
}
SUMMARY = _THRESHOLDS | {
    "peak_time": "When most people are infectious",
    "peak_infected": "Most people infectious at once",
    "final_susceptible": "People never infected",
    "final_recovered": "People immune at the end",
    "new_infections": "People infected after the start",
    "attack_rate": "Share of the susceptible who are infected",
}
MODEL_SUMMARY = _THRESHOLDS | {
    "infected": "The compartments that hold infection",
    "peak": "Its highest value",
    "peak_time": "When it is highest",
    "final": "Its value at the last time shown",
    "equilibrium": "Where it settles in the long run",
    "stability": "Stable if it returns after a nudge",
    "period": "Time between its swings",
}
FIT = {
    "beta": "Transmission rate",
    "gamma": "Recovery rate",
    "r0": _THRESHOLDS["r0"],
    "k": "The smaller it is, the noisier the counts",
    "sse": "Sum of squared gaps between data and model",
    "negative_log_likelihood": "The smaller it is, the closer the fit",
    "observations": "How many counts were used",
    "status": "ok, or a warning to read first",
}
GROWTH = FIT | {
    "growth_rate": "r: cases change as exp(r × t)",
    "doubling_time": "Time for cases to double, if they are rising",
    "halving_time": "Time for cases to halve, if they are falling",
    "reproduction_number": "Infected by one case, given the generation time",
}


def explain_labels(panel: Panel, table: Block, meanings: Mapping[str, str]) -> None:
    """Writes each row's meaning beside a table whose labels never change."""
    for k in range(table.room):
        meaning = meanings.get(_first_word(table.at(k, 0).value))
        panel.sheet.write(table.top + 1 + k, table.left + table.width, meaning, styles.MEANING)


def explain_live_labels(panel: Panel, table: Block, meanings: Mapping[str, str]) -> None:
    """Writes formulas beside a table that look up the meaning of each label's first word."""
    for k in range(table.room):
        label = table.at(k, 0)
        word = LEFT(label, FIND(" ", joined(label, " ")) - 1)
        position = MATCH(word, array(list(meanings)), 0)
        text = CHOOSE(Formula(position.text, 1), *meanings.values()).text
        meaning = IFERROR(Formula(text, meanings.get(word.value, "")), "")
        panel.sheet.write(table.top + 1 + k, table.left + table.width, meaning, styles.MEANING)


def _first_word(label: str) -> str:
    return label.partition(" ")[0]
