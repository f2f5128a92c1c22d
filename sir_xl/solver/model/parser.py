"""Reads the text of a rate into a tree.

comparison = sum [("<" | "<=" | ">" | ">=" | "=" | "<>") sum]
sum        = product {("+" | "-") product}
product    = signed {("*" | "/") signed}
signed     = {"+" | "-"} atom ["^" signed]
atom       = number ["%"] | name | name "(" arguments ")" | "(" comparison ")"
"""

import math
import re
from collections.abc import Callable

from sir_xl.solver.errors import quoted
from sir_xl.solver.limits import MAX_NESTING, MAX_RATE_LENGTH
from sir_xl.solver.model.tree import COMPARISONS, Node

NAME = r"[^\W\d]\w*"

# The fewest and the most arguments.
_FUNCTIONS = {
    **dict.fromkeys(("EXP", "LN", "LOG10", "SQRT", "ABS", "SIN", "COS"), (1, 1)),
    **dict.fromkeys(("MIN", "MAX", "AND", "OR"), (1, math.inf)),
    "MOD": (2, 2),
    "PI": (0, 0),
    "IF": (2, 3),
}
# What a rate pasted from a handout may hold.
_TYPESET = str.maketrans(
    dict.fromkeys("×·⋅∗∙", "*")
    | dict.fromkeys("−–—", "-")
    | dict.fromkeys("÷⁄∕", "/")
    | {"≤": "<=", "≥": ">=", "≠": "<>", "²": "^2", "³": "^3", "[": "(", "]": ")"}
)
_SYNONYMS = {"**": "^", "==": "=", "!=": "<>"}
_TOKEN = re.compile(rf"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?|{NAME}|\*\*|[<>=!]=|<>|\S")
_OPERAND = re.compile(rf"\.?[0-9]|{NAME}|\(")


class BadRate(ValueError):
    """The message completes "the rate ..."."""


def parse(text: str, resolve: Callable[[str], Node]) -> Node:
    """`resolve` gives the meaning of a name, or raises BadRate."""
    if len(text) > MAX_RATE_LENGTH:
        raise BadRate(
            f"has {len(text):,} characters; the limit is {MAX_RATE_LENGTH:,}. "
            "Split it into several flows."
        )
    tokens = _TOKEN.findall(text.translate(_TYPESET).strip().removeprefix("="))
    if "," in tokens and ";" in tokens:
        raise BadRate('mixes "," and ";". Use one between arguments, and a point in decimals.')
    return _Parser([_SYNONYMS.get(token, token) for token in tokens], resolve).whole()


class _Parser:
    def __init__(self, tokens: list[str], resolve: Callable[[str], Node]) -> None:
        self.tokens = [*tokens, ""]
        self.position = 0
        self.depth = 0
        self.resolve = resolve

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
            raise BadRate("compares three things at once. Write AND(a<b, b<c).")
        return Node(sign, (left, right))

    def sum(self) -> Node:
        return self.chain("sum", "+", "-", "minus", self.product)

    def product(self) -> Node:
        return self.chain("product", "*", "/", "over", self.signed)

    def chain(
        self, kind: str, plain: str, opposite: str, mark: str, part: Callable[[], Node]
    ) -> Node:
        parts = [part()]
        while sign := self.take(plain, opposite):
            parts.append(part() if sign == plain else Node(mark, (part(),)))
        return parts[0] if len(parts) == 1 else Node(kind, tuple(parts))

    def signed(self) -> Node:
        negative = False
        while sign := self.take("+", "-"):
            negative ^= sign == "-"
        node = self.atom()
        if self.take("^"):
            node = Node("^", (node, self.nested(self.signed)))
        return Node("minus", (node,)) if negative else node

    def atom(self) -> Node:
        token = self.next
        if not _OPERAND.match(token):
            found = f"has {quoted(token)}" if token else "ends"
            raise BadRate(f"{found} where a number or a name should be. Write it like beta*S*I/N.")
        self.position += 1
        if token == "(":
            node = self.nested(self.comparison)
            self.close()
            return node
        if token[0] in "0123456789.":
            if math.isinf(float(token)):
                raise BadRate(f"has the number {quoted(token, 16)}. Use one below 1E+308.")
            return Node("number", value=float(token) / (100 if self.take("%") else 1))
        if self.take("("):
            return self.call(token)
        if _OPERAND.match(self.next):
            raise self.out_of_place()
        return self.resolve(token)

    def call(self, name: str) -> Node:
        function = name.upper()
        if function not in _FUNCTIONS:
            raise BadRate(
                f"has {quoted(name + '(', 14)}. Write * to multiply, or use {' '.join(_FUNCTIONS)}."
            )
        arguments = [] if self.next == ")" else [self.nested(self.comparison)]
        while self.take(",", ";"):
            arguments.append(self.nested(self.comparison))
        self.close()
        fewest, most = _FUNCTIONS[function]
        if not fewest <= len(arguments) <= most:
            wanted = fewest if fewest == most else f"{fewest} or {'more' if most > 3 else most}"
            raise BadRate(f"gives {function} {len(arguments)} argument(s). Give it {wanted}.")
        if function == "PI":
            return Node("number", value=math.pi)
        if function == "IF" and len(arguments) == 2:
            arguments.append(Node("number"))
        return Node(function, tuple(arguments))

    def nested(self, inner: Callable[[], Node]) -> Node:
        self.depth += 1
        if self.depth > MAX_NESTING:
            raise BadRate(f"is nested more than {MAX_NESTING} levels deep. Simplify it.")
        node = inner()
        self.depth -= 1
        return node

    def close(self) -> None:
        if not self.take(")"):
            raise self.out_of_place()

    def out_of_place(self) -> BadRate:
        """The fault when something follows a complete value."""
        token = self.next
        if _OPERAND.match(token):
            before = quoted(self.tokens[self.position - 1], 16)
            return BadRate(f"needs a * between {before} and {quoted(token, 16)}. Write every *.")
        if token in ("", ")"):
            return BadRate("has brackets that do not pair up. Check each ( and ).")
        if token == ",":
            return BadRate("has a comma outside a function. Write decimals with a point.")
        return BadRate(f"has {quoted(token)}, which a rate cannot use. Use + - * / ^ and brackets.")
