"""Leads from a student's id to a row of inputs, by steps that plain formulas repeat exactly.

It is a perfect hash, by "hash and displace": each listed id has a row of its own, any other id
has some row too, and the constants do not say which ids were listed. A first hash sorts the ids
into buckets. Each bucket has a shift, chosen so that the second hash plus the shift sends all of
its ids to rows that are still free. `setting.id_lookup` writes the same steps as formulas, and
workbooks that are out with students hold them, so they may not change.
"""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from random import Random

LONGEST_ID = 80
# A prime below 2^15, so that every product is a whole number that any spreadsheet holds exactly.
MODULUS = 32_749
SPACES = " \t\n\r\u00a0\u2009\u200b\u202f\u3000"
# From here on Excel and Calc may count characters differently, so the hash leaves them out.
FIRST_SURROGATE = 0xD800
# About one try in two finds a hash, so this many fail only if two ids always hash alike.
_MOST_TRIES = 200


# UPPER and LOWER depend on the program and its language, so case is folded by a table. It also
# takes the wide letters and digits of East Asian keyboards.
def _folds() -> dict[str, str]:
    latin, greek, cyrillic = range(0x180), range(0x386, 0x3AC), range(0x400, 0x430)
    folds = {}
    for character in map(chr, (*latin, *greek, *cyrillic)):
        lower = character.lower()
        if lower != character and len(lower) == 1:
            folds[character] = lower
    for code in range(ord("!"), ord("~") + 1):
        wide = chr(code + 0xFEE0)
        folds[wide] = chr(code).lower()
    return folds


FOLDS = _folds()
_WITHOUT_SPACES = str.maketrans("", "", SPACES)
_FOLDED = str.maketrans(FOLDS)


def normal_id(text: str) -> str:
    """Returns an id without letter case, spaces or leading zeros. Only a blank id gives ""."""
    folded = text.translate(_WITHOUT_SPACES).translate(_FOLDED)
    return folded.lstrip("0") or folded[:1]


def is_usable(text: str) -> bool:
    """Says whether the workbook shows inputs for an id."""
    return 0 < len(text.translate(_WITHOUT_SPACES)) <= LONGEST_ID


def hashed(text: str, multiplier: int) -> int:
    """Returns an id's polynomial hash, by Horner's rule.

    The digit 0 counts as nothing, which is how the formulas ignore leading zeros.
    """
    total = 0
    for code in map(ord, normal_id(text)):
        if code < FIRST_SURROGATE:
            total = (total * multiplier + code - ord("0")) % MODULUS
    return total


@dataclass(frozen=True)
class IdHash:
    """The constants of a perfect hash: two multipliers, and as many shifts as there are rows."""

    multipliers: Sequence[int]
    shifts: Sequence[int]

    def row(self, text: str) -> int:
        """Returns an id's row, counted from 0."""
        row_count = len(self.shifts)
        bucket = hashed(text, self.multipliers[0]) % row_count
        return (hashed(text, self.multipliers[1]) + self.shifts[bucket]) % row_count


def fitted(ids: Sequence[str], row_count: int, random: Random) -> IdHash | None:
    """Searches for a hash that gives each id its own row. Returns None if it finds none."""
    for _ in range(_MOST_TRIES):
        multipliers = random.sample(range(256, MODULUS), 2)
        buckets = defaultdict(list)
        for student_id in ids:
            bucket = hashed(student_id, multipliers[0]) % row_count
            buckets[bucket].append(hashed(student_id, multipliers[1]) % row_count)
        if shifts := _shifts(buckets, row_count, random):
            return IdHash(multipliers, shifts)
    return None


def _shifts(buckets: dict[int, list[int]], row_count: int, random: Random) -> list[int] | None:
    """Chooses each bucket's shift, given its ids' rows before shifting. None if some has none."""
    if any(len(set(rows)) < len(rows) for rows in buckets.values()):
        return None  # no shift parts two ids of one bucket
    # Empty buckets get random shifts too, so that they cannot be told from the others.
    shifts = [random.randrange(row_count) for _ in range(row_count)]
    free_rows = dict.fromkeys(random.sample(range(row_count), row_count))  # a set, in random order
    # The fullest buckets are placed first, while there is most room.
    for bucket in sorted(buckets, key=lambda bucket: -len(buckets[bucket])):
        shift = _shift_that_fits(buckets[bucket], free_rows, row_count)
        if shift is None:
            return None
        shifts[bucket] = shift
        for row in buckets[bucket]:
            del free_rows[(row + shift) % row_count]
    return shifts


def _shift_that_fits(rows: Sequence[int], free_rows: Collection[int], row_count: int) -> int | None:
    for free_row in free_rows:
        shift = (free_row - rows[0]) % row_count
        if all((row + shift) % row_count in free_rows for row in rows):
            return shift
    return None
