"""A table of flows: from, to, rate and count as."""

import re
from typing import Any

from sir_xl.cells.tables import reader
from sir_xl.cells.tables.known_names import KnownNames
from sir_xl.cells.tables.reader import Cells
from sir_xl.cells.values import scalars
from sir_xl.cells.values.kinds import error_value, is_blank, is_zero, shown, tidy
from sir_xl.solver import Flow, InvalidInput
from sir_xl.solver.core.limits import MAX_FLOWS

# What people put in "from" or "to" to mean the outside world.
_NOWHERE = ("-", "–", "—", "∅")
_PEOPLE = re.compile(r"(?i)suscept|infect|expos|recover|remov|immun|vaccin|latent")


class FlowLayout(reader.Layout):
    name, wanted, required, most = "model", "from, to, rate", 3, 2 * MAX_FLOWS
    headings = (
        r"from( compartment)?|source|origin|out of|start|von|de|desde",
        r"to( compartment)?|target|destination|into|sink|end|nach|vers|à|hacia",
        r"(flow |transition )?rate.*|flow|formula|expression|formel|taux|tasa",
        r"count(ed)? as|counters?|count|total",
    )
    orders = ((0, 1, 2, 3), (1, 2, 3, None), (1, 2, 0, None), (0, 2, 1, None))

    def __init__(self, known: KnownNames) -> None:
        self.known = known

    def fits(self, cells: Cells) -> bool:
        source, target, rate, counter = cells
        if isinstance(counter, str) and "*" in counter:
            return False
        ends = [end for end in (source, target) if not _is_nowhere(end)]
        return bool(ends) and all(map(self.known.has, ends)) and self._is_rate(rate)

    def is_attempt(self, cells: Cells) -> bool:
        source, target, rate, _ = cells
        if self._is_rate(rate) or any(map(error_value, cells[:3])):
            return True
        if self.known.has(source) or self.known.has(target):
            return not is_blank(rate) or all(_is_nowhere(x) or self.known.has(x) for x in cells[:2])
        return not is_blank(rate) and any(_PEOPLE.match(str(end)) for end in (source, target))

    def _is_rate(self, cell: Any) -> bool:
        return not is_blank(cell) and (not reader.is_label(cell) or self.known.in_formula(cell))


def flows(table: Any, known: KnownNames) -> list[Flow]:
    return [
        Flow(
            _word(f"from in {row.place}", source),
            _word(f"to in {row.place}", target),
            _rate(f"the rate in {row.place}", rate),
            _word(f"count as in {row.place}", counter),
            row.number,
        )
        for row in reader.read(FlowLayout(known), table).rows
        for source, target, rate, counter in [row.cells]
    ]


def _is_nowhere(cell: Any) -> bool:
    return is_blank(cell) or is_zero(cell) or (isinstance(cell, str) and tidy(cell) in _NOWHERE)


def _word(name: str, cell: Any) -> str:
    return "" if _is_nowhere(cell) else scalars.text(name, cell, "a name, or leave it blank")


def _rate(name: str, cell: Any) -> str:
    if error_value(cell):
        raise InvalidInput(
            f"{name} is {shown(cell)}. A rate is text, not a formula: type it without the =."
        )
    if is_blank(cell):
        raise scalars.refusal(name, cell, "a rate such as beta*S*I/N")
    if isinstance(cell, str) and not scalars.is_number_text(cell):
        return tidy(cell)
    return repr(scalars.number(name, cell))
