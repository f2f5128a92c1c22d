"""Says how a model was read, in a form that reads back as the same model."""

import re
from collections.abc import Iterator

from sir_xl.solver.expression.ast import Node, added, minus, named
from sir_xl.solver.expression.printer import printed, printed_number
from sir_xl.solver.model.checks.notes import notes
from sir_xl.solver.model.compile.assemble import system_of
from sir_xl.solver.model.draft import Draft
from sir_xl.solver.model.model import Model
from sir_xl.solver.model.parse import leftovers
from sir_xl.solver.model.parse.vocabulary import Vocabulary
from sir_xl.solver.model.reading import Reading

NOTE, CHANGE, GROUPS = "note", "change", "groups"
NO_R0, NO_EQUILIBRIUM = "no r0", "no equilibrium"
# Rows that say something about the model, and are no part of it.
REMARKS = (NOTE, GROUPS, NO_R0, NO_EQUILIBRIUM)
# A cell holds 255 characters, and the last piece of an equation may get a remark.
_LONGEST = 235


def reading_of(model: Model) -> list[tuple[str, str]]:
    return rows_of(model.reading_with(changes=()))


def rows_of(reading: Reading) -> list[tuple[str, str]]:
    """Pairs of item and reading, with the notes last."""
    draft, groups, vocabulary = reading.plain, reading.draft.groups, reading.vocabulary
    system = system_of(draft) if groups else reading.system
    by_group = {name for name in draft.places if groups and _differs(name, vocabulary)}
    left = {flow.source for flow in system.transfers}
    births = {flow.target for flow in system.transfers if flow.source is None}
    rows: list[tuple[str, str]] = []
    for k, name in enumerate(draft.columns):
        # Equations alone cannot always show who is in N, so these say it.
        role = "  # compartment" if k not in left and births - left else ""
        role = "  # counter" if name in draft.counters else role
        rows += _wrapped(f"d{name}/dt", _derivative(draft, name), role)
    if "N" in by_group:
        rows.append(("# N", "each group's own, from values"))
    elif "N" in draft.numbers and "N" not in draft.columns:
        rows.append(("N", printed_number(draft.numbers["N"])))
    elif "N" in draft.formulas and "N" not in draft.columns:
        rows += _wrapped("N", draft.formulas["N"].tree)
    elif "N" not in vocabulary.values and "N" not in draft.columns:
        rows += _wrapped("N", added(map(named, draft.compartments)))
    elif "N" not in draft.columns:
        rows.append(("# N", "in values, and not used"))
    for name, formula in draft.formulas.items():
        if (name != "N" or name in draft.columns) and name not in by_group:
            rows += _wrapped(f"{name}(0)" if name in draft.columns else name, formula.tree)
    rows += [
        (f"{name}(0)" if name in draft.columns else name, printed_number(value))
        for name, value in draft.numbers.items()
        if name in draft.in_model and (name != "N" or name in draft.columns)
    ]
    rows += [
        (CHANGE, f"at {printed(one.time.tree)}, {one.name} becomes {printed(one.value.tree)}")
        for one in draft.changes
    ]
    if groups:
        rows.append((GROUPS, ", ".join(groups)))
    remarks = [*leftovers.notes(reading.statements, draft), *notes(reading, system)]
    return rows + [(NOTE, note) for note in dict.fromkeys(remarks)]


def _differs(name: str, vocabulary: Vocabulary) -> bool:
    """Whether the name has a value for each group, or is one of those."""
    labels = [name, vocabulary.starts.get(name) or name, name.rpartition("_")[0]]
    return name.startswith("contacts_") or any(
        label in vocabulary.values and vocabulary.values[label].by_group for label in labels
    )


def _derivative(draft: Draft, column: str) -> Node:
    for derivative in draft.derivatives:
        if derivative.column == column:
            return derivative.right.tree
    gains = [flow.rate.tree for flow in draft.flows if column in (flow.target, flow.counter)]
    losses = [minus(flow.rate.tree) for flow in draft.flows if column == flow.source]
    return added(gains + losses)


def _wrapped(item: str, tree: Node, remark: str = "") -> Iterator[tuple[str, str]]:
    """Each piece ends in a sign, which shows that the equation runs on."""
    text = printed(tree)
    while len(text) > _LONGEST:
        signs = list(re.finditer(r" [-+] |[*/^(,]", text[:_LONGEST]))
        end = signs[-1].end() if signs else len(text)
        yield item, text[:end].rstrip()
        item, text = "", text[end:].lstrip()
    yield item, text + remark
