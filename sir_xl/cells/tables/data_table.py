"""Data as people keep them: one table with a header, or a range of times and one of counts."""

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


class _Data(reader.Layout):
    """Its second column is the first series, and any others are read by their headers."""

    name, wanted, required, most = "data", "time, then observed values", 2, 10 * MAX_OBSERVATIONS
    headings = (reader.TIME_WORDS, "")
    orders = ((0, 1),)
    least_named, keeps_zeros = 1, True

    def __init__(self, known: KnownNames) -> None:
        self.known = known

    def heads(self, column: int, cell: Any) -> bool:
        if column == 0:
            return super().heads(column, cell) and not self.known.has_exactly(cell)
        words = re.sub(r"(?i)\bnew[ _]", "", tidy(cell)) if isinstance(cell, str) else ""
        return bool(words) and (self.known.has(words) or self.known.in_formula(words))

    def fits(self, cells: Cells) -> bool:
        return time_column.is_time(cells[0]) and scalars.is_quantity(cells[1])

    def is_entry(self, cells: Cells) -> bool:
        return type(cells[1]) is float or self.fits(cells)

    def is_attempt(self, cells: Cells) -> bool:
        time, count = cells
        is_words = reader.is_label(time) and not time_column.is_time(time)
        return not (is_words and (reader.is_label(count) or is_gap(count)))


class _Pairs(_Data):
    name, least_named, orientable = "times", 3, False


def table_series(data: Any, known: KnownNames) -> list[Series]:
    layout = _Data(known)
    _refuse_lone_times(data)
    table = reader.read(layout, data)
    rows = _body(layout, table)
    header = table.header or max(table.passed_over, key=_filled_count, default=())
    if not header and not rows:
        return []
    clock = table.order[0] or 0
    labels = dict(enumerate(header or [None] * len(rows[0].whole)))
    labels.pop(clock)
    columns = [k for k, label in labels.items() if _is_series(layout, label, k, rows)]
    if len(rows) > 1 and not columns:
        raise InvalidInput(f"data has no column of counts. {_LIST_REMEDY}")
    rows = [row for row in rows if not all(is_gap(row.whole[k]) for k in (clock, *columns))]
    when = [row.whole[clock] for row in rows]
    times = _times(when, [f"the time in {row.place}" for row in rows], header[clock : clock + 1])
    for k, label in labels.items():
        if k in columns or reader.NOTES.fullmatch(reader.heading_word(label)):
            continue
        if layout.heads(0, label):
            repeated_times.refuse_second_clock(rows, times, k, label)
        for counted in columns:
            repeated_times.refuse_groups(rows, times, counted, k, label)
    found = []
    for k in columns:
        if not (header and scalars.is_heading(header[k])) and not _is_formula(header, k):
            raise InvalidInput(
                f"data has {shown((header or rows[0].whole)[k])} where a header should be. Start "
                'with a row that names the columns, such as "t", "I", "new Cases".'
            )
        name = tidy(header[k])
        places = [f"{name[:24]} in {row.place}" for row in rows]
        counts = count_column.counts([row.whole[k] for row in rows], places)
        series = Series(name, times, counts, places)
        repeated_times.refuse_total_rows(series)
        found.append(series)
    return found


def paired_series(times: Any, counts: Any, name: str) -> tuple[Series, list[Any]]:
    """Two ranges that pair up cell by cell; and the labels above the counts, which are `name`."""
    when, what = ranges.line("times", times), ranges.line(name, counts)
    for argument, line in (("times", when), (name, what)):
        if len(line.cells) < 2:
            found = shown(line.cells[0]) if line.cells else "blank"
            advice = f" {_LIST_REMEDY}" * (line is what and not line.cells)
            raise InvalidInput(f"{argument} is {found}. Select a column or a row of data.{advice}")
    skip_time = int(when.size == what.size + 1 and _is_header(when.cells[0]))
    skip_count = int(what.size == when.size + 1 and _is_header(what.cells[0]))
    pairs = list(zip_longest(when.cells[skip_time:], what.cells[skip_count:]))
    if len(pairs) > min(when.size - skip_time, what.size - skip_count):
        raise InvalidInput(
            f"{name} has {what.size:,} cells and times has {when.size:,}. "
            "Select ranges of the same length."
        )
    layout = _Pairs(KnownNames(()))
    table = reader.read(layout, pairs)
    rows = [row for row in _body(layout, table) if not all(map(is_gap, row.cells[::-1]))]
    places = ranges.Places(f"{name} {what.counted_by}", [row.number + skip_count for row in rows])
    if len(rows) > 2 and all(_is_header(row.cells[1]) for row in rows):
        raise InvalidInput(
            f"{places[0]} is {shown(rows[0].cells[1])}, and no row holds a count. {_LIST_REMEDY}"
        )
    clock = _times(
        [row.cells[0] for row in rows],
        ranges.Places(f"times {when.counted_by}", [row.number + skip_time for row in rows]),
        [*when.cells[:skip_time], *(cells[0] for cells in table.passed_over)],
    )
    series = Series("I", clock, count_column.counts([row.cells[1] for row in rows], places), places)
    repeated_times.refuse_total_rows(series)
    return series, [*what.cells[:skip_count], *(cells[1] for cells in table.passed_over)]


def _times(cells: Cells, places: Sequence[str], labels: Cells) -> list[float]:
    times = time_column.observation_times(cells, places)
    repeated_times.refuse_restart(times, places, [*labels, *cells[:1]])
    return times


def _refuse_lone_times(data: Any) -> None:
    rows = ranges.without_blank_edges(ranges.grid(data))
    if len(rows) > 2 and len(rows[0]) == 1 and time_column.is_time(rows[-1][0]):
        raise InvalidInput(
            f"data has 1 column(s). Select a table of {_Data.wanted}. {_LIST_REMEDY}"
        )


def _body(layout: _Data, table: reader.Table) -> Sequence[Row]:
    """Without a title that holds a number, such as "Influenza", 1978, or a last row of sums."""
    rows = list(table.rows)
    first = next((k for k, row in enumerate(rows) if layout.fits(row.cells)), 0)
    headed = [k for k in range(first) if all(map(reader.is_label, rows[k].cells))]
    table.passed_over.extend(rows[k].whole for k in headed)
    start = headed[-1] + 1 if headed else 0
    rows = [
        row for row in rows[start:] if row.number > table.header_number or layout.fits(row.cells)
    ]
    if rows and _SUM.fullmatch(reader.heading_word(rows[-1].cells[0])):
        del rows[-1]
    return rows


def _is_header(cell: Any) -> bool:
    return scalars.is_heading(cell) and not (time_column.is_time(cell) or is_gap(cell))


def _is_formula(header: Cells, column: int) -> bool:
    """0.25*I starts with a digit, as no other header does."""
    return bool(header) and isinstance(header[column], str) and "*" in header[column]


def _is_series(layout: _Data, label: Any, column: int, rows: Sequence[Row]) -> bool:
    """Not an empty column, nor notes, nor the time again in another form."""
    if layout.heads(1, label):
        return True
    is_aside = layout.heads(0, label) or reader.NOTES.fullmatch(reader.heading_word(label))
    cells = [row.whole[column] for row in rows]
    is_padding = (is_blank(label) or is_zero(label)) and all(
        is_zero(x) or is_blank(x) for x in cells
    )
    return not (is_aside or is_padding) and any(map(scalars.is_quantity, cells))


def _filled_count(cells: Cells) -> int:
    return sum(not is_blank(cell) for cell in cells)
