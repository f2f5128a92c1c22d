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


def draft_of_flows(flows: Sequence[Flow], values: Values, preset: str) -> tuple[Draft, Vocabulary]:
    if not 1 <= len(flows) <= MAX_FLOWS:
        raise InvalidInput(
            f"model has {len(flows):,} flows. Give from 1 to {MAX_FLOWS}, one to a row: "
            "from, to, rate."
        )
    places = [
        f"model {preset}" if preset else f"model row {flow.row or number}"
        for number, flow in enumerate(flows, 1)
    ]
    by_entry: dict[str, str] = {}
    ends = [
        [_compartment(name, place, values, by_entry) for name in (flow.source, flow.target)]
        for flow, place in zip(flows, places, strict=True)
    ]
    compartments = list(by_entry.values())
    counters: list[str] = []
    counted = [
        _counter(flow.counter, route, place, compartments, counters)
        for flow, route, place in zip(flows, ends, places, strict=True)
    ]
    starts: dict[str, str | None] = {name: entry for entry, name in by_entry.items()}
    for counter in counters:
        starts[counter] = _counter_entry(counter, flows, values)
    vocabulary = Vocabulary(values, starts, counters)
    rates = [vocabulary.read(f.rate, "rate", place) for f, place in zip(flows, places, strict=True)]
    vocabulary.learn_spellings(
        (rate.tree, route[0]) for rate, route in zip(rates, ends, strict=True)
    )
    drafted = [
        DraftFlow(source, target, counter, vocabulary.spelled(rate), place)
        for (source, target), counter, rate, place in zip(ends, counted, rates, places, strict=True)
    ]
    for flow in drafted:
        if flow.counter in values.entries and any(
            factor.name == flow.counter for factor in factors(flow.rate.tree)
        ):
            raise flow.rate.refusal(
                f"uses {quoted(flow.counter or '', 20)}, which is both a value and this flow's "
                "total. Give the total another name."
            )
    return Draft(compartments, counters, drafted), vocabulary


def _compartment(name: str, place: str, values: Values, by_entry: dict[str, str]) -> str | None:
    """Two spellings with one entry in values are one compartment, under the first of them."""
    if not name:
        return None
    name = notation.name_in(name)
    columns.check_name(name, place)
    columns.adopt_initial_value(name, values)
    entry = columns.initial_entry(name, values)
    if entry is None:
        raise columns.no_initial_value(name, place, values)
    by_entry.setdefault(entry, name)
    columns.check_count(len(by_entry))
    return by_entry[entry]


def _counter(
    name: str, route: Sequence[str | None], place: str, taken: Sequence[str], counters: list[str]
) -> str | None:
    source, target = route
    if source == target and source:
        raise InvalidInput(f"{place} moves nobody, since from and to are the same. Change one.")
    if not (source or target or name):
        raise InvalidInput(f"{place} has a rate, but from and to are both blank. Fill in one.")
    if not name:
        return None
    if name == "t" or name in taken or not columns.is_counter_name(name):
        raise InvalidInput(
            f"{place} counts as {quoted(name)}. Use a short name that no other column has, such "
            'as Cases. For remarks, head the column "notes".'
        )
    if (known := names.find(name, counters)) is None:
        counters.append(name)
    return known or name


def _counter_entry(counter: str, flows: Sequence[Flow], values: Values) -> str | None:
    """The rate `births` that is counted as Births is not where that counter starts."""
    entry = columns.counter_entry(counter, values)
    if entry and entry != counter and values[entry].value:
        word = re.compile(rf"(?<!\w){re.escape(entry)}(?!\w)")
        if any(word.search(flow.rate) for flow in flows):
            return None
    return entry
