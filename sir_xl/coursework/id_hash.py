"""From a student's id to a row of inputs, by steps that plain formulas repeat exactly.

It is a perfect hash, by "hash and displace": each listed id has a row of its own, any other id
has some row too, and the constants do not say which ids were listed.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from random import Random

LONGEST_ID = 80
# A prime below 2^15, so that every product is a whole number that any spreadsheet holds exactly.
MODULUS = 32_749
SPACES = " \t\n\r\u00a0\u2009\u200b\u202f\u3000"
# From here on Excel and Calc may count characters differently, so the hash leaves them out.
FIRST_SURROGATE = 0xD800

# UPPER and LOWER depend on the program and its language, so case is folded by a table. It also
# takes the wide letters and digits of East Asian keyboards.
_CAPITALS = (chr(k) for k in (*range(0x180), *range(0x386, 0x3AC), *range(0x400, 0x430)))
FOLDS = {c: c.lower() for c in _CAPITALS if c != c.lower() and len(c.lower()) == 1}
FOLDS |= {chr(k + 0xFEE0): chr(k).lower() for k in range(0x21, 0x7F)}
_WITHOUT_SPACES, _FOLDED = str.maketrans("", "", SPACES), str.maketrans(FOLDS)


def normal_id(text: str) -> str:
    """Without letter case, spaces or leading zeros. Only a blank id gives ""."""
    folded = text.translate(_WITHOUT_SPACES).translate(_FOLDED)
    return folded.lstrip("0") or folded[:1]


def is_usable(text: str) -> bool:
    """Whether the workbook shows inputs for it."""
    return 0 < len(text.translate(_WITHOUT_SPACES)) <= LONGEST_ID


def hashed(text: str, multiplier: int) -> int:
    """The digit 0 counts as nothing, which is how the formulas ignore leading zeros."""
    total = 0
    for code in map(ord, normal_id(text)):
        if code < FIRST_SURROGATE:
            total = (total * multiplier + code - ord("0")) % MODULUS
    return total


@dataclass(frozen=True)
class IdHash:
    """One hash picks a shift, which is added to the other. There are as many shifts as rows."""

    multipliers: Sequence[int]
    shifts: Sequence[int]

    def row(self, text: str) -> int:
        """From 0."""
        first, second = (hashed(text, multiplier) for multiplier in self.multipliers)
        return (second + self.shifts[first % len(self.shifts)]) % len(self.shifts)


def fitted(ids: Sequence[str], rows: int, random: Random) -> IdHash | None:
    """A hash that gives each id its own row. About one try in two finds one."""
    for _ in range(200):
        multipliers = random.sample(range(256, MODULUS), 2)
        buckets = defaultdict(list)
        for one in ids:
            buckets[hashed(one, multipliers[0]) % rows].append(hashed(one, multipliers[1]) % rows)
        if shifts := _shifts(buckets, rows, random):
            return IdHash(multipliers, shifts)
    return None


def _shifts(buckets: dict[int, list[int]], rows: int, random: Random) -> list[int] | None:
    """The fullest buckets are placed first, while there is most room."""
    if any(len(set(places)) < len(places) for places in buckets.values()):
        return None
    shifts = [random.randrange(rows) for _ in range(rows)]
    free = dict.fromkeys(random.sample(range(rows), rows))
    for bucket, places in sorted(buckets.items(), key=lambda item: -len(item[1])):
        tried = ((row - places[0]) % rows for row in free)
        shift = next((s for s in tried if all((p + s) % rows in free for p in places)), None)
        if shift is None:
            return None
        shifts[bucket] = shift
        for place in places:
            del free[(place + shift) % rows]
    return shifts
