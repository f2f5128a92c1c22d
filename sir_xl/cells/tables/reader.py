"""Finds the title, header, orientation and rows of a table, however it is laid out.

Each kind of table is a Layout, which says what its columns are called and what its rows look like.
`read` then takes three steps:

1. It finds the order of the columns, from a header or else from what stands in them. The score of
   an order is the number of rows that are sound when they are read in that order.
2. It turns the table round if that scores clearly more.
3. It goes down the rows, and sorts them into headers, titles and the body.

No row is dropped unread: only one that holds nothing of the kind is passed over. A row with a
mistake in it stays in the body, so that the caller can say what is wrong.
"""

import re
from collections.abc import Sequence
from itertools import islice, product
from typing import Any, ClassVar, NamedTuple

from sir_xl.cells.values import ranges, scalars
from sir_xl.cells.values.kinds import is_blank, tidy
from sir_xl.cells.values.ranges import NumberedRow
from sir_xl.solver.core.errors import InvalidInput

Cells = Sequence[Any]
# For each of a layout's columns, where it is in the range, or None if it is not there.
Order = Sequence[int | None]

# These match the `heading_word` over a column of notes, and over one of times.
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
# An unusual arrangement is believed if it scores more than this many times the usual one.
_CLEAR_LEAD = 2
# Only the start of a cell is matched, so that a long text cannot slow the patterns down.
_LONGEST_HEADING = 200


class Row(NamedTuple):
    """One row of a table's body, which is a column of the range if the table lies across.

    `cells` are in the layout's order, and `original` as they stand in the range. `place` is what a
    message calls the row, such as "values row 3".
    """

    number: int
    place: str
    cells: Cells
    original: Cells


class ParsedRange(NamedTuple):
    """What `read` found in a range.

    `rows` is the body. `header` is the latest row that was known as a header by its words, and
    `order` the order that it gave. `header_number` is where the first such row is, or 0 if there
    is none. `titles` has the other rows above the body. `all_rows` has every row that is not
    blank, with its place.
    """

    order: Order
    rows: Sequence[Row] = ()
    header: Cells = ()
    header_number: int = 0
    titles: Sequence[Cells] = ()
    all_rows: Sequence[tuple[str, Cells]] = ()


class Layout:
    """Describes one kind of table. Its methods are given a row's cells in the layout's order."""

    # The argument's name, and its columns in words, for messages.
    name: ClassVar[str]
    wanted: ClassVar[str]
    # A pattern for each column's header. The first `required` columns must be there.
    headings: ClassVar[Sequence[str]]
    required: ClassVar[int]
    most_rows: ClassVar[int]
    # Without a header, what stands in the columns chooses among these. The first is the usual one.
    orders: ClassVar[Sequence[Order]]
    # A header is known by its words if they name this many columns.
    least_named: ClassVar[int] = 2
    may_lie_across: ClassVar[bool] = True
    # Whether a row of zeros is data, and not a blank row that the host passed as zeros.
    keeps_zeros: ClassVar[bool] = False

    def heads(self, column: int, cell: Any) -> bool:
        """Tells whether the cell is a header for the layout's `column`."""
        return bool(re.fullmatch(self.headings[column], heading_word(cell)))

    def is_sound(self, cells: Cells) -> bool:
        """Tells whether the cells make a row with the right kind of thing in each column."""
        raise NotImplementedError

    def is_surely_body(self, cells: Cells) -> bool:
        """Tells whether the cells are surely no header. A long table may have a quicker test."""
        return self.is_sound(cells)

    def is_attempt(self, cells: Cells) -> bool:
        """Tells whether the cells are meant as a row, sound or not, and so are no title."""
        raise NotImplementedError


def read(layout: Layout, value: Any) -> ParsedRange:
    """Reads an argument as a table of the given layout."""
    rows = ranges.filled_rows(
        layout.name, value, layout.wanted, layout.most_rows, layout.keeps_zeros
    )
    if not rows:
        return ParsedRange(layout.orders[0])
    counted_by = "row"
    order, score = _best_order(layout, rows)
    score_to_beat = _score_to_turn(layout, rows, score)
    if score_to_beat is not None:
        columns = _filled_columns(layout, value)
        turned_order, turned_score = _best_order(layout, columns)
        if turned_score > score_to_beat:
            counted_by = "column"
            rows, order = columns, turned_order
    width = _width(rows)
    if width < layout.required:
        raise InvalidInput(
            f"{layout.name} has {width} column(s). Select a table of {layout.wanted}."
        )
    return _classify_rows(layout, rows, order, counted_by)


def heading_word(cell: Any) -> str:
    """Returns a header's words in lower case, without a unit in brackets or a final colon."""
    if not isinstance(cell, str):
        return ""
    words = re.sub(r" ?[(\[].*|:$", "", tidy(cell[:_LONGEST_HEADING]))
    return words.casefold().replace("_", " ")


def is_label(cell: Any) -> bool:
    """Tells whether the cell could be part of a title or a header: it is words, or blank."""
    return is_blank(cell) or scalars.is_heading(cell)


# The order of the columns


def _best_order(layout: Layout, rows: Sequence[NumberedRow]) -> tuple[Order, int]:
    """Returns the usual order, unless a header or the contents clearly give another; and its score.

    Only a header above the first sound row counts here.
    """
    sample = rows[:_SAMPLE]
    usual = layout.orders[0]
    usual_score = _score(layout, sample, usual)
    if usual_score == len(sample):
        return usual, usual_score

    for index, (_, original) in enumerate(sample):
        if layout.is_sound(_arranged(original, usual)):
            break
        below = sample[index + 1 :]
        headed = _order_from_header(layout, original, below)
        if headed is not None:
            return headed, _score(layout, below, headed)

    score_to_beat = _CLEAR_LEAD * usual_score
    if score_to_beat >= len(sample):  # no order can do that
        return usual, usual_score
    margin = min(_leading_blanks(original) for _, original in sample)
    candidates = [_shifted(order, margin) for order in layout.orders] + list(layout.orders)
    best = max(candidates, key=lambda order: _score(layout, sample, order))
    best_score = _score(layout, sample, best)
    if best_score > score_to_beat:
        return best, best_score
    return usual, usual_score


