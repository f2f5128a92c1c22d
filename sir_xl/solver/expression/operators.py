"""Every operator and function of the language, in one table. A new function is one more row."""

import math
import operator
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, Literal

import numpy as np

from sir_xl.solver.expression.ast import (
    MIX,
    ONE,
    STATES,
    ZERO,
    Node,
    added,
    choice,
    difference,
    kinds,
    minus,
    number,
    over,
    times,
    walk,
)

Trait = Literal[
    "never_negative",
    "keeps_sign",  # it is not negative unless an argument is
    "swings",  # a function that can be negative although its formula shows no minus
    "never_flat",  # it keeps moving while an argument does
    "periodic",
    "piecewise_linear",
    "corner",  # it is continuous, but its derivative jumps
    "compares",  # it switches where two arguments cross
    "breaks_at_zero",  # it is not smooth where its argument is 0
    "pole",  # it is infinite at 0
    "restricted",  # a negative argument may be an error
    "lazy",  # only the first argument is sure to be worked out
]
# Which rule of interval.py bounds it. A "valley" has its extremes at the ends, or at 0.
Shape = Literal[
    "rising",
    "falling",
    "valley",
    "wave",
    "sawtooth",
    "reciprocal",
    "product",
    "choice",
    "logic",
    "order",
    "equality",
]
# The derivative of a node f, given f, its parts and their derivatives, not all of them ZERO.
Rule = Callable[[Node, Sequence[Node], Sequence[Node]], Node]
MANY = math.inf
# How tightly each kind of sign binds, when it is printed.
COMPARISON, SUM, PRODUCT, POWER, CALL = range(5)


class Operator:
    """`arity` is the fewest and the most arguments.

    `scalar` and `array` work it out. If it takes MANY arguments, `scalar` takes an iterable and
    `array` takes two. In generated code it is the function or the sign `python`, or else its name.
    """

    def __init__(
        self,
        scalar: Callable[..., Any],
        array: Callable[..., Any],
        derivative: Rule,
        shape: Shape,
        *traits: Trait,
        arity: tuple[int, float] = (1, 1),
        binding: int = CALL,
        python: str = "",
    ) -> None:
        self.scalar, self.array, self.derivative, self.shape = scalar, array, derivative, shape
        self.traits, self.arity, self.binding, self.python = traits, arity, binding, python


def _chain(outer: Callable[[Node, Node], Node]) -> Rule:
    """The chain rule, given f'(x) in terms of f(x) and x."""
    return lambda f, parts, moves: _scaled(outer(f, parts[0]), moves[0])


def _scaled(derivative: Node, move: Node) -> Node:
    """An infinite derivative, as SQRT has at 0, does not matter where nothing moves."""
    return choice(move, times(derivative, move), ZERO)


def _product_rule(f: Node, parts: Sequence[Node], moves: Sequence[Node]) -> Node:
    """The move of an "over" part is its divisor's: (u/v)' = u'/v - (u/v) v'/v."""
    return added(
        minus(times(f, move, part))
        if part.kind == "over"
        else times(*parts[:k], move, *parts[k + 1 :])
        for k, (part, move) in enumerate(zip(parts, moves, strict=True))
        if move is not ZERO
    )


def _power_rule(f: Node, parts: Sequence[Node], moves: Sequence[Node]) -> Node:
    base, exponent = parts
    lower = Node("^", (base, difference(exponent, ONE)))
    partials = times(exponent, lower), times(f, Node("LN", (base,)))
    return added(
        _scaled(*pair) for pair in zip(partials, moves, strict=True) if pair[1] is not ZERO
    )


def _abs_rule(f: Node, parts: Sequence[Node], moves: Sequence[Node]) -> Node:
    (x,), (move,) = parts, moves
    return choice(x, choice(Node("<", (x, ZERO)), minus(move), move), Node("ABS", (move,)))


def _extreme_rule(f: Node, parts: Sequence[Node], moves: Sequence[Node]) -> Node:
    """Of the parts that tie for MIN or MAX, the one that moves least or most stays ahead."""
    pairs = [(Node("=", (part, f)), move) for part, move in zip(parts, moves, strict=True)]
    first = moves[-1]
    for pair in pairs[-2::-1]:
        first = choice(*pair, first)
    return Node(f.kind, tuple(choice(*pair, first) for pair in pairs))


def _mod_rule(f: Node, parts: Sequence[Node], moves: Sequence[Node]) -> Node:
    """MOD(a, b) is a - kb, where the whole number k stands still."""
    if moves[1] is ZERO:
        return moves[0]
    return difference(moves[0], times(difference(parts[0], f), over(parts[1]), moves[1]))


def _comparison(test: Callable[..., Any], shape: Shape, sign: str) -> Operator:
    traits: list[Trait] = ["never_negative", "compares"]
    return Operator(
        test, test, lambda *_: ZERO, shape, *traits, arity=(2, 2), binding=COMPARISON, python=sign
    )


