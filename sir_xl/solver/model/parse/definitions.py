"""Completes a draft with its changes, and with each value that it uses, however indirectly."""

import datetime as dt
import re
from collections.abc import Mapping, Sequence

from sir_xl.solver import checks
from sir_xl.solver.dates import Date, serial
from sir_xl.solver.errors import InvalidInput, quoted
from sir_xl.solver.expression.ast import Node, named, walk
from sir_xl.solver.expression.lexer import NAME
from sir_xl.solver.limits import MAX_EQUATION_LENGTH, MAX_RESTARTS
from sir_xl.solver.model import names
from sir_xl.solver.model.draft import Draft, DraftChange
from sir_xl.solver.model.inputs import Change, Entry
from sir_xl.solver.model.parse.groups import Groups
from sir_xl.solver.model.parse.vocabulary import Formula, Vocabulary


def add_changes(draft: Draft, vocabulary: Vocabulary, changes: Sequence[Change]) -> None:
    if len(changes) > MAX_RESTARTS:
        raise InvalidInput(f"changes has {len(changes):,} rows. Use {MAX_RESTARTS:,} at most.")
    for number, change in enumerate(changes, 1):
        place = f"changes row {change.row or number}"
        name = _changed_name(change, vocabulary, place)
        time = _formula(change.time, "time", place, vocabulary)
        value = _formula(change.value, "value", place, vocabulary)
        draft.changes.append(DraftChange(time, name, value, place))


def add_values(
    draft: Draft, vocabulary: Vocabulary, displaced: Mapping[str, Entry], groups: Groups | None
) -> None:
    waiting = [*draft.columns, *(groups.all_contacts() if groups else ())]

    def meet(formula: Formula) -> Formula:
        waiting.extend(reversed([node.name for node in walk(formula.tree) if node.name]))
        return formula

    for flow in draft.flows:
        meet(flow.rate)
    for derivative in draft.derivatives:
        meet(derivative.right)
    for formula in draft.observed:
        meet(formula)
    for change in draft.changes:
        meet(change.time)
        meet(change.value)
    waiting += displaced
    for name in waiting:  # it grows as formulas are met
        key = vocabulary.starts.get(name, name)
        if groups and name not in draft.places:
            waiting += [*groups.needed_with(name), *groups.owners.get(name, ())[:1]] * (
                key is not None
            )
        if name in draft.places or key is None:
            continue
        entry = vocabulary.values[key]
        draft.places[name] = entry.place
        if key != name and key not in vocabulary.aliases and not groups:  # S starts at S_0
            if entry.fault_as_people:
                raise InvalidInput(entry.fault_as_people)
            draft.formulas[name] = meet(Formula(named(key), f"{quoted(key)} in {entry.place}"))
        elif entry.value is None and not entry.fault and name in vocabulary.counters:
            del draft.places[name]
        elif (formula := _entry(name, entry, vocabulary)).tree.kind == "number":
            draft.numbers[name] = formula.tree.value
        else:
            draft.formulas[name] = meet(formula)
        if name in displaced:
            draft.restated.append((name, meet(_entry(name, displaced[name], vocabulary))))
    vocabulary.refuse_two_spellings()


def _entry(name: str, entry: Entry, vocabulary: Vocabulary) -> Formula:
    if fault := entry.fault or (name in vocabulary.people and entry.fault_as_people):
        raise InvalidInput(fault)
    if entry.value is None:
        raise InvalidInput(f"{quoted(name)} in values is blank. Enter a number beside it.")
    return _formula(entry.value, f"value of {name[:16]}", entry.place, vocabulary)


def _formula(
    typed: float | str | dt.date, kind: str, place: str, vocabulary: Vocabulary
) -> Formula:
    if isinstance(typed, str):
        return vocabulary.spelled(vocabulary.read(typed, kind, place, MAX_EQUATION_LENGTH))
    subject = f"the {kind} in {place}"
    number = serial(typed) if isinstance(typed, dt.date) else typed
    finite = checks.finite(subject, number)
    return Formula(Node("number", value=number if isinstance(number, Date) else finite), subject)


def _changed_name(change: Change, vocabulary: Vocabulary, place: str) -> str:
    word, values = change.name, vocabulary.values
    if word in vocabulary.starts or word in values:
        name = word if word in vocabulary.starts else vocabulary.aliases.get(word, word)
    elif column := vocabulary.column(word):
        repeated = isinstance(change.value, str) and word in re.findall(NAME, change.value)
        if not (repeated or names.is_word(word) or word in vocabulary.plain):
            raise InvalidInput(
                f"{place} sets {quoted(word)}, which is not in values. Name a parameter or, to "
                f"move people, write {column[:20]}."
            )
        name = column
    elif found := values.find_needed(word):
        name = vocabulary.aliases.get(found, found)
    else:
        hint = names.suggestion(word, [*values.entries, *vocabulary.starts])
        raise InvalidInput(
            f"{place} sets {quoted(word)}, which is not in values{hint}. "
            "Name a parameter or a compartment."
        )
    if name in vocabulary.starts:
        vocabulary.plain.add(word)
    return name
