"""Reads fractions that are written as one character, such as ½.

Calc's AutoCorrect makes them as people type: 1/2 becomes ½, 1/4.85 becomes ¼.85, and 2 1/2 becomes
2 ½. Each is read as the one number that was meant.
"""

import re
import unicodedata

# The sign, with any whole number before it and any decimals after it. After a letter the sign is
# part of a name, as in the half-life t½.
FRACTION = re.compile(
    r"(?:(?<![\w.^])(?P<whole>[0-9]{1,15}) ?|(?<!\w))"
    r"(?P<sign>[¼-¾⅐-⅞])(?![0-9])"
    r"(?P<decimals>\.[0-9]+(?:[eE][+-]?[0-9]+)?)?"
)


def with_slashes(text: str) -> str:
    """Writes out each such fraction in a number: ¼.85 gives 1/4.85, and 2½ gives 5/2."""
    return FRACTION.sub(_written_out, text)


def to_float(text: str) -> float:
    """Converts text to a number as `float` does, but the text may also be such a fraction."""
    numerator, _, denominator = with_slashes(text).partition("/")
    return float(numerator) / float(denominator or 1)


def in_brackets(formula: str) -> str:
    """Writes out each such fraction in a formula, in brackets that keep it whole, as in I^½."""
    return FRACTION.sub(lambda fraction: f"({with_slashes(fraction[0])})", formula)


def _written_out(fraction: re.Match[str]) -> str:
    """Returns a match of FRACTION as numerator/denominator."""
    decomposed = unicodedata.normalize("NFKD", fraction["sign"])
    numerator, denominator = decomposed.split("\N{FRACTION SLASH}")
    whole = fraction["whole"]
    decimals = fraction["decimals"] or ""
    if whole and decimals:  # 2 ¼.85 is no number, and is left for the reader to refuse
        return f"{whole} {numerator}/{denominator}{decimals}"
    if whole:
        return f"{int(whole) * int(denominator) + int(numerator)}/{denominator}"
    return f"{numerator}/{denominator}{decimals}"
