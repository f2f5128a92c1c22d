"""Tells words from mathematics, so that only words are ever passed over."""

import re

from sir_xl.solver.expression.lexer import NAME
from sir_xl.solver.model import names
from sir_xl.solver.model.parse.notation import Declared

_OF_AN_EQUATION = re.compile(
    r"[*\\∂\u0307]|\bd ?t\b|\bd\w* ?/ ?d|(?<!\w)\w{1,2} ?'(?!\w)"
    r"|\(0\) ?=|<-|^\w+ ?[(_]+ ?[tn]\b"
)
_SIGN = re.compile(r"[=+/^]|(?<!\w)-|-(?!\w)")
_LONGEST_PRODUCT = 40


class Prose:
    """Judges text by the names that the model declares."""

    def __init__(self, declared: Declared) -> None:
        self.declared = declared

    def is_name(self, word: str) -> bool:
        return word in ("N", "t") or names.symbol(word) in self.declared.words

    def is_mathematics(self, word: str) -> bool:
        """A name, a letter, or names run together as in βSI and dS."""
        if len(word) > _LONGEST_PRODUCT:
            return False
        ends = [0, 1] if word[0] == "d" else [0]
        for end in range(1, len(word) + 1):
            if any(self.is_name(word[start:end]) for start in ends):
                ends.append(end)
        return len(word) == 1 or len(word) in ends

    def has_words(self, text: str) -> bool:
        return not all(map(self.is_mathematics, re.findall(NAME, text)))

    def is_remark(self, text: str) -> bool:
        """For text after a sign that may start a remark, or may be a slip."""
        is_term = text.lstrip().startswith((*"+-/^",)) or _OF_AN_EQUATION.search(text)
        return not is_term and self.has_words(text)

    def is_heading(self, text: str, above_all: bool) -> bool:
        """For a line that states nothing. Above all the equations, it may be a title."""
        if _OF_AN_EQUATION.search(text):
            return False
        if not above_all:
            is_rule = not re.search(r"\w|[()]", text) or re.fullmatch(r"[0-9]+[.)]", text)
            return not _SIGN.search(text) and (self.has_words(text) or bool(is_rule))
        left, equals, right = text.partition("=")
        if equals:  # "Model with R0 = 3"
            starts_in_words = re.match(r"\w\w+[:,]? \w+", left) and (
                self.has_words(left) or re.match(r" ?[0-9]", right)
            )
            is_value = re.match(r" ?[0-9.]+(?![0-9.]| ?[-+/(])", right) or self._is_about(right)
            return bool(starts_in_words and is_value)
        words = re.findall(NAME, text)
        is_acronym = len(words) == 1 and not _SIGN.search(text) and not self.is_name(words[0])
        return self.has_words(text) or not words or (is_acronym and words[0][0] != "d")

    def _is_about(self, right: str) -> bool:
        """Whether a title's right side is in words, or is one sum or ratio such as S+I+R."""
        terms = re.split(r" ?[+/] ?", right.strip(" ()."))
        return all(map(self.is_name, terms)) or (self.has_words(right) and not _SIGN.search(right))

    def could_be_a_term(self, cell: str) -> bool:
        """For a cell beside an equation. "S -> I" and "(1)" describe it."""
        if not re.search(NAME, cell):
            return bool(re.fullmatch(r"[-+*/^] ?[0-9.(][0-9. ()+*/^-]*", cell))
        return not (self.has_words(cell) or re.search(r"->|→|^\(?[0-9.]+[a-z]\)?$", cell))
