"""Has the rules for a compartment's or counter's name, and finds its initial value."""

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
    """Refuse a compartment's name that a formula could not use."""
    if name == "t" or len(name) > _LONGEST_NAME or not re.fullmatch(NAME, name):
        raise InvalidInput(
            f"{place} has the compartment {quoted(name)}. "
            "Name it with one word, other than t, such as I or I_mild."
        )


def is_counter_name(name: str) -> bool:
    """Return whether a counter may have this name, which can be several words."""
    return len(name) <= _LONGEST_NAME and bool(_WORDS.fullmatch(name))


def check_count(compartments: int) -> None:
    """Refuse a model with too many compartments."""
    if compartments > MAX_COMPARTMENTS:
        raise InvalidInput(f"model has over {MAX_COMPARTMENTS} compartments. Merge some.")


def adopt_initial_value(name: str, values: Values) -> None:
    """Take a label such as "Susceptible (S)" for the compartment's row, if it has no other."""
    if values.long_labels and not compartment_label(name, values):
        values.adopt(name)


def compartment_label(name: str, values: Values) -> str | None:
    """Return the label of the row with a compartment's initial value, if there is one.

    R(0) comes before r, which may well be a rate.
    """
    if name in values:
        return name
    return values.find_start(name) or values.find(name)


def counter_label(name: str, values: Values) -> str | None:
    """Return the label of the row with a counter's initial value, if there is one.

    A counter needs no row, so the rate d is never taken for the start of D.
    """
    if name in values:
        return name
    if label := values.find_start(name):
        return label
    return values.find(name) if names.is_word(name) else None


def no_initial_value(
    name: str, place: str, values: Values, may_count: bool = False
) -> InvalidInput:
    """Return the error for a compartment that values lack. With `may_count`, it may be a total."""
    if name.upper() == "R" and (r0 := values.find("R0") or values.find("R_0")):
        ending = f": {r0} is taken for the reproduction number"
    elif may_count:
        ending = ", or end the line with # counter if it is a running total"
    else:
        ending = ""
    return MissingValue(
        f"values has no {quoted(name)}{names.suggestion(name, values.entries)}, a compartment in "
        f"{place}. Add a row with its initial value{ending}.",
        name,
    )
