"""The names that a fit or a sweep varies. Each must end up as one number among the parameters."""

from collections.abc import Sequence
from dataclasses import replace

from sir_xl.solver.core.errors import InvalidInput, quoted
from sir_xl.solver.expression.ast import is_constant, named
from sir_xl.solver.model import names
from sir_xl.solver.model.compile.resolve import Resolver
from sir_xl.solver.model.draft import Draft
from sir_xl.solver.model.parse.vocabulary import Vocabulary

# Each is a name, or a name with the place that lists it, for messages.
Names = Sequence[str | tuple[str, str]]


def with_places(listed: Names) -> list[tuple[str, str]]:
    if isinstance(listed, str):
        return [(listed, "names")]
    return [(one, "names") if isinstance(one, str) else one for one in listed]


def with_varied(draft: Draft, vocabulary: Vocabulary, wanted: Sequence[tuple[str, str]]) -> Draft:
    """Each pair is a name and the argument that lists it. A formula gives way to its value."""
    usable = [*draft.places, *(name for name in draft.counters if name not in draft.places)]
    values, varied = {}, []
    for typed, argument in wanted:
        name = names.find(vocabulary.aliases.get(typed, typed), usable)
        if name is None or (
            typed in vocabulary.values
            and typed not in (name, *vocabulary.aliases)
            and not names.is_word(typed)
        ):
            raise _unusable(typed, argument, draft, usable)
        if name in values:
            raise InvalidInput(f"{argument} lists {quoted(name)} twice. Remove one.")
        resolver = Resolver(draft)
        if name not in draft.columns and not is_constant(resolver.running(named(name))):
            raise InvalidInput(
                f"{argument} lists {quoted(name)}, whose formula moves during the run. "
                "List the names in that formula instead."
            )
        values[name] = draft.numbers.get(name, resolver.starting_value(named(name)))
        varied.append((name, argument))
    return replace(
        draft,
        varied=varied,
        numbers={**draft.numbers, **values},
        formulas={name: one for name, one in draft.formulas.items() if name not in values},
        places={name: draft.places.get(name, "values") for name in (*draft.places, *values)},
    )


def varied_positions(draft: Draft, resolver: Resolver) -> tuple[int, ...]:
    for name, argument in draft.varied:
        if name not in resolver.parameters:
            raise InvalidInput(
                f"{argument} lists {quoted(name)}, which matters only to a formula that is itself "
                "being varied. Keep one of the two."
            )
    return tuple(resolver.parameters[name] for name, _ in draft.varied)


def _unusable(typed: str, argument: str, draft: Draft, usable: Sequence[str]) -> InvalidInput:
    for group in draft.groups:
        if example := names.find(typed + f"_{group}" * (1 + (typed == "contacts")), usable):
            return InvalidInput(
                f"{argument} lists {quoted(typed, 24)}, which differs by group. For one group's, "
                f"write {example[:30]}. For all at once, give each a formula such as 2*k in "
                "values, and list k."
            )
    remedy = "List its parameters or compartments."
    if typed == "N":
        remedy = "Add N to values, and give S the formula N - I."
    elif names.folded(typed) in ("r0", "r_0"):
        remedy = f"Add {typed} to values, and give beta a formula such as {typed}*gamma."
    return InvalidInput(
        f"{argument} lists {quoted(typed)}, which the model does not use"
        f"{names.suggestion(typed, usable)}. {remedy}"
    )
