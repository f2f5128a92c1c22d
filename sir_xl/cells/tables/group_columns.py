"""The columns of values that hold each group's own numbers."""

import re
from collections.abc import Mapping
from typing import Any

from sir_xl.cells.tables import reader
from sir_xl.cells.tables.bound_columns import bound_headed
from sir_xl.cells.tables.reader import Cells
from sir_xl.cells.values import scalars
from sir_xl.cells.values.kinds import is_blank, tidy
from sir_xl.solver.core.errors import InvalidInput
from sir_xl.solver.model import names
from sir_xl.solver.model.parse.groups import CONTACTS, group_name
from sir_xl.solver.model.parse.values import bare

_SUMMARY = re.compile(
    r"(?i)(\w+ )?(totals?|sum|mean|average)\b.*|all( \w+)?|overall|everyone|σ|gesamt|summe"
)
_HEADING = re.compile(r"(?i)(name|parameter|group|contact|matrix|with)s?")


def group_columns(table: reader.Table) -> dict[str, int]:
    """Each group with its column. Without rows of contacts, further columns are notes."""
    labelled = [(row, CONTACTS.fullmatch(_label(row.cells[0]))) for row in table.rows]
    contacts = [(row, group_name(match[2])) for row, match in labelled if match]
    # One number beside such a label is a parameter or a remark, and no matrix.
    if max((_count(row.whole) for row, _ in contacts), default=0) < 2:
        return {}
    wanted = {names.folded(group) for _, group in contacts} - {"total"}

    def named(cells: Cells) -> set[str]:
        return wanted.intersection(names.folded(_name(cell)) for cell in cells)

    above = (row.whole for row in table.rows if row.number < contacts[0][0].number)
    header = max([table.header, *table.passed_over, *above], key=lambda cells: len(named(cells)))
    columns = {
        _name(cell): k
        for k, cell in enumerate(header)
        if named([cell])
        or (
            _name(cell)
            and not _SUMMARY.fullmatch(_label(cell))
            and not bound_headed(cell)
            and all(scalars.is_quantity(row.whole[k]) for row, _ in contacts)
        )
    }
    if not named(header):
        raise InvalidInput(
            "values has rows of contacts, but no header names those groups. Start with a row such "
            f"as name, {', '.join(group for _, group in contacts)[:80]}."
        )
    _refuse_another_order(table, columns)
    return columns


def _refuse_another_order(table: reader.Table, columns: Mapping[str, int]) -> None:
    """Rows below a second header could follow either one, so both must agree."""
    own = {names.folded(group): k for group, k in columns.items()}
    entries = {names.folded(_label(row.cells[0])) for row in table.rows}
    first, last = min(own.values()), max(own.values())
    for place, cells in table.lines:
        words = [names.folded(_name(cell)) for cell in cells]
        if [word for word in words if word in own][: len(own)] == [*own]:
            continue
        found = {k: word for k, word in enumerate(words) if word in own and first <= k <= last}
        if all(own[word] == k for k, word in found.items()):
            continue
        # Groups may be numbered, or named as values are, and then a row of values looks the same.
        if all(scalars.is_quantity(cells[k]) or word in entries for k, word in found.items()):
            label = " ".join(map(_label, cells[:first])).strip()
            is_heading = _HEADING.fullmatch(label) or not bare(label).isidentifier()
            if not is_heading or CONTACTS.search(label) or {*found.values()} != {*own}:
                continue
        raise InvalidInput(
            f"{place} has the groups in another order than the other header. Put the columns in "
            f"one order throughout: {', '.join(columns)[:80]}."
        )


def _label(cell: Any) -> str:
    return tidy(cell) if isinstance(cell, str) else ""


def _name(cell: Any) -> str:
    """Groups may be numbered."""
    is_number = isinstance(cell, int | float) and not is_blank(cell) and abs(cell) < 1e15
    return f"{cell:g}" if is_number else group_name(_label(cell))


def _count(cells: Cells) -> int:
    return sum(
        scalars.is_quantity(cell) or (isinstance(cell, str) and "*" in cell) for cell in cells
    )
