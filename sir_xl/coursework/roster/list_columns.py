"""Tells names and ids by what their columns hold, where the headings do not say."""

import re
from collections.abc import Callable, Sequence

from sir_xl.coursework import Refused
from sir_xl.coursework.files.text_tables import Rows, cell_at
from sir_xl.coursework.sites.interface import NO_HEADER, Layout

# Four digits are more than a mark or an age has. Dates have marks between their digits.
_STUDENT_NUMBER = re.compile(r"#?[A-Za-z]{0,4}[-/]?\d{4,}[A-Za-z]?")
_EMAIL = re.compile(r"\S+@\S+")
# A site's own label for a student, such as "Participant 11", in any language.
_PARTICIPANT = re.compile(r"[^\d@]{9,}\d+")
_SAYS_SERIAL = re.compile(r"(?i)no\.?|#|number")
_SAYS_ID = re.compile(r"(?i)\bid\b")
_SAYS_PHONE = re.compile(r"(?i)phon|\bt[eé]l|mobil|m[oó]vil|handy")


def without_headings(tables: Sequence[Rows], warn: Callable[[str], None]) -> tuple[Rows, Layout]:
    """Returns the first table with anything in it, and its layout, when no heading is known.

    The names are in the one column that holds words. If the first row seems to be headings all the
    same, there may be other columns of words, and the names may be in two that are side by side.
    """
    rows = next((rows for rows in tables if any(map(any, rows))), None)
    if not rows:
        raise Refused("is empty")
    filled = [row for row in rows if any(row)]
    first = filled[0]
    body = filled[1:] or filled
    columns = _columns_of(body, max(map(width, filled)))
    like_ids = [j for j, cells in enumerate(columns) if all(map(_is_like_an_id, cells))]
    names = [j for j, cells in enumerate(columns) if any(cells) and j not in like_ids]

    # A word at the top of a column of ids is a heading.
    has_header = any(cell_at(first, j) and not _is_like_an_id(first[j]) for j in like_ids)
    if has_header and len(names) > 1:
        names = [j for j in names if _are_like_names(columns[j])]
    are_two_parts = has_header and len(names) == 2 and names[1] == names[0] + 1
    if len(names) != 1 and not are_two_parts:
        raise Refused(
            'does not show where the names are. Head their column "Name", or their two columns '
            '"First name" and "Last name"'
        )

    ids = [j for j in like_ids if _are_distinct(columns[j])]
    # Student numbers come first, and a column that only counts the rows comes last.
    ids.sort(key=lambda j: (_counts_rows(columns[j]), not _are_all(_STUDENT_NUMBER, columns[j])))
    first_name = " ".join(cell_at(first, j) for j in names)
    role = "a heading" if has_header else "a student"
    warn(f'The class list has no heading "Name", so "{first_name}" is taken as {role}.')
    return rows, Layout(rows.index(first) if has_header else NO_HEADER, names, ids)


def with_ids(rows: Rows, layout: Layout, warn: Callable[[str], None]) -> Layout:
    """Adds the columns that hold ids under a heading that is not known, and puts all in order."""
    header = rows[layout.header]
    body = []
    for row in rows[layout.header + 1 :]:
        if row != header and any(cell_at(row, j) for j in layout.names):
            body.append(row)
    columns = _columns_of(body, len(header))

    called_id, student_numbers, addresses = [], [], []
    for j, cells in enumerate(columns):
        if j in layout.names or j in layout.ids or not (all(cells) and _are_distinct(cells)):
            continue
        if _SAYS_ID.search(header[j]):
            called_id.append(j)
        if _are_all(_STUDENT_NUMBER, cells) and not _SAYS_PHONE.search(header[j]):
            student_numbers.append(j)
        if _are_all(_EMAIL, cells):
            addresses.append(j)

    # Students do not know a site's own number for them, so that comes last.
    sites_own = [j for j in layout.ids if _are_all(_PARTICIPANT, columns[j]) or j == layout.account]
    known = [j for j in layout.ids if j not in sites_own]
    ids = [*known, *called_id, *student_numbers, *addresses, *sites_own]
    useful = [j for j in ids if any(columns[j]) and not _is_serial(header[j], columns[j])]
    if useful:
        ids = useful
    if ids and ids[0] in student_numbers and ids[0] not in called_id:
        warn(f'The class list has no heading "ID", so the ids are taken from "{header[ids[0]]}".')
    return layout._replace(ids=ids)


def width(row: Sequence[str]) -> int:
    """Counts a row's cells up to the last that is filled."""
    return max((j + 1 for j, cell in enumerate(row) if cell), default=0)


def _columns_of(rows: Rows, count: int) -> list[list[str]]:
    return [[cell_at(row, j) for row in rows] for j in range(count)]


def _are_distinct(cells: Sequence[str]) -> bool:
    return len(set(cells)) == len(cells)


def _is_serial(heading: str, cells: Sequence[str]) -> bool:
    """Says whether a column has a heading such as "No.", and only counts the rows."""
    return bool(_SAYS_SERIAL.fullmatch(heading)) and _counts_rows(cells)


def _are_like_names(cells: Sequence[str]) -> bool:
    """A group or a status repeats, and a username has no capital."""
    return (
        all(cells)
        and len(set(cells)) > len(cells) / 2
        and not all(cell.islower() for cell in cells)
    )


def _are_all(pattern: re.Pattern[str], cells: Sequence[str]) -> bool:
    return bool(cells) and all(map(pattern.fullmatch, cells))


def _counts_rows(cells: Sequence[str]) -> bool:
    return all(cell.rstrip(".") == str(k) for k, cell in enumerate(cells, 1))


def _is_like_an_id(cell: str) -> bool:
    return bool(re.search(r"[\d@]", cell))
