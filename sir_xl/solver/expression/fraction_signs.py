"""Fractions written as one character, such as ½.

Calc's AutoCorrect makes them as people type: 1/2 becomes ½, 1/4.85 becomes ¼.85, and 2 1/2 becomes
2 ½. Each is read as the one number that was meant.
"""

import re
import unicodedata

# After a letter the sign is part of a name, as in the half-life t½.
FRACTION = re.compile(
    r"(?:(?<![\w.^])(?P<whole>[0-9]{1,15}) ?|(?<!\w))"
    r"(?P<sign>[¼-¾⅐-⅞])(?![0-9])"
    r"(?P<decimals>\.[0-9]+(?:[eE][+-]?[0-9]+)?)?"
)


def _terms(fraction: re.Match[str]) -> tuple[str, str]:
    """The numerator and the denominator of a match of FRACTION."""
    above, below = unicodedata.normalize("NFKD", fraction["sign"]).split("\N{FRACTION SLASH}")
    whole, decimals = fraction["whole"], fraction["decimals"] or ""
    if whole and decimals:  # 2 ¼.85 is no number, and is left for the reader to refuse
        return f"{whole} {above}", below + decimals
    if whole:
        return str(int(whole) * int(below) + int(above)), below
    return above, below + decimals


def with_slashes(text: str) -> str:
    """A number with each such fraction written out: ¼.85 gives 1/4.85, and 2½ gives 5/2."""
    return FRACTION.sub(lambda fraction: "/".join(_terms(fraction)), text)


def to_float(text: str) -> float:
    """As `float`, but the text may be such a fraction."""
    above, _, below = with_slashes(text).partition("/")
    return float(above) / float(below or 1)


def in_brackets(formula: str) -> str:
    """The same for a formula, where brackets keep each fraction whole, as in I^½."""
    return FRACTION.sub(lambda fraction: f"({with_slashes(fraction[0])})", formula)
