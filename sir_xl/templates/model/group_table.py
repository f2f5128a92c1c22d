"""The yellow cells for groups and their contacts, and the table of values that they make."""

from functools import partial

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


class GroupTable:
    def __init__(self, panel: Panel, bench: Workbench) -> None:
        panel.heading("Name the groups; give one person's contacts with each column's group")
        self._contacts = _contacts(panel, bench.has_example_words)
        self.names = [self._contacts.header(_FIRST + j) for j in range(GROUPS)]
        self._header = _under_groups(self._contacts, -1)
        self.count = COUNTA(self._header)
        panel.heading("Values that differ by group (check them if you move a value)")
        headings = [typed_copy(name) for name in self.names]
        examples = partial(first_model.multiples, bench.has_example_words, _EXAMPLE_FACTORS)
        self._own = values_with_columns(panel, bench.names, bench.numbers, headings, examples)

    def assemble(self, panel: Panel) -> tuple[Block, Formula]:
        """Writes the values as the functions take them. Also gives what is missing, if anything."""
        checks = panel.part(GROUPS + 2, 1).start_table(["first gap"], [GENERAL])
        table = panel.start_table(["name", *map(typed_copy, self.names)], [GENERAL])
        too_few = OR(_is_blank(self.names[0]), self.count <= 1)
        gap = IF(too_few, "Name at least two groups, from the left.", "")
        for source in (self._contacts, self._own):
            for k in range(source.room):
                label, typed = source.at(k, 0), _under_groups(source, k)
                is_shared = SUMPRODUCT(1 * _is_filled(typed)).equals(0)
                cells = [typed_copy(source.at(k, _FIRST + j)) for j in range(GROUPS)]
                given = SUMPRODUCT(_is_filled(typed) * _is_filled(self._header))
                is_sound = OR(_is_blank(label), given.equals(self.count))
                remedy = "."
                if source is self._own:
                    # A value in the first column alone holds for all, so a part of a row won't do.
                    cells[0] = IF(is_shared, typed_copy(source.at(k, 1)), cells[0])
                    is_sound, remedy = OR(is_sound, is_shared), ", or clear its row."
                named = zip(self.names, cells, strict=True)
                table.add(typed_copy(label), *(IF(_is_blank(n), "", cell) for n, cell in named))
                missing = joined("Fill in ", label, " for every group" + remedy)
                (gap,) = checks.add(IF(AND(_is_blank(gap), is_sound.equals(False)), missing, gap))
        table.block.is_typed_in = True
        return table.block, checks.block.at(-1, 0, fixed=True)


def _contacts(panel: Panel, has_example_words: Formula) -> Block:
    sheet, top, left = panel.sheet, panel.row, panel.left
    names = [*_STARTING_NAMES, *[None] * (GROUPS - len(_STARTING_NAMES))]
    block = Block(top, left, [["group", None, *names]], GROUPS)
    sheet.write(top, left, "group", styles.CELL | {"bold": True})
    style = styles.INPUT | {"num_format": styles.DECIMAL}
    for j, name in enumerate(names, _FIRST):
        sheet.write(top, left + j, name, styles.INPUT | {"bold": True, "num_format": "@"})
        group, row = block.header(j), top + len(block.rows)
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
    """Row -1 is the header."""
    top, left = table.top + 1 + row, table.left + _FIRST
    return Formula(xl_range_abs(top, left, top, left + GROUPS - 1), [table.rows[row + 1][_FIRST:]])


def _is_blank(cell: Formula) -> Formula:
    return joined(cell, "").equals("")


def _is_filled(cells: Formula) -> Formula:
    stored = [int(cell not in (None, "")) for cell in cells.value[0]]
    return Formula(f'({cells.text}<>"")', [stored])
