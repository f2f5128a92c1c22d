"""Tells the wholly susceptible from the partly protected, where several classes can be infected."""

import re
from collections.abc import Collection, Sequence
from itertools import permutations

from sir_xl.solver.analysis.dependence import both_ways, moves_of
from sir_xl.solver.analysis.infection import SUSCEPTIBLE, Infection, Unknown, plain_name
from sir_xl.solver.graph import Edges, reachable
from sir_xl.solver.model.system import System

_PLAIN = re.compile(r"(?i)s|sus(c|ceptibles?)?|s_?(u|un[vp].*|naive)")
_PROTECTED = re.compile(r"(?i)(s|sus[a-z]*?)_?(v_?\d*|(va[cx]|imm|part|prot|wan|rec).*)")
_NUMBERED = re.compile(r"(?i)s_?\d")


def naive_of(model: System, infection: Infection) -> set[int]:
    """Raises Unknown where a class could be either a group of its own or a protected one."""
    classes, naive = _Classes(model, infection), set[int]()
    links, waiting = both_ways(classes.moves), set(classes.entries)
    while waiting:
        rivals = sorted(waiting.intersection(reachable(links, [min(waiting)])))
        waiting.difference_update(rivals)
        naive.update(classes.naive_among(rivals) if len(rivals) > 1 else rivals)
    return naive


class _Classes:
    """`entries` has each class that can be infected, with the compartments that its cases enter."""

    def __init__(self, model: System, infection: Infection) -> None:
        self.model, self.moves = model, moves_of(model.transfers)
        flows = list(zip(model.transfers, infection.is_new, strict=True))
        self.entries = moves_of(flow for flow, is_new in flows if is_new)
        self.other_moves = moves_of(flow for flow, is_new in flows if not is_new)
        self.born = {flow.target for flow in model.transfers if flow.source is None}

    def naive_among(self, rivals: Sequence[int]) -> list[int]:
        named = [k for k in rivals if self._is(SUSCEPTIBLE, k)]
        if not named:
            raise self._unclear(rivals, "Start that one's name with S.")
        named = [k for k in named if not self._is(_PROTECTED, k)] or named
        onward = {k: targets for k, targets in self.other_moves.items() if k not in named}
        self.direct = {k: _reached(onward, self.other_moves[k], named) for k in named}
        self.after = {k: _reached(onward, self.entries[k], named) for k in named}
        # Beside a plain S, a class that its cases enter too may as well be a quarantine.
        groups = {k for k in named if not self._is(_PLAIN, k)}
        ageing = both_ways(
            {a: [b for b in self.direct[a] & groups if self._in_step(a, b)] for a in groups}
        )
        peers = {k: reachable(ageing, [k]) for k in named}
        pairs = [(a, b) for a, b in permutations(named, 2) if b not in peers[a]]
        protected = {k for a, b in pairs if self._protects(a, b) for k in peers[b]}
        naive = [k for k in named if k not in protected]
        doubts = [pair for pair in pairs if protected.isdisjoint(pair) and self._in_doubt(*pair)]
        if doubts or not naive:
            raise self._unclear(
                doubts[0] if doubts else named,
                "Give a protected class a name that does not start with S. Name groups as S_a and "
                "S_b, with cases of their own that move alike.",
            )
        return naive

    def _in_step(self, a: int, b: int) -> bool:
        """Whether the cases move from a to b too, as they do with age or between places."""
        own, others = self.entries[a] - self.entries[b], self.entries[b] - self.entries[a]
        return any(self.moves[k] & others for k in own)

    def _protects(self, a: int, b: int) -> bool:
        """Whether b is what a's people become by a vaccine or by infection."""
        is_direct, is_shared = b in self.direct[a], bool(self.entries[a] & self.entries[b])
        is_one_way = a not in self.direct[b]
        if is_direct and self._in_step(a, b):
            return False
        if self._is(_PLAIN, a):
            return (is_shared or is_one_way) if is_direct else b in self.after[a] - self.born
        if b in self.born or self._is(_PLAIN, b):
            return False
        if is_direct:
            is_next = (
                self._is(_NUMBERED, a)
                and self._is(_NUMBERED, b)
                and self.model.columns[a] < self.model.columns[b]
            )
            return is_one_way and is_shared and is_next
        return b in self.after[a] and (a not in self.after[a] or a in self.born)

    def _in_doubt(self, a: int, b: int) -> bool:
        if b in self.direct[a]:
            return True
        if b in self.after[a] and not {a, b} <= self.born:
            return True
        return self._is(_PLAIN, a) and bool(self.entries[a] & self.entries[b])

    def _is(self, pattern: re.Pattern[str], column: int) -> bool:
        return bool(pattern.fullmatch(plain_name(self.model, column)))

    def _unclear(self, rivals: Sequence[int], remedy: str) -> Unknown:
        return Unknown(
            f"{' and '.join(self.model.columns[k][:16] for k in rivals[:2])} can both be infected, "
            f"and it is not clear which is wholly susceptible. {remedy}"
        )


def _reached(edges: Edges[int], starts: Collection[int], wanted: Collection[int]) -> set[int]:
    return {k for k in reachable(edges, starts) if k in wanted}
