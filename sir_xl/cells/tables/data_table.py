"""Reads data as people keep them: one table with a header, or a range of times and one of counts.

`table_series` reads the first form, and `paired_series` the second.
"""

import re
from collections.abc import Sequence
from itertools import zip_longest
from typing import Any

from sir_xl.cells.tables import count_column, reader, repeated_times, time_column
from sir_xl.cells.tables.count_column import is_gap
from sir_xl.cells.tables.known_names import KnownNames
from sir_xl.cells.tables.reader import Cells, Row
from sir_xl.cells.values import ranges, scalars
from sir_xl.cells.values.kinds import is_blank, is_zero, shown, tidy
from sir_xl.solver import InvalidInput, Series
from sir_xl.solver.core.limits import MAX_OBSERVATIONS

_SUM = re.compile(r"(grand )?totals?|sum|summe|gesamt")
_LIST_REMEDY = "If each row is one case, give the times alone to SIR_COUNTS, and use its result."
# The two columns of the layout.
_TIME, _COUNT = 0, 1


class _DataLayout(reader.Layout):
    """A time and the first series. Any other series are found later, by their headers."""

    name = "data"
    wanted = "time, then observed values"
    headings = (reader.TIME_WORDS, "")  # `heads` knows a series by the model's names
    required = 2
    most_rows = 10 * MAX_OBSERVATIONS
    orders = ((0, 1),)
    least_named = 1
    keeps_zeros = True

    def __init__(self, known: KnownNames) -> None:
        self.known = known

    def heads(self, column: int, cell: Any) -> bool:
        if column == _TIME:  # T may be a compartment
            return super().heads(column, cell) and not self.known.has_exactly(cell)
        if not isinstance(cell, str):
            return False
        counted = re.sub(r"(?i)\bnew[ _]", "", tidy(cell))
        return bool(counted) and (self.known.has(counted) or self.known.in_formula(counted))

    def is_sound(self, cells: Cells) -> bool:
        return time_column.is_time(cells[_TIME]) and scalars.is_quantity(cells[_COUNT])

    def is_surely_body(self, cells: Cells) -> bool:
        return type(cells[_COUNT]) is float or self.is_sound(cells)

    def is_attempt(self, cells: Cells) -> bool:
        time, count = cells
        has_time = not reader.is_label(time) or time_column.is_time(time)
        return has_time or not (reader.is_label(count) or is_gap(count))


class _PairLayout(_DataLayout):
    """Two ranges set side by side, so the order of the columns is not in doubt."""

    name = "times"
    least_named = 3  # more than it has, so that no header can reorder them
    may_lie_across = False


def table_series(data: Any, known: KnownNames) -> list[Series]:
    """Reads the argument `data`, and returns a series for each of its columns of counts."""
    _refuse_lone_times(data)
    layout = _DataLayout(known)
    table = _read(layout, data)
    header = table.header or max(table.titles, key=_filled_count, default=())
    if not header and not table.rows:
        return []

    time_position = table.order[_TIME] or 0
    labels = dict(enumerate(header or [None] * len(table.rows[0].original)))
    del labels[time_position]
    counted = [k for k, label in labels.items() if _is_series(layout, label, k, table.rows)]
    if len(table.rows) > 1 and not counted:
        raise InvalidInput(f"data has no column of counts. {_LIST_REMEDY}")

    used = (time_position, *counted)
    rows = [row for row in table.rows if not all(is_gap(row.original[k]) for k in used)]
    if not header and not rows:
        return []
    times = _times(
        [row.original[time_position] for row in rows],
        [f"the time in {row.place}" for row in rows],
        header[time_position : time_position + 1],
    )
    # Any other column may show that two rows with the same time are not repeats.
    for position, label in labels.items():
        if position in counted or _heads_notes(label):
            continue
        if layout.heads(_TIME, label):
            repeated_times.refuse_second_clock(rows, times, position, label)
        for count_position in counted:
            repeated_times.refuse_groups(rows, times, count_position, position, label)
    return [_column_series(header, rows, times, position) for position in counted]


def paired_series(times: Any, counts: Any, name: str) -> tuple[Series, list[Any]]:
    """Reads two ranges that pair up cell by cell. `name` is the argument that holds the counts.

    Returns the series, which observes "I", and the labels above the counts.
    """
    time_range = ranges.vector("times", times)
    count_range = ranges.vector(name, counts)
    _refuse_too_short("times", time_range)
    _refuse_too_short(name, count_range, advice_if_blank=f" {_LIST_REMEDY}")

    time_offset = _header_offset(time_range, count_range)
    count_offset = _header_offset(count_range, time_range)
    pairs = list(zip_longest(time_range.cells[time_offset:], count_range.cells[count_offset:]))
    # The ranges may differ in length, as long as only blanks are left over.
    if len(pairs) > min(time_range.size - time_offset, count_range.size - count_offset):
        raise InvalidInput(
            f"{name} has {count_range.size:,} cells and times has {time_range.size:,}. "
            "Select ranges of the same length."
        )

    table = _read(_PairLayout(KnownNames(())), pairs)
    rows = [
        row for row in table.rows if not (is_gap(row.cells[_COUNT]) and is_gap(row.cells[_TIME]))
    ]
    time_cells = [row.cells[_TIME] for row in rows]
    count_cells = [row.cells[_COUNT] for row in rows]
    time_places = ranges.Places(
        f"times {time_range.counted_by}", [row.number + time_offset for row in rows]
    )
    count_places = ranges.Places(
        f"{name} {count_range.counted_by}", [row.number + count_offset for row in rows]
    )
    if len(rows) > 2 and all(map(_is_header, count_cells)):
        raise InvalidInput(
            f"{count_places[0]} is {shown(count_cells[0])}, and no row holds a count. "
            f"{_LIST_REMEDY}"
        )

    time_labels = [*time_range.cells[:time_offset], *(title[_TIME] for title in table.titles)]
    count_labels = [*count_range.cells[:count_offset], *(title[_COUNT] for title in table.titles)]
    series = _series("I", _times(time_cells, time_places, time_labels), count_cells, count_places)
    return series, count_labels


