"""Tells the counters among a model's equations from its compartments, and finds their flows."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from sir_xl.solver.core.limits import MAX_TERMS
from sir_xl.solver.expression.ast import added, distinct
from sir_xl.solver.expression.evaluation import Point
from sir_xl.solver.expression.polynomial import Algebra, Powers, Term, too_many_terms
from sir_xl.solver.model.compile.flow_matching import FlowMatcher, Route
from sir_xl.solver.model.compile.remainders import Remainders
from sir_xl.solver.model.compile.resolve import Resolver
from sir_xl.solver.model.compile.vertical_transmission import without_unborn
from sir_xl.solver.model.draft import Draft
from sir_xl.solver.model.parse.columns import LIKE_A_TOTAL, check_count, no_initial_value
from sir_xl.solver.model.parse.values import Values
from sir_xl.solver.model.system import Transfer

_MOST_COMPARED = 200


def with_counters_apart(draft: Draft, values: Values) -> Draft:
    """Equations do not say which columns only count. The others each need an initial value."""
    if not draft.derivatives:
        return draft
    balance = Balance(draft, Resolver(draft), as_flows=False)
    counters = balance.counters()
    compartments = [name for name in draft.compartments if name not in counters]
    check_count(len(compartments))
    for k, derivative in enumerate(balance.derivatives):
        if derivative.column in compartments and derivative.column not in draft.places:
            may_count = derivative.role is None and not balance.is_used(k)
            raise no_initial_value(derivative.column, derivative.place, values, may_count)
    return replace(draft, compartments=compartments, counters=counters)


class Balance:
    """A draft's equations, multiplied out, in the order of its columns."""

    def __init__(self, draft: Draft, resolver: Resolver, as_flows: bool = True) -> None:
        """Who only counts is told from the equations multiplied out in full."""
        by_name = {derivative.column: derivative for derivative in draft.derivatives}
        self.draft, self.derivatives = draft, [by_name[name] for name in draft.columns]
        rights = [resolver.running(derivative.right.tree) for derivative in self.derivatives]
        self.algebra = Remainders() if as_flows else Algebra()
        self.terms: list[list[Term]] = []
        for right in rights:
            self.terms.append(self.algebra.terms(right))
            if sum(map(len, self.terms)) > MAX_TERMS:
                raise too_many_terms()
        if isinstance(self.algebra, Remainders):
            self.terms = self.algebra.settled(self.terms)
        self._used = {node.value for node in distinct(self.algebra.factors) if node.kind == "state"}
        self.unborn: list[Route] = []
        for k, derivative in enumerate(self.derivatives[: len(draft.compartments)]):
            if derivative.role != "counter":
                self.terms[k], unborn = without_unborn(self.algebra, self.terms, k)
                self.unborn += [Route(None, k, term) for term in unborn]
        self.value = Point(resolver.values).value_or_nan

    def counters(self) -> list[str]:
        """Those that only gain, and only what the other equations have accounted for."""
        roles = [derivative.role for derivative in self.derivatives]
        doubtful = [
            k for k, role in enumerate(roles) if role is None and self._only_gains(k, copies=True)
        ]
        sure = [k for k, role in enumerate(roles) if role != "counter" and k not in doubtful]
        doubtful.sort(key=self._signs_of_a_counter)
        matcher = self._matched(sure, doubtful)
        unpaired: dict[int | None, list[Term]] = defaultdict(list)
        for route in matcher.unpaired():
            unpaired[route.target].append(route.term)
        receivers = {route.target for route in matcher.routes}
        for k in doubtful:
            flows = [term for other in sure for term in self.terms[other]]
            named_as_total, has_no_entry = self._signs_of_a_counter(k)
            is_total = named_as_total and len(self.draft.columns[k]) > 1
            only_counts = is_total and (has_no_entry or k not in receivers)
            # dR = -dS - dI copies losses too, but people do arrive there.
            is_filled = k in receivers and not self._only_gains(k)
            repeats = unpaired[k] and not is_filled and self._repeat(unpaired[k], flows)
            if sure and (only_counts or repeats):
                roles[k] = "counter"
            else:
                sure.append(k)
        return [
            name for name, role in zip(self.draft.columns, roles, strict=True) if role == "counter"
        ]

    def transfers(self) -> list[Transfer]:
        count = len(self.draft.compartments)
        sinks = sorted(
            (k for k in range(count) if self._only_gains(k)), key=self._signs_of_a_counter
        )
        matcher = self._matched([k for k in range(count) if k not in sinks], sinks)
        routes = [*matcher.routes, *matcher.unpaired(), *self.unborn]
        counted: list[set[int]] = [set() for _ in routes]
        for counter in range(count, len(self.terms)):
            # Alone, a loss would be a flow with a negative rate, which chance cannot draw.
            is_net = any(term.size < 0 for term in self.terms[counter])
            for term in self.terms[counter]:
                free = [k for k in range(len(routes)) if not is_net and counter not in counted[k]]
                if not (chosen := self._routes_making(term, routes, free)):
                    routes.append(Route(None, None, term))
                    counted.append(set())
                for k in chosen or [-1]:
                    counted[k].add(counter)
        merged: dict[tuple[int | None, int | None, tuple[int, ...]], list[Term]] = defaultdict(list)
        for route, counters in zip(routes, counted, strict=True):
            merged[route.source, route.target, tuple(sorted(counters))].append(route.term)
        return [
            Transfer(*ends, added(map(self.algebra.node, terms)), self._place(*ends))
            for ends, terms in merged.items()
        ]

    def _matched(self, sure: Sequence[int], doubtful: Sequence[int]) -> FlowMatcher:
        matcher = FlowMatcher(self.algebra, self.value)
        matcher.add((k, self.terms[k]) for k in sure)
        for named_as_total in (False, True):
            for k in doubtful:
                if self._signs_of_a_counter(k)[0] == named_as_total:
                    matcher.add([(k, self.terms[k])])
            matcher.pair_partly()
        return matcher

    def _only_gains(self, column: int, copies: bool = False) -> bool:
        """x - p*x is still a gain, but one in proportion to the column itself is growth.

        With `copies`, it may also lose what another equation loses.
        """
        terms = self.terms[column]
        if any(self.algebra.has_factor(term, column) for term in terms):
            return False
        gains = [term for term in terms if term.size > 0][:_MOST_COMPARED]
        return bool(gains) and all(
            any((share := self.algebra.share(term, gain)) and share.powers for gain in gains)
            or (copies and self._repeats_a_loss(column, term))
            for term in terms
            if term.size < 0
        )

    def _repeats_a_loss(self, column: int, loss: Term) -> bool:
        """A count of (M - Iv)*I loses Iv*I, as the equation that it copies does."""
        return not self.is_used(column) and any(
            term.size < 0 and self.algebra.states_in(term) and self.algebra.share(loss, term)
            for k, terms in enumerate(self.terms)
            if k != column and self.is_used(k)
            for term in terms[:_MOST_COMPARED]
        )

    def is_used(self, column: int) -> bool:
        """Whether any equation names the column."""
        return column in self._used

    def _signs_of_a_counter(self, column: int) -> tuple[bool, bool]:
        name = self.draft.columns[column]
        return bool(LIKE_A_TOTAL.fullmatch(name)), name not in self.draft.places

    def _repeat(self, gains: Sequence[Term], flows: Sequence[Term]) -> bool:
        by_people: dict[Powers, list[Term]] = defaultdict(list)
        for flow in flows:
            by_people[self.algebra.states_in(flow)].append(Term(abs(flow.size), flow.powers))

        def repeats(gain: Term, flow: Term) -> bool:
            share = self.algebra.share(gain, flow)
            if share is None or not flow.powers:
                return False
            if flow.powers == self.algebra.states_in(flow):  # as any k*I is a multiple of 0.1*I
                return share.size == 1 or (share.size < 1 and not share.powers)
            return True

        return all(
            any(
                repeats(gain, flow)
                for flow in by_people[self.algebra.states_in(gain)][:_MOST_COMPARED]
            )
            for gain in gains
        )

    def _routes_making(self, term: Term, routes: Sequence[Route], free: Sequence[int]) -> list[int]:
        """The flow that a counter's term repeats, or the flows into which that term divides."""
        for k in free:
            if routes[k].term == term:
                return [k]
        shares = [k for k in free[:_MOST_COMPARED] if self.algebra.share(routes[k].term, term)]
        parts = [routes[k].term for k in shares]
        return shares if shares and self.algebra.cancel([term.scaled(-1), *parts]) else []

    def _place(self, source: int | None, target: int | None, counters: tuple[int, ...]) -> str:
        return self.derivatives[next(k for k in (source, target, *counters) if k is not None)].place
