"""Builds spreadsheet formulas that know their own value.

A workbook must read well where nothing recalculates it, as in Protected View, so each formula is
stored with its result. Writing `beta / gamma` on two `Formula`s builds both at once.
"""

import math
import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

# The spreadsheet's operator precedence, lowest first. An atom is a constant, a cell or a call.
_COMPARE, _JOIN, _ADD, _MULTIPLY, _ATOM = range(5)


@dataclass(frozen=True)
class Formula:
    """A formula's text, without its =, and the value that a spreadsheet would give it.

    `value` is a number, text, a truth value, None for a blank, or rows of them. `precedence` is
    that of the outermost operator, and decides where brackets go. `calls_add_in` says that one of
    our worksheet functions is in it. `may_have_blanks` marks cells that the user may leave blank,
    which some editions must protect on their way to a function.
    """

    text: str
    value: Any
    precedence: int = _ATOM
    calls_add_in: bool = False
    may_have_blanks: bool = False

    def __add__(self, other: Any) -> "Formula":
        return _combine(self, "+", other, _ADD, np.add)

    def __radd__(self, other: Any) -> "Formula":
        return constant(other) + self

    def __sub__(self, other: Any) -> "Formula":
        return _combine(self, "-", other, _ADD, np.subtract)

    def __rsub__(self, other: Any) -> "Formula":
        return constant(other) - self

    def __mul__(self, other: Any) -> "Formula":
        return _combine(self, "*", other, _MULTIPLY, np.multiply)

    def __rmul__(self, other: Any) -> "Formula":
        return constant(other) * self

    def __truediv__(self, other: Any) -> "Formula":
        return _combine(self, "/", other, _MULTIPLY, np.divide)

    def __rtruediv__(self, other: Any) -> "Formula":
        return constant(other) / self

    def __le__(self, other: Any) -> "Formula":
        return _combine(self, "<=", other, _COMPARE, np.less_equal)

    def __gt__(self, other: Any) -> "Formula":
        return _combine(self, ">", other, _COMPARE, np.greater)

    def equals(self, other: Any) -> "Formula":
        """Returns the formula `self=other`. Python's == compares the two objects instead."""
        return _combine(self, "=", other, _COMPARE, operator.eq)


def constant(value: Any) -> Formula:
    """Returns a number, text or truth value as a formula. A formula is returned as it is."""
    if isinstance(value, Formula):
        return value
    if isinstance(value, str):
        return Formula('"' + value.replace('"', '""') + '"', value)
    return Formula(str(value).upper(), value)


def value_of(content: Any) -> Any:
    """Returns what a cell with this content would show: a formula's value, or else the content."""
    return content.value if isinstance(content, Formula) else content


def array(texts: Sequence[str]) -> Formula:
    """Returns an array constant of one row, such as {"a","b"}."""
    return Formula("{" + ",".join(constant(text).text for text in texts) + "}", list(texts))


def joined(*parts: Any) -> Formula:
    """Returns the parts joined as text, with &."""
    formulas = [constant(part) for part in parts]
    text = "".join(str(part.value or "") for part in formulas)
    return Formula("&".join(part.text for part in formulas), text, _JOIN)


def applied(name: str, function: Callable[..., Any], *arguments: Any) -> Formula:
    """Returns a call to the spreadsheet function `name`, whose value `function` works out."""
    parts = [constant(argument) for argument in arguments]
    return Formula(
        f"{name}({','.join(part.text for part in parts)})",
        function(*(part.value for part in parts)),
        calls_add_in=any(part.calls_add_in for part in parts),
    )


def _combine(left: Formula, sign: str, other: Any, precedence: int, function: Any) -> Formula:
    """Applies a binary operator, cell by cell for ranges, with only the brackets that it needs."""
    right = constant(other)
    before = f"({left.text})" if left.precedence < precedence else left.text
    # Operators group from the left, so a-(b-c) needs brackets at equal precedence too.
    after = f"({right.text})" if right.precedence <= precedence else right.text
    value = np.asarray(function(_blanks_as_zero(left.value), _blanks_as_zero(right.value)))
    calls_add_in = left.calls_add_in or right.calls_add_in
    return Formula(before + sign + after, value.tolist(), precedence, calls_add_in)


