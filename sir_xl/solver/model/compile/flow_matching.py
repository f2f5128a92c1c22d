"""Pairs the losses in some equations with the gains in others, which makes them flows.

Only terms with the same compartments in them can be paired. There are three ways, tried in turn:

1. A gain equals a loss: -gamma*I and +gamma*I.
2. Shares add up to the whole of a term: -sigma*E, with +p*sigma*E and +(1 - p)*sigma*E.
3. A gain is a part of a loss: -gamma*I and +p*gamma*I. The rest of the loss leaves the model.

Whatever is paired, the flows add up to the equations. The pairing decides only who is counted in
N, and what one event is when people are whole.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import combinations
from typing import NamedTuple

from sir_xl.solver.expression.ast import Node
from sir_xl.solver.expression.polynomial import UNIT, Algebra, Powers, Term

# With more possible shares of one term than this, only all of them together are tried.
_MOST_COMBINED = 6
# Shares are looked for among this many unpaired terms with the same people in them, at most.
_MOST_COMPARED = 60


class TermFlow(NamedTuple):
    """A flow whose rate is a single term. An end that is None lies outside the model."""

    source: int | None
    target: int | None
    term: Term


@dataclass(eq=False)
class _Unpaired:
    """A loss or a gain of one column that has no partner yet. Its size is positive."""

    column: int
    term: Term


@dataclass
class _Pool:
    """The unpaired terms that have the same compartments in them."""

    losses: list[_Unpaired] = field(default_factory=list)
    gains: list[_Unpaired] = field(default_factory=list)

    def is_too_large(self) -> bool:
        return len(self.losses) + len(self.gains) > _MOST_COMPARED


# For each term that is a share of some whole, the term divided by that whole.
_Shares = dict[_Unpaired, Term]


class FlowMatcher:
    """Pairs terms as equations are added, so that the earlier equations have first claim.

    `value` gives the number that a formula of parameters stands for. `paired` has the flows so far.
    """

    def __init__(self, algebra: Algebra, value: Callable[[Node], float]) -> None:
        self.paired: list[TermFlow] = []
        self._algebra = algebra
        self._value = value
        self._pools: dict[Powers, _Pool] = defaultdict(_Pool)

    def add(self, equations: Iterable[tuple[int, Sequence[Term]]]) -> None:
        """Take in each column's terms, and pair those that are equal or that add up."""
        touched = {}
        for column, terms in equations:
            for term in self._with_shares_gathered(column, terms):
                states = self._algebra.states_in(term)
                pool = touched[states] = self._pools[states]
                side = pool.gains if term.size > 0 else pool.losses
                side.append(_Unpaired(column, Term(abs(term.size), term.powers)))
        for pool in touched.values():
            # Of two equal losses, the one that depends on its own compartment is the flow.
            pool.losses.sort(key=lambda loss: not self._algebra.has_factor(loss.term, loss.column))
            self._pair_equals(pool)
            self._pair_shares_that_add_up(pool)

    def pair_partly(self) -> None:
        """Take each gain of p*x out of a loss of x, whose remainder then leaves the model."""
        for pool in self._pools.values():
            if pool.is_too_large():
                continue
            for loss in list(pool.losses):
                shares = self._shares_that_fit(loss, self._shares_of(loss, pool.gains))
                self._split_loss(loss, shares, pool)

    def unpaired(self) -> Iterator[TermFlow]:
        """Yield the losses that are left as deaths, and the gains as births."""
        for pool in self._pools.values():
            for loss in pool.losses:
                yield TermFlow(loss.column, None, loss.term)
            for gain in pool.gains:
                yield TermFlow(None, gain.column, gain.term)

    def _with_shares_gathered(self, column: int, terms: Sequence[Term]) -> list[Term]:
        """Make (1 - p)*x of x - p*x, unless that is births and deaths of the column itself."""
        by_states: dict[Powers, list[Term]] = defaultdict(list)
        for term in sorted(terms, key=lambda term: len(term.powers)):
            by_states[self._algebra.states_in(term)].append(term)
        gathered = []
        for states, waiting in by_states.items():
            is_turnover = len(states) == 1 and self._algebra.has_factor(waiting[0], column)
            while waiting:
                whole = waiting.pop(0)
                shares = [UNIT]
                has_parameter = whole.powers != states
                if has_parameter and not is_turnover and len(waiting) < _MOST_COMPARED:
                    shares += self._take_opposite_shares(whole, waiting)
                gathered.append(whole.times(self._algebra.bracket(shares)))
        return [term for term in gathered if term.size]

    def _take_opposite_shares(self, whole: Term, terms: list[Term]) -> list[Term]:
        """Remove each -p*whole from `terms`, for a p from 0 to 1, and return each -p."""
        shares = []
        for term in list(terms):
            share = self._algebra.share(term, whole)
            if share is None or not share.powers:
                continue
            if share.size < 0 and -1 <= self._value_of(share) <= 0:
                terms.remove(term)
                shares.append(share)
        return shares

    def _pair_equals(self, pool: _Pool) -> None:
        by_term: dict[Term, list[_Unpaired]] = defaultdict(list)
        for loss in pool.losses:
            by_term[loss.term].append(loss)
        for gain in list(pool.gains):
            partners = [loss for loss in by_term[gain.term] if loss.column != gain.column]
            if partners:
                loss = partners[0]
                self.paired.append(TermFlow(loss.column, gain.column, gain.term))
                by_term[gain.term].remove(loss)
                pool.losses.remove(loss)
                pool.gains.remove(gain)

    def _pair_shares_that_add_up(self, pool: _Pool) -> None:
        if pool.is_too_large():
            return
        for loss in list(pool.losses):
            shares = self._shares_that_add_up(self._shares_of(loss, pool.gains))
            self._split_loss(loss, shares, pool)
        for gain in list(pool.gains):
            shares = self._shares_that_add_up(self._shares_of(gain, pool.losses))
            self._split_gain(gain, shares, pool)

    def _shares_of(self, whole: _Unpaired, parts: Sequence[_Unpaired]) -> _Shares:
        shares = {}
        for part in parts:
            if part.column != whole.column:
                share = self._algebra.share(part.term, whole.term)
                if share is not None:
                    shares[part] = share
        return shares

    def _shares_that_add_up(self, shares: _Shares) -> _Shares:
        """Return the fewest of the shares that add up to 1 whatever the values, or else none."""
        fewest = 1 if len(shares) <= _MOST_COMBINED else len(shares)
        for count in range(fewest, len(shares) + 1):
            for parts in combinations(shares, count):
                chosen = {part: shares[part] for part in parts}
                if self._algebra.cancel([UNIT.scaled(-1), *chosen.values()]):
                    return chosen
        return {}

    def _shares_that_fit(self, whole: _Unpaired, shares: _Shares) -> _Shares:
        """Return the shares, taken in order, whose values come to no more than 1."""
        has_parameter = whole.term.powers != self._algebra.states_in(whole.term)
        chosen = {}
        room = 1.0
        for part, share in shares.items():
            # Any rate k*X is a multiple of 0.1*X, and any constant of 5; that makes it no share.
            is_share = has_parameter or (whole.term.powers and not share.powers)
            if is_share and 0 <= self._value_of(share) <= room:
                chosen[part] = share
                room -= self._value_of(share)
        return chosen

    def _split_loss(self, loss: _Unpaired, shares: _Shares, pool: _Pool) -> None:
        for gain in shares:
            self.paired.append(TermFlow(loss.column, gain.column, gain.term))
            pool.gains.remove(gain)
        self._reduce(loss, shares, pool.losses)

    def _split_gain(self, gain: _Unpaired, shares: _Shares, pool: _Pool) -> None:
        for loss in shares:
            self.paired.append(TermFlow(loss.column, gain.column, loss.term))
            pool.losses.remove(loss)
        self._reduce(gain, shares, pool.gains)

    def _reduce(self, whole: _Unpaired, shares: _Shares, side: list[_Unpaired]) -> None:
        """Take the shares out of `whole`, and take that off its `side` if nothing is left."""
        if not shares:
            return
        rest = [UNIT, *(share.scaled(-1) for share in shares.values())]
        whole.term = whole.term.times(self._algebra.bracket(rest))
        if self._algebra.cancel(rest):
            side.remove(whole)

    def _value_of(self, term: Term) -> float:
        return self._value(self._algebra.node(term))
