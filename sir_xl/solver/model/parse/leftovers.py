"""Checks, once a model is read, that each of its statements became a part of it."""

import re
from collections.abc import Iterator, Sequence

from sir_xl.solver.core.errors import quoted
from sir_xl.solver.expression.ast import factors, signed_terms
from sir_xl.solver.model.draft import Draft
from sir_xl.solver.model.parse.statement import Statement, defined_by, derivative_of
from sir_xl.solver.model.parse.vocabulary import Vocabulary

# What is left of dS/dt or its like when a character is lost.
_GARBLED = re.compile(r"d_?(\w+?)_?[dt]|(\w+?)_?(?:dt|dot)")


def check(found: Sequence[Statement], draft: Draft, vocabulary: Vocabulary) -> None:
    """Refuses what is plainly an equation that was not read as one, or a fraction that was not."""
    for one, name, arguments in _unused(found, draft):
        match = _GARBLED.fullmatch(name[:64])
        meant = match[1] or match[2] if match else "".join(arguments[:1])
        lacks_equation = meant in vocabulary.values and meant not in draft.columns
        if lacks_equation and re.search(r"[^\W\d]", one.right):
            raise one.refusal(
                f"defines {quoted(one.left, 20)}, which nothing uses. For a rate of change, write "
                f"d{meant[:20]}/dt on the left."
            )
    if any(map(_is_flattened, found)):
        _check_fractions(draft)


def notes(found: Sequence[Statement], draft: Draft) -> Iterator[str]:
    for one, name, _ in _unused(found, draft):
        if name != "N":
            yield (
                f"{one.place} defines {quoted(name, 20)} as {quoted(one.right, 60)}, which no "
                "equation uses. If it is a rate of change, write it like dS/dt = ..."
            )
    for one in list(filter(_is_flattened, found))[:1]:
        yield (
            f"{one.place} has {quoted(one.left, 20)}, a fraction without its bar. Check that no / "
            "is missing on the right sides too."
        )


def _unused(
    found: Sequence[Statement], draft: Draft
) -> Iterator[tuple[Statement, str, tuple[str, ...]]]:
    equations = {(one.place, f"d{one.column}") for one in draft.derivatives}
    for one in found:
        if derivative_of(one.left) or (one.place, one.left) in equations:
            continue
        name, arguments = defined_by(one.left) or (one.left, ())
        if name not in draft.places:
            yield one, name, arguments


def _is_flattened(one: Statement) -> bool:
    return " " in one.left and "/" not in one.left and bool(re.search(r" [d∂] ?t", one.left))


def _check_fractions(draft: Draft) -> None:
    """No model multiplies a meeting of two compartments by N."""
    for derivative in draft.derivatives:
        for _, term in signed_terms(derivative.right.tree):
            parts = list(factors(term))
            has_n = any(part.kind == "total" or part.name[:1] == "N" for part in parts)
            people = [part for part in parts if part.name in draft.columns and part.name[0] != "N"]
            if has_n and len(people) > 1:
                raise derivative.right.refusal(
                    "multiplies by N, where a fraction seems to have lost its bar. Write /N."
                )
