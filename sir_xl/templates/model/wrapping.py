"""Breaks long results into lines, each with a row of its own.

A cell that wraps will not do: a row does not grow when a formula's text gets longer.
"""

from collections.abc import Sequence
from typing import NamedTuple

from sir_xl.templates.layout import styles
from sir_xl.templates.layout.copies import text_copy
from sir_xl.templates.layout.formulas import IF, INDEX, LEFT, Formula, applied, constant
from sir_xl.templates.layout.panel import Panel
from sir_xl.templates.layout.styles import GENERAL

_STEPS = ("entry", "still to show", "line", "left over")
COLUMNS = 1 + len(_STEPS)


class Line(NamedTuple):
    """One line of a text.

    `entry` says which of the texts the line belongs to, counted from 1.
    """

    entry: Formula
    text: Formula
    is_first: Formula
    is_last: Formula


def lines(working: Panel, texts: Sequence[Formula], width: int) -> list[Line]:
    """Breaks the texts at spaces into lines of at most `width` characters.

    There is room for as many lines as there are texts. Each row of the working takes a line from
    what the row above left over, or else starts the next text.
    """
    unseen = {"num_format": styles.UNSEEN}
    entries = working.part(0, 1).table(
        ["text"], [styles.UNSEEN], [[text] for text in texts], unseen
    )
    table = working.part(1, len(_STEPS)).start_table(_STEPS, [GENERAL, styles.UNSEEN], {})
    entry = constant(0)
    left_over = constant("")
    result = []
    for _ in texts:
        is_first = left_over.equals("")
        (entry,) = table.add(entry + IF(is_first, 1, 0))
        (rest,) = table.add(IF(is_first, text_copy(INDEX(entries.cells(), entry)), left_over))
        (line,) = table.add(_first_line(rest, width))
        after = f"MID({rest.text},LEN({line.text})+1,LEN({rest.text}))"
        (left_over,) = table.add(Formula(after, rest.value[len(line.value) :]))
        result.append(Line(entry, line, is_first, left_over.equals("")))
    return result


def _first_line(text: Formula, width: int) -> Formula:
    """Cuts at the last space that fits, or at the width if that space is in the first half."""
    start = LEFT(text, width).text
    spaces = f'LEN({start})-LEN(SUBSTITUTE({start}," ",""))'
    # The last space is made a bar, which FIND can then look for.
    position = f'IFERROR(FIND("|",SUBSTITUTE({start}," ","|",{spaces})),0)'
    last_space = Formula(position, text.value[:width].rfind(" ") + 1)
    broken = LEFT(text, IF(last_space > width // 2, last_space, width))
    return IF(applied("LEN", len, text) <= width, text, broken)
