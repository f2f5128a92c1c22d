"""The rules for a compartment's or counter's name, and where its initial value is."""

import re

from sir_xl.solver.core.errors import InvalidInput, MissingValue, quoted
from sir_xl.solver.core.limits import MAX_COMPARTMENTS
from sir_xl.solver.expression.lexer import NAME
from sir_xl.solver.model import names
from sir_xl.solver.model.parse.values import Values

# Where two equations gain the same flow, one with such a name is the one that only counts it.
LIKE_A_TOTAL = re.compile(r"(?i)c|(cases|count|cum|total|incid).*")
_LONGEST_NAME = 64
_WORDS = re.compile(rf"{NAME}[\w -]*")


def check_name(name: str, place: str) -> None:
    if name == "t" or len(name) > _LONGEST_NAME or not re.fullmatch(NAME, name):
        raise InvalidInput(
            f"{place} has the compartment {quoted(name)}. "
            "Name it with one word, other than t, such as I or I_mild."
        )


def is_counter_name(name: str) -> bool:
    return len(name) <= _LONGEST_NAME and bool(_WORDS.fullmatch(name))


def check_count(compartments: int) -> None:
    if compartments > MAX_COMPARTMENTS:
        raise InvalidInput(f"model has over {MAX_COMPARTMENTS} compartments. Merge some.")


def adopt_initial_value(name: str, values: Values) -> None:
    """Take a label such as "Susceptible (S)" for the column's row, if it has no other."""
    if values.long_labels and not initial_entry(name, values):
        values.adopt(name)


def initial_entry(name: str, values: Values) -> str | None:
    """R(0) comes before r, which may well be a rate."""
    if name in values:
        return name
    return values.find_start(name) or values.find(name)


def counter_entry(name: str, values: Values) -> str | None:
    """A counter needs no entry, so the rate d is never taken for the start of D."""
    if name in values:
        return name
    return values.find_start(name) or (values.find(name) if names.is_word(name) else None)


def no_initial_value(
    name: str, place: str, values: Values, may_count: bool = False
) -> InvalidInput:
    ratio = name.upper() == "R" and (values.find("R0") or values.find("R_0"))
    otherwise = ", or end the line with # counter if it is a running total" if may_count else ""
    return MissingValue(
        f"values has no {quoted(name)}{names.suggestion(name, values.entries)}, a compartment in "
        f"{place}. Add a row with its initial value"
        f"{f': {ratio} is taken for the reproduction number' if ratio else otherwise}.",
        name,
    )
