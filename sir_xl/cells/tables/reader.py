"""Finds the title, header, orientation and rows of a table, however it is laid out.

Each kind of table is a Layout, which says what its columns are called and what its rows look like.
No row is dropped unread: only one that holds nothing of the kind is passed over.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import islice, product
from typing import Any, ClassVar, NamedTuple

from sir_xl.cells.values import ranges, scalars
from sir_xl.cells.values.kinds import is_blank, tidy
from sir_xl.solver.core.errors import InvalidInput

Cells = Sequence[Any]
# For each of a layout's columns, where it is in the range.
Order = Sequence[int | None]

NOTES = re.compile(
    r"notes?|comments?|remarks?|descriptions?|meanings?|explanation|units?|sources?|references?|"
    r"why|kommentar|bemerkung(en)?|notas?|remarques?"
)
TIME_WORDS = (
    r"t|times?|(days?|weeks?|months?|years?|hours?)( n\w*\.?| since .*)?|(\w+ )?dates?|when|"
    r"elapsed|"
    r"zeit|tag|datum|woche|jour|temps|semaine|día|fecha|semana"
)
# Enough rows, and columns, to judge an arrangement by.
_SAMPLE = 60
_LONGEST_HEADING = 200


class Row(NamedTuple):
    """`cells` are in the layout's order, and `whole` as they stand in the range."""

    number: int
    place: str
    cells: Cells
    whole: Cells


@dataclass
class Table:
    """`header` is the latest that was known by its words, and `header_number` where the first is.

    `passed_over` has the other rows above the first entry. `lines` has every row, entry or not,
    with its place.
    """

    order: Order
    rows: list[Row] = field(default_factory=list)
    header: Cells = ()
    header_number: int = 0
    passed_over: list[Cells] = field(default_factory=list)
    lines: list[tuple[str, Cells]] = field(default_factory=list)


class Layout:
    """`headings` has a pattern for each column's header; the first `required` must be there."""

    name: ClassVar[str]
    wanted: ClassVar[str]
    headings: ClassVar[Sequence[str]]
    required: ClassVar[int]
    most: ClassVar[int]
    # Without a header, what stands in the columns chooses among these. The first is the usual one.
    orders: ClassVar[Sequence[Order]]
    # A header is known by its words if they name this many columns.
    least_named: ClassVar[int] = 2
    orientable: ClassVar[bool] = True
    keeps_zeros: ClassVar[bool] = False

    def heads(self, column: int, cell: Any) -> bool:
        return bool(re.fullmatch(self.headings[column], heading_word(cell)))

    def fits(self, cells: Cells) -> bool:
        """Whether the cells make a sound row."""
        raise NotImplementedError

    def is_entry(self, cells: Cells) -> bool:
        """Whether the cells are surely a row. A long table may tell more quickly than by `fits`."""
        return self.fits(cells)

    def is_attempt(self, cells: Cells) -> bool:
        """Whether the cells are meant as a row, sound or not, and so are no title or header."""
        raise NotImplementedError


def read(layout: Layout, value: Any) -> Table:
    lines = ranges.filled_rows(layout.name, value, layout.wanted, layout.most, layout.keeps_zeros)
    if not lines:
        return Table(layout.orders[0])
    counted_by, order, score = "row", *_best_order(layout, lines)
    # Turned round, it has a row for each column, and must score twice as much unless it is thin.
    width = len(lines[0][1])
    is_narrow = width < layout.required
    could_win = width > 2 * score or is_narrow or len(lines) == layout.required
    if layout.orientable and len(lines) <= _SAMPLE and score < len(lines) and could_win:
        turned = list(zip(*ranges.without_blank_edges(ranges.grid(value)), strict=True))
        across = ranges.filled_rows(
            layout.name, turned, layout.wanted, len(turned), layout.keeps_zeros
        )
        turned_order, turned_score = _best_order(layout, across)
        if turned_score > 2 * score * (not is_narrow) or (
            turned_score > score and len(lines) == layout.required
        ):
            counted_by, order, lines = "column", turned_order, across
    if (width := len(lines[0][1])) < layout.required:
        raise InvalidInput(
            f"{layout.name} has {width} column(s). Select a table of {layout.wanted}."
        )
    return _sorted(layout, lines, order, counted_by)


