"""Keeps whole a bracket that counts those who are left, as in beta*I*(N-I)/N or r*S*(1-S/K).

On paper such a product is one flow. Multiplied out it would be two opposite ones, which give the
same curves but vary far more by chance.
"""

from collections import defaultdict

from sir_xl.solver.expression.ast import Node, added
from sir_xl.solver.expression.polynomial import UNIT, Algebra, Powers, Term


class Remainders(Algebra):
    """An algebra in which such a bracket is one factor."""

    def __init__(self) -> None:
        super().__init__()
        self._inside: dict[int, list[Term]] = {}

    def settled(self, equations: list[list[Term]]) -> list[list[Term]]:
        """With each product opened that is not one flow, or is in two equations in two forms."""
        if not self._inside:
            return equations
        equations = [
            [
                x
                for one in terms
                for x in ([one] if self.is_one_flow(one) else self.multiplied_out(one))
            ]
            for terms in equations
        ]
        whole: dict[tuple[Powers, bool], set[int]] = defaultdict(set)
        opened: dict[tuple[Powers, bool], set[int]] = defaultdict(set)
        for column, terms in enumerate(equations):
            for term in terms:
                whole[self.states_in(term), term.size > 0].add(column)
                for part in self.multiplied_out(term):
                    opened[self.states_in(part), part.size > 0].add(column)

        def kept(term: Term, column: int) -> list[Term]:
            parts = self.multiplied_out(term)
            if whole[self.states_in(term), term.size < 0] - {column}:
                return [term]
            taken = [one for one in parts if one.size * term.size < 0 and self.states_in(one)]
            is_elsewhere = all(opened[self.states_in(x), x.size < 0] - {column} for x in taken)
            return parts if is_elsewhere else [term]

        return [[x for term in terms for x in kept(term, k)] for k, terms in enumerate(equations)]

    def is_one_flow(self, term: Term) -> bool:
        """Whether it has such a bracket: beside a force, or with several classes taken away.

        mu*(N - S) is births and deaths, and m*(A - B) is a flow each way.
        """
        above = [factor for factor, power in self.states_in(term) if power > 0]
        brackets = [self._inside[factor] for factor in above if factor in self._inside]
        return bool(brackets) and (len(above) > 1 or len(brackets[0]) > 2)

    def multiplied_out(self, term: Term) -> list[Term]:
        result = [Term(term.size, tuple(x for x in term.powers if not self._opens(*x)))]
        for factor, power in term.powers:
            for _ in range(power * self._opens(factor, power)):
                result = self._multiplied(result, self._inside[factor])
        return result

    def _opens(self, factor: int, power: int) -> bool:
        return factor in self._inside and power > 0

    def _as_factor(self, node: Node) -> list[Term]:
        terms = super()._as_factor(node)
        sizes, taken = [x for x in terms if x.size > 0], [x for x in terms if x.size < 0]
        if len(sizes) != 1 or not any(map(self.states_in, taken)):
            return terms
        # Shares of 1, or whole classes. In (b - d*N)*S and (beta*S - gamma)*I, each part is a rate.
        is_bare = all(one.size == -1 and len(one.powers) == 1 for one in taken)
        if sizes != [UNIT] and not is_bare:
            return terms
        inside = [x for one in (*sizes, *taken) for x in self.multiplied_out(one)]
        factor = self._factor(frozenset(inside), added(map(self.node, inside)))
        self._inside[factor.powers[0][0]] = inside
        return [factor]
