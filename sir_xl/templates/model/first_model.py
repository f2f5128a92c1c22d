"""Holds the example that the workbench opens with, and tests whether it is still there."""

from collections.abc import Mapping, Sequence

from sir_xl.templates.layout.block import Block
from sir_xl.templates.layout.formulas import (
    AND,
    COUNTA,
    EXACT,
    IF,
    IFERROR,
    ISNUMBER,
    Formula,
    N,
)

EQUATIONS = (
    "dS/dt = -beta*S*MIX(I/N)",
    "dE/dt = beta*S*MIX(I/N) - sigma*E",
    "dI/dt = sigma*E - gamma*I",
    "dR/dt = gamma*I",
    "dCases/dt = beta*S*MIX(I/N)",
)
VALUES = {"S": 990, "E": 0, "I": 10, "R": 0, "beta": 0.3, "gamma": 0.1, "sigma": 0.2}
START, END = 0, 160


def has_its_words(equations: Block, values: Block) -> Formula:
    """Gives 1 while the equations, and the values' names in their order, are the example's."""
    checks = [
        COUNTA(equations.cells()).equals(len(EQUATIONS)),
        COUNTA(values.cells("name")).equals(len(VALUES)),
    ]
    checks += [EXACT(equations.at(k, 0), line) for k, line in enumerate(EQUATIONS)]
    checks += [EXACT(values.at(k, "name"), name) for k, name in enumerate(VALUES)]
    return IFERROR(IF(AND(*checks), 1, 0), 0)


def is_unchanged(
    has_words: Formula, values: Block, changes: Block, t_start: Formula, t_end: Formula
) -> Formula:
    """Gives 1 while the numbers and times are the example's too, and there is no change."""
    checks = [has_words.equals(1), COUNTA(changes.cells()).equals(0)]
    checks += [t_start.equals(START), t_end.equals(END)]
    checks += [values.at(k, "value").equals(value) for k, value in enumerate(VALUES.values())]
    return IFERROR(IF(AND(*checks), 1, 0), 0)


def multiples(
    has_words: Formula, factors: Mapping[str, Sequence[float]], name: str, value: Formula
) -> list[Formula]:
    """Returns examples for the yellow cells beside a value: it times each of its `factors`.

    They go blank under any other model, whose values they would not suit.
    """
    applies = AND(has_words.equals(1), ISNUMBER(value))
    return [IF(applies, factor * N(value), "") for factor in factors.get(name, ())]
