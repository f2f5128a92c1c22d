"""Keeps whole a bracket that counts those who are left, as in beta*I*(N-I)/N or r*S*(1-S/K).

On paper such a product is one flow. Multiplied out it would be two opposite ones, which give the
same curves but vary far more by chance. Such a bracket is called a remainder here.
"""

from collections import defaultdict

from sir_xl.solver.expression.ast import Node, added
from sir_xl.solver.expression.polynomial import UNIT, Algebra, Powers, Term

# The columns that have a term, by the compartments in that term and by whether it is a gain.
_Holders = dict[tuple[Powers, bool], set[int]]


class Remainders(Algebra):
    """Multiplies formulas out as `Algebra` does, but leaves each remainder as one factor."""

    def __init__(self) -> None:
        super().__init__()
        # The terms inside each remainder, by its number as a factor.
        self._inside: dict[int, list[Term]] = {}

    def settled(self, equations: list[list[Term]]) -> list[list[Term]]:
        """Open each remainder that is not one flow, or that another equation has multiplied out."""
        if not self._inside:
            return equations
        equations = [self._with_single_flows_whole(terms) for terms in equations]
        as_written: _Holders = defaultdict(set)
        as_opened: _Holders = defaultdict(set)
        for column, terms in enumerate(equations):
            for term in terms:
                as_written[self.states_in(term), term.size > 0].add(column)
                for part in self.multiplied_out(term):
                    as_opened[self.states_in(part), part.size > 0].add(column)
        settled = []
        for column, terms in enumerate(equations):
            forms = [self._form_to_pair(term, column, as_written, as_opened) for term in terms]
            settled.append([term for form in forms for term in form])
        return settled

    def is_one_flow(self, term: Term) -> bool:
        """Return whether the term has a remainder beside a force, or with several classes gone.

        mu*(N - S) is births and deaths, and m*(A - B) is a flow each way.
        """
        numerator = [factor for factor, power in self.states_in(term) if power > 0]
        remainders = [self._inside[factor] for factor in numerator if factor in self._inside]
        if not remainders:
            return False
        return len(numerator) > 1 or len(remainders[0]) > 2

    def multiplied_out(self, term: Term) -> list[Term]:
        """Return the term with each remainder in its numerator opened."""
        other_factors, remainders = [], []
        for factor, power in term.powers:
            if factor in self._inside and power > 0:
                remainders += [self._inside[factor]] * power
            else:
                other_factors.append((factor, power))
        result = [Term(term.size, tuple(other_factors))]
        for inside in remainders:
            result = self._multiplied(result, inside)
        return result

    def _with_single_flows_whole(self, terms: list[Term]) -> list[Term]:
        result = []
        for term in terms:
            if self.is_one_flow(term):
                result.append(term)
            else:
                result += self.multiplied_out(term)
        return result

    def _form_to_pair(
        self, term: Term, column: int, as_written: _Holders, as_opened: _Holders
    ) -> list[Term]:
        """Return the term whole or in parts, whichever the other equations have partners for."""
        parts = self.multiplied_out(term)
        if self._has_partner(term, column, as_written):
            return [term]
        subtracted = [part for part in parts if part.size * term.size < 0 and self.states_in(part)]
        if all(self._has_partner(part, column, as_opened) for part in subtracted):
            return parts
        return [term]

    def _has_partner(self, term: Term, column: int, holders: _Holders) -> bool:
        """Return whether another column has a term of the other sign, with the same people."""
        return bool(holders[self.states_in(term), term.size < 0] - {column})

    def _as_factor(self, node: Node) -> list[Term]:
        terms = super()._as_factor(node)
        wholes = [term for term in terms if term.size > 0]
        subtracted = [term for term in terms if term.size < 0]
        if len(wholes) != 1 or not any(map(self.states_in, subtracted)):
            return terms
        # Shares of 1, or whole classes. In (b - d*N)*S and (beta*S - gamma)*I, each part is a rate.
        takes_whole_classes = all(term.size == -1 and len(term.powers) == 1 for term in subtracted)
        if wholes != [UNIT] and not takes_whole_classes:
            return terms
        inside = [part for term in (*wholes, *subtracted) for part in self.multiplied_out(term)]
        remainder = self._factor(frozenset(inside), added(map(self.node, inside)))
        ((factor, _),) = remainder.powers
        self._inside[factor] = inside
        return [remainder]