def _extreme(scalar: Callable[..., Any], array: Callable[..., Any]) -> Operator:
    traits: list[Trait] = ["keeps_sign", "piecewise_linear", "corner", "compares"]
    return Operator(scalar, array, _extreme_rule, "rising", *traits, arity=(1, MANY))


def _logic(scalar: Callable[..., Any], array: Callable[..., Any], sign: str) -> Operator:
    traits: list[Trait] = ["never_negative", "piecewise_linear", "lazy"]
    return Operator(scalar, array, lambda *_: ZERO, "logic", *traits, arity=(1, MANY), python=sign)


# fmt: off
OPERATORS: dict[str, Operator] = {
    "sum": Operator(
        sum, np.add, lambda f, parts, moves: added(m for m in moves if m is not ZERO), "rising",
        "keeps_sign", "never_flat", "piecewise_linear", arity=(2, MANY), binding=SUM),
    "minus": Operator(
        operator.neg, operator.neg, _chain(lambda f, x: minus(ONE)), "falling",
        "never_flat", "piecewise_linear", binding=SUM, python="-"),
    "product": Operator(
        math.prod, np.multiply, _product_rule, "product",
        "keeps_sign", "never_flat", arity=(2, MANY), binding=PRODUCT),
    # It is only ever a part of a product, which it divides.
    "over": Operator(
        operator.truediv, np.divide, lambda f, parts, moves: moves[0], "reciprocal",
        "keeps_sign", "never_flat", "pole", binding=PRODUCT),
    # Unlike **, math.pow refuses to give a complex number.
    "^": Operator(
        math.pow, np.power, _power_rule, "valley",
        "keeps_sign", "never_flat", "restricted", arity=(2, 2), binding=POWER, python="POWER"),
    "=": _comparison(operator.eq, "equality", "=="),
    "<>": _comparison(operator.ne, "equality", "!="),
    "<": _comparison(operator.lt, "order", "<"),
    "<=": _comparison(operator.le, "order", "<="),
    ">": _comparison(operator.gt, "order", ">"),
    ">=": _comparison(operator.ge, "order", ">="),
    "EXP": Operator(
        math.exp, np.exp, _chain(lambda f, x: f), "rising", "never_negative", "never_flat"),
    "LN": Operator(
        math.log, np.log, _chain(lambda f, x: times(ONE, over(x))), "rising",
        "swings", "never_flat", "breaks_at_zero", "pole", "restricted"),
    "LOG10": Operator(
        math.log10, np.log10, _chain(lambda f, x: times(ONE, over(x), over(number(math.log(10))))),
        "rising", "swings", "never_flat", "breaks_at_zero", "pole", "restricted"),
    "SQRT": Operator(
        math.sqrt, np.sqrt, _chain(lambda f, x: times(ONE, over(f), over(number(2.0)))), "rising",
        "never_negative", "never_flat", "breaks_at_zero", "restricted"),
    "ABS": Operator(
        abs, np.abs, _abs_rule, "valley",
        "never_negative", "never_flat", "piecewise_linear", "corner", "breaks_at_zero"),
    "SIN": Operator(
        math.sin, np.sin, _chain(lambda f, x: Node("COS", (x,))), "wave",
        "swings", "never_flat", "periodic"),
    "COS": Operator(
        math.cos, np.cos, _chain(lambda f, x: minus(Node("SIN", (x,)))), "wave",
        "swings", "never_flat", "periodic"),
    "TANH": Operator(
        math.tanh, np.tanh, _chain(lambda f, x: difference(ONE, times(f, f))), "rising",
        "keeps_sign", "swings"),
    "MIN": _extreme(min, np.minimum),
    "MAX": _extreme(max, np.maximum),
    "AND": _logic(all, np.logical_and, "and"),
    "OR": _logic(any, np.logical_or, "or"),
    "MOD": Operator(
        float.__mod__, np.mod, _mod_rule, "sawtooth",
        "keeps_sign", "never_flat", "periodic", arity=(2, 2)),
    "IF": Operator(
        lambda test, yes, no: yes if test else no, np.where,
        lambda f, parts, moves: choice(parts[0], *moves[1:]), "choice",
        "keeps_sign", "piecewise_linear", "lazy", arity=(3, 3)),
    MIX: Operator(float, np.positive, _chain(lambda f, x: ONE), "rising", "keeps_sign"),
}
# fmt: on
COMPARISONS = tuple(kind for kind, row in OPERATORS.items() if row.binding == COMPARISON)


@cache
def having(*traits: Trait) -> frozenset[str]:
    """The kinds of node that have any of the traits."""
    return frozenset(kind for kind, row in OPERATORS.items() if {*traits} & {*row.traits})


def state_tests(node: Node) -> list[Node]:
    """The comparisons in the formula that a state can switch."""
    return [part for part in walk(node) if part.kind in COMPARISONS and kinds(part) & STATES]
