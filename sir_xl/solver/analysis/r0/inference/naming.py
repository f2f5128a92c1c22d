"""Reads what a compartment's name suggests.

A name decides only where the same equations have two meanings, and the user is then told so.
"""

import re
from collections.abc import Collection

from sir_xl.solver.model.system import System

# Such as S, S2, S_a, Sv or Susceptible.
_SUSCEPTIBLE = re.compile(r"[Ss](?:[\dA-Z_].*|[a-z]|[Uu]s.*)?")
# Such as I, I2, I_a, Iv or Infectious.
_INFECTED = re.compile(r"[Ii](?:[\dA-Z_].*|[a-z]|[Nn]f.*)?")
# Such as V, V2, Sv, Vaccinated, Immune or Protected.
_PROTECTED = re.compile(r"(?i)(s_?)?(v\w?\d*|v_\w+|(va[cx]|imm|prot).*)")
# A longer name is cut short in a message, so that the remedy still fits in a cell.
_LONGEST_SHOWN = 20
_LONGEST_LIST = 40


def has_susceptible_name(model: System, column: int) -> bool:
    """Says whether the compartment is named as the susceptible usually are."""
    return bool(_SUSCEPTIBLE.fullmatch(plain_name(model, column)))


def has_infected_name(model: System, column: int) -> bool:
    """Says whether the compartment is named as the infectious usually are."""
    return bool(_INFECTED.fullmatch(plain_name(model, column)))


def has_protected_name(model: System, column: int) -> bool:
    """Says whether the compartment is named as the vaccinated or immune usually are."""
    return bool(_PROTECTED.fullmatch(plain_name(model, column)))


def plain_name(model: System, column: int) -> str:
    """Returns the column's name without that of its group."""
    for name, parts in model.totals:
        if column in parts:
            return name
    return model.columns[column]


def short_name(model: System, column: int) -> str:
    """Returns the plain name, cut to the length that suits a message."""
    return plain_name(model, column)[:_LONGEST_SHOWN]


def short_list(model: System, columns: Collection[int]) -> str:
    """Returns the plain names in brackets, such as "(E, L, A)", cut to suit a message."""
    text = ", ".join(dict.fromkeys(plain_name(model, k) for k in sorted(columns)))
    if len(text) > _LONGEST_LIST:
        text = text[:_LONGEST_LIST] + "..."
    return f"({text})"


def group_suffix(model: System, column: int) -> str:
    """Returns what the column's group adds to its plain name, which is "" without groups."""
    return model.columns[column].removeprefix(plain_name(model, column))
