"""Cuts a formula, as typed or as pasted from a handout, into tokens.

A token is plain text: a number, a name or a sign.
"""

import re
from typing import Protocol

from sir_xl.solver.core.dates import date_of
from sir_xl.solver.core.errors import quoted
from sir_xl.solver.expression import fraction_signs

# The patterns of a name, in any alphabet, and of a number without its sign.
NAME = r"[^\W\d]\w*"
NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"

# For str.translate: the signs of printed mathematics, each with what is typed for it.
TYPESET = str.maketrans(
    dict.fromkeys("×·⋅∗∙•", "*")
    | dict.fromkeys("−–—‐‑", "-")
    | dict.fromkeys("÷⁄∕", "/")
    | dict.fromkeys("[{", "(")
    | dict.fromkeys("]}", ")")
    | dict.fromkeys("′’ʹ´`", "'")
    | {"≤": "<=", "≥": ">=", "≠": "<>", "²": "^2", "³": "^3", "←": "<-"}
)
_SYNONYMS = {"**": "^", "==": "=", "!=": "<>"}
# A LaTeX command is one token, so that a message can quote all of it.
_TOKEN = re.compile(rf"{NUMBER}|{NAME}|\*\*|[<>=!]=|<>|\\[a-zA-Z]+|\S")
# Such as 2*10-5, whose exponent was raised until it was pasted.
_LOST_POWER = re.compile(r"([0-9.]{1,12}) ?\* ?10-([0-9]{1,3})\b")
_ISO_DATE = re.compile(r'"?(?<![\w.])((?:1[89]|2[01])\d\d)-(\d\d)-(\d\d)(?![\w.])"?')
# Such as 16/3/2020, which beside t is meant as a date but would be worked out as a division.
_WRITTEN_DATE = r'"?(\d\d?[/.-]\d\d?[/.-](?:19|20)\d\d|(?:19|20)\d\d[/.]\d\d?[/.]\d\d?)(?![\w.])"?'
_DATE_BESIDE_T = re.compile(
    rf"\bt *[<>=-]+ *{_WRITTEN_DATE}|(?<![\w.]){_WRITTEN_DATE} *[<>=-]+ *t\b"
)


class BadFormula(ValueError):
    """A formula cannot be read. The message completes the words "the rate ..."."""


class Lexicon(Protocol):
    """Tells the parser what it needs to know about the model's names."""

    def knows(self, word: str) -> bool:
        """Tells whether the word names something in the model."""

    def is_formula(self, word: str) -> bool:
        """Tells whether the word names a formula."""

    def arguments(self, word: str) -> tuple[str, ...]:
        """Returns the (I) of a formula that is declared like λ(I), or else nothing."""

    def split(self, word: str) -> list[str]:
        """Returns the names that an unknown word such as βSI runs together, or else the word."""


def is_name(token: str) -> bool:
    """Tells whether a token is a name."""
    first = token[:1]
    return first == "_" or (first.isalnum() and not first.isdecimal())


def is_number(token: str) -> bool:
    """Tells whether a token is a number."""
    first = token.removeprefix(".")[:1]
    return "0" <= first <= "9"


def tokenize(text: str) -> list[str]:
    """Returns the formula's tokens, with one spelling for each sign. Raises BadFormula."""
    # Most formulas are plain, so a quick look comes before each of the slower patterns.
    if not text.isascii() or "[" in text or "{" in text:
        text = text.translate(TYPESET)
        text = re.sub(r"π(?=t\b)", "π ", text)  # as in cos(2πt)
        text = fraction_signs.in_brackets(text)
    text = text.strip().removeprefix("=")
    if "19" in text or "20" in text:
        _refuse_written_date(text)
        text = _with_dates_as_calls(text)
    if "10-" in text:
        _refuse_lost_power(text)
    tokens = [_SYNONYMS.get(token, token) for token in _TOKEN.findall(text)]
    if "," in tokens and ";" in tokens:
        raise BadFormula('mixes "," and ";". Use one between arguments, and a point in decimals.')
    return tokens


def _refuse_written_date(text: str) -> None:
    written = _DATE_BESIDE_T.search(text)
    if written:
        date = quoted(written[1] or written[2])
        raise BadFormula(f"has the date {date}. Write it as DATE(year,month,day).")


def _refuse_lost_power(text: str) -> None:
    lost = _LOST_POWER.search(text)
    if lost:
        raise BadFormula(f"has {lost[0]}. For a power of ten, write {lost[1]}E-{lost[2]}.")


def _with_dates_as_calls(text: str) -> str:
    """Rewrites each date such as 2020-03-16 as DATE(2020,03,16)."""
    separator = ";" if ";" in text else ","

    def as_call(date: re.Match[str]) -> str:
        year, month, day = date.groups()
        if date_of(int(year), int(month), int(day)) is None:
            raise BadFormula(f"has {date[0]}, which is not a date. Correct it.")
        return f"DATE({year}{separator}{month}{separator}{day})"

    return _ISO_DATE.sub(as_call, text)
