"""Reads a table of flows into a draft."""

import re
from collections.abc import Sequence

from sir_xl.solver.core.errors import InvalidInput, quoted
from sir_xl.solver.core.limits import MAX_FLOWS
from sir_xl.solver.expression.ast import factors
from sir_xl.solver.model import names
from sir_xl.solver.model.draft import Draft, DraftFlow
from sir_xl.solver.model.inputs import Flow
from sir_xl.solver.model.parse import columns, notation
from sir_xl.solver.model.parse.values import Values
from sir_xl.solver.model.parse.vocabulary import Vocabulary

# A flow's source and target.
_Ends = tuple[str | None, str | None]


def draft_of_flows(
    flows: Sequence[Flow], values: Values, preset: str = ""
) -> tuple[Draft, Vocabulary]:
    """Return the draft and its vocabulary. Messages name the `preset`, if any, and not a row."""
    if not 1 <= len(flows) <= MAX_FLOWS:
        raise InvalidInput(
            f"model has {len(flows):,} flows. Give from 1 to {MAX_FLOWS}, one to a row: "
            "from, to, rate."
        )
    places = [
        f"model {preset}" if preset else f"model row {flow.row or number}"
        for number, flow in enumerate(flows, 1)
    ]
    ends, starts = _compartments(flows, places, values)
    compartments = list(starts)
    counted, counters = _counters(flows, ends, places, compartments)
    for counter in counters:
        starts[counter] = _start_of_counter(counter, flows, values)
    vocabulary = Vocabulary(values, starts, counters)
    rates = [
        vocabulary.parse(flow.rate, "rate", place)
        for flow, place in zip(flows, places, strict=True)
    ]
    vocabulary.learn_spellings(
        (rate.tree, source) for rate, (source, _) in zip(rates, ends, strict=True)
    )
    drafted = [
        DraftFlow(source, target, counter, vocabulary.interpret(rate), place)
        for (source, target), counter, rate, place in zip(ends, counted, rates, places, strict=True)
    ]
    for flow in drafted:
        _refuse_counter_as_factor(flow, values)
    return Draft(compartments, counters, drafted), vocabulary


def _compartments(
    flows: Sequence[Flow], places: Sequence[str], values: Values
) -> tuple[list[_Ends], dict[str, str | None]]:
    """Return each flow's ends, and the label of each compartment's initial value.

    Two spellings with one row in values are one compartment, under the first of them.
    """
    by_label: dict[str, str] = {}

    def compartment(typed: str, place: str) -> str | None:
        if not typed:
            return None
        name = notation.name_in(typed)
        columns.check_name(name, place)
        columns.adopt_initial_value(name, values)
        label = columns.compartment_label(name, values)
        if label is None:
            raise columns.no_initial_value(name, place, values)
        by_label.setdefault(label, name)
        columns.check_count(len(by_label))
        return by_label[label]

    ends = [
        (compartment(flow.source, place), compartment(flow.target, place))
        for flow, place in zip(flows, places, strict=True)
    ]
    return ends, {name: label for label, name in by_label.items()}


def _counters(
    flows: Sequence[Flow], ends: Sequence[_Ends], places: Sequence[str], compartments: Sequence[str]
) -> tuple[list[str | None], list[str]]:
    """Return each flow's counter and the list of all of them. Each flow must move something."""
    counted: list[str | None] = []
    counters: list[str] = []
    for flow, (source, target), place in zip(flows, ends, places, strict=True):
        name = flow.counter
        if source and source == target:
            raise InvalidInput(f"{place} moves nobody, since from and to are the same. Change one.")
        if not (source or target or name):
            raise InvalidInput(f"{place} has a rate, but from and to are both blank. Fill in one.")
        if not name:
            counted.append(None)
            continue
        if name == "t" or name in compartments or not columns.is_counter_name(name):
            raise InvalidInput(
                f"{place} counts as {quoted(name)}. Use a short name that no other column has, "
                'such as Cases. For remarks, head the column "notes".'
            )
        earlier_spelling = names.find(name, counters)
        if earlier_spelling is None:
            counters.append(name)
        counted.append(earlier_spelling or name)
    return counted, counters


def _start_of_counter(counter: str, flows: Sequence[Flow], values: Values) -> str | None:
    """The rate `births` that is counted as Births is not where that counter starts."""
    label = columns.counter_label(counter, values)
    if label and label != counter and values[label].value:
        word = re.compile(rf"(?<!\w){re.escape(label)}(?!\w)")
        if any(word.search(flow.rate) for flow in flows):
            return None
    return label


def _refuse_counter_as_factor(flow: DraftFlow, values: Values) -> None:
    if flow.counter is None or flow.counter not in values:
        return
    if any(factor.name == flow.counter for factor in factors(flow.rate.tree)):
        raise flow.rate.refusal(
            f"uses {quoted(flow.counter, 20)}, which is both a value and this flow's "
            "total. Give the total another name."
        )
