"""Reads a model in stages: words, then the values that they use, then positions, then checks."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import cast

from sir_xl.solver.model.compile.assemble import system_of
from sir_xl.solver.model.compile.counters import with_counters_apart
from sir_xl.solver.model.compile.stratify import stratified
from sir_xl.solver.model.compile.varied import with_varied
from sir_xl.solver.model.draft import Draft
from sir_xl.solver.model.inputs import Flow, Line, Source, TypedModel
from sir_xl.solver.model.parse import leftovers
from sir_xl.solver.model.parse.definitions import with_changes, with_values
from sir_xl.solver.model.parse.equations import draft_of_equations
from sir_xl.solver.model.parse.flows import draft_of_flows
from sir_xl.solver.model.parse.groups import Groups, declare_groups
from sir_xl.solver.model.parse.lines import statements
from sir_xl.solver.model.parse.observed import observed_formula
from sir_xl.solver.model.parse.statement import Statement
from sir_xl.solver.model.parse.values import Values
from sir_xl.solver.model.parse.vocabulary import Vocabulary
from sir_xl.solver.model.presets import PRESETS, preset_name
from sir_xl.solver.model.system import System


@dataclass(frozen=True)
class Reading:
    """`plain` is the model as typed, and `draft` the same with any groups written out."""

    plain: Draft
    draft: Draft
    vocabulary: Vocabulary
    statements: Sequence[Statement]
    system: System

    @property
    def values_in_use(self) -> set[str]:
        starts = filter(None, self.vocabulary.starts.values())
        return {*self.plain.places, *self.draft.places, *starts}


def read(source: Source) -> Reading:
    values = Values(source.values)
    groups = declare_groups(values)
    lines = _lines(source.model)
    found = statements(lines, values) if lines else []
    if lines:
        draft, vocabulary, displaced = draft_of_equations(found, values)
    else:
        (draft, vocabulary), displaced = _of_flows(source.model, values, groups), {}
    if groups:
        groups.declare_columns(vocabulary)
    draft = with_changes(draft, vocabulary, source.changes)
    draft = replace(draft, observed=[observed_formula(one, vocabulary) for one in source.observed])
    draft = with_values(draft, vocabulary, displaced, groups)
    leftovers.check(found, draft, vocabulary)
    draft = plain = with_counters_apart(draft, values)
    if groups:
        draft = stratified(draft, groups, {values.find(name) or name for name, _ in source.varied})
    if source.varied:
        draft = with_varied(draft, vocabulary, source.varied)
    unused = tuple(row for row in values.entries.items() if row[0] not in draft.places)
    return Reading(plain, draft, vocabulary, found, system_of(draft, unused))


def is_preset(text: str) -> bool:
    """Whether the text is meant as a preset's name, and not as equations."""
    return not any(sign in text for sign in ("=", "<-", "←"))


def _lines(model: TypedModel) -> list[Line]:
    """None for a preset or a table of flows."""
    if is_preset(model) if isinstance(model, str) else all(isinstance(row, Flow) for row in model):
        return []
    rows = model.splitlines() if isinstance(model, str) else model
    return [
        row if isinstance(row, Line) else Line(str(row), f"model line {number}")
        for number, row in enumerate(rows, 1)
    ]


def _of_flows(model: TypedModel, values: Values, groups: Groups | None) -> tuple[Draft, Vocabulary]:
    if not isinstance(model, str):
        return draft_of_flows(cast("list[Flow]", model), values, "")
    preset = preset_name("model", model)
    flows = PRESETS[preset].mixed_flows if groups else PRESETS[preset].flows
    draft, vocabulary = draft_of_flows(flows, values, preset)
    # A model of the user's own may have a use for a negative parameter; no preset has.
    unsigned = {values.find(name) or name for name in PRESETS[preset].parameters}
    return replace(draft, unsigned=unsigned), vocabulary
