"""Writes the yellow cells for groups and their contacts, and the table of values that they make."""

from functools import partial
from typing import NamedTuple

from xlsxwriter.utility import xl_range_abs

from sir_xl.templates.layout import inputs, styles
from sir_xl.templates.layout.block import Block
from sir_xl.templates.layout.copies import typed_copy, values_with_columns
from sir_xl.templates.layout.formulas import AND, COUNTA, IF, OR, SUMPRODUCT, Formula, joined
from sir_xl.templates.layout.panel import Panel
from sir_xl.templates.layout.styles import GENERAL
from sir_xl.templates.model import first_model
from sir_xl.templates.model.definition import Workbench

GROUPS = 6
# The typed tables have a name and the Model sheet's value before the groups' columns.
_FIRST = 2
_STARTING_NAMES = ("young", "old")
# Made up. The contacts' largest eigenvalue is 10, so a tenth of beta keeps the example's R0.
_EXAMPLE_CONTACTS = ((9, 3), (2, 4))
_EXAMPLE_FACTORS = {"S": (0.4, 0.6), "I": (0.4, 0.6), "beta": (0.1, 0.1)}


class _Row(NamedTuple):
    """A typed row. Unless it `is_sound`, the user is told to fill it in, in the words `request`."""

    label: Formula
    cells: list[Formula]
    is_sound: Formula
    request: str


class GroupTable:
    """Writes the two yellow tables: the groups with their contacts, and each group's values.

    `names` are the cells of the groups' names, and `count` says how many of them are filled in.
    """

    def __init__(self, panel: Panel, bench: Workbench) -> None:
        panel.heading("Name the groups; give one person's contacts with each column's group")
        self._contacts = _contacts(panel, bench.has_example_words)
        self.names = [self._contacts.header(_FIRST + j) for j in range(GROUPS)]
        self._header = _under_groups(self._contacts, -1)
        self.count = COUNTA(self._header)
        panel.heading("Values that differ by group (check them if you move a value)")
        headings = [typed_copy(name) for name in self.names]
        examples = partial(first_model.multiples, bench.has_example_words, _EXAMPLE_FACTORS)
        self._group_values = values_with_columns(
            panel, bench.names, bench.numbers, headings, examples
        )

    def assemble(self, panel: Panel) -> tuple[Block, Formula]:
        """Writes both tables as one, in the form that the functions take.

        Returns it, and a cell that asks for the first thing that is missing, or is empty.
        """
        checks = panel.part(GROUPS + 2, 1).start_table(["first gap"], [GENERAL])
        table = panel.start_table(["name", *map(typed_copy, self.names)], [GENERAL])
        too_few = OR(_is_blank(self.names[0]), self.count <= 1)
        gap = IF(too_few, "Name at least two groups, from the left.", "")
        rows = [self._full_row(self._contacts, k) for k in range(self._contacts.room)]
        rows += [self._values_row(k) for k in range(self._group_values.room)]
        for row in rows:
            table.add(typed_copy(row.label))
            for name, cell in zip(self.names, row.cells, strict=True):
                table.add(IF(_is_blank(name), "", cell))
            missing = joined("Fill in ", row.label, row.request)
            (gap,) = checks.add(IF(AND(_is_blank(gap), row.is_sound.equals(False)), missing, gap))
        table.block.is_typed_in = True
        return table.block, checks.block.at(-1, 0, fixed=True)

    def _values_row(self, k: int) -> _Row:
        """Reads a row of values. It may also be left blank, to share the Model sheet's value."""
        source = self._group_values
        row = self._full_row(source, k)
        is_shared = SUMPRODUCT(1 * _is_filled(_under_groups(source, k))).equals(0)
        # A value in the first column alone holds for all, so a part of a row won't do.
        first = IF(is_shared, typed_copy(source.at(k, 1)), row.cells[0])
        return _Row(
            row.label,
            [first, *row.cells[1:]],
            OR(row.is_sound, is_shared),
            " for every group, or clear its row.",
        )

    def _full_row(self, source: Block, k: int) -> _Row:
        """Reads a row that, if it has a label, needs a number for every group."""
        label = source.at(k, 0)
        cells = [typed_copy(source.at(k, _FIRST + j)) for j in range(GROUPS)]
        filled = SUMPRODUCT(_is_filled(_under_groups(source, k)) * _is_filled(self._header))
        is_sound = OR(_is_blank(label), filled.equals(self.count))
        return _Row(label, cells, is_sound, " for every group.")


def _contacts(panel: Panel, has_example_words: Formula) -> Block:
    """Writes the groups' names over the square table of their contacts."""
    sheet, top, left = panel.sheet, panel.row, panel.left
    names = [*_STARTING_NAMES, *[None] * (GROUPS - len(_STARTING_NAMES))]
    block = Block(top, left, [["group", None, *names]], GROUPS)
    sheet.write(top, left, "group", styles.CELL | {"bold": True})
    style = styles.INPUT | {"num_format": styles.DECIMAL}
    for j, name in enumerate(names, _FIRST):
        sheet.write(top, left + j, name, styles.INPUT | {"bold": True, "num_format": "@"})
        group = block.header(j)
        row = top + len(block.rows)
        label = IF(_is_blank(group), "", joined("contacts of ", group))
        block.rows.append([sheet.write(row, left, label, styles.CELL), *[None] * (1 + GROUPS)])
        sheet.validate(top + 1, left + j, inputs.RATE, GROUPS)
        for k in range(1, GROUPS + 1):
            sheet.write(top + k, left + j, None, style)
    for k, contacts in enumerate(_EXAMPLE_CONTACTS, 1):
        for j, number in enumerate(contacts, _FIRST):
            example = IF(has_example_words.equals(1), number, "")
            block.rows[k][j] = sheet.write(top + k, left + j, example, style)
    panel.row += 1 + GROUPS
    return block


def _under_groups(table: Block, row: int) -> Formula:
    """Returns the part of a row that is in the groups' columns. Row -1 is the header."""
    top, left = table.top + 1 + row, table.left + _FIRST
    return Formula(xl_range_abs(top, left, top, left + GROUPS - 1), [table.rows[row + 1][_FIRST:]])


def _is_blank(cell: Formula) -> Formula:
    return joined(cell, "").equals("")


def _is_filled(cells: Formula) -> Formula:
    stored = [int(cell not in (None, "")) for cell in cells.value[0]]
    return Formula(f'({cells.text}<>"")', [stored])
