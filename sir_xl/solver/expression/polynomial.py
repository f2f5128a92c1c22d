"""Multiplies a formula out into terms that compare equal whatever the order of their factors."""

from collections.abc import Hashable, Iterable
from fractions import Fraction
from typing import NamedTuple

from sir_xl.solver.core.errors import InvalidInput
from sir_xl.solver.core.limits import MAX_TERMS
from sir_xl.solver.expression import ast
from sir_xl.solver.expression.ast import ONE, STATES, Node
from sir_xl.solver.expression.operators import having

# Each factor's number, with its power.
Powers = tuple[tuple[int, int], ...]

_HIGHEST_POWER = 8
# Exact arithmetic is slow on numbers longer than this, and no real coefficient is.
_MOST_BITS = 400


class Term(NamedTuple):
    size: Fraction
    powers: Powers

    def times(self, other: "Term", exponent: int = 1) -> "Term":
        powers = dict(self.powers)
        for factor, power in other.powers:
            powers[factor] = powers.get(factor, 0) + exponent * power
        kept = tuple(sorted(pair for pair in powers.items() if pair[1]))
        return Term(self.size * other.size**exponent, kept)

    def scaled(self, by: Fraction | int) -> "Term":
        return Term(self.size * by, self.powers)


UNIT = Term(Fraction(1), ())


class Algebra:
    """Numbers the factors that it meets.

    A bracket such as (1 - p) stays one factor, since its parts are not flows of their own.
    """

    def __init__(self) -> None:
        self.factors: list[Node] = []
        self.holds_state: list[bool] = []
        self._numbers: dict[Hashable, int] = {}
        self._brackets: dict[int, list[Term]] = {}
        self._work = 20 * MAX_TERMS

    def terms(self, node: Node) -> list[Term]:
        kind, parts = node.kind, node.parts
        if kind == "sum":
            return self._checked([term for part in parts for term in self.terms(part)])
        if kind == "minus":
            return [term.scaled(-1) for term in self.terms(parts[0])]
        if kind == "product":
            result = [UNIT]
            for part in parts:
                result = self._multiplied(result, self._as_factor(part))
            return result
        if kind == "number" and abs(node.value) < 1e30 and not 0 < abs(node.value) < 1e-30:
            return [Term(Fraction(repr(float(node.value))), ())] if node.value else []
        if kind == "^" and parts[1].kind == "number" and parts[1].value in range(2, _HIGHEST_POWER):
            base = self._single(parts[0])
            return self._checked([UNIT.times(base, int(parts[1].value))])
        key = (kind, *map(self._canonical, parts)) if parts else node
        return [self._factor(key, node)]

    def bracket(self, terms: list[Term]) -> Term:
        """A sum as one factor, with the sign and size of its simplest term taken outside."""
        collected = sorted(_collected(terms), key=lambda term: (len(term.powers), term.powers))
        if len(collected) < 2:
            return collected[0] if collected else Term(Fraction(0), ())
        size = collected[0].size
        inner = [term.scaled(1 / size) for term in collected]
        factor = self._factor(tuple(inner), ast.added(map(self.node, inner)))
        self._brackets[factor.powers[0][0]] = inner
        return factor.scaled(size)

    def opened(self, term: Term) -> list[Term]:
        """The term with its brackets multiplied out too."""
        result = [Term(term.size, ())]
        for factor, power in term.powers:
            if factor in self._brackets and power == 1:
                inner = [part for one in self._brackets[factor] for part in self.opened(one)]
            else:
                inner = [Term(Fraction(1), ((factor, power),))]
            result = self._multiplied(result, inner)
        return result

    def cancel(self, terms: Iterable[Term]) -> bool:
        return not _collected([part for term in terms for part in self.opened(term)])

    def states_in(self, term: Term) -> Powers:
        return tuple(pair for pair in term.powers if self.holds_state[pair[0]])

    def has_factor(self, term: Term, column: int) -> bool:
        return any(self.factors[k] == ast.state(column) and power > 0 for k, power in term.powers)

    def share(self, part: Term, whole: Term) -> Term | None:
        """part / whole, if `part` is `whole` times something that has no state in it."""
        powers = dict(part.powers)
        if not whole.size or any(powers.get(factor) != power for factor, power in whole.powers):
            return None
        rest = part.times(whole, -1)
        return None if self.states_in(rest) else rest

    def node(self, term: Term) -> Node:
        above = [self.factors[k] for k, power in term.powers for _ in range(power)]
        below = [ast.over(self.factors[k]) for k, power in term.powers for _ in range(-power)]
        if abs(term.size) != 1 or not above:
            above.insert(0, ast.number(float(abs(term.size))) if term.size != 1 else ONE)
        product = ast.times(*above, *below) if below or above[1:] else above[0]
        return ast.minus(product) if term.size < 0 else product

    def _as_factor(self, node: Node) -> list[Term]:
        if node.kind == "over":
            divisor = self._single(node.parts[0])
            return [UNIT.times(divisor if divisor.size else self._factor(node, node.parts[0]), -1)]
        terms = self.terms(node)
        if len(terms) > 1 and not any(map(self.states_in, terms)):
            swings = ast.kinds(node) & having("swings")
            if swings or len({term.size > 0 for term in terms}) > 1:
                return [self.bracket(terms)]
        return terms

    def _single(self, node: Node) -> Term:
        return self.bracket(self.terms(node))

    def _canonical(self, node: Node) -> Hashable:
        return frozenset(_collected(self.terms(node)))

    def _factor(self, key: Hashable, node: Node) -> Term:
        if key not in self._numbers:
            self._numbers[key] = len(self.factors)
            self.factors.append(node)
            self.holds_state.append(bool(ast.kinds(node) & STATES))
        return Term(Fraction(1), ((self._numbers[key], 1),))

    def _multiplied(self, left: list[Term], right: list[Term]) -> list[Term]:
        self._work -= len(left) * len(right)
        if self._work < 0 or len(left) * len(right) > MAX_TERMS:
            raise too_many_terms()
        return self._checked([a.times(b) for a in left for b in right if a.size and b.size])

    def _checked(self, terms: list[Term]) -> list[Term]:
        if len(terms) > MAX_TERMS:
            raise too_many_terms()
        for size, powers in terms:
            bits = max(size.numerator.bit_length(), size.denominator.bit_length())
            if bits > _MOST_BITS or any(abs(power) > _HIGHEST_POWER**2 for _, power in powers):
                raise InvalidInput(
                    "model multiplies too many numbers or powers together in one term. "
                    "Work them out in a cell, or write the model as flows."
                )
        return terms


def too_many_terms() -> InvalidInput:
    return InvalidInput(
        f"model has over {MAX_TERMS:,} terms once its brackets are multiplied out. "
        "Write it as a table of flows: from, to, rate."
    )


def _collected(terms: Iterable[Term]) -> list[Term]:
    sizes: dict[Powers, Fraction] = {}
    for size, powers in terms:
        sizes[powers] = sizes.get(powers, 0) + size
    return [Term(size, powers) for powers, size in sizes.items() if size]
