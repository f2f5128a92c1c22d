"""Reads a model in stages: words, then the values that they use, then positions, then checks."""

import math
from dataclasses import replace
from typing import NamedTuple, cast

from sir_xl.solver import checks
from sir_xl.solver.errors import InvalidInput, quoted
from sir_xl.solver.expression.ast import kinds, named
from sir_xl.solver.expression.evaluation import Point
from sir_xl.solver.model.checks import calendar, errors
from sir_xl.solver.model.compile import varied
from sir_xl.solver.model.compile.balance import Balance
from sir_xl.solver.model.compile.events import events
from sir_xl.solver.model.compile.resolve import Resolver
from sir_xl.solver.model.compile.stratify import stratified
from sir_xl.solver.model.draft import Draft
from sir_xl.solver.model.inputs import Entry, Flow, Line, Source
from sir_xl.solver.model.parse import columns, definitions
from sir_xl.solver.model.parse.equations import draft_of_equations
from sir_xl.solver.model.parse.flows import draft_of_flows
from sir_xl.solver.model.parse.groups import Groups, in_group
from sir_xl.solver.model.parse.observed import observed_formula
from sir_xl.solver.model.parse.values import Values
from sir_xl.solver.model.parse.vocabulary import Vocabulary
from sir_xl.solver.model.presets import PRESETS, preset_name
from sir_xl.solver.model.system import System, Transfer


class Reading(NamedTuple):
    """`plain` is the model as typed, and `draft` the same with any groups written out."""

    plain: Draft
    draft: Draft
    vocabulary: Vocabulary


def read(source: Source) -> System:
    return system_of(drafts_of(source).draft)


def is_preset(text: str) -> bool:
    """Whether the text is meant as a preset's name, and not as equations."""
    return not any(sign in text for sign in ("=", "<-", "←"))


def drafts_of(source: Source) -> Reading:
    model, values = source.model, Values(source.values)
    groups = Groups.of(values)
    displaced: dict[str, Entry] = {}
    if isinstance(model, str) and is_preset(model):
        preset = preset_name("model", model)
        flows = PRESETS[preset].mixed_flows if groups else PRESETS[preset].flows
        draft, vocabulary = draft_of_flows(flows, values, preset)
        # A model of the user's own may have a use for a negative parameter; no preset has.
        draft.unsigned = {values.find(name) or name for name in PRESETS[preset].parameters}
    elif all(isinstance(row, Flow) for row in model):
        draft, vocabulary = draft_of_flows(cast("list[Flow]", model), values, "")
    else:
        rows = model.splitlines() if isinstance(model, str) else model
        lines = [
            row if isinstance(row, Line) else Line(str(row), f"model line {number}")
            for number, row in enumerate(rows, 1)
        ]
        draft, vocabulary, displaced = draft_of_equations(lines, values)
    if groups:
        groups.declare_columns(vocabulary.starts)
        vocabulary.people |= {in_group(n, g) for n in vocabulary.people for g in groups.names}
    definitions.add_changes(draft, vocabulary, source.changes)
    draft.observed = [observed_formula(label, vocabulary) for label in source.observed]
    definitions.add_values(draft, vocabulary, displaced, groups)
    if draft.derivatives:
        _set_counters_apart(draft, values)
    plain = draft
    if groups:
        draft = stratified(plain, groups, {values.find(name) or name for name, _ in source.varied})
    varied.set_free(draft, vocabulary, source.varied)
    return Reading(plain, draft, vocabulary)


def system_of(draft: Draft) -> System:
    resolver = Resolver(draft)
    initial = tuple([resolver.at_start(named(name)) for name in draft.columns])
    if draft.derivatives:
        transfers = Balance(draft, resolver).transfers()
    else:
        transfers = [
            Transfer(
                resolver.columns.get(flow.source or ""),
                resolver.columns.get(flow.target or ""),
                (resolver.columns[flow.counter],) if flow.counter else (),
                resolver.running(flow.rate.tree),
                flow.place,
            )
            for flow in draft.flows
        ]
    observed = tuple(resolver.running(formula.tree) for formula in draft.observed)
    timed = tuple(events(draft, resolver))
    free = varied.positions(draft, resolver)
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
        varied=free,
        unsigned=tuple(k for name, k in resolver.parameters.items() if name in draft.unsigned),
        totals=tuple(
            (name, tuple(resolver.columns[one] for one in parts))
            for name, parts in draft.totals.items()
        ),
    )
    calendar.refuse_dates_as_numbers(system, draft.places)
    calendar.refuse_typed_fractions(system, draft.places)
    start = system.start(0.0)
    for flow, transfer in zip(draft.flows, transfers, strict=False):
        errors.refuse_backward_flow(system, transfer, flow.rate, start)
    if system.uses & {"=", "<>"}:
        clocked = tuple(replace(flow, rate=errors.with_clock(flow.rate)) for flow in transfers)
        system = replace(system, transfers=clocked)
        system = replace(system, instants=tuple(errors.instants(system, start)))
    return system


def _set_counters_apart(draft: Draft, values: Values) -> None:
    balance = Balance(draft, Resolver(draft))
    draft.counters = balance.counters()
    draft.compartments = [name for name in draft.compartments if name not in draft.counters]
    columns.check_count(len(draft.compartments))
    for k, derivative in enumerate(balance.derivatives):
        if derivative.column in draft.compartments and derivative.column not in draft.places:
            may_count = derivative.role is None and not balance.is_used(k)
            raise columns.no_initial_value(derivative.column, derivative.place, values, may_count)


def _check_values(draft: Draft, resolver: Resolver) -> None:
    start = Point(resolver.values)
    for name in sorted(draft.unsigned & draft.places.keys()):
        node = resolver.at_start(named(name))
        if not node.parts or not (
            start.fault(node) or "time" in kinds(resolver.running(named(name)))
        ):
            checks.non_negative(f"{quoted(name)} in values", start.value(node))
    for name, restated in draft.restated * (not draft.varied):
        trees = named(name), restated.tree
        ours, theirs = (start.value_or_nan(resolver.at_start(tree)) for tree in trees)
        same = name in draft.formulas and draft.formulas[name].tree == restated.tree
        if not (same or math.isclose(ours, theirs, rel_tol=1e-9)):
            raise InvalidInput(
                f"{draft.places[name]} makes {quoted(name, 20)} {ours:.6g}, but values make it "
                f"{theirs:.6g}. Keep one."
            )
