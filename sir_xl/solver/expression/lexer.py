"""Cuts a formula, as typed or as pasted from a handout, into tokens."""

import re
from typing import Protocol

from sir_xl.solver.core.dates import date_of
from sir_xl.solver.core.errors import quoted
from sir_xl.solver.expression import fraction_signs

NAME = r"[^\W\d]\w*"
NUMBER = r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"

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
_TOKEN = re.compile(rf"{NUMBER}|{NAME}|\*\*|[<>=!]=|<>|\\[a-zA-Z]+|\S")
_LOST_POWER = re.compile(r"([0-9.]{1,12}) ?\* ?10-([0-9]{1,3})\b")
_ISO_DATE = re.compile(r'"?(?<![\w.])((?:1[89]|2[01])\d\d)-(\d\d)-(\d\d)(?![\w.])"?')
_WRITTEN_DATE = r'"?(\d\d?[/.-]\d\d?[/.-](?:19|20)\d\d|(?:19|20)\d\d[/.]\d\d?[/.]\d\d?)(?![\w.])"?'
_DATE_BESIDE_T = re.compile(
    rf"\bt *[<>=-]+ *{_WRITTEN_DATE}|(?<![\w.]){_WRITTEN_DATE} *[<>=-]+ *t\b"
)


class BadFormula(ValueError):
    """The message completes "the rate ..."."""


class Lexicon(Protocol):
    """What reading a formula needs to know about the model's names."""

    def knows(self, word: str) -> bool: ...

    def is_formula(self, word: str) -> bool: ...

    def arguments(self, word: str) -> tuple[str, ...]:
        """The (I) of a formula that is declared like λ(I)."""

    def split(self, word: str) -> list[str]:
        """The names that an unknown word runs together, or else the word."""


def is_name(token: str) -> bool:
    return bool(token) and (token[0] == "_" or (token[0].isalnum() and not token[0].isdecimal()))


def is_number(token: str) -> bool:
    return "0" <= token.removeprefix(".")[:1] <= "9"


def tokenize(text: str) -> list[str]:
    if not text.isascii() or "[" in text or "{" in text:
        text = re.sub(r"π(?=t\b)", "π ", text.translate(TYPESET))
        text = fraction_signs.in_brackets(text)
    text = text.strip().removeprefix("=")
    if "19" in text or "20" in text:
        text = _with_dates_as_calls(text)
    if "10-" in text and (lost := _LOST_POWER.search(text)):
        raise BadFormula(f"has {lost[0]}. For a power of ten, write {lost[1]}E-{lost[2]}.")
    tokens = [_SYNONYMS.get(token, token) for token in _TOKEN.findall(text)]
    if "," in tokens and ";" in tokens:
        raise BadFormula('mixes "," and ";". Use one between arguments, and a point in decimals.')
    return tokens


def _with_dates_as_calls(text: str) -> str:
    if written := _DATE_BESIDE_T.search(text):
        date = quoted(written[1] or written[2])
        raise BadFormula(f"has the date {date}. Write it as DATE(year,month,day).")
    between = ";" if ";" in text else ","

    def call(match: re.Match[str]) -> str:
        if date_of(*map(int, match.groups())) is None:
            raise BadFormula(f"has {match[0]}, which is not a date. Correct it.")
        return f"DATE({between.join(match.groups())})"

    return _ISO_DATE.sub(call, text)