def _order_from_header(layout: Layout, header: Cells, below: Sequence[NumberedRow]) -> Order | None:
    """Returns the order that a row's words give, or None if they name too few columns.

    Where several cells could head the same column, the rows `below` decide.
    """
    if any(map(scalars.is_quantity, header[: layout.required])):
        return None
    if _count_named(layout, header) < layout.least_named:
        return None
    header = header[:_SAMPLE]

    # For each of the layout's columns, the positions whose words could head it.
    options: list[Order] = []
    optional: set[int] = set()
    for column in range(len(layout.headings)):
        positions = [k for k, cell in enumerate(header) if layout.heads(column, cell)]
        options.append(positions if positions else [None])
        if column >= layout.required:
            optional.update(positions)
    # A column that the header does not name may be in any of these positions.
    free = [
        position
        for position, cell in enumerate(header)
        if position not in optional and not NOTES.fullmatch(heading_word(cell))
    ]

    orders = []
    for partial in islice(product(*options), _SAMPLE):
        order = _completed(partial, free)
        required = order[: layout.required]
        if None not in required and len(set(required)) == layout.required:
            orders.append(order)
    return max(orders, key=lambda order: _score(layout, below, order), default=None)


def _completed(partial: Order, free: Sequence[int]) -> Order:
    """Gives the columns that have no position the `free` ones that are left, from left to right."""
    spare = [position for position in free if position not in partial]
    if partial[0] is not None:
        # The table has begun by its first named column, so anything before that is a margin.
        leftmost = min(position for position in partial if position is not None)
        spare = [position for position in spare if position > leftmost]
    order = []
    for position in partial:
        if position is None and spare:
            position = spare.pop(0)
        order.append(position)
    return order


def _count_named(layout: Layout, header: Cells) -> int:
    """Counts the layout's columns for which the row has a header."""
    count = 0
    for column in range(len(layout.headings)):
        if any(layout.heads(column, cell) for cell in header[:_SAMPLE]):
            count += 1
    return count


def _score(layout: Layout, rows: Sequence[NumberedRow], order: Order) -> int:
    """Counts the rows that are sound in this order."""
    return sum(layout.is_sound(_arranged(original, order)) for _, original in rows)


def _arranged(original: Cells, order: Order) -> Cells:
    """Returns a row's cells in the layout's order, with None for a column that is not there."""
    return [None if k is None or k >= len(original) else original[k] for k in order]


def _shifted(order: Order, margin: int) -> Order:
    return [None if position is None else position + margin for position in order]


def _leading_blanks(cells: Cells) -> int:
    return next(position for position, cell in enumerate(cells) if not is_blank(cell))


# The orientation


def _score_to_turn(layout: Layout, rows: Sequence[NumberedRow], score: int) -> int | None:
    """Returns the score that the table must beat when it is turned round, or None not to try."""
    if not layout.may_lie_across or len(rows) > _SAMPLE or score == len(rows):
        return None
    width = _width(rows)
    if width < layout.required:  # it cannot be read as it stands
        return 0
    if len(rows) == layout.required:  # it has just the shape of a table that lies across
        return score
    # Turned round, it has a row for each column, so it cannot score more than its width.
    if width > _CLEAR_LEAD * score:
        return _CLEAR_LEAD * score
    return None


def _filled_columns(layout: Layout, value: Any) -> list[NumberedRow]:
    """Returns the rows of the table when it is turned round."""
    cells = ranges.without_blank_edges(ranges.grid(value))
    columns = list(zip(*cells, strict=True))
    return ranges.filled_rows(layout.name, columns, layout.wanted, len(columns), layout.keeps_zeros)


def _width(rows: Sequence[NumberedRow]) -> int:
    _, cells = rows[0]
    return len(cells)


# Headers, titles and the body


def _classify_rows(
    layout: Layout, rows: Sequence[NumberedRow], order: Order, counted_by: str
) -> ParsedRange:
    """Sorts the rows into headers, titles and the body. Each header orders the rows below it."""
    body: list[Row] = []
    titles: list[Cells] = []
    all_rows: list[tuple[str, Cells]] = []
    header: Cells = ()
    header_number = 0
    is_under_header = False  # whether no row of the body has come since the last header
    for index, (number, original) in enumerate(rows):
        cells = _arranged(original, order)
        place = f"{layout.name} {counted_by} {number}"
        all_rows.append((place, original))
        if not layout.is_surely_body(cells):
            headed = _order_from_header(layout, original, rows[index + 1 : index + _SAMPLE])
            # Of two headers in a row, the second only gives units, unless it names more columns.
            gives_units = (
                is_under_header
                and not layout.is_attempt(cells)
                and _count_named(layout, original) <= _count_named(layout, header)
            )
            if headed is not None and not gives_units:
                order, header = headed, original
                header_number = header_number or number
                is_under_header = True
                continue
            if not layout.is_attempt(cells):
                if not body:
                    titles.append(original)
                    continue
                # Within the body, only a lone cell can be the heading of a section.
                filled = sum(not is_blank(cell) for cell in cells[: layout.required])
                if is_under_header or filled <= 1:
                    continue
        is_under_header = False
        body.append(Row(number, place, cells, original))
    return ParsedRange(order, body, header, header_number, titles, all_rows)
