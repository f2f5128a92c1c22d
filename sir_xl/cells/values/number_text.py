"""Numbers that a cell holds as text, as people in different countries type them."""

import re

from sir_xl.solver.expression import fraction_signs

_LOOK_ALIKES = str.maketrans({"\u2212": "-", "\u2013": "-", "\u2044": "/", "\u2019": "'"})
_LOOK_ALIKES |= {ord("０") + digit: str(digit) for digit in range(10)}
_SHAPE = re.compile(r"([+-]?) ?([0-9.,' ]*[0-9.,])([eE][+-]?[0-9]+)? ?(%?)")
_AMBIGUOUS = re.compile(r"[1-9][0-9]{0,2},[0-9]{3}")
_UNGROUPED = re.compile(r"[0-9]+[.,]?[0-9]*|[.,][0-9]+")
_GROUPED = re.compile(r"([1-9][0-9]{0,2}([.,' ])[0-9]{3}(?:\2[0-9]{3})*)(?:(?!\2)[.,]([0-9]*))?")
# No number that a person types is longer, and the patterns stay quick.
_LONGEST = 100


class AmbiguousComma(ValueError):
    """Text such as 1,000, which is a thousand in some countries and one in others."""


def parse_number(text: str) -> float | None:
    """The number that `text` spells, or None. Runs of white space must be single spaces."""
    if len(text) > _LONGEST:
        return None
    plain = text if text.isascii() else text.translate(_LOOK_ALIKES)
    if not plain.isascii() and fraction_signs.FRACTION.search(plain):
        return _with_fraction_sign(plain)
    return _quotient(plain)


def _with_fraction_sign(text: str) -> float | None:
    """In ½% the percent sign is that of the whole fraction, and not of its denominator."""
    fraction, percent, rest = text.partition("%")
    number = _quotient(fraction_signs.with_slashes(fraction))
    if number is None or rest:
        return None
    return number / 100 if percent else number


def _quotient(plain: str) -> float | None:
    above, slash, below = plain.partition("/")
    numerator = _decimal(above.strip())
    if not slash or numerator is None:
        return numerator
    denominator = _decimal(below.strip())
    return numerator / denominator if denominator else None


def _decimal(text: str) -> float | None:
    shape = _SHAPE.fullmatch(text)
    if not shape:
        return None
    sign, digits, exponent, percent = shape.groups("")
    if _AMBIGUOUS.fullmatch(digits) and not exponent:
        raise AmbiguousComma(text)
    if _UNGROUPED.fullmatch(digits):
        plain = digits.replace(",", ".")
    elif grouped := _GROUPED.fullmatch(digits):
        plain = f"{grouped[1].replace(grouped[2], '')}.{grouped[3] or 0}"
    else:
        return None
    return float(sign + plain + exponent) / (100 if percent else 1)
