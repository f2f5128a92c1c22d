"""Reads differential equations into a draft."""

import re
from collections.abc import Sequence

from sir_xl.solver.core.errors import InvalidInput, quoted
from sir_xl.solver.core.limits import MAX_COMPARTMENTS, MAX_EQUATION_LENGTH, MAX_FLOWS
from sir_xl.solver.expression.ast import Node, added, factors, names_in, signed_terms, times
from sir_xl.solver.expression.lexer import NAME, NUMBER
from sir_xl.solver.model import names
from sir_xl.solver.model.draft import Derivative, Draft
from sir_xl.solver.model.inputs import Entry
from sir_xl.solver.model.parse import columns
from sir_xl.solver.model.parse.statement import Statement, defined_by, derivative_of
from sir_xl.solver.model.parse.values import Values
from sir_xl.solver.model.parse.vocabulary import Vocabulary

ROLES = ("counter", "compartment")
_PLAIN_NUMBER = re.compile(rf"-?{NUMBER}")


def draft_of_equations(
    found: Sequence[Statement], values: Values
) -> tuple[Draft, Vocabulary, dict[str, Entry]]:
    """Definitions join `values`. The last result has the entries that they displace."""
    derivatives, definitions = _derivatives_and_definitions(found, values)
    derivatives = {
        name: _with_derivatives_substituted(one, derivatives) for name, one in derivatives.items()
    }
    displaced = _define(definitions, derivatives, values)
    starts = {name: _entry(name, one, values) for name, one in derivatives.items()}
    # The rate r is not the initial R when another column is r, or when it has r's entry.
    starts = {
        name: entry if entry == name or entry not in starts else None
        for name, entry in starts.items()
    }
    starts |= dict.fromkeys(_with_a_rate_as_entry(derivatives, starts))
    vocabulary = Vocabulary(values, starts)
    rights = {
        name: vocabulary.read(one.right, "equation", one.place, MAX_EQUATION_LENGTH)
        for name, one in derivatives.items()
    }
    vocabulary.learn_spellings(
        (term, name if sign < 0 else None)
        for name, right in rights.items()
        for whole_sign, whole in signed_terms(right.tree)
        for sign, term in _with_brackets_opened(whole_sign, whole, vocabulary.people)
    )
    drafted = []
    for name, one in derivatives.items():
        role = _role(name, one) or _sum_role(name, starts, values)
        drafted.append(Derivative(name, vocabulary.spelled(rights[name]), one.place, role))
    return Draft(list(derivatives), [], derivatives=drafted), vocabulary, displaced


def _derivatives_and_definitions(
    found: Sequence[Statement], values: Values
) -> tuple[dict[str, Statement], list[Statement]]:
    explicit = {derivative_of(one.left) for one in found}
    used = {word for one in found for word in re.findall(NAME, one.right)}
    derivatives: dict[str, Statement] = {}
    definitions = []
    for one in found:
        name = derivative_of(one.left)
        if name is None and one.left[0] == "d" and re.fullmatch(NAME, rest := one.left[1:]):
            # dS is a derivative, but delta is not, nor the death rate dI beside dI/dt.
            columns.adopt_initial_value(rest, values)
            is_column = columns.initial_entry(rest, values) and not any(explicit)
            if rest not in explicit and (is_column or (rest[0].isupper() and one.left not in used)):
                name = rest
        if name in derivatives:
            raise InvalidInput(f"{one.place} is a second equation for {quoted(name)}. Keep one.")
        if name is not None:
            derivatives[name] = one
        if name is None or one.left in used:  # R scripts write dR <- -dS - dI
            definitions.append(one)
    if not derivatives:
        raise InvalidInput(
            "model has no equation such as dI/dt = -gamma*I. Add one for each compartment."
        )
    if len(derivatives) > MAX_COMPARTMENTS + MAX_FLOWS:
        columns.check_count(len(derivatives))
    return derivatives, definitions


