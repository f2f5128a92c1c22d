"""Input cells: what each is called and what it accepts."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from sir_xl.templates.layout.formulas import Formula
from sir_xl.templates.layout.styles import GENERAL

Rule = dict[str, Any]


def _rule(wanted: str, **validation: Any) -> Rule:
    return validation | {"error_title": "Check this input", "error_message": f"Enter {wanted}."}


def between(least: float, most: float, whole: bool = False) -> Rule:
    return _rule(
        f"a {'whole ' * whole}number from {least:g} to {most:g}",
        validate="integer" if whole else "decimal",
        criteria="between",
        minimum=least,
        maximum=most,
    )


def one_of(options: Sequence[Any] | Formula) -> Rule:
    source = f"={options.text}" if isinstance(options, Formula) else list(options)
    return _rule("one of the choices in the list", validate="list", source=source)


NOT_NEGATIVE = _rule("zero or a positive number", validate="decimal", criteria=">=", value=0)
POSITIVE = _rule("a number above zero", validate="decimal", criteria=">", value=0)
ANY_NUMBER = _rule("a number", validate="decimal", criteria=">=", value=-1e99)
SHARE = between(0, 1)


@dataclass(frozen=True)
class Input:
    """`symbol` stands beside the cell, so a run of inputs is also a table of name, value."""

    label: str
    symbol: str
    value: Any
    rule: Rule | None = None
    number_format: str = GENERAL


def people(s: float, i: float, r: float) -> list[Input]:
    return [
        Input("Susceptible at the start", "S", s),
        Input("Infectious at the start", "I", i),
        Input("Recovered at the start", "R", r),
    ]


def rates(beta: float, gamma: Any, unit: str = "day") -> list[Input]:
    shown = "0.000" if isinstance(gamma, Formula) else GENERAL
    return [
        Input(f"Transmission rate, per {unit}", "beta", beta),
        Input(f"Recovery rate, per {unit}", "gamma", gamma, POSITIVE, shown),
    ]


def duration(length: float, unit: str = "Days", rule: Rule = POSITIVE) -> Input:
    return Input(f"{unit} to show", "t_end", length, rule)
