"""Reads numbers that a cell holds as text, as people in different countries type them."""

import re

from sir_xl.solver.expression import fraction_signs

# The minus, dash, slash and apostrophe of print, and the wide digits of East Asian keyboards.
_LOOK_ALIKES = str.maketrans({"\u2212": "-", "\u2013": "-", "\u2044": "/", "\u2019": "'"})
_LOOK_ALIKES |= {ord("０") + digit: str(digit) for digit in range(10)}
# A sign, the digits with their marks, an exponent and a percent sign.
_SHAPE = re.compile(r"([+-]?) ?([0-9.,' ]*[0-9.,])([eE][+-]?[0-9]+)? ?(%?)")
_AMBIGUOUS = re.compile(r"[1-9][0-9]{0,2},[0-9]{3}")
_UNGROUPED = re.compile(r"[0-9]+[.,]?[0-9]*|[.,][0-9]+")
# Such as 1.250.000,5: the whole part, its mark for thousands, and decimals after another mark.
_GROUPED = re.compile(r"([1-9][0-9]{0,2}([.,' ])[0-9]{3}(?:\2[0-9]{3})*)(?:(?!\2)[.,]([0-9]*))?")
# No number that a person types is longer, and the patterns stay quick.
_LONGEST = 100


class AmbiguousComma(ValueError):
    """The text is like 1,000, which is a thousand in some countries and one in others."""


def parse_number(text: str) -> float | None:
    """Returns the number that `text` spells, such as 0,5 or 1/7 or 5%, or else None.

    Runs of white space must be single spaces. Raises AmbiguousComma.
    """
    if len(text) > _LONGEST:
        return None
    plain = text if text.isascii() else text.translate(_LOOK_ALIKES)
    if not plain.isascii() and fraction_signs.FRACTION.search(plain):
        return _with_fraction_sign(plain)
    return _quotient(plain)


def _with_fraction_sign(text: str) -> float | None:
    """Reads text such as ½%, whose percent sign is that of the whole fraction."""
    fraction, percent, rest = text.partition("%")
    number = _quotient(fraction_signs.with_slashes(fraction))
    if number is None or rest:
        return None
    return number / 100 if percent else number


def _quotient(plain: str) -> float | None:
    """Reads a number, or two with a / between them."""
    above, slash, below = plain.partition("/")
    numerator = _decimal(above.strip())
    if not slash or numerator is None:
        return numerator
    denominator = _decimal(below.strip())
    return numerator / denominator if denominator else None


def _decimal(text: str) -> float | None:
    """Reads one number, with a point or a comma for its decimals and any mark for thousands."""
    shape = _SHAPE.fullmatch(text)
    if not shape:
        return None
    sign, digits, exponent, percent = shape.groups("")
    if _AMBIGUOUS.fullmatch(digits) and not exponent:
        raise AmbiguousComma(text)
    if _UNGROUPED.fullmatch(digits):
        plain = digits.replace(",", ".")
    elif grouped := _GROUPED.fullmatch(digits):
        whole, mark, decimals = grouped.groups("")
        plain = whole.replace(mark, "") + "." + decimals
    else:
        return None
    number = float(sign + plain + exponent)
    return number / 100 if percent else number
