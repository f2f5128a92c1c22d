"""Decides what each word in a model's formulas means, and gives it one spelling."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise

from sir_xl.solver.core.errors import InvalidInput, quoted
from sir_xl.solver.core.limits import MAX_RATE_LENGTH
from sir_xl.solver.expression.ast import AT_START, ELAPSED, TIME, TOTAL, Node, named, names_in
from sir_xl.solver.expression.lexer import BadFormula, is_name, tokenize
from sir_xl.solver.expression.parser import parse
from sir_xl.solver.model import names
from sir_xl.solver.model.draft import Formula
from sir_xl.solver.model.parse import notation, spelling
from sir_xl.solver.model.parse.values import Values

_BUILT_IN = {"t": TIME, "N": TOTAL, "elapsed": ELAPSED}
_LONGEST_SPLIT = 40


class Vocabulary:
    """`starts` gives each column's entry in values, if it has one."""

    def __init__(
        self, values: Values, starts: Mapping[str, str | None], counters: Sequence[str] = ()
    ) -> None:
        self.values, self.starts, self.counters = values, dict(starts), counters
        # Values may spell a column in their own way, and rates may follow either.
        self.aliases = {
            entry: column
            for column, entry in starts.items()
            if entry and entry != column and names.folded(entry) == names.folded(column)
        }
        self._columns_by_loose_spelling: dict[str, list[str]] = {}
        for column in starts:
            self._columns_by_loose_spelling.setdefault(names.loosely(column), []).append(column)
        self.people = {*starts, "N"}
        self.typed: set[str] = set()
        self.accepted_spellings: set[str] = set()
        self.variants: dict[str, tuple[str, Formula]] = {}
        self.respelt: dict[str, tuple[str, Formula]] = {}

    def read(
        self,
        text: str,
        kind: str,
        place: str,
        longest: int = MAX_RATE_LENGTH,
        functions: Sequence[str] = (),
    ) -> Formula:
        """The tree, with words as they were typed."""
        subject = f"the {kind} {quoted(text, 24)} in {place}"
        try:
            if len(text) > longest:
                raise BadFormula(
                    f"has {len(text):,} characters; the limit is {longest:,}. "
                    "Give parts of it names in values."
                )
            plain = self.values.declared.spelled(notation.plain(text))
            self._adopt_names_for_parser(plain)
            formula = Formula(parse(plain, self, functions), subject)
        except BadFormula as fault:
            raise InvalidInput(f"{subject} {fault}") from None
        self.typed |= names_in(formula.tree)
        return formula

    def _adopt_names_for_parser(self, text: str) -> None:
        """Adopt the words that must be known as names before the formula can be parsed.

        Those are a word before a bracket, and every word of a formula with no *, where names may
        run together. Any other word is tried as a spelling of a column first.
        """
        if not self.values.long_labels:
            return
        tokens = tokenize(text)
        has_times_sign = "*" in tokens
        for word, following in pairwise([*tokens, ""]):
            is_needed = following == "(" or not has_times_sign
            if is_needed and is_name(word) and names.symbol(word) not in _BUILT_IN:
                self.values.adopt(word)

    def learn_spellings(self, flows: Iterable[tuple[Node, str | None]]) -> None:
        """Learns from each rate and its source which words are plainly spellings."""
        doubtful = {word: meant for word in self.typed if (meant := self._lookalike(word))}
        if doubtful:
            for term, source in flows:
                self.accepted_spellings.update(
                    spelling.plain_spellings(term, source, doubtful, self.people)
                )

    def spelled(self, formula: Formula) -> Formula:
        def respell(node: Node) -> Node:
            if node.kind == "name":
                return self._meaning(node.name, formula)
            if node.kind in ("^", "POWER") and self._is_exponential(node, formula):
                return Node("EXP", (respell(node.parts[1]),))
            kind = "^" if node.kind == "POWER" else node.kind
            return Node(kind, tuple([respell(part) for part in node.parts])) if node.parts else node

        return formula._replace(tree=respell(formula.tree))

    def refuse_two_spellings(self) -> None:
        """A model that has both b and B, or Lambda and lambda, means two things by them."""
        typed = set(map(names.symbol, self.typed)) if self.variants else set()
        for word, (meant, formula) in self.variants.items():
            if names.symbol(meant) in typed:
                raise self._unlike(word, meant, formula)
        for word, (meant, formula) in self.respelt.items():
            symbols = names.symbol(word) != names.symbol(meant) and (
                not names.is_word(word) or word.casefold() == "lambda"
            )
            both = meant in names_in(formula.tree) or (symbols and meant in self.typed)
            if both and meant not in (*self.people, "t"):
                raise self._unlike(word, meant, formula)

    def column(self, word: str) -> str | None:
        return self.aliases.get(word) or names.find(notation.name_in(word), self.starts)

    def knows(self, word: str) -> bool:
        return bool(
            names.symbol(word) in _BUILT_IN
            or self.values.find_label(word)
            or self.column(word)
            or self._variant(word)
        )

    def arguments(self, word: str) -> tuple[str, ...]:
        declared = self.values.arguments
        return declared.get(self.values.find(word) or word, ()) if declared else ()

    def is_formula(self, word: str) -> bool:
        name = self.values.find(word)
        return bool(name and not self.column(word) and isinstance(self.values[name].value, str))

    def split(self, word: str) -> list[str]:
        if len(word) > _LONGEST_SPLIT or word.casefold() in ("pi", "elapsed") or self.knows(word):
            return [word]
        known = {names.symbol(name) for name in (*self.values.entries, *self.people)} - {"t"}

        def is_known(part: str) -> bool:
            return names.symbol(part) in known or (not part.isascii() and bool(self._variant(part)))

        # ways[k] holds up to two ways to spell the word from its k-th letter on.
        ways: dict[int, list[list[str]]] = {len(word): [[]]}
        for first in reversed(range(len(word))):
            ways[first] = [
                [word[first:end], *rest]
                for end in range(first + 1, len(word) + 1)
                if not word[first].isdigit() and is_known(word[first:end])
                for rest in ways[end]
            ][:2]
        return ways[0][0] if len(ways[0]) == 1 else [word]

    def _variant(self, word: str) -> str | None:
        """The one name that differs only in how a subscript, or a Greek letter, is written."""
        has_subscript = "_" in word[1:-1] or re.search("[₀-ₜᵢ-ᵪ]", word)
        if not (has_subscript or word.startswith("var") or word in names.GREEK):
            return None
        candidates = [
            *self.values.find_loosely(word),
            *self._columns_by_loose_spelling.get(names.loosely(word), ()),
        ]
        matches = {self.aliases.get(name, name) for name in candidates}
        return next(iter(matches)) if len(matches) == 1 else None

    def _lookalike(self, word: str) -> str | None:
        """The column, or N, that a short word matches only in other letter case."""
        if word in self.people or word == "t" or names.is_word(word):
            return None
        if word in self.values:
            return self.aliases.get(word)
        meant = names.find(word, self.people)
        return meant if meant and names.symbol(meant) != names.symbol(word) else None

    def _meaning(self, word: str, formula: Formula) -> Node:
        if word in self.starts:
            return named(word)
        if word == "t" and word in self.values:
            raise formula.refusal("uses t, which means time but is also in values. Rename that.")
        if meant := self._lookalike(word):
            return self._person(word, meant, formula)
        if word in self.values:
            return named(self.aliases.get(word, word))
        if word in _BUILT_IN:
            return _BUILT_IN[word]
        if word.endswith("(0)") and not self.values.find(word) and word[:-3] in self.starts:
            return Node(AT_START, (named(word[:-3]),))
        plain = names.symbol(word)
        if not self.values.find(word) and plain in (*_BUILT_IN, *self.starts):
            return self._meaning(plain, formula)
        self.values.adopt(word)
        if found := self.values.find(word) or names.find(word, self.starts):
            if found != word:
                self.respelt[word] = found, formula
            return named(self.aliases.get(found, found))
        if variant := self._variant(word):
            self.variants[word] = variant, formula
            return named(variant)
        if word.casefold() == "elapsed":
            return ELAPSED
        if word == "T" and self._is_time(formula):
            self.respelt[word] = "t", formula
            return TIME
        if word.casefold() in ("pi", "π") and spelling.is_plainly_pi(formula.tree, word):
            return Node("number", value=math.pi)
        raise self._missing(word, formula)

    def _person(self, word: str, meant: str, formula: Formula) -> Node:
        # Where values spell every column their own way, a rate that does the same is no surprise.
        in_style = word in self.aliases and len(self.aliases) > 1
        if word in self.accepted_spellings or (
            in_style and self.typed.isdisjoint(self.aliases.values())
        ):
            self.respelt[word] = meant, formula
            return named(meant) if meant in self.starts or meant in self.values else TOTAL
        if word in self.aliases:
            raise InvalidInput(
                f"values has no {quoted(meant)}, only {quoted(word)}, which {formula.subject} "
                f"uses. Add the initial {meant} or, if they are one thing, write {meant} in both."
            )
        raise self._unlike(word, meant, formula)

    def _is_time(self, formula: Formula) -> bool:
        capitals = filter(str.isupper, filter(names.is_word, names_in(formula.tree)))
        shouted = any(word not in self.values and not self.column(word) for word in capitals)
        is_plain = shouted or spelling.is_plainly_time(formula.tree, "T", self.people)
        return is_plain and "t" not in self.typed

    def _is_exponential(self, power: Node, formula: Formula) -> bool:
        base, exponent = power.parts
        if names.symbol(base.name) != "e":
            return False
        if self.column("e") in ("e", self.aliases.get("e", "")) and (
            exponent.kind in ("minus", "product") or names_in(exponent) & {"t", "elapsed"}
        ):
            raise formula.refusal("has e^, but e is a compartment. Write EXP(x) or rename e.")
        return "e" not in self.values and "e" not in self.starts

    def _unlike(self, word: str, meant: str, formula: Formula) -> InvalidInput:
        return formula.lacks(
            word,
            f"uses {quoted(word, 20)}, which is not in values. Add it there or, if you mean "
            f"{meant[:20]}, write {meant[:20]}.",
        )

    def _missing(self, word: str, formula: Formula) -> InvalidInput:
        if word == "T" or word.casefold() in ("pi", "π"):
            return self._unlike(word, "t" if word == "T" else "PI()", formula)
        hint = names.suggestion(word, [*self.values.entries, *self.starts, "elapsed"])
        parts = self.split(word) if not hint else [word]
        if len(parts) == 1 and word.endswith("t") and self.knows(word[:-1]) and not hint:
            parts = [word[:-1], "t"]
        product = "*".join(parts)
        remedy = f" or, for a product, write {product[:30]}" if len(parts) > 1 else ""
        if formula.is_value and len(parts) == 1:
            remedy = ", or enter a number alone"
        return formula.lacks(
            word, f"uses {quoted(word, 20)}, which is not in values{hint}. Add it there{remedy}."
        )
