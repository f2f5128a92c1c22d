"""Tells names and ids by what their columns hold, where the headings do not say."""

import re
from collections.abc import Callable, Sequence

from sir_xl.coursework import Refused
from sir_xl.coursework.files.text_tables import Rows, cell_at
from sir_xl.coursework.sites.interface import Layout

# Four digits are more than a mark or an age has. Dates have marks between their digits.
_STUDENT_NUMBER = re.compile(r"#?[A-Za-z]{0,4}[-/]?\d{4,}[A-Za-z]?")
_EMAIL = re.compile(r"\S+@\S+")
_PARTICIPANT = re.compile(r"[^\d@]{9,}\d+")
_SAYS_SERIAL = re.compile(r"(?i)no\.?|#|number")
_SAYS_ID = re.compile(r"(?i)\bid\b")
_SAYS_PHONE = re.compile(r"(?i)phon|\bt[eé]l|mobil|m[oó]vil|handy")


def without_headings(tables: Sequence[Rows], warn: Callable[[str], None]) -> tuple[Rows, Layout]:
    """One column may hold words. Under a row of headings, the names may be in two of several."""
    rows = next((rows for rows in tables if any(map(any, rows))), None)
    if not rows:
        raise Refused("is empty")
    first, *body = (row for row in rows if any(row))
    body = body or [first]
    columns = [[cell_at(row, j) for row in body] for j in range(max(map(width, [first, *body])))]
    numbers = [j for j, cells in enumerate(columns) if all(map(_is_like_an_id, cells))]
    words = [j for j, cells in enumerate(columns) if any(cells) and j not in numbers]
    is_header = any(cell_at(first, j) and not _is_like_an_id(first[j]) for j in numbers)
    if is_header and len(words) > 1:
        words = [j for j in words if _are_like_names(columns[j])]
    if not (len(words) == 1 or (is_header and len(words) == 2 and words[1] == words[0] + 1)):
        raise Refused(
            'does not show where the names are. Head their column "Name", or their two columns '
            '"First name" and "Last name"'
        )
    ids = [j for j in numbers if len(set(columns[j])) == len(body)]
    ids.sort(key=lambda j: (_counts_rows(columns[j]), not _are_all(_STUDENT_NUMBER, columns[j])))
    taken = " ".join(cell_at(first, j) for j in words)
    role = "a heading" if is_header else "a student"
    warn(f'The class list has no heading "Name", so "{taken}" is taken as {role}.')
    return rows, Layout(rows.index(first) if is_header else -1, words, ids)


def with_ids(rows: Rows, layout: Layout, warn: Callable[[str], None]) -> Layout:
    """Adds the columns that hold ids under a heading that is not known."""
    header = rows[layout.header]
    body = [
        row
        for row in rows[layout.header + 1 :]
        if row != header and any(cell_at(row, j) for j in layout.names)
    ]
    columns = [[cell_at(row, j) for row in body] for j in range(len(header))]
    unknown = [
        j
        for j, cells in enumerate(columns)
        if j not in (*layout.names, *layout.ids) and all(cells) and len(set(cells)) == len(cells)
    ]
    called = [j for j in unknown if _SAYS_ID.search(header[j])]
    numbered = [
        j
        for j in unknown
        if _are_all(_STUDENT_NUMBER, columns[j]) and not _SAYS_PHONE.search(header[j])
    ]
    addresses = [j for j in unknown if _are_all(_EMAIL, columns[j])]
    # Students do not know a site's own number for them.
    last = [j for j in layout.ids if _are_all(_PARTICIPANT, columns[j]) or j == layout.account]
    ids = [*(j for j in layout.ids if j not in last), *called, *numbered, *addresses, *last]
    serial = [j for j in ids if _SAYS_SERIAL.fullmatch(header[j]) and _counts_rows(columns[j])]
    ids = [j for j in ids if j not in serial and any(columns[j])] or ids
    if ids and ids[0] in numbered and ids[0] not in called:
        warn(f'The class list has no heading "ID", so the ids are taken from "{header[ids[0]]}".')
    return layout._replace(ids=ids)


def width(row: Sequence[str]) -> int:
    return max((j + 1 for j, cell in enumerate(row) if cell), default=0)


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
