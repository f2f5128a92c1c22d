"""What a rate depends on, found by working it out at chosen states and not from how it is written.

The parameters get unrelated values, so that the answer holds for every point of a sweep.
"""

from collections.abc import Collection, Sequence

import numpy as np

from sir_xl.solver.core.table import Floats, Mask
from sir_xl.solver.dynamics import arrays
from sir_xl.solver.expression import ast
from sir_xl.solver.expression.ast import Node, added, number, state
from sir_xl.solver.expression.operators import COMPARISONS
from sir_xl.solver.model.system import System

# An empty compartment keeps a trace, so that a product of two still shows both of its factors.
# A divisor is kept well above that, so that I/(S+I) is 0 when both are empty.
TRACE, _LEAST_DIVISOR = 1e-90, number(1e-40)
# A rate below this share of another is nothing beside it.
NEGLIGIBLE = 1e-9


def unrelated(count: int, first: int = 0) -> Floats:
    """Numbers from 0.3 to 0.8, of which no few add or multiply up to another."""
    numbers: Floats = 0.3 + np.sqrt(np.arange(first, first + count) + np.pi) * 97 % 0.5
    return numbers


class Probe:
    """`crowd` has three states in which every column is occupied, and small beside a parameter."""

    def __init__(self, model: System) -> None:
        self.model, self.count = model, len(model.compartments)
        self.parameters = unrelated(len(model.parameters))
        self.crowd = unrelated(3 * len(model.columns), 1000).reshape(-1, 3) * 1e-4
        self._constants: dict[Node, Node] = {}
        self._generic = ast.memoized(self._generic_form)

    def values(self, rates: Sequence[Node], columns: Floats) -> Floats:
        """A row for each rate, and a column for each of the states."""
        function = arrays.formulas(list(map(self._generic, rates)), self.count)
        with np.errstate(all="ignore"):
            found = arrays.stacked(function(0.7, self.parameters, columns), columns.shape[1:])
        return np.where(np.isfinite(found), found, 0.0)

    def with_and_without(self, rates: Sequence[Node], empty: Collection[int]) -> Floats:
        columns = self.crowd[:, [0, 0]]
        columns[[*empty], 1] *= TRACE
        return np.abs(self.values(rates, columns)).T

    def persist(self, rates: Sequence[Node], empty: Collection[int]) -> list[bool]:
        """For each rate, whether it goes on while those compartments are empty."""
        full, emptied = self.with_and_without(rates, empty)
        return list(emptied > NEGLIGIBLE * full)

    def dependence(self, rate: Node, source: int | None) -> tuple[set[int], set[int], bool]:
        """The other compartments that set the rate going, those that it cannot do without, and
        whether it goes on with nobody but its source.
        """
        leaves = {node for node in ast.distinct([rate]) if node.kind in ast.STATES}
        if source is not None and leaves == {state(source)}:
            return set(), {source}, True
        # Each compartment alone and then nobody; each one missing and then everybody.
        alone = np.eye(len(self.crowd), self.count + 1, dtype=bool)
        missing = ~alone
        alone[self.count :] = missing[self.count :] = True
        people = self.crowd[:, :1].copy()
        if source is not None:
            alone[source] = True
            people[source] *= 10  # so that a net flow, m*(A - B), keeps its direction
        # Among many people too, or else I would dilute (I + eps)/N more than it raised it.
        sizes = [
            np.where(alone, 1, TRACE),
            np.where(missing, 1, TRACE),
            np.where(alone, 1e8, TRACE),
        ]
        few, lacking, many = self.values([rate], people * np.hstack(sizes)).reshape(3, -1)
        many *= np.sign(lacking[-1]) * (source is not None)
        needed = np.abs(lacking[:-1]) < NEGLIGIBLE * abs(lacking[-1])
        matters = np.abs(lacking[:-1] - lacking[-1]) > NEGLIGIBLE * abs(lacking[-1])
        raises = needed | (matters & (_raised(np.abs(few)) | _raised(many.clip(0))))
        drivers = set(np.flatnonzero(raises).tolist()) - {source}
        is_spontaneous = not drivers or abs(few[-1]) > NEGLIGIBLE * np.abs(few).max()
        return drivers, set(np.flatnonzero(needed).tolist()), bool(is_spontaneous)

    def stops_when_full(self, rate: Node, target: int) -> bool:
        columns = self.crowd[:, [0, 0]]
        columns[target, 1] = 1e9
        usual, full = self.values([rate], columns)[0]
        return bool(usual * full <= 0 < abs(usual))

    def _generic_form(self, node: Node) -> Node:
        """The rate with no switch or choice of values that could turn it off."""
        if not node.parts:
            return node
        if node.kind not in ("product", "over", "minus") and not ast.kinds(node) & ast.STATES:
            fresh = number(unrelated(1, 5000 + len(self._constants))[0])
            return self._constants.setdefault(node, fresh)
        if node.kind in (*COMPARISONS, "AND", "OR"):
            return number(0.5)
        parts = list(map(self._generic, node.parts))
        if node.kind == "over" or (node.kind == "^" and min(ast.signed_terms(parts[1]))[0] < 0):
            parts[0] = added([parts[0], _LEAST_DIVISOR])
        return added(parts[1:]) if node.kind == "IF" else ast.with_parts(node, parts)


def _raised(rates: Floats) -> Mask:
    """Which of the rates are above the last."""
    raised: Mask = rates[:-1] - rates[-1] > NEGLIGIBLE * rates.max()
    return raised