def _blanks_as_zero(value: Any) -> Any:
    """Replaces each blank with 0, as a spreadsheet does in arithmetic."""
    if isinstance(value, list):
        return [_blanks_as_zero(part) for part in value]
    return 0.0 if value is None else value


def _built_in(name: str, function: Callable[..., Any]) -> Callable[..., Formula]:
    """Returns a Python function that builds calls to one of the spreadsheet's own functions."""
    return lambda *arguments: applied(name, function, *arguments)


def _cells(*values: Any) -> list[Any]:
    """Returns the cells of some single values and ranges, as one flat list."""
    return [cell for value in values for cell in np.array(value, dtype=object).ravel()]


def _numbers(*values: Any) -> list[float]:
    return [cell for cell in _cells(*values) if isinstance(cell, int | float)]


def _if(condition: Any, then: Any, otherwise: Any) -> Any:
    if isinstance(condition, list):
        return np.where(condition, np.array(then, dtype=object), otherwise).tolist()
    return then if condition else otherwise


def _match(wanted: Any, cells: Any, match_type: int) -> int | None:
    """Works out an exact MATCH, which is the only type that the sheets use."""
    candidates = _cells(cells)
    if wanted not in candidates:
        return None
    return candidates.index(wanted) + 1


def _index(rows: Any, row: float, column: float = 1) -> Any:
    """Works out INDEX.

    Both sides of an IF are worked out here, so a place that is not there is a blank.
    """
    if not (row and column and 1 <= row <= len(rows) and 1 <= column <= len(rows[0])):
        return None
    return rows[int(row) - 1][int(column) - 1]


# The spreadsheet's own functions. Each works out values only for the uses that the sheets make.
ABS = _built_in("ABS", lambda value: np.abs(value or 0).tolist())
AND = _built_in("AND", lambda *conditions: all(conditions))
CHOOSE = _built_in("CHOOSE", lambda position, *choices: choices[position - 1])
COUNT = _built_in("COUNT", lambda cells: len(_numbers(cells)))
COUNTA = _built_in("COUNTA", lambda cells: sum(cell is not None for cell in _cells(cells)))
EXACT = _built_in("EXACT", operator.eq)
EXP = _built_in("EXP", math.exp)
FIND = _built_in("FIND", lambda wanted, text: text.index(wanted) + 1)
IF = _built_in("IF", _if)
# The stored inputs never give an error, so the first argument is the value.
IFERROR = _built_in("IFERROR", lambda value, fallback: value)
INDEX = _built_in("INDEX", _index)
INT = _built_in("INT", math.floor)
ISBLANK = _built_in("ISBLANK", lambda value: value is None)
ISNUMBER = _built_in("ISNUMBER", lambda value: bool(_numbers(value)))
LARGE = _built_in("LARGE", lambda cells, rank: sorted(_numbers(cells))[-rank])
LEFT = _built_in("LEFT", lambda text, length: str(text or "")[: int(length)])
LN = _built_in("LN", math.log)
MATCH = _built_in("MATCH", _match)
MAX = _built_in("MAX", lambda *values: max(_numbers(*values)))
MIN = _built_in("MIN", lambda *values: min(_numbers(*values)))
N = _built_in("N", lambda value: sum(_numbers(value)))
# It is stored as a blank.
NA = _built_in("NA", lambda: None)
NEW_LINE = Formula("CHAR(10)", "\n")
OR = _built_in("OR", lambda *conditions: any(conditions))
POWER = _built_in("POWER", pow)
ROUND = _built_in("ROUND", round)
SUM = _built_in("SUM", lambda *values: sum(_numbers(*values)))
SUMPRODUCT = _built_in("SUMPRODUCT", lambda values: sum(_numbers(values)))
SUMSQ = _built_in("SUMSQ", lambda values: sum(x * x for x in _numbers(values)))
SUMXMY2 = _built_in("SUMXMY2", lambda xs, ys: float((np.subtract(xs, ys) ** 2).sum()))
# Only ever multiplied by zero, to make a cell recalculate when the workbook opens.
TODAY = _built_in("TODAY", lambda: 1.0)