def heading_word(cell: Any) -> str:
    """A header's words, without their case or a unit in brackets."""
    if not isinstance(cell, str):
        return ""
    return re.sub(r" ?[(\[].*|:$", "", tidy(cell[:_LONGEST_HEADING])).casefold().replace("_", " ")


def is_label(cell: Any) -> bool:
    return is_blank(cell) or scalars.is_heading(cell)


def _sorted(
    layout: Layout, lines: Sequence[tuple[int, Cells]], order: Order, counted_by: str
) -> Table:
    table, under_header = Table(order), False
    for k, (number, whole) in enumerate(lines):
        cells, place = _arranged(whole, table.order), f"{layout.name} {counted_by} {number}"
        table.lines.append((place, whole))
        if not layout.is_entry(cells):
            # Of two headers in a row, the second gives units.
            is_units = under_header and not layout.is_attempt(cells)
            headed = _headed_order(layout, whole, lines[k + 1 : k + _SAMPLE])
            if headed and not (is_units and _named(layout, whole) <= _named(layout, table.header)):
                table.order, table.header, under_header = headed, whole, True
                table.header_number = table.header_number or number
                continue
            filled = sum(not is_blank(cell) for cell in cells[: layout.required])
            # Among the rows, only a lone cell can be a heading.
            if not layout.is_attempt(cells) and (under_header or not table.rows or filled <= 1):
                table.passed_over += [whole] * (not table.rows)
                continue
        under_header = False
        table.rows.append(Row(number, place, cells, whole))
    return table


def _named(layout: Layout, whole: Cells) -> int:
    roles = range(len(layout.headings))
    return sum(any(layout.heads(role, cell) for cell in whole[:_SAMPLE]) for role in roles)


def _best_order(layout: Layout, lines: Sequence[tuple[int, Cells]]) -> tuple[Order, int]:
    """The usual order, unless a header or the contents clearly give another; and its sound rows."""
    sample = lines[:_SAMPLE]
    usual = _score(layout, sample, layout.orders[0])
    if usual == len(sample):
        return layout.orders[0], usual
    for k, (_, whole) in enumerate(sample):
        if layout.fits(_arranged(whole, layout.orders[0])):
            break
        if headed := _headed_order(layout, whole, sample[k + 1 :]):
            return headed, _score(layout, sample[k + 1 :], headed)
    if 2 * usual >= len(sample):  # no other order can do twice as well
        return layout.orders[0], usual
    margin = min(
        next(k for k, cell in enumerate(whole) if not is_blank(cell)) for _, whole in sample
    )
    shifted = [[None if k is None else k + margin for k in order] for order in layout.orders]
    best = max([*shifted, *layout.orders], key=lambda order: _score(layout, sample, order))
    score = _score(layout, sample, best)
    return (best, score) if score > 2 * usual else (layout.orders[0], usual)


def _headed_order(layout: Layout, whole: Cells, under: Sequence[tuple[int, Cells]]) -> Order | None:
    """The order that the row's words give, if they name enough columns."""
    has_number = any(map(scalars.is_quantity, whole[: layout.required]))
    if has_number or _named(layout, whole) < layout.least_named:
        return None
    words = dict(enumerate(map(heading_word, whole[:_SAMPLE])))
    named = [
        [k for k in words if layout.heads(role, whole[k])] for role in range(len(layout.headings))
    ]
    taken = {k for columns in named[layout.required :] for k in columns}
    unnamed: Order = [None]
    options = [columns or unnamed for columns in named]
    choices = islice(product(*options), _SAMPLE)
    orders = [_completed(choice, words, taken) for choice in choices]
    orders = [
        order for order in orders if len({*order[: layout.required]} - {None}) == layout.required
    ]
    return max(orders, key=lambda order: _score(layout, under, order), default=None)


def _completed(order: Order, words: Mapping[int, str], taken: set[int]) -> Order:
    """Columns that the header does not name take the places left, other than those of notes."""
    first = min(k for k in order if k is not None)
    spare = iter(
        k
        for k, word in words.items()
        if k not in order
        and k not in taken
        and not NOTES.fullmatch(word)
        and (k > first or order[0] is None)
    )
    return [next(spare, None) if k is None else k for k in order]


def _score(layout: Layout, lines: Sequence[tuple[int, Cells]], order: Order) -> int:
    return sum(layout.fits(_arranged(whole, order)) for _, whole in lines)


def _arranged(whole: Cells, order: Order) -> Cells:
    return [None if k is None or k >= len(whole) else whole[k] for k in order]
