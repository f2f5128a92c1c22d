"""Finds the columns of values that hold each group's own numbers.

A model has groups if its values have a matrix of contacts, with a row for each group. The row that
names most of those groups is then the header of the groups' columns.
"""

import re
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from sir_xl.cells.tables import reader
from sir_xl.cells.tables.bound_columns import bound_headed
from sir_xl.cells.tables.reader import Cells, Row
from sir_xl.cells.values import scalars
from sir_xl.cells.values.kinds import is_blank, tidy
from sir_xl.solver.core.errors import InvalidInput
from sir_xl.solver.model import names
from sir_xl.solver.model.parse.groups import CONTACTS, group_name
from sir_xl.solver.model.parse.values import bare

# The header of a column that sums the groups up, and so is no group.
_SUMMARY = re.compile(
    r"(?i)(\w+ )?(totals?|sum|mean|average)\b.*|all( \w+)?|overall|everyone|σ|gesamt|summe"
)
# What may stand in the corner of a header, before the groups.
_CORNER = re.compile(r"(?i)(name|parameter|group|contact|matrix|with)s?")


def group_columns(table: reader.ParsedRange) -> dict[str, int]:
    """Returns each group with its column. Without rows of contacts, further columns are notes."""
    contact_rows = []
    groups = []
    for row in table.rows:
        if match := CONTACTS.fullmatch(_text(row.cells[0])):
            contact_rows.append(row)
            groups.append(group_name(match[2]))
    # One number beside such a label is a parameter or a remark, and no matrix.
    if all(_count_values(row.original) < 2 for row in contact_rows):
        return {}

    wanted = {names.folded(group) for group in groups} - {"total"}
    above = [row.original for row in table.rows if row.number < contact_rows[0].number]
    candidates = [table.header, *table.titles, *above]
    header = max(candidates, key=lambda cells: _count_named(cells, wanted))
    if _count_named(header, wanted) == 0:
        listed = ", ".join(groups)[:80]
        raise InvalidInput(
            "values has rows of contacts, but no header names those groups. Start with a row such "
            f"as name, {listed}."
        )
    columns = {}
    for column, cell in enumerate(header):
        if _folded(cell) in wanted or _heads_further_group(cell, column, contact_rows):
            columns[_group(cell)] = column
    _refuse_another_order(table, columns)
    return columns


def _heads_further_group(cell: Any, column: int, contact_rows: Sequence[Row]) -> bool:
    """Tells whether a column belongs to the matrix although no row of contacts has its name."""
    if not _group(cell) or _SUMMARY.fullmatch(_text(cell)) or bound_headed(cell):
        return False
    return all(scalars.is_quantity(row.original[column]) for row in contact_rows)


def _refuse_another_order(table: reader.ParsedRange, columns: Mapping[str, int]) -> None:
    """Refuses a second header with the groups in another order, as its rows could follow either."""
    column_of = {names.folded(group): column for group, column in columns.items()}
    value_names = {names.folded(_text(row.cells[0])) for row in table.rows}
    for place, cells in table.all_rows:
        if _heads_another_order(cells, column_of, value_names):
            listed = ", ".join(columns)[:80]
            raise InvalidInput(
                f"{place} has the groups in another order than the other header. Put the columns "
                f"in one order throughout: {listed}."
            )


def _heads_another_order(
    cells: Cells, column_of: Mapping[str, int], value_names: Collection[str]
) -> bool:
    """Tells whether the row is a header that has a group in another group's column."""
    words = [_folded(cell) for cell in cells]
    listed = [word for word in words if word in column_of]
    if listed[: len(column_of)] == list(column_of):
        return False
    first, last = min(column_of.values()), max(column_of.values())
    group_in = {k: word for k, word in enumerate(words) if word in column_of and first <= k <= last}
    if all(column_of[group] == column for column, group in group_in.items()):
        return False

    # Groups may be numbered, or named as values are, and then a row of values looks the same.
    could_be_values = all(
        scalars.is_quantity(cells[column]) or group in value_names
        for column, group in group_in.items()
    )
    if not could_be_values:
        return True
    label = " ".join(map(_text, cells[:first])).strip()
    is_corner = bool(_CORNER.fullmatch(label)) or not bare(label).isidentifier()
    has_every_group = set(group_in.values()) == set(column_of)
    return is_corner and has_every_group and not CONTACTS.search(label)


def _text(cell: Any) -> str:
    return tidy(cell) if isinstance(cell, str) else ""


def _group(cell: Any) -> str:
    """Returns the name of the group that the cell would head. Groups may be numbered."""
    is_number = isinstance(cell, int | float) and not is_blank(cell) and abs(cell) < 1e15
    return f"{cell:g}" if is_number else group_name(_text(cell))


def _folded(cell: Any) -> str:
    """Returns that name in the form in which names are compared."""
    return names.folded(_group(cell))


def _count_named(cells: Cells, groups: set[str]) -> int:
    """Counts the groups that a row names."""
    return len(groups.intersection(map(_folded, cells)))


def _count_values(cells: Cells) -> int:
    """Counts the cells that hold a number, or a formula such as 2*c."""
    return sum(
        scalars.is_quantity(cell) or (isinstance(cell, str) and "*" in cell) for cell in cells
    )
