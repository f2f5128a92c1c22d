"""A model: flows and values, checked, with every name resolved."""

import math
import re
from collections.abc import Mapping, Sequence

from sir_xl.solver import checks
from sir_xl.solver.errors import InvalidInput, quoted
from sir_xl.solver.limits import MAX_COMPARTMENTS, MAX_FLOWS
from sir_xl.solver.model import names
from sir_xl.solver.model.inputs import Flow
from sir_xl.solver.model.parser import NAME, BadRate, parse
from sir_xl.solver.model.presets import PRESETS
from sir_xl.solver.model.tree import Node, per_head, walk

_BUILT_IN = {"t": Node("time"), "N": Node("total")}
_LONGEST_NAME = 64


def preset_name(argument: str, text: str) -> str:
    name = names.find(re.sub(r"[\s-]+", "_", text.strip()), PRESETS)
    if name is None:
        raise InvalidInput(
            f"{argument} is {quoted(text)}, which is not a preset{names.suggestion(text, PRESETS)}."
            " =SIR_FLOWS() lists the presets."
        )
    return name


class Model:
    """A preset's name or a list of flows, with every initial value and parameter by name.

    `compartments` and `counters` name the columns of a solution.
    """

    def __init__(self, flows: str | Sequence[Flow], values: Mapping[str, float | None]) -> None:
        self.preset = preset_name("model", flows) if isinstance(flows, str) else ""
        self.flows = PRESETS[self.preset].flows if isinstance(flows, str) else tuple(flows)
        if not 1 <= len(self.flows) <= MAX_FLOWS:
            raise InvalidInput(
                f"model has {len(self.flows):,} flows. Give from 1 to {MAX_FLOWS}, one to a row: "
                "from, to, rate."
            )
        self.values = values
        # Compartments and parameters go by their spelling in `values`.
        self.states: list[str] = []
        self.parameters: list[str] = []
        self.compartments: tuple[str, ...] = ()
        self.ends = [
            (self._compartment(flow.source, k), self._compartment(flow.target, k))
            for k, flow in enumerate(self.flows)
        ]
        self.counters: tuple[str, ...] = ()
        self.counted_in = [self._counter(k) for k in range(len(self.flows))]
        self._spellings: list[set[str]] = []
        self.rates = [self._rate(k) for k in range(len(self.flows))]
        self._refuse_parameter_taken_for_compartment()
        self.initial_state = [self.checked(name, values[name]) for name in self.states]
        self.parameter_values = [self.checked(name, values[name]) for name in self.parameters]
        nodes = [node.kind for rate in self.rates for node in walk(rate)]
        self.uses = set(nodes)
        self.size = len(nodes) + len(self.columns)

    @property
    def columns(self) -> tuple[str, ...]:
        return self.compartments + self.counters

    def checked(self, name: str, value: float | None, where: str = "values") -> float:
        label = f"{quoted(name)} in {where}"
        if value is None:
            raise InvalidInput(f"{label} is blank. Enter a number beside it.")
        # A model of the user's own may have a use for a negative parameter; no preset has.
        signed = not self.preset and name not in self.states
        return (checks.finite if signed else checks.non_negative)(label, value)

    def is_factor(self, compartment: int, inflows: bool) -> bool:
        """Whether the compartment is a factor of each of its outflows and, if asked, inflows."""
        return all(
            per_head(rate, Node("state", value=compartment))
            for rate, (source, target) in zip(self.rates, self.ends, strict=True)
            if compartment == source or (inflows and compartment == target)
        )

    def describe(self, flow: int) -> str:
        source, target = self.flows[flow].source, self.flows[flow].target
        route = f"{source[:12] or 'birth'} to {target[:12] or 'death'}"
        return f"{route} ({self._place(flow)})"

    def _place(self, flow: int) -> str:
        return (
            f"model {self.preset}"
            if self.preset
            else f"model row {self.flows[flow].row or flow + 1}"
        )

    def _compartment(self, name: str, flow: int) -> int | None:
        if not name:
            return None
        if name == "t" or len(name) > _LONGEST_NAME or not re.fullmatch(NAME, name):
            raise InvalidInput(
                f"{self._place(flow)} has the compartment {quoted(name)}. "
                "Name it with one word, other than t, such as I or I_mild."
            )
        state = names.find(name, self.values)
        if state is None:
            raise self._missing(name, flow)
        if state not in self.states:
            if len(self.states) == MAX_COMPARTMENTS:
                raise InvalidInput(f"model has over {MAX_COMPARTMENTS} compartments. Merge some.")
            self.states.append(state)
            self.compartments += (name,)
        return self.states.index(state)

    def _missing(self, name: str, flow: int) -> InvalidInput:
        return InvalidInput(
            f"values has no {quoted(name)}{names.suggestion(name, self.values)}, a compartment in "
            f"{self._place(flow)}. Add a row with its initial value."
        )

    def _counter(self, flow: int) -> int | None:
        name = self.flows[flow].counter
        source, target = self.ends[flow]
        if source == target and (source is not None or not name):
            raise InvalidInput(
                f"{self._place(flow)} moves nobody, since from and to are the same. Change one."
            )
        if not name:
            return None
        taken = name in ("t", *self.compartments)
        if taken or len(name) > _LONGEST_NAME or not re.fullmatch(rf"{NAME}[\w -]*", name):
            raise InvalidInput(
                f"{self._place(flow)} counts as {quoted(name)}. "
                "Use a short name that no other column has, such as Cases."
            )
        counter = names.find(name, self.counters)
        if counter is None:
            counter = name
            self.counters += (name,)
        return len(self.states) + self.counters.index(counter)

    def _rate(self, flow: int) -> Node:
        self._spellings.append(set())
        try:
            return parse(self.flows[flow].rate, self._resolve)
        except BadRate as fault:
            shown = quoted(self.flows[flow].rate, 28)
            raise InvalidInput(f"the rate {shown} in {self._place(flow)} {fault}") from None

    def _resolve(self, name: str) -> Node:
        self._spellings[-1].add(name)
        found: str | None = name
        if name not in self.values and name in self.compartments:
            found = self.states[self.compartments.index(name)]
        elif name not in self.values and name not in _BUILT_IN:
            found = names.find(name, self.values) or names.find(name, _BUILT_IN)
        if found is None and name.casefold() in ("pi", "π"):
            return Node("number", value=math.pi)
        if found is None:
            hint = names.suggestion(name, [*self.values, *_BUILT_IN])
            raise BadRate(
                f"uses {quoted(name, 20)}, which is not in values{hint}. Add it there"
                f"{'.' if self.preset else ', or write * between names.'}"
            )
        if found not in self.values:
            return _BUILT_IN[found]
        if found == "t":
            raise BadRate("uses t, which means time but is also in values. Rename that value.")
        if found in self.states:
            return Node("state", value=self.states.index(found))
        if found not in self.parameters:
            self.parameters.append(found)
        return Node("parameter", value=self.parameters.index(found))

    def _refuse_parameter_taken_for_compartment(self) -> None:
        """With a rate r*I and no R in values, r is a rate, and not R in other letter case."""
        respelt = [k for k, name in enumerate(self.compartments) if name != self.states[k]]
        if len(respelt) != 1:
            return
        (k,) = respelt
        users = [flow for flow, used in enumerate(self._spellings) if self.states[k] in used]
        if users and all(self.ends[flow][0] != k for flow in users):
            raise self._missing(self.compartments[k], users[0])
