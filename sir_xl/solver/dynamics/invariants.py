"""Holds a run to a total that its equations keep, but from which any error would grow.

Take the shares x, y and z of a population with births at rate n, of which z dies at rate a. Their
sum obeys s' = (a z - n)(s - 1). A run that starts at s = 1 stays there, so that plane is an
invariant manifold. But while a z > n it repels: round-off grows exponentially, and the run ends at
a false state whose shares do not add up to 1.

The mend is to work the rates out at the point of the plane with the same proportions, x/s, y/s and
z/s. On the plane nothing changes. Off it s' is now 0, so errors do not grow, and Newton's method
and the test of stability meet an ordinary conserved total.

Whether a run is on such a plane depends on its values, so it is found by trying states on the
plane and beside it. A run that starts off the plane is solved as it was typed.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from sir_xl.solver.core.table import Floats, Mask
from sir_xl.solver.dynamics import arrays
from sir_xl.solver.expression import ast
from sir_xl.solver.expression.ast import Node
from sir_xl.solver.model.checks.species import linked_sets
from sir_xl.solver.model.system import System, Transfer

# Births and deaths balance if they differ by less than this share of their sum.
_ROUND_OFF = 1e-13
# A solver's error moves a held total by less than this share of it.
_MOST_DRIFT = 1e-6
# The states beside a plane have this many times its total.
_BESIDE = 1.01
# So many random states are tried, and then one for each member that has nearly everybody in it.
_RANDOM_STATES = 12
_NEARLY_EVERYBODY = 1000.0
# A formula of these operators that is 0 at random states of a plane is 0 on all of it.
_SMOOTH = frozenset({"sum", "minus", "product", "over", "^", "EXP", "LN", "SIN", "COS"})


class InvariantTotals:
    """Finds which totals of a model a run must be held to, and gives the model that holds them.

    `populations` are those whose totals may need it. Most models have none.
    """

    def __init__(self, model: System) -> None:
        self.model = model
        populations = [_Population(model, members) for members in _sets_of_compartments(model)]
        self.populations = [population for population in populations if population.may_repel]

    def totals(self, start: float, end: float, parameters: Any, columns: Floats) -> Floats:
        """Returns the total to hold each population to, or else 0, in shape (populations, points).

        The runs go from `start` to `end` with no change. `columns` has shape (columns, points), and
        each parameter is a number or has one for each point.
        """
        totals = np.zeros((len(self.populations), columns.shape[1]))
        is_held = np.zeros(columns.shape, dtype=bool)
        for k, population in enumerate(self.populations):
            members = population.members
            must_hold = population.must_be_held(start, end, parameters, columns)
            must_hold &= ~is_held[members].any(axis=0)  # a smaller population has first claim
            is_held[members] |= must_hold
            totals[k] = np.where(must_hold, columns[members].sum(axis=0), 0.0)
        return totals

    def totals_of_run(
        self, start: float, end: float, parameters: Sequence[float], state: Floats
    ) -> list[float]:
        """Returns the `totals` of a single run."""
        if not self.populations:
            return []
        return [float(total) for total in self.totals(start, end, parameters, state[:, None])[:, 0]]

    def rescaled(self, rows: Floats, totals: Sequence[float]) -> Floats | None:
        """Returns a held run's (times, columns) rows without the solver's error in the totals.

        So the next segment starts on them. It returns None if a total has really moved, through a
        flow that none of the states tried had switched on. The run must then be made as typed.
        """
        rows = rows.copy()
        for population, total in zip(self.populations, totals, strict=True):
            if total:
                members = population.members
                sums = rows[:, members].sum(axis=1, keepdims=True)
                if (np.abs(sums - total) > _MOST_DRIFT * total).any():
                    return None
                rows[:, members] *= total / sums
        return rows

    @cached_property
    def start_decides(self) -> bool:
        """Whether the totals found at the start are sure to hold for the whole run.

        They are not if a timed change acts on a population or on a parameter of its flows. Nor are
        they if a flow may be piecewise, since the states tried can miss one of its pieces.
        """
        targets = {event.target for event in self.model.events}
        for population in self.populations:
            rates = [flow.rate for flow in population.flows]
            nodes = list(ast.distinct(rates))
            if targets & {*map(ast.state, population.members), *nodes}:
                return False
            if any(node.parts and node.kind not in _SMOOTH for node in nodes):
                return False
        return True

    @cached_property
    def held_model(self) -> System:
        """The model with the `totals` as further parameters, which count among the `varied`."""
        model = self.model
        positions = range(len(model.parameters), len(model.parameters) + len(self.populations))
        scaled = [ast.state(k) for k in range(len(model.columns))]
        for position, population in zip(positions, self.populations, strict=True):
            total = Node("parameter", value=position)
            present_total = ast.added(map(ast.state, population.members))
            factor = ast.choice(total, ast.times(total, ast.over(present_total)), ast.ONE)
            for k in population.members:
                scaled[k] = ast.times(scaled[k], factor)
        everybody = ast.added(scaled[: len(model.compartments)])

        @ast.memoized
        def held(node: Node) -> Node:
            if node.kind == "state":
                return scaled[int(node.value)]
            if node.kind == "total":
                return everybody
            return ast.with_parts(node, map(held, node.parts))

        return replace(
            model,
            parameters=(*model.parameters, *(f"held total {k}" for k in positions)),
            parameter_values=(*model.parameter_values, *(0.0 for _ in positions)),
            varied=(*model.varied, *positions),
            transfers=tuple(replace(flow, rate=held(flow.rate)) for flow in model.transfers),
        )


class _Population:
    """A set of compartments, the `members`, with the `flows` that are its births and deaths."""

    def __init__(self, model: System, members: list[int]) -> None:
        self._model = model
        self.members = members
        inside = set(members)
        self.flows = [
            flow for flow in model.transfers if (flow.source in inside) != (flow.target in inside)
        ]
        self._signs = np.array([1.0 if flow.target in inside else -1.0 for flow in self.flows])

    @property
    def may_repel(self) -> bool:
        """Whether a gap could grow. It cannot without births, nor if all the flows are plain."""
        return bool((self._signs > 0).any()) and not all(map(_is_plain, self.flows))

    @np.errstate(all="ignore")
    def must_be_held(self, start: float, end: float, parameters: Any, columns: Floats) -> Mask:
        """Marks the points whose present total cannot change, although a gap from it can grow."""

        def growth(trials: Floats, multiple: float) -> Floats:
            times = np.linspace(start, end, trials.shape[1] + 2)[1:-1, None]
            return self._growth(times, parameters, self._states(trials, columns, multiple))

        # One state settles most models: their total moves on the plane, or is kept off it too.
        first = self._trials[:, :1]
        is_special: Mask = (growth(first, 1.0)[0] == 0) & (growth(first, _BESIDE)[0] != 0)
        if not is_special.any() and "time" not in self._model.uses:
            return is_special
        is_invariant = (growth(self._trials, 1.0) == 0).all(axis=0)
        repels = (growth(self._trials, _BESIDE) > 0).any(axis=0)
        must_hold: Mask = is_invariant & repels
        return must_hold

    @cached_property
    def _trials(self) -> Floats:
        """The relative sizes of the columns in each state to try, in shape (columns, trials)."""
        count = len(self.members)
        shape = len(self._model.columns), _RANDOM_STATES + count
        trials = np.random.default_rng(0).uniform(0.05, 1, shape)
        trials[self.members, _RANDOM_STATES + np.arange(count)] = _NEARLY_EVERYBODY
        return trials

    @cached_property
    def _rates(self) -> arrays.Formulas:
        return arrays.formulas([flow.rate for flow in self.flows], len(self._model.compartments))

    def _states(self, trials: Floats, columns: Floats, multiple: float) -> Floats:
        """Returns (columns, trials, points) states, with that multiple of each point's total."""
        total = columns[self.members].sum(axis=0)
        states: Floats = trials[:, :, None] * (columns + total)[:, None, :]
        shares = trials[self.members] / trials[self.members].sum(axis=0)
        states[self.members] = shares[:, :, None] * total * multiple
        return states

    def _growth(self, times: Floats, parameters: Any, states: Floats) -> Floats:
        """Returns births less deaths in shape (trials, points), with round-off made exactly 0."""
        rates = arrays.stacked(self._rates(times, parameters, states), states.shape[1:])
        growth = np.einsum("f,ftp->tp", self._signs, rates)
        return np.where(np.abs(growth) <= _ROUND_OFF * np.abs(rates).sum(axis=0), 0.0, growth)


def _sets_of_compartments(model: System) -> list[list[int]]:
    """Returns each set between which people move, then all those together, then everybody."""
    sets = [sorted(members) for members in linked_sets(model) if len(members) > 1]
    together = sorted(k for members in sets for k in members)
    for members in (together, list(range(len(model.compartments)))):
        if len(members) > 1 and members not in sets:
            sets.append(members)
    return sets


def _is_plain(flow: Transfer) -> bool:
    """Says whether a birth depends on nobody, or a death is at a rate per head that does not."""
    rate = flow.rate if flow.source is None else ast.divided_by(flow.rate, ast.state(flow.source))
    return rate is not None and ast.kinds(rate).isdisjoint(ast.STATES)
