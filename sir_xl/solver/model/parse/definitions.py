"""Completes a draft with its changes, and with each value that it uses, however indirectly."""

import datetime as dt
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

from sir_xl.solver.core import checks
from sir_xl.solver.core.dates import Date, serial
from sir_xl.solver.core.errors import InvalidInput, MissingValue, quoted
from sir_xl.solver.core.limits import MAX_EQUATION_LENGTH, MAX_RESTARTS
from sir_xl.solver.expression.ast import Node, named, walk
from sir_xl.solver.expression.lexer import NAME
from sir_xl.solver.model import names
from sir_xl.solver.model.draft import Draft, DraftChange, Formula
from sir_xl.solver.model.inputs import Change, Entry
from sir_xl.solver.model.parse.groups import Groups
from sir_xl.solver.model.parse.vocabulary import Vocabulary


def with_changes(draft: Draft, vocabulary: Vocabulary, changes: Sequence[Change]) -> Draft:
    if len(changes) > MAX_RESTARTS:
        raise InvalidInput(f"changes has {len(changes):,} rows. Use {MAX_RESTARTS:,} at most.")
    drafted = []
    for number, change in enumerate(changes, 1):
        place = f"changes row {change.row or number}"
        name = _changed_name(change, vocabulary, place)
        time = _formula(change.time, "time", place, vocabulary)
        value = _formula(change.value, "value", place, vocabulary, is_value=True)
        drafted.append(DraftChange(time, name, value, place))
    return replace(draft, changes=drafted)


def with_values(
    draft: Draft, vocabulary: Vocabulary, displaced: Mapping[str, Entry], groups: Groups | None
) -> Draft:
    numbers, formulas, places = dict[str, float](), dict[str, Formula](), dict[str, str]()
    restated, in_model = [], set()
    in_changes = [part for change in draft.changes for part in (change.time, change.value)]
    trees = [*draft.rates, *(formula.tree for formula in (*draft.observed, *in_changes))]
    contacts = groups.all_contacts() if groups else ()
    waiting = [*draft.columns, *contacts, *_names_as_written(*trees), *displaced]
    for name in waiting:  # it grows as formulas are met
        key = vocabulary.starts.get(name, name)
        if name in places or key is None:
            continue
        if groups:
            waiting += groups.needed_with(name)
        entry = vocabulary.values[key]
        places[name] = entry.place
        if entry.in_model:
            in_model.add(name)
        if key != name and key not in vocabulary.aliases and not groups:  # S starts at S_0
            if entry.fault_as_people:
                raise InvalidInput(entry.fault_as_people)
            formulas[name] = Formula(named(key), f"{quoted(key)} in {entry.place}")
            waiting.append(key)
        elif entry.value is None and not entry.fault and name in vocabulary.counters:
            del places[name]
        elif (formula := _entry(name, entry, vocabulary)).tree.kind == "number":
            numbers[name] = formula.tree.value
        else:
            formulas[name] = formula
            waiting += _names_as_written(formula.tree)
        if name in displaced:
            formula = _entry(name, displaced[name], vocabulary)
            restated.append((name, formula))
            waiting += _names_as_written(formula.tree)
    vocabulary.refuse_two_spellings()
    return replace(
        draft,
        numbers=numbers,
        formulas=formulas,
        places=places,
        restated=restated,
        in_model=in_model,
    )


def _names_as_written(*trees: Node) -> list[str]:
    """From left to right, so that the first fault is the one reported."""
    return [node.name for tree in trees for node in reversed([*walk(tree)]) if node.name]


def _entry(name: str, entry: Entry, vocabulary: Vocabulary) -> Formula:
    if fault := entry.fault or (name in vocabulary.people and entry.fault_as_people):
        raise InvalidInput(fault)
    if entry.value is None:
        raise MissingValue(f"{quoted(name)} in values is blank. Enter a number beside it.", name)
    return _formula(entry.value, f"value of {name[:16]}", entry.place, vocabulary, is_value=True)


def _formula(
    typed: float | str | dt.date,
    kind: str,
    place: str,
    vocabulary: Vocabulary,
    is_value: bool = False,
) -> Formula:
    if isinstance(typed, str):
        formula = vocabulary.read(typed, kind, place, MAX_EQUATION_LENGTH)
        return vocabulary.spelled(formula._replace(is_value=is_value))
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
        if not (repeated or names.is_word(word) or word in vocabulary.accepted_spellings):
            raise InvalidInput(
                f"{place} sets {quoted(word)}, which is not in values. Name a parameter or, to "
                f"move people, write {column[:20]}."
            )
        name = column
    elif values.find_label(word):
        values.adopt(word)
        found = values.find(word) or word
        name = vocabulary.aliases.get(found, found)
    else:
        hint = names.suggestion(word, [*values.entries, *vocabulary.starts])
        raise InvalidInput(
            f"{place} sets {quoted(word)}, which is not in values{hint}. "
            "Name a parameter or a compartment."
        )
    if name in vocabulary.starts:
        vocabulary.accepted_spellings.add(word)
    return name
