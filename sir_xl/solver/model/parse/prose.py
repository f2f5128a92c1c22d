"""Tells words from mathematics, so that only words are ever passed over."""

import re

from sir_xl.solver.expression.lexer import NAME
from sir_xl.solver.model import names
from sir_xl.solver.model.parse.notation import Declared

# What no sentence has: a *, a LaTeX command, a derivative in any notation, S(0) =, <- or S(t...
_OF_AN_EQUATION = re.compile(
    r"[*\\∂\u0307]|\bd ?t\b|\bd\w* ?/ ?d|(?<!\w)\w{1,2} ?'(?!\w)"
    r"|\(0\) ?=|<-|^\w+ ?[(_]+ ?[tn]\b"
)
# An operator. A hyphen inside a word is none.
_SIGN = re.compile(r"[=+/^]|(?<!\w)-|-(?!\w)")
_LONGEST_PRODUCT = 40


class Prose:
    """Judges text by the names that the model has `declared`."""

    def __init__(self, declared: Declared) -> None:
        self._declared = declared

    def has_words(self, text: str) -> bool:
        """Return whether the text has a word that is not made of the model's names."""
        return not all(map(self._is_mathematics, re.findall(NAME, text)))

    def is_comment(self, text: str) -> bool:
        """Judge the text after a sign that may start a comment, or may be a slip."""
        is_term = text.lstrip().startswith(tuple("+-/^")) or _OF_AN_EQUATION.search(text)
        return not is_term and self.has_words(text)

    def is_heading(self, text: str, above_all: bool) -> bool:
        """Judge a line that states nothing. Above all the equations, it may be a title."""
        if _OF_AN_EQUATION.search(text):
            return False
        if above_all:
            return self._is_title(text)
        is_rule = not re.search(r"\w|[()]", text)
        is_list_number = bool(re.fullmatch(r"[0-9]+[.)]", text))
        return not _SIGN.search(text) and (self.has_words(text) or is_rule or is_list_number)

    def could_be_a_term(self, cell: str) -> bool:
        """Judge a cell beside an equation. "S -> I" and "(1)" only describe it."""
        if not re.search(NAME, cell):
            return bool(re.fullmatch(r"[-+*/^] ?[0-9.(][0-9. ()+*/^-]*", cell))
        return not (self.has_words(cell) or re.search(r"->|→|^\(?[0-9.]+[a-z]\)?$", cell))

    def _is_name(self, word: str) -> bool:
        return word in ("N", "t") or names.symbol(word) in self._declared.words

    def _is_mathematics(self, word: str) -> bool:
        """Return whether it is a name, a letter, or names run together as in βSI and dS."""
        if len(word) > _LONGEST_PRODUCT:
            return False
        # The lengths of the word's beginnings that are made of names.
        ends = [0, 1] if word[0] == "d" else [0]
        for end in range(1, len(word) + 1):
            if any(self._is_name(word[start:end]) for start in ends):
                ends.append(end)
        return len(word) == 1 or len(word) in ends

    def _is_title(self, text: str) -> bool:
        left, equals, right = text.partition("=")
        if equals:
            return self._is_title_with_value(left, right)
        words = re.findall(NAME, text)
        if not words or self.has_words(text):
            return True
        # An acronym such as SIR is made of names too, but is not one name, nor a derivative.
        is_alone = len(words) == 1 and not _SIGN.search(text)
        return is_alone and not self._is_name(words[0]) and not words[0].startswith("d")

    def _is_title_with_value(self, left: str, right: str) -> bool:
        """Judge a line such as "Model with R0 = 3" or "Population size = S+I+R"."""
        has_several_words = re.match(r"\w\w+[:,]? \w+", left)
        if not (has_several_words and (self.has_words(left) or re.match(r" ?[0-9]", right))):
            return False
        is_number = bool(re.match(r" ?[0-9.]+(?![0-9.]| ?[-+/(])", right))
        is_sum_or_ratio = all(map(self._is_name, re.split(r" ?[+/] ?", right.strip(" ()."))))
        return is_number or is_sum_or_ratio or (self.has_words(right) and not _SIGN.search(right))
