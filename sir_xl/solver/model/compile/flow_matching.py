"""Pairs the losses in some equations with the gains in others, which makes them flows.

Whatever is paired, the flows add up to the equations. The pairing decides only who is counted in
N, and what one event is when people are whole.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import NamedTuple

from sir_xl.solver.expression.ast import Node
from sir_xl.solver.expression.polynomial import UNIT, Algebra, Powers, Term

# With more possible shares of one term than this, only all of them together are tried.
_MOST_COMBINED = 6
# Shares are looked for among this many unpaired terms with the same people in them, at most.
_MOST_COMPARED = 60


@dataclass(eq=False)
class _Unpaired:
    """A loss or a gain of one column that has no partner yet. Its size is positive."""

    column: int
    term: Term


class Route(NamedTuple):
    source: int | None
    target: int | None
    term: Term


class FlowMatcher:
    """Takes equations a few at a time, so that the earlier ones have first claim."""

    def __init__(self, algebra: Algebra, value: Callable[[Node], float]) -> None:
        self.algebra, self.value = algebra, value
        self.routes: list[Route] = []
        self._open: dict[Powers, tuple[list[_Unpaired], list[_Unpaired]]] = defaultdict(
            lambda: ([], [])
        )

    def add(self, equations: Iterable[tuple[int, Sequence[Term]]]) -> None:
        touched = {}
        for column, terms in equations:
            for term in self._folded(column, terms):
                people = self.algebra.states_in(term)
                side = _Unpaired(column, Term(abs(term.size), term.powers))
                self._open[people][term.size > 0].append(side)
                touched[people] = self._open[people]
        for losses, gains in touched.values():
            # Of two equal losses, the one that depends on its own compartment is the flow.
            losses.sort(key=lambda loss: not self.algebra.has_factor(loss.term, loss.column))
            self._pair_equals(losses, gains)
            self._pair_shares(losses, gains, complete=True)

    def pair_partly(self) -> None:
        """A gain of p*x comes out of a loss of x, whose remainder then leaves the model."""
        for losses, gains in self._open.values():
            self._pair_shares(losses, gains, complete=False)

    def unpaired(self) -> Iterator[Route]:
        for losses, gains in self._open.values():
            yield from (Route(loss.column, None, loss.term) for loss in losses)
            yield from (Route(None, gain.column, gain.term) for gain in gains)

    def _folded(self, column: int, terms: Sequence[Term]) -> list[Term]:
        """x - p*x becomes (1 - p)*x, unless it is births and deaths of the column itself."""
        groups: dict[Powers, list[Term]] = defaultdict(list)
        for term in sorted(terms, key=lambda term: len(term.powers)):
            groups[self.algebra.states_in(term)].append(term)
        folded = []
        for people, group in groups.items():
            own = len(people) == 1 and self.algebra.has_factor(group[0], column)
            while group:
                whole, shares = group.pop(0), [UNIT]
                if not own and whole.powers != people and len(group) < _MOST_COMPARED:
                    shares += self._take_opposite_shares(whole, group)
                folded.append(whole.times(self.algebra.bracket(shares)))
        return [term for term in folded if term.size]

    def _take_opposite_shares(self, whole: Term, group: list[Term]) -> list[Term]:
        shares = []
        for other in list(group):
            share = self.algebra.share(other, whole)
            if share and share.powers and -1 <= self._size(share) <= 0 > share.size:
                group.remove(other)
                shares.append(share)
        return shares

    def _pair_equals(self, losses: list[_Unpaired], gains: list[_Unpaired]) -> None:
        waiting: dict[Term, list[_Unpaired]] = defaultdict(list)
        for loss in losses:
            waiting[loss.term].append(loss)
        for gain in list(gains):
            for loss in [one for one in waiting[gain.term] if one.column != gain.column][:1]:
                self.routes.append(Route(loss.column, gain.column, gain.term))
                waiting[gain.term].remove(loss)
                losses.remove(loss)
                gains.remove(gain)

    def _pair_shares(self, losses: list[_Unpaired], gains: list[_Unpaired], complete: bool) -> None:
        if len(losses) + len(gains) > _MOST_COMPARED:
            return
        for wholes, parts in ((losses, gains), (gains, losses))[: 1 + complete]:
            for whole in list(wholes):
                shares = {
                    part: share
                    for part in parts
                    if part.column != whole.column
                    and (share := self.algebra.share(part.term, whole.term))
                }
                chosen = self._adding_up(shares) if complete else self._fitting(whole, shares)
                for part in chosen:
                    ends = (whole, part) if wholes is losses else (part, whole)
                    self.routes.append(Route(ends[0].column, ends[1].column, part.term))
                    parts.remove(part)
                if chosen:
                    rest = [UNIT, *(shares[part].scaled(-1) for part in chosen)]
                    whole.term = whole.term.times(self.algebra.bracket(rest))
                    if self.algebra.cancel(rest):
                        wholes.remove(whole)

    def _adding_up(self, shares: dict[_Unpaired, Term]) -> Sequence[_Unpaired]:
        counts = range(1, len(shares) + 1) if len(shares) <= _MOST_COMBINED else [len(shares)]
        for count in counts:
            for chosen in combinations(shares, count):
                if self.algebra.cancel([UNIT.scaled(-1), *(shares[part] for part in chosen)]):
                    return chosen
        return ()

    def _fitting(self, whole: _Unpaired, shares: dict[_Unpaired, Term]) -> Sequence[_Unpaired]:
        chosen, left = [], 1.0
        for part, share in shares.items():
            # Any rate k*X is a multiple of 0.1*X, and any constant of 5; that makes it no share.
            named = whole.term.powers != self.algebra.states_in(whole.term)
            is_share = named or (whole.term.powers and not share.powers)
            if is_share and 0 <= self._size(share) <= left:
                chosen.append(part)
                left -= self._size(share)
        return chosen

    def _size(self, term: Term) -> float:
        return self.value(self.algebra.node(term))