def _define(
    definitions: Sequence[Statement], derivatives: dict[str, Statement], values: Values
) -> dict[str, Entry]:
    displaced: dict[str, Entry] = {}
    defined: set[str] = set()
    has_n = "N" in (*values.entries, *derivatives, *(one.left for one in definitions))
    for one in definitions:
        name, arguments = defined_by(one.left) or (one.left, ())
        at_start = arguments == ("0",)
        if name == "t" or (at_start and name not in derivatives):
            raise InvalidInput(f"{one.place} sets {one.left[:20]}, which cannot be set. Remove it.")
        if name in derivatives and not at_start and not _PLAIN_NUMBER.fullmatch(one.right):
            raise InvalidInput(
                f"{one.place} defines {quoted(name, 20)}, which also has an equation. For its "
                f"initial value write {name[:20]}(0) = ..., or else keep one."
            )
        if name not in derivatives and re.match(r"N ?-", one.right) and not has_n:
            raise InvalidInput(
                f"{one.place} takes from N, which is only the sum of the compartments that have "
                "equations. Add N to values."
            )
        if name in defined:
            raise InvalidInput(f"{one.place} defines {quoted(name)} a second time. Keep one.")
        defined.add(name)
        if arguments not in ((), ("0",), ("t",)):
            values.arguments[name] = arguments
        if name in derivatives:
            columns.adopt_initial_value(name, values)
        old = columns.initial_entry(name, values) if name in derivatives else values.find(name)
        same = old and (name in derivatives or names.symbol(old) == names.symbol(name))
        if old and same and values[old].value is not None:
            displaced[name] = values[old]
        number = _PLAIN_NUMBER.fullmatch(one.right)
        values.define(
            name, Entry(float(one.right) if number else one.right, one.place, in_model=True)
        )
    return displaced


def _with_derivatives_substituted(
    statement: Statement, derivatives: dict[str, Statement]
) -> Statement:
    """dR/dt = -dS/dt - dI/dt."""
    if re.search(r"[*) ] ?dt$", statement.right) and not derivative_of(statement.left):
        raise InvalidInput(
            f"{statement.place} multiplies by dt, as one step does. Delete the dt, and write "
            f"{statement.left[:20]}/dt on the left."
        )

    def other(match: re.Match[str]) -> str:
        return f"({derivatives[match[1]].right})" if match[1] in derivatives else match[0]

    right = re.sub(rf"\bd({NAME})/dt\b", other, statement.right, count=MAX_COMPARTMENTS)
    return statement._replace(right=right)


def _sum_role(name: str, starts: dict[str, str | None], values: Values) -> str | None:
    """An N with an equation of its own, that starts as the sum of the others, only counts them."""
    sizes = {column: entry and values[entry].value for column, entry in starts.items()}
    others = [
        size for column, size in sizes.items() if column != "N" and isinstance(size, int | float)
    ]
    return "counter" if name == "N" and len(others) > 1 and sum(others) == sizes["N"] else None


def _entry(name: str, statement: Statement, values: Values) -> str | None:
    if _role(name, statement) == "counter":
        return columns.counter_entry(name, values)
    columns.check_name(name, statement.place)
    columns.adopt_initial_value(name, values)
    return columns.initial_entry(name, values)


def _with_a_rate_as_entry(
    derivatives: dict[str, Statement], starts: dict[str, str | None]
) -> list[str]:
    """The chance c in a rate is not the initial C, unless other columns are spelt that way too."""
    respelt = [name for name, entry in starts.items() if entry == name.swapcase() != name]
    used = {word for one in derivatives.values() for word in re.findall(NAME, one.right)}
    return [
        name
        for name in respelt
        if len(respelt) == 1 < len(starts)
        and columns.LIKE_A_TOTAL.fullmatch(name)
        and starts[name] in used
    ]


def _role(name: str, statement: Statement) -> str | None:
    if not re.fullmatch(NAME, name) and columns.is_counter_name(name):
        return "counter"
    return statement.remark if statement.remark in ROLES else None


def _with_brackets_opened(sign: int, term: Node, people: set[str]) -> list[tuple[int, Node]]:
    """The term itself and, for (beta*S/N - gamma)*i, also the loss gamma*i."""
    parts = list(factors(term))
    opened = [(sign, term)]
    for k, part in enumerate(parts):
        if part.kind == "sum" and len(parts) > 1 and _has_people(part, people):
            losses = added(inner for inner_sign, inner in signed_terms(part) if inner_sign < 0)
            if losses.parts or losses.name:
                opened.append((-sign, times(*parts[:k], losses, *parts[k + 1 :])))
    return opened


def _has_people(bracket: Node, people: set[str]) -> bool:
    """(1 - r) is a share, whatever r looks like."""
    words = names_in(bracket)
    return len(words) > 1 and any(names.find(word, people) for word in words)
