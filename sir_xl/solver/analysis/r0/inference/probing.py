"""Learns what a rate depends on by evaluating it at trial states, not from how it is written.

The rate is evaluated in a generic form: the parameters get unrelated values, and no switch can turn
it off. The answer then holds for every point of a sweep, even one at which beta is 0.
"""

import math
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from sir_xl.solver.core.table import Floats, Mask
from sir_xl.solver.dynamics import arrays
from sir_xl.solver.expression import ast
from sir_xl.solver.expression.ast import Node, added, number, state
from sir_xl.solver.expression.operators import COMPARISONS
from sir_xl.solver.model.system import System

# A rate below this share of another is nothing beside it.
NEGLIGIBLE = 1e-9
# An empty compartment keeps this share, so that a product of two still shows both of its factors.
_TRACE = 1e-90
# A divisor is kept well above a trace, so that I/(S+I) is 0 when both are empty.
_LEAST_DIVISOR = number(1e-40)
# Trial compartments are this small beside the parameters, so that 1 - S/K is positive.
_TRIAL_SIZE = 1e-4
# Multiplied by this, a trial compartment is as large beside the parameters as it was small.
_MANY = 1e8
# Multiplied by this, trial compartments are too few to crowd one another.
_FEW = 1e-4
# A compartment of this size is beyond any capacity that the trial parameters can set.
_OVERFULL = 1e9
# Any time would do, since what depends on time alone is replaced by a number.
_TRIAL_TIME = 0.7
# Where the states and the constants start in the sequence of unrelated numbers. The parameters
# start at 0, so that no two of the three share a value.
_FIRST_FOR_STATES = 1000
_FIRST_FOR_CONSTANTS = 5000


class Dependence(NamedTuple):
    """How a rate depends on the compartments. `flows.NormalFlow` explains each field."""

    drivers: frozenset[int]
    required: frozenset[int]
    is_spontaneous: bool


