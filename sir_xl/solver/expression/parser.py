"""Reads the text of a formula into a tree of names.

comparison = sum [("<" | "<=" | ">" | ">=" | "=" | "<>") sum]
sum        = product {("+" | "-") product}
product    = signed {["*" | "/"] signed}
signed     = {"+" | "-"} atom ["^" signed]
atom       = number ["%"] | name ["(t)" | "(0)"] | function "(" arguments ")" | "(" comparison ")"
"""

import math
from collections.abc import Mapping, Sequence
from itertools import pairwise

from sir_xl.solver.core.dates import date_of
from sir_xl.solver.core.errors import quoted
from sir_xl.solver.core.limits import MAX_NESTING
from sir_xl.solver.expression.ast import MIX, ZERO, Node, added, minus, named, number, over, times
from sir_xl.solver.expression.lexer import BadFormula, Lexicon, is_name, is_number, tokenize
from sir_xl.solver.expression.operators import CALL, COMPARISONS, OPERATORS

# The fewest and the most arguments.
_Functions = Mapping[str, tuple[int, float]]
_FUNCTIONS: dict[str, tuple[int, float]] = {
    kind: row.arity
    for kind, row in OPERATORS.items()
    if row.binding == CALL and kind not in ("IF", MIX)
}
# These are not typed as they are kept: IF may lack its last argument, and a date is a number.
_FUNCTIONS |= {"POWER": (2, 2), "PI": (0, 0), "IF": (2, 3), "DATE": (3, 3), MIX: (1, 1)}


def parse(text: str, lexicon: Lexicon, also: Sequence[str] = ()) -> Node:
    """`also` names further functions, of one argument each."""
    functions = _FUNCTIONS | dict.fromkeys(also, (1, 1)) if also else _FUNCTIONS
    tokens = tokenize(text)
    if "*" not in tokens:
        tokens = [
            part
            for token, following in pairwise([*tokens, ""])
            for part in (lexicon.split(token) if _is_word(token, following, functions) else [token])
        ]
    return _Parser(tokens, lexicon, functions).whole()


def _is_word(token: str, following: str, functions: _Functions) -> bool:
    return is_name(token) and not (following == "(" and token.upper() in (*functions, "LOG"))


def _starts_a_value(token: str) -> bool:
    return token == "(" or is_name(token) or is_number(token)


