"""Turns a finished draft into a System, and refuses one that cannot be what was meant."""

import math
from dataclasses import replace

from sir_xl.solver.core import checks
from sir_xl.solver.core.errors import InvalidInput, quoted
from sir_xl.solver.expression.ast import kinds, named
from sir_xl.solver.expression.evaluation import Point
from sir_xl.solver.model.checks import calendar, errors, typed_fractions
from sir_xl.solver.model.compile.balance import Balance
from sir_xl.solver.model.compile.events import events
from sir_xl.solver.model.compile.resolve import Resolver
from sir_xl.solver.model.compile.varied import varied_positions
from sir_xl.solver.model.draft import Draft
from sir_xl.solver.model.inputs import Entry
from sir_xl.solver.model.system import System, Transfer


def system_of(draft: Draft, unused_values: tuple[tuple[str, Entry], ...] = ()) -> System:
    resolver = Resolver(draft)
    initial = tuple([resolver.at_start(named(name)) for name in draft.columns])
    transfers = _transfers(draft, resolver)
    observed = tuple(resolver.running(formula.tree) for formula in draft.observed)
    timed = tuple(events(draft, resolver))
    varied = varied_positions(draft, resolver)
    _check_values(draft, resolver)
    system = System(
        tuple(draft.compartments),
        tuple(draft.counters),
        tuple(resolver.parameters),
        tuple(resolver.values),
        initial,
        tuple(transfers),
        timed,
        instants=(),
        observed=observed,
        varied=varied,
        unsigned=tuple(k for name, k in resolver.parameters.items() if name in draft.unsigned),
        totals=tuple(
            (name, tuple(resolver.columns[one] for one in parts))
            for name, parts in draft.totals.items()
        ),
        unused_values=unused_values,
    )
    return _checked(system, draft)


def _transfers(draft: Draft, resolver: Resolver) -> list[Transfer]:
    if draft.derivatives:
        return Balance(draft, resolver).transfers()
    return [
        Transfer(
            resolver.columns.get(flow.source or ""),
            resolver.columns.get(flow.target or ""),
            (resolver.columns[flow.counter],) if flow.counter else (),
            resolver.running(flow.rate.tree),
            flow.place,
        )
        for flow in draft.flows
    ]


def _checked(system: System, draft: Draft) -> System:
    """With its tests for an instant marked, since only some methods can honour those."""
    places = dict(draft.places)
    calendar.refuse_dates_as_numbers(system, places)
    typed_fractions.refuse_typed_fractions(system, places)
    start = system.start(0.0)
    for flow, transfer in zip(draft.flows, system.transfers, strict=False):
        errors.refuse_backward_flow(system, transfer, flow.rate, start)
    if system.uses & {"=", "<>"}:
        clocked = tuple(
            replace(flow, rate=errors.with_clock(flow.rate)) for flow in system.transfers
        )
        system = replace(system, transfers=clocked)
        system = replace(system, instants=tuple(errors.instants(system, start)))
    return system


def _check_values(draft: Draft, resolver: Resolver) -> None:
    start = Point(resolver.values)
    for name in sorted(draft.unsigned & draft.places.keys()):
        if name in resolver.parameters and draft.numbers.get(name, -1) >= 0:
            continue
        node = resolver.at_start(named(name))
        if not node.parts or not (
            start.fault(node) or "time" in kinds(resolver.running(named(name)))
        ):
            checks.non_negative(f"{quoted(name)} in values", start.value(node))
    for name, restated in () if draft.varied else draft.restated:
        ours, theirs = map(resolver.starting_value, (named(name), restated.tree))
        same = name in draft.formulas and draft.formulas[name].tree == restated.tree
        if not (same or math.isclose(ours, theirs, rel_tol=1e-9)):
            raise InvalidInput(
                f"{draft.places[name]} makes {quoted(name, 20)} {ours:.6g}, but values make it "
                f"{theirs:.6g}. Keep one."
            )