class Probe:
    """Evaluates the rates of one model at trial states.

    `trial_states` has shape (columns, 3): three unrelated states in which no column is empty.
    """

    def __init__(self, model: System) -> None:
        self.model = model
        self.compartments = range(len(model.compartments))
        sizes = _unrelated_numbers(3 * len(model.columns), _FIRST_FOR_STATES)
        self.trial_states = sizes.reshape(-1, 3) * _TRIAL_SIZE
        self._parameters = _unrelated_numbers(len(model.parameters), 0)
        self._constants: dict[Node, Node] = {}
        self._generic = ast.memoized(self._generic_form)

    def values(self, rates: Sequence[Node], states: Floats) -> Floats:
        """Evaluates the rates at `states`, of shape (columns, n), giving shape (rates, n).

        A rate that has no finite value is 0.
        """
        function = arrays.formulas([self._generic(rate) for rate in rates], len(self.compartments))
        with np.errstate(all="ignore"):
            results = function(_TRIAL_TIME, self._parameters, states)
            values = arrays.stacked(results, states.shape[1:])
        return np.where(np.isfinite(values), values, 0.0)

    def values_without(
        self, rates: Sequence[Node], trials: Sequence[Collection[int]], is_rare: bool = False
    ) -> Floats:
        """Evaluates the rates with each trial's compartments empty, giving shape (rates, trials).

        With `is_rare`, the others are so few that crowding has no effect.
        """
        states = self.trial_states[:, [0] * len(trials)]
        if is_rare:
            states *= _FEW
        for trial, empty in enumerate(trials):
            states[list(empty), trial] *= _TRACE
        return self.values(rates, states)

    def with_and_without(
        self, rates: Sequence[Node], compartments: Collection[int]
    ) -> tuple[Floats, Floats]:
        """Returns the size of each rate with those compartments occupied, and with them empty."""
        sizes = np.abs(self.values_without(rates, [(), compartments]))
        return sizes[:, 0], sizes[:, 1]

    def go_on_without(self, rates: Sequence[Node], compartments: Collection[int]) -> list[bool]:
        """Says of each rate whether it goes on while those compartments are empty."""
        occupied, empty = self.with_and_without(rates, compartments)
        return list(empty > NEGLIGIBLE * occupied)

    def are_equal(self, first: Node, second: Node) -> bool:
        """Says whether two rates are the same, however they are written.

        They are taken as they are, since the generic form does not know that 3*3^-1 is 1.
        """
        sizes = self.trial_states[:, 0].tolist()
        point = self.model.point(self._parameters.tolist(), _TRIAL_TIME, sizes)
        return math.isclose(
            point.value_or_nan(first), point.value_or_nan(second), rel_tol=NEGLIGIBLE
        )

    def stops_when_full(self, rate: Node, target: int) -> bool:
        """Says whether the rate stops or turns round when `target` is huge, as I*(N-I) does."""
        count = len(self.compartments)
        states = self.trial_states[:, [0] * (count + 2)]
        states[target, 1] = _OVERFULL
        states[range(count), range(2, count + 2)] *= _MANY
        usual, when_full, *with_many = self.values([rate], states)[0]
        if usual < 0 and when_full < 0:
            # N may be a compartment, and one that the trial state makes too small.
            return bool(max(with_many) > 0)
        return bool(usual != 0 and usual * when_full <= 0)

    def dependence(self, rate: Node, source: int | None) -> Dependence:
        """Finds the compartments that drive a flow out of `source`, and those that it requires.

        A compartment is required if taking it away stops the flow. It drives the flow if it is
        required, or if taking it away changes the flow and adding it alone raises the flow. So R,
        which only dilutes beta*S*I/N, is no driver. The source itself is never a driver.
        """
        used = {node for node in ast.distinct([rate]) if node.kind in ast.STATES}
        if source is not None and used == {state(source)}:
            return Dependence(frozenset(), frozenset({source}), True)

        few_alone, one_missing, many_alone = self._trials(rate, source)
        with_everybody, without_each = one_missing[-1], one_missing[:-1]
        negligible = NEGLIGIBLE * abs(with_everybody)
        is_required = np.abs(without_each) < negligible
        has_effect = np.abs(without_each - with_everybody) > negligible

        raises = _above_the_last(np.abs(few_alone))
        if source is not None:
            # Among many people too, or else I would dilute (I + eps)/N more than it raised it.
            forward = many_alone * np.sign(with_everybody)
            raises |= _above_the_last(forward.clip(0))

        drivers = set(np.flatnonzero(is_required | (has_effect & raises)).tolist()) - {source}
        required = set(np.flatnonzero(is_required).tolist())
        goes_on_alone = bool(abs(few_alone[-1]) > NEGLIGIBLE * np.abs(few_alone).max())
        return Dependence(frozenset(drivers), frozenset(required), goes_on_alone or not drivers)

    def _trials(self, rate: Node, source: int | None) -> Floats:
        """Evaluates the rate in three series of trials, giving shape (3, compartments + 1).

        - The first has the source with each compartment in turn, and last the source alone.
        - The second lacks each compartment in turn, and last has everybody.
        - The third is the first with many more people.
        """
        count = len(self.compartments)
        # These masks say who is present, with a row for each column and a column for each trial.
        alone = np.eye(len(self.model.columns), count + 1, dtype=bool)
        all_but_one = ~alone
        alone[count:] = True  # the counters are never emptied
        all_but_one[count:] = True
        people = self.trial_states[:, :1].copy()
        if source is not None:
            alone[source] = True
            people[source] *= 10  # so that a net flow, m*(A - B), keeps its direction
        multiples = [
            np.where(alone, 1, _TRACE),
            np.where(all_but_one, 1, _TRACE),
            np.where(alone, _MANY, _TRACE),
        ]
        return self.values([rate], people * np.hstack(multiples)).reshape(3, -1)

    def _generic_form(self, node: Node) -> Node:
        """Rewrites a rate so that no switch or choice of values can turn it off."""
        if not node.parts:
            return node
        if node.kind not in ("product", "over", "minus") and not ast.kinds(node) & ast.STATES:
            return self._number_for(node)
        if node.kind in (*COMPARISONS, "AND", "OR"):
            return number(0.5)  # half true, so that both x and 1 - x are on
        parts = [self._generic(part) for part in node.parts]
        if node.kind == "IF":
            return added(parts[1:])  # both branches at once
        if node.kind == "over" or (node.kind == "^" and has_negative_term(parts[1])):
            parts[0] = added([parts[0], _LEAST_DIVISOR])
        return ast.with_parts(node, parts)

    def _number_for(self, constant: Node) -> Node:
        """Returns the positive number that stands for a part such as 1 - p, wherever it occurs."""
        if constant not in self._constants:
            position = _FIRST_FOR_CONSTANTS + len(self._constants)
            self._constants[constant] = number(_unrelated_numbers(1, position)[0])
        return self._constants[constant]


def has_negative_term(formula: Node) -> bool:
    """Says whether any term of the formula, as it is written, is subtracted."""
    return any(sign < 0 for sign, _ in ast.signed_terms(formula))


def _unrelated_numbers(count: int, first: int) -> Floats:
    """Returns numbers from 0.3 to 0.8, of which no few add or multiply up to another."""
    numbers: Floats = 0.3 + np.sqrt(np.arange(first, first + count) + np.pi) * 97 % 0.5
    return numbers


def _above_the_last(rates: Floats) -> Mask:
    """Says of each rate but the last whether it is clearly above the last."""
    is_above: Mask = rates[:-1] - rates[-1] > NEGLIGIBLE * rates.max()
    return is_above