def _read(layout: _DataLayout, value: Any) -> reader.ParsedRange:
    """Reads the table, and takes out of its body a last row of sums and any titles left in it.

    A title that holds a number, such as "Influenza", 1978, looks like an attempt at a row, and so
    does a header below it. Everything down to that header is left out.
    """
    table = reader.read(layout, value)
    rows = table.rows
    first_sound = next((k for k, row in enumerate(rows) if layout.is_sound(row.cells)), 0)
    titles = list(table.titles)
    start = 0
    for index, row in enumerate(rows[:first_sound]):
        if all(map(reader.is_label, row.cells)):
            titles.append(row.original)
            start = index + 1
    body = [
        row
        for row in rows[start:]
        if row.number > table.header_number or layout.is_sound(row.cells)
    ]
    if body and _SUM.fullmatch(reader.heading_word(body[-1].cells[_TIME])):
        del body[-1]
    return table._replace(rows=body, titles=titles)


def _times(cells: Cells, places: Sequence[str], labels: Cells) -> list[float]:
    times = time_column.observation_times(cells, places)
    # The first cell may say what the times are too, as "Week 40" does.
    repeated_times.refuse_restart(times, places, [*labels, *cells[:1]])
    return times


def _series(observes: str, times: list[float], cells: Cells, places: Sequence[str]) -> Series:
    series = Series(observes, times, count_column.counts(cells, places), places)
    repeated_times.refuse_total_rows(series)
    return series


def _column_series(header: Cells, rows: Sequence[Row], times: list[float], position: int) -> Series:
    """Reads one column of a table, whose header says what it observes."""
    if not header or not _names_an_observable(header[position]):
        top_row = header or rows[0].original
        raise InvalidInput(
            f"data has {shown(top_row[position])} where a header should be. Start "
            'with a row that names the columns, such as "t", "I", "new Cases".'
        )
    observes = tidy(header[position])
    cells = [row.original[position] for row in rows]
    places = [f"{observes[:24]} in {row.place}" for row in rows]
    return _series(observes, times, cells, places)


def _refuse_lone_times(data: Any) -> None:
    rows = ranges.without_blank_edges(ranges.grid(data))
    if len(rows) > 2 and len(rows[0]) == 1 and time_column.is_time(rows[-1][0]):
        raise InvalidInput(
            f"data has 1 column(s). Select a table of {_DataLayout.wanted}. {_LIST_REMEDY}"
        )


def _refuse_too_short(name: str, vector: ranges.Vector, advice_if_blank: str = "") -> None:
    if len(vector.cells) < 2:
        message = f"{name} is {vector.shown_first()}. Select a column or a row of data."
        if not vector.cells:
            message += advice_if_blank
        raise InvalidInput(message)


def _header_offset(vector: ranges.Vector, other: ranges.Vector) -> int:
    """Returns 1 if `vector` was selected with its header and `other` without, or else 0."""
    return 1 if vector.size == other.size + 1 and _is_header(vector.cells[0]) else 0


def _is_header(cell: Any) -> bool:
    return scalars.is_heading(cell) and not (time_column.is_time(cell) or is_gap(cell))


def _names_an_observable(label: Any) -> bool:
    """Tells whether the label is words, or a formula such as 0.25*I, which starts with a digit."""
    return scalars.is_heading(label) or (isinstance(label, str) and "*" in label)


def _heads_notes(label: Any) -> bool:
    return bool(reader.NOTES.fullmatch(reader.heading_word(label)))


def _is_series(layout: _DataLayout, label: Any, position: int, rows: Sequence[Row]) -> bool:
    """Tells whether a column holds counts, and is not empty, notes, or the time in another form."""
    if layout.heads(_COUNT, label):
        return True
    if layout.heads(_TIME, label) or _heads_notes(label):
        return False
    cells = [row.original[position] for row in rows]
    is_padding = all(is_zero(cell) or is_blank(cell) for cell in [label, *cells])
    return not is_padding and any(map(scalars.is_quantity, cells))


def _filled_count(cells: Cells) -> int:
    return sum(not is_blank(cell) for cell in cells)
