"""Gives each compartment the colour that it has in the course, whatever its place in a model.

A series' colour cannot follow a cell. So a chart has one series for each colour, and formulas hand
each series the column that should have that colour.
"""

from sir_xl.templates.layout.block import Block
from sir_xl.templates.layout.charts import Curve, Stroke
from sir_xl.templates.layout.formulas import (
    AND,
    EXACT,
    IF,
    IFERROR,
    INDEX,
    MATCH,
    Formula,
    constant,
    joined,
)
from sir_xl.templates.layout.panel import GrowingTable, Panel
from sir_xl.templates.layout.styles import GENERAL
from sir_xl.templates.layout.working import column_with_gaps

_COLOURS = ("S", "E", "I", "R", "T", "I_res", "Cases", "guide")
_STROKES: tuple[Stroke, ...] = ("solid", "dash")
_SERIES = [(colour, stroke) for stroke in _STROKES for colour in _COLOURS]
MOST_CURVES = len(_SERIES)
# The series that other names take, in turn. Those of S, E, I and R come last, so as not to mislead.
_SPARE_FIRST = (4, 5, 7, 6, 1, 12, 13, 15, 14, 9, 8, 10, 11, 3, 0, 2)
# The rows of the working that `_add_claims` writes.
_RESERVED_ROW, _WAITING_ROW = 0, 1


def curves_by_name(working: Panel, solved: Block, chosen: Block) -> list[Curve]:
    """Returns the curves of a table whose columns the user's model decides.

    They are for `live_chart` with a key. `solved` has the times, then room for MOST_CURVES columns.
    `chosen` is a row of as many cells, with 1 for each column to draw. `working` needs MOST_CURVES
    columns, and nothing under it.
    """
    table = working.start_table([f"{k + 1}" for k in range(MOST_CURVES)], [GENERAL])
    _add_claims(table, solved, chosen)
    sources = _add_sources(table)
    room = Block(solved.top, solved.left + 1, _padded(solved), solved.room)
    headers = room.across(-1, MOST_CURVES)
    names = []
    for source in sources:
        names += table.add(IF(source > 0, joined(INDEX(headers, 1, source), ""), " "))

    curves = []
    for series, (colour, stroke) in enumerate(_SERIES):
        copy = _column_of(room, sources[series])
        column = column_with_gaps(working.part(series, 1), "curve", copy)
        curves.append(Curve(names[series], solved[0], column, colour, stroke))
    working.row += solved.room + 1
    return curves


def _add_claims(table: GrowingTable, solved: Block, chosen: Block) -> None:
    """Adds two rows, each with a cell for every column of `solved`.

    The first has the series that the column's name reserves, counted from 1, or else 0. The second
    counts the columns so far that are drawn and have reserved none, and so wait for a free one.
    """
    is_drawn = [chosen.at(0, k).equals(1) for k in range(MOST_CURVES)]
    reserved = []
    for k in range(MOST_CURVES):
        name = joined(solved.header(k + 1), "")
        reserved += table.add(IF(is_drawn[k], _own_series(name), 0))
    waiting = constant(0)
    for k in range(MOST_CURVES):
        (waiting,) = table.add(waiting + IF(AND(is_drawn[k], reserved[k].equals(0)), 1, 0))


def _add_sources(table: GrowingTable) -> list[Formula]:
    """Adds three rows under the claims, and returns the last: each series' column, or else 0.

    A series goes to the column that reserved it. The nth free series goes to the nth that waits.
    """
    # For each series, spare ones first: the column that reserved it, and how many so far are free.
    owners = []
    for series in _SPARE_FIRST:
        owners += table.add(_position(series + 1, table.block, _RESERVED_ROW))
    free = constant(0)
    turns = []
    for owner in owners:
        (free,) = table.add(free + IF(owner.equals(0), 1, 0))
        turns.append(free)

    # This row is in the order of the key.
    sources = []
    for series in range(MOST_CURVES):
        k = _SPARE_FIRST.index(series)
        next_waiting = _position(turns[k], table.block, _WAITING_ROW)
        sources += table.add(IF(owners[k] > 0, owners[k], next_waiting))
    return sources


def _own_series(name: Formula) -> Formula:
    """Returns the series that a name reserves, or 0. It uses EXACT, as i and I are two names."""
    series = constant(0)
    for number, colour in enumerate(_COLOURS[:-1], 1):
        series = IF(EXACT(name, colour), number, series)
    return series


def _position(wanted: int | Formula, table: Block, row: int) -> Formula:
    """Returns where `wanted` first stands in a row of the table, counted from 1, or else 0."""
    position = IFERROR(MATCH(wanted, table.across(row, MOST_CURVES), 0), 0)
    return Formula(position.text, position.value or 0)


def _padded(solved: Block) -> list[list[object]]:
    """Returns the rows without their times, each as wide as the room."""
    return [[*row[1:], *[None] * MOST_CURVES][:MOST_CURVES] for row in solved.rows]


def _column_of(room: Block, position: Formula) -> Formula:
    """Returns an array formula for one column of a table, all #N/A if `position` is 0."""
    cells = room.cells()
    stored = [[row[position.value - 1] if position.value else None] for row in cells.value]
    return Formula(f"IF({position.text}>0,INDEX({cells.text},0,{position.text}),NA())", stored)
