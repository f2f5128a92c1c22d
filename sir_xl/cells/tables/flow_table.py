"""Reads a table of flows: from, to, rate and count as."""

import re
from typing import Any

from sir_xl.cells.tables import reader
from sir_xl.cells.tables.known_names import KnownNames
from sir_xl.cells.tables.reader import Cells, Row
from sir_xl.cells.values import scalars
from sir_xl.cells.values.kinds import error_value, is_blank, is_zero, shown, tidy
from sir_xl.solver import Flow, InvalidInput
from sir_xl.solver.core.limits import MAX_FLOWS

# What people put in "from" or "to" to mean the outside world.
_NOWHERE = ("-", "–", "—", "∅")
# A row that names its compartments in full is meant as a flow, even if values lacks them.
_COMPARTMENT_WORD = re.compile(r"(?i)suscept|infect|expos|recover|remov|immun|vaccin|latent")


class _FlowLayout(reader.Layout):
    name = "model"
    wanted = "from, to, rate"
    headings = (
        r"from( compartment)?|source|origin|out of|start|von|de|desde",
        r"to( compartment)?|target|destination|into|sink|end|nach|vers|à|hacia",
        r"(flow |transition )?rate.*|flow|formula|expression|formel|taux|tasa",
        r"count(ed)? as|counters?|count|total",
    )
    required = 3
    most_rows = 2 * MAX_FLOWS
    # As usual; after a column of labels; with the rate first; and with it between the two ends.
    orders = ((0, 1, 2, 3), (1, 2, 3, None), (1, 2, 0, None), (0, 2, 1, None))

    def __init__(self, known: KnownNames) -> None:
        self.known = known

    def is_sound(self, cells: Cells) -> bool:
        source, target, rate, counter = cells
        if isinstance(counter, str) and "*" in counter:  # that is the rate, so the order is wrong
            return False
        ends = [end for end in (source, target) if not _is_nowhere(end)]
        return bool(ends) and all(map(self.known.has, ends)) and self._is_rate(rate)

    def is_attempt(self, cells: Cells) -> bool:
        source, target, rate, _ = cells
        ends = (source, target)
        if self._is_rate(rate) or any(map(error_value, (source, target, rate))):
            return True
        has_known_end = any(map(self.known.has, ends))
        if is_blank(rate):
            return has_known_end and all(_is_nowhere(end) or self.known.has(end) for end in ends)
        return has_known_end or any(_COMPARTMENT_WORD.match(str(end)) for end in ends)

    def _is_rate(self, cell: Any) -> bool:
        return not is_blank(cell) and (not reader.is_label(cell) or self.known.in_formula(cell))


def flows(value: Any, known: KnownNames) -> list[Flow]:
    """Reads the argument `model` as a table of flows."""
    return [_flow(row) for row in reader.read(_FlowLayout(known), value).rows]


def _flow(row: Row) -> Flow:
    source, target, rate, counter = row.cells
    return Flow(
        _optional_name(f"from in {row.place}", source),
        _optional_name(f"to in {row.place}", target),
        _rate(f"the rate in {row.place}", rate),
        _optional_name(f"count as in {row.place}", counter),
        row.number,
    )


def _is_nowhere(cell: Any) -> bool:
    return is_blank(cell) or is_zero(cell) or (isinstance(cell, str) and tidy(cell) in _NOWHERE)


def _optional_name(subject: str, cell: Any) -> str:
    return "" if _is_nowhere(cell) else scalars.text(subject, cell, "a name, or leave it blank")


def _rate(subject: str, cell: Any) -> str:
    """Returns a rate as the text of a formula, even if the cell holds a number."""
    if error_value(cell):
        raise InvalidInput(
            f"{subject} is {shown(cell)}. A rate is text, not a formula: type it without the =."
        )
    if is_blank(cell):
        raise scalars.refusal(subject, cell, "a rate such as beta*S*I/N")
    if isinstance(cell, str) and not scalars.is_number_text(cell):
        return tidy(cell)
    return repr(scalars.number(subject, cell))
