"""Makes one number among the parameters of each name that a fit or a sweep varies."""

from collections.abc import Sequence
from dataclasses import replace

from sir_xl.solver.core.errors import InvalidInput, quoted
from sir_xl.solver.expression.ast import is_constant, named
from sir_xl.solver.model import names
from sir_xl.solver.model.compile.resolve import Resolver
from sir_xl.solver.model.draft import Draft
from sir_xl.solver.model.parse.groups import contacts_name, in_group
from sir_xl.solver.model.parse.vocabulary import Vocabulary

# Each is a name, or a name with the place that lists it, for messages.
Names = Sequence[str | tuple[str, str]]


def with_places(listed: Names) -> list[tuple[str, str]]:
    """Pair each name with the place that lists it, which is "names" unless it has its own."""
    if isinstance(listed, str):
        return [(listed, "names")]
    return [(name, "names") if isinstance(name, str) else name for name in listed]


def with_varied(draft: Draft, vocabulary: Vocabulary, wanted: Sequence[tuple[str, str]]) -> Draft:
    """Return the draft with a plain number for each wanted name: a formula gives way to its value.

    Each pair in `wanted` is a name and the argument that lists it.
    """
    numbers: dict[str, float] = {}
    varied = []
    for typed, argument in wanted:
        name = _name_in_draft(typed, argument, draft, vocabulary)
        if name in numbers:
            raise InvalidInput(f"{argument} lists {quoted(name)} twice. Remove one.")
        resolver = Resolver(draft)
        if name not in draft.columns and not is_constant(resolver.running(named(name))):
            raise InvalidInput(
                f"{argument} lists {quoted(name)}, whose formula moves during the run. "
                "List the names in that formula instead."
            )
        numbers[name] = draft.numbers.get(name, resolver.starting_value(named(name)))
        varied.append((name, argument))
    return replace(
        draft,
        varied=varied,
        numbers={**draft.numbers, **numbers},
        formulas={name: formula for name, formula in draft.formulas.items() if name not in numbers},
        places={name: draft.places.get(name, "values") for name in (*draft.places, *numbers)},
    )


def varied_positions(draft: Draft, resolver: Resolver) -> tuple[int, ...]:
    """Return the position of each varied name among the parameters that `resolver` has met."""
    for name, argument in draft.varied:
        if name not in resolver.parameters:
            raise InvalidInput(
                f"{argument} lists {quoted(name)}, which matters only to a formula that is itself "
                "being varied. Keep one of the two."
            )
    return tuple(resolver.parameters[name] for name, _ in draft.varied)


def _name_in_draft(typed: str, argument: str, draft: Draft, vocabulary: Vocabulary) -> str:
    usable = [*draft.places, *(name for name in draft.counters if name not in draft.places)]
    name = names.find(vocabulary.aliases.get(typed, typed), usable)
    # An unused row r in values is not R, however much it looks like it.
    is_another_row = typed != name and typed in vocabulary.values
    if name is None or (
        is_another_row and typed not in vocabulary.aliases and not names.is_word(typed)
    ):
        raise _unusable(typed, argument, draft, usable)
    return name


def _unusable(typed: str, argument: str, draft: Draft, usable: Sequence[str]) -> InvalidInput:
    for group in draft.groups:
        full_name = contacts_name(group, group) if typed == "contacts" else in_group(typed, group)
        if example := names.find(full_name, usable):
            return InvalidInput(
                f"{argument} lists {quoted(typed, 24)}, which differs by group. For one group's, "
                f"write {example[:30]}. For all at once, give each a formula such as 2*k in "
                "values, and list k."
            )
    if typed == "N":
        remedy = "Add N to values, and give S the formula N - I."
    elif names.folded(typed) in ("r0", "r_0"):
        remedy = f"Add {typed} to values, and give beta a formula such as {typed}*gamma."
    else:
        remedy = "List its parameters or compartments."
    return InvalidInput(
        f"{argument} lists {quoted(typed)}, which the model does not use"
        f"{names.suggestion(typed, usable)}. {remedy}"
    )
