"""Finds infection whose susceptible have no compartment, as in beta*I*(N-I)/N or a*y*(1-x).

Read as flows, such a rate is births and deaths of the infected. It is known by its loss: a force of
infection times the compartment itself, beside a gain of that force times the pool's size.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

from sir_xl.solver.analysis.dependence import drivers, moves_of, raisers, states_in
from sir_xl.solver.errors import InvalidInput
from sir_xl.solver.expression.ast import ONE, Node, added, state
from sir_xl.solver.expression.polynomial import Algebra, Term
from sir_xl.solver.graph import reachable
from sir_xl.solver.model.system import System, Transfer


class Pool(NamedTuple):
    """`flow` infects those who are left of `size` once the `members` are taken away."""

    flow: Transfer
    size: Node
    members: set[int]


class _Entry(NamedTuple):
    """A term of a compartment's equation, with its sign there, and the flow that it is in."""

    flow: int
    term: Term


def with_pools(model: System) -> tuple[System, list[Pool]]:
    """The same equations, with each such infection gathered into one flow from outside."""
    try:
        finder = _Finder(model)
        pools = finder.pools()
        return replace(model, transfers=(*finder.rest(), *(pool.flow for pool in pools))), pools
    except InvalidInput:  # too many terms to multiply out
        return model, []


class _Finder:
    def __init__(self, model: System) -> None:
        self.model, self.algebra = model, Algebra()
        self.taken: dict[int, list[Term]] = defaultdict(list)
        self.susceptible = {
            flow.source
            for flow in model.transfers
            if flow.source is not None and flow.target is not None and self._is_catching(flow)
        }

    def pools(self) -> list[Pool]:
        moves = moves_of(self.model.transfers)
        found: list[tuple[Pool, list[_Entry]]] = []
        for k in range(len(self.model.compartments)):
            # Larvae, say, fill up as a pool does, but they go on to be susceptible.
            if self.susceptible.isdisjoint(reachable(moves, [k])):
                found += self._pools_of(k)
        sizes = {k for pool, _ in found for k in states_in(self.model, pool.size)}
        found = [(pool, entries) for pool, entries in found if pool.flow.target not in sizes]
        for _, entries in found:
            for flow, term in entries:
                self.taken[flow].append(term)
        return [pool for pool, _ in found]

    def rest(self) -> Iterator[Transfer]:
        for j, flow in enumerate(self.model.transfers):
            if j not in self.taken:
                yield flow
                continue
            terms = self.algebra.terms(flow.rate)
            taken = [term.scaled(-1 if flow.target is None else 1) for term in self.taken[j]]
            for term in taken:
                terms.remove(term)
            if terms:
                yield replace(flow, rate=self._sum(terms))
            if flow.source is not None and flow.target is not None:
                yield replace(flow, target=None, rate=self._sum(taken))

    def _pools_of(self, k: int) -> Iterator[tuple[Pool, list[_Entry]]]:
        entries = list(self._entries(k))
        (own,) = self.algebra.terms(state(k))
        losses = [
            one for one in entries if one.term.size < 0 and self.algebra.has_factor(one.term, k)
        ]
        for loss in sorted(losses, key=lambda one: len(one.term.powers)):
            force = loss.term.times(own, -1).scaled(-1)
            if loss not in entries or not self._can_infect(force, k):
                continue
            shares = [(one, one.term.times(force, -1)) for one in entries]
            shares = [(one, share) for one, share in shares if self._divides(one, share)]
            gains = [(one, share) for one, share in shares if share.size > 0]
            # With nothing but a number in the force, a recovery of 0.1*I is a multiple of it too.
            is_named = any(n > 0 and not self.algebra.holds_state[f] for f, n in force.powers)
            taken_away = [
                (one, share)
                for one, share in shares
                if share.size < 0
                and (
                    self.algebra.states_in(share)
                    or (is_named and all(share.powers != gain.powers for _, gain in gains))
                )
            ]
            if not gains:
                continue
            size, others = (self._sum([s for _, s in part]) for part in (gains, taken_away))
            # Slopes per head hold divisors still, as the susceptible must be held.
            pool = Node("product", (ONE, Node("over", (added([size, others]),))))
            rate = Node("product", (self.algebra.node(force), Node("over", (pool,))))
            flow = Transfer(None, k, (), rate, self.model.transfers[loss.flow].place)
            used = [one for one, _ in gains + taken_away]
            left = [one for one in entries if one not in used]
            if states_in(self.model, self.algebra.node(force)) == {k} and not self._ends(k, left):
                continue
            entries = left
            yield Pool(flow, size, states_in(self.model, others)), used

    def _entries(self, k: int) -> Iterator[_Entry]:
        for j, flow in enumerate(self.model.transfers):
            is_death = flow.source == k and flow.target is None
            if is_death or (
                flow.target == k and (flow.source is None or self._may_be_mispaired(flow))
            ):
                for term in self.algebra.terms(flow.rate):
                    yield _Entry(j, term.scaled(-1 if is_death else 1))

    def _may_be_mispaired(self, move: Transfer) -> bool:
        """The 0.3*y of 0.3*y*(1-x) is read as a move from y, if y loses as much."""
        is_crowded = any(
            flow.source == move.source and flow.target is None and raisers(self.model, flow)
            for flow in self.model.transfers
        )
        return states_in(self.model, move.rate) == {move.source} and not (
            self.susceptible and is_crowded
        )

    def _divides(self, entry: _Entry, share: Term) -> bool:
        flow = self.model.transfers[entry.flow]
        is_move = flow.source is not None and flow.target is not None
        return all(power > 0 for _, power in share.powers) and not (is_move and share.powers)

    def _can_infect(self, force: Term, k: int) -> bool:
        """Logistic growth has the same form, so it counts only where nothing else explains it."""
        probe = Transfer(None, k, (), self.algebra.node(force), "")
        found = drivers(self.model, probe) or raisers(self.model, probe)
        if found != {k}:
            return bool(found)
        feeds_others = any(
            flow.source is None
            and flow.target != k
            and any(
                term.size > 0
                and self.algebra.has_factor(term, k)
                and self.algebra.has_factor(term, flow.target)
                for term in self.algebra.terms(flow.rate)
            )
            for flow in self.model.transfers
            if flow.target is not None
        )
        return not self.susceptible and not feeds_others

    def _ends(self, k: int, left: list[_Entry]) -> bool:
        """Growth that nobody ever leaves is plain logistic growth, unless it is called I."""
        moves_on = any(
            flow.source == k and flow.target is not None for flow in self.model.transfers
        )
        return (
            moves_on or any(one.term.size < 0 for one in left) or self.model.columns[k][0] in "Ii"
        )

    def _is_catching(self, flow: Transfer) -> bool:
        return bool(drivers(self.model, flow) or raisers(self.model, flow))

    def _sum(self, terms: list[Term]) -> Node:
        return added(map(self.algebra.node, terms))
