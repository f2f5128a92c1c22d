"""Equations: a line to a cell, the two sides in two columns, or the lines in one cell."""

import re
from itertools import dropwhile, takewhile
from typing import Any

from sir_xl.cells.tables import reader
from sir_xl.cells.tables.reader import Cells
from sir_xl.cells.values import ranges, scalars
from sir_xl.cells.values.kinds import error_value, is_blank, is_zero, shown, tidy
from sir_xl.cells.values.ranges import Grid
from sir_xl.solver.core.errors import InvalidInput
from sir_xl.solver.core.limits import MAX_LINES
from sir_xl.solver.expression.lexer import NAME
from sir_xl.solver.model.explanation import CHANGE, REMARKS
from sir_xl.solver.model.inputs import Line
from sir_xl.solver.model.parse import notation
from sir_xl.solver.model.parse.statement import LONGEST_LEFT, defined_by, derivative_of, sides

_SIGNS = ("=", "<-", "←", ":=")
_LEFT = r"items?|variables?|left( side)?|lhs|derivatives?|names?|compartments?|states?|symbols?"
_RIGHT = (
    r"readings?|equations?|right( side)?|rhs|formulas?|expressions?|rates?( of change)?|values?"
)
_TERM = re.compile(r" *[-−+](?:[\w(]| +(?:\S+$|.*[*/]))")
# An equation may come after a label or two, such as "Susceptible" or "(1)".
_MOST_LABELS = 2


def holds_equations(table: Any) -> bool:
    """A derivative further right than a flow's "to" is a note on that flow."""
    whole = [cells for _, cells in ranges.filled_rows("model", table, "flows", MAX_LINES)]
    if whole and len(whole[0]) == 1:
        return True
    rows = list(map(_filled, whole))
    return any(
        _opens_derivative(row[k:]) for row in rows for k in range(min(len(row), _MOST_LABELS))
    )


def lines(table: Any, with_changes: bool) -> list[Line]:
    grid, counted_by = ranges.without_blank_edges(ranges.grid(table)), "row"
    if _lies_across(grid):
        grid, counted_by = list(zip(*grid, strict=True)), "column"
    found = []
    for number, whole in ranges.filled_rows("model", grid, "equations", MAX_LINES):
        place, cells = f"model {counted_by} {number}", _filled(whole)
        if cells[0] == CHANGE and " becomes " in str(cells[-1]):  # from SIR_EXPLAIN
            if not with_changes:
                raise InvalidInput(f"{place} is a change. Give it in changes, or delete the row.")
        elif cells[0] not in REMARKS and not _is_header(cells):
            text, others = _text(cells, place)
            beside = tuple(tidy(cell) for cell in others if isinstance(cell, str))
            for k, line in enumerate(text.splitlines(), 1):
                where = f"model line {k}" if ranges.is_single(grid) else place
                found.append(Line(tidy(line), where, beside if k == 1 else ()))
    return found


def _filled(cells: Cells) -> list[Any]:
    return list(dropwhile(is_zero, (cell for cell in cells if not is_blank(cell))))


def _plain(cell: str) -> str:
    """Enough of the cell's start to tell what its left side is."""
    left, sign, right = tidy(cell).partition("=")
    text = notation.plain_label(left)
    if not text.isascii() or re.search(r"[*^.]", text):
        marked = re.findall(r"(?<=d)\w+\*(?=/)|(?<!\w)\w+(?:\.\w+)+", text[:LONGEST_LEFT])
        text = notation.Declared(marked).spelled(text, primes=False)
    return f"{text}{sign}{right}"


def _opens_derivative(cells: Cells) -> bool:
    """dS could also be a compartment in a flow, but then a single word would follow it."""
    for text in map(_plain, cells[0].splitlines()[:MAX_LINES] if isinstance(cells[0], str) else ()):
        left, right = sides(text) or (text, None)
        if derivative_of(left):
            return True
        if re.fullmatch(rf"d{NAME}", left) and (
            right is not None or _starts_with_formula(cells[1:])
        ):
            return right is not None or left[1].isupper()
    return False


def _starts_with_formula(cells: Cells) -> bool:
    return (
        bool(cells) and isinstance(cells[0], str) and bool(re.match(r" *(=|<-|[-−+].)", cells[0]))
    )


def _opens_statement(cells: Cells) -> bool:
    both = sides(_plain(cells[0])) if isinstance(cells[0], str) else None
    return _opens_derivative(cells) or bool(both and defined_by(both[0]))


def _lies_across(grid: Grid) -> bool:
    def count(cells: Cells) -> int:
        return sum(_opens_derivative([cell]) for cell in cells[:MAX_LINES])

    return count(grid[0]) > max(1, count([row[0] for row in grid]))


def _is_header(cells: Cells) -> bool:
    words = [reader.heading_word(cell) for cell in cells[:2]]
    named = all(re.fullmatch(f"{_LEFT}|{_RIGHT}|{reader.NOTES.pattern}", word) for word in words)
    return named and any(re.fullmatch(_RIGHT, word) for word in words)


def _text(cells: Cells, place: str) -> tuple[str, Cells]:
    """The row as one line, and the cells that are left over, which should be notes."""
    starts = range(min(len(cells), _MOST_LABELS + 1))
    start = next((k for k in starts if _opens_statement(cells[k:])), 0)
    left, *rest = cells[start:]
    rest = [cell for cell in rest if not (isinstance(cell, str) and tidy(cell) in _SIGNS)]
    if (
        isinstance(left, str)
        and not (error_value(left) or tidy(left).endswith(_SIGNS))
        and (sides(left) or "#" in left)
    ):
        return _carried_on(left, rest)
    for cell in filter(error_value, [left, *rest[:1]]):
        raise InvalidInput(
            f"{place} is {shown(cell)}. An equation is text, not a formula: where it starts "
            "with - or =, type an apostrophe first."
        )
    if not isinstance(left, str):
        raise scalars.refusal(place, left, "an equation such as dI/dt = -gamma*I")
    name = tidy(left).rstrip(" =<-←:")
    if not (rest and (derivative_of(_plain(name)) or defined_by(notation.name_in(_plain(name))))):
        return " ".join([left, *map(str, rest[:1])]), rest[1:]
    if isinstance(rest[0], str) and not scalars.is_number_text(rest[0]):
        return _carried_on(f"{name} = {tidy(rest[0]).removeprefix('=')}", rest[1:])
    number = scalars.number(f"the right side in {place}", rest[0])
    return _carried_on(f"{name} = {number!r}", rest[1:])


def _carried_on(text: str, cells: Cells) -> tuple[str, Cells]:
    """A cell that starts with a sign carries the equation on."""
    terms = list(takewhile(lambda cell: isinstance(cell, str) and _TERM.match(cell), cells))
    return " ".join([text, *terms]), cells[len(terms) :]