class _Parser:
    def __init__(self, tokens: list[str], lexicon: Lexicon, functions: _Functions) -> None:
        self.functions = functions
        self.tokens = [*tokens, ""]
        self.position = 0
        self.depth = 0
        self.lexicon = lexicon

    @property
    def next(self) -> str:
        return self.tokens[self.position]

    def take(self, *wanted: str) -> str | None:
        token = self.tokens[self.position]
        if token not in wanted:
            return None
        self.position += 1
        return token

    def whole(self) -> Node:
        node = self.comparison()
        if self.next:
            raise self.out_of_place()
        return node

    def comparison(self) -> Node:
        left = self.sum()
        sign = self.take(*COMPARISONS)
        if not sign:
            return left
        right = self.sum()
        if self.next in COMPARISONS:
            raise BadFormula("compares three things at once. Write AND(a<b, b<c).")
        return Node(sign, (left, right))

    def sum(self) -> Node:
        parts = [self.product()]
        while sign := self.take("+", "-"):
            parts.append(self.product() if sign == "+" else minus(self.product()))
        return added(parts)

    def product(self) -> Node:
        parts = [self.signed()]
        while (sign := self.take("*", "/")) or _starts_a_value(self.next):
            if not sign:
                self.refuse_doubtful_product(parts[-1])
            parts.append(over(self.signed()) if sign == "/" else self.signed())
        return parts[0] if len(parts) == 1 else times(*parts)

    def refuse_doubtful_product(self, previous: Node) -> None:
        before, after = self.tokens[self.position - 1], self.next
        pair = f"{quoted(before, 12)} and {quoted(after, 12)}"
        if is_number(after):
            raise BadFormula(f"needs a sign such as * between {pair}. Add it, or close the gap.")
        if previous.kind == "over":
            raise BadFormula(
                f"has no * between {pair} after a division, which reads two ways. "
                "Write a/(b*c) or a/b*c."
            )
        power = previous.parts[0] if previous.kind == "minus" else previous
        if power.kind == "^" and power.parts[0] == named("e") and before != ")":
            raise BadFormula(
                f"has no * between {pair} after e^, which reads two ways. "
                "Write EXP(a*b) or EXP(a)*b."
            )

    def signed(self) -> Node:
        negative = False
        while sign := self.take("+", "-"):
            negative ^= sign == "-"
        node = self.atom()
        if self.take("^"):
            self.descend()
            node = Node("^", (node, self.signed()))
            self.depth -= 1
        return minus(node) if negative else node

    def atom(self) -> Node:
        token = self.next
        if not _starts_a_value(token):
            found = f"has {quoted(token)}" if token else "ends"
            raise BadFormula(
                f"{found} where a number or a name should be. Write it like beta*S*I/N."
            )
        self.position += 1
        if token == "(":
            node = self.nested()
            self.close()
            return node
        if is_number(token):
            if math.isinf(float(token)):
                raise BadFormula(f"has the number {quoted(token, 16)}. Use one below 1E+308.")
            return number(float(token) / (100 if self.take("%") else 1))
        return self.before_bracket(token) if self.next == "(" else named(token)

    def before_bracket(self, word: str) -> Node:
        """A function, or a name with its time, or a name that multiplies the bracket."""
        inside, after = ([*self.tokens[self.position + 1 : self.position + 3], ""])[:2]
        function, known = word.upper(), self.lexicon.knows(word)
        if function in self.functions and not (known and self.cannot_be_call(word, inside)):
            self.position += 1
            return self.call(function)
        if (arguments := self.lexicon.arguments(word)) and (inside, after) != ("t", ")"):
            self.repeat(word, arguments)
            return named(word)
        if after == ")" and inside in ("t", "0"):
            self.position += 3
            return named(word if inside == "t" else f"{word}(0)")
        word = word if known else self.refuse_function(word)
        short = word[:12]
        if inside in ("t", "elapsed") and after in ("-", "+"):
            raise BadFormula(
                f"has {short}({inside}{after}...), a delay, which cannot be solved. Pass people "
                f"through stages (E1 to E2 to I) instead or, to multiply, write {short}*(...)."
            )
        if after == ")" and is_name(inside) and self.lexicon.is_formula(word):
            raise BadFormula(
                f"has {short}({inside[:12]}). A formula takes no arguments: write {short} alone "
                f"or, to multiply, {short}*{inside[:12]}."
            )
        return named(word)

    def repeat(self, word: str, arguments: Sequence[str]) -> None:
        """λ(I) is only a name, so it cannot be given any other argument."""
        wanted = ["(", *" , ".join(arguments).split(), ")"]
        if not all(self.take(token) for token in wanted):
            declared = f"{word[:12]}{''.join(wanted)[:20]}"
            raise BadFormula(
                f"gives {declared} another argument. Write {declared} or, to multiply, "
                f"{word[:12]}*(...)."
            )

    def cannot_be_call(self, word: str, inside: str) -> bool:
        """For a name in values that is also a function's."""
        function = word.upper()
        if function in ("PI", "MIX"):
            return inside != ")" and (function == "PI" or word != "MIX")
        if function not in ("POWER", "DATE"):
            return False
        depth = 0
        for token in self.tokens[self.position :]:
            depth += (token == "(") - (token == ")")
            if depth == 0 or (depth == 1 and token in (",", ";")):
                break
        return depth == 0

    def refuse_function(self, word: str) -> str:
        if word.upper() == "LOG":
            raise BadFormula("has LOG, which is base 10 in Excel and base e in R. Use LN or LOG10.")
        if word.casefold() in ("pi", "π"):
            return word
        raise BadFormula(
            f"has {quoted(word, 14)}, which is not in values. Add it, or use "
            f"{' '.join(_FUNCTIONS)}."
        )

    def call(self, function: str) -> Node:
        arguments = [] if self.next == ")" else [self.nested()]
        while sign := self.take(",", ";"):
            if sign == "," and function != "DATE":
                self.refuse_comma_in_number(function, arguments[-1])
            arguments.append(self.nested())
        self.close()
        fewest, most = self.functions[function]
        if not fewest <= len(arguments) <= most:
            wanted = fewest if fewest == most else f"{fewest} or {'more' if most > 3 else most}"
            hint = ", and write decimals with a point" * (len(arguments) > most > 0)
            raise BadFormula(
                f"gives {function} {len(arguments)} argument(s). Give it {wanted}{hint}."
            )
        if function == "PI":
            return number(math.pi)
        if function == "DATE":
            return _date(arguments)
        if function == "IF" and len(arguments) == 2:
            arguments.append(ZERO)
        return Node(function, tuple(arguments))

    def refuse_comma_in_number(self, function: str, previous: Node) -> None:
        before, after = self.tokens[self.position - 2], self.next
        if not (before.isdecimal() and is_number(after) and after[0] != "."):
            return
        padded = after[0] == "0" and after[1:2].isdecimal()
        # Nobody asks for the lesser of two plain numbers.
        both_plain = previous.kind == "number" and self.tokens[self.position + 1] in (",", ")")
        if padded or (function in ("MIN", "MAX") and both_plain and after.isdecimal()):
            first, second = before[:8], after[:8]
            raise BadFormula(
                f"has {first},{second}, where the comma separates arguments. For one number, "
                f"write {first}{second} or {first}.{second}."
            )

    def nested(self) -> Node:
        self.descend()
        node = self.comparison()
        self.depth -= 1
        return node

    def descend(self) -> None:
        self.depth += 1
        if self.depth > MAX_NESTING:
            raise BadFormula(f"is nested more than {MAX_NESTING} levels deep. Simplify it.")

    def close(self) -> None:
        if not self.take(")"):
            raise self.out_of_place()

    def out_of_place(self) -> BadFormula:
        """The fault when something follows a complete value."""
        token = self.next
        if token in ("", ")"):
            return BadFormula("has brackets that do not pair up. Check each ( and ).")
        if token == ",":
            return BadFormula(
                "has a comma outside a function. Write decimals with a point, and thousands "
                "with no mark."
            )
        if token in ("%", ";"):
            return BadFormula(
                f"has {quoted(token)}, which it cannot use. Use + - * / ^ and brackets, and start "
                "a remark with #."
            )
        return BadFormula(f"has {quoted(token)}, which it cannot use. Use + - * / ^ and brackets.")


def _date(arguments: list[Node]) -> Node:
    numbers = [int(part.value) for part in arguments if part.kind == "number"]
    if len(numbers) == 3 and numbers[0] > 1800 and (date := date_of(*numbers)) is not None:
        return number(date)
    raise BadFormula("needs a year, month and day in DATE. Write it like DATE(2020,3,16).")
