"""Evaluates a worksheet formula whose arguments are typed values, with no spreadsheet.

This serves `sir-xl eval` and the examples in the manual. A formula is one call of a SIR function.
Each argument is a constant, an array of constants such as {1,2;3,4}, or another such call. The
rates inside a model are another language, which solver/expression reads.
"""

import difflib
import re
from typing import Any

from sir_xl.catalog import functions
from sir_xl.cells.declaration import Declaration
from sir_xl.cells.results.spill import is_error
from sir_xl.cells.values.kinds import ERROR_VALUES
from sir_xl.cells.values.ranges import Grid, grid
from sir_xl.cells.values.scalars import POINTED_THOUSANDS
from sir_xl.solver.core.errors import quoted

_NUMBER = r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:E[+-]?[0-9]+)?"
_COMMA_NUMBER = r"[+-]?[0-9]*,[0-9]+(?:E[+-]?[0-9]+)?"
_ERROR_VALUE = "|".join(map(re.escape, ERROR_VALUES))
# Calls may be nested this deeply, which is well within Python's stack.
_DEEPEST_CALL = 20


class FormulaError(ValueError):
    """The formula cannot be read, or its function returned an error."""


def evaluate(formula: str) -> Grid:
    """Returns the rows that the formula would spill. Raises FormulaError."""
    reader = _Reader(formula)
    reader.take("=")
    result = reader.call(depth=0)
    reader.expect(r"\Z", "the end of the formula")
    return grid(result)


def as_text(rows: Grid) -> str:
    """Returns the rows as an aligned table, with six significant digits and text set left."""
    columns = []
    for column in zip(*rows, strict=True):
        texts = [cell if isinstance(cell, str) else f"{cell:.6g}" for cell in column]
        width = max(map(len, texts))
        pad = str.ljust if all(isinstance(cell, str) for cell in column) else str.rjust
        columns.append([pad(text, width) for text in texts])
    return "\n".join("  ".join(row).rstrip() for row in zip(*columns, strict=True))


class _Reader:
    """Reads a formula from left to right, and calls each function as its bracket closes."""

    def __init__(self, text: str) -> None:
        self.text = text
        self.position = 0
        # Where decimals have a comma, ; parts the arguments. In { } it parts rows everywhere.
        self.unquoted = re.sub(r'"[^"]*"', "", text)
        self.decimal_comma = ";" in re.sub(r"\{[^}]*\}", "", self.unquoted)

    def take(self, pattern: str) -> re.Match[str] | None:
        """Reads what matches the pattern next, after any space, or else returns None."""
        match = re.compile(rf"\s*(?:{pattern})", re.IGNORECASE).match(self.text, self.position)
        if match:
            self.position = match.end()
        return match

    def expect(self, pattern: str, wanted: str) -> re.Match[str]:
        """Reads what matches the pattern next, or else raises an error that asks for `wanted`."""
        if match := self.take(pattern):
            return match
        raise self.unexpected(wanted)

    def unexpected(self, wanted: str) -> FormulaError:
        rest = self.text[self.position :].strip()
        instead = quoted(rest) if rest else "the end"
        return _invalid(f"the formula has {instead} where it needs {wanted}.")

    def call(self, depth: int) -> Any:
        """Reads a function with its arguments, and returns its result."""
        name = self.expect(r"(\w+)\s*\(", "a function, as in =SIR(990,10,0,0.3,0.1,0,50)")[1]
        declaration = _declaration(name)
        values = [self.argument(depth)]
        separator = ";" if self.decimal_comma else "[,;]"
        while self.take(separator):
            values.append(self.argument(depth))
        if self.decimal_comma and self.take("(?=,)"):
            raise _invalid(
                "the formula has ; between arguments, so a comma can only be a decimal comma, as "
                "in 0,5. Put ; between all the arguments, or a comma between all."
            )
        self.expect(r"\)", "a comma or a closing bracket")
        if len(values) > len(declaration.arguments):
            raise _invalid(
                f"{declaration.name} takes at most {len(declaration.arguments)} arguments and "
                f"has {len(values)}. Write decimals with a point, or put ; between arguments."
            )
        result = declaration.call(*values)
        if is_error(result):
            raise FormulaError(result)
        return result

    def argument(self, depth: int) -> Any:
        """Reads one argument, and returns it as a host would pass it."""
        if depth < _DEEPEST_CALL and self.take(r"(?=\w+\s*\()"):
            return self.call(depth + 1)
        if self.take(r"\{"):
            return self.array()
        return self.constant(self.decimal_comma)

    def array(self) -> list[list[Any]]:
        """Reads the rest of an array. A ; parts its rows, and a comma or backslash its columns."""
        decimal_comma = self.decimal_comma and self.array_has_decimal_commas()
        separators = r"([;\\])" if decimal_comma else r"([,;\\])"
        rows = [[self.constant(decimal_comma)]]
        while separator := self.take(separators):
            if separator[1] == ";":
                rows.append([])
            rows[-1].append(self.constant(decimal_comma))
        self.expect(r"\}", "a closing }")
        if len(set(map(len, rows))) > 1:
            raise _invalid("the rows of an array in { } differ in length. Make them equal.")
        return rows

    def array_has_decimal_commas(self) -> bool:
        """Tells whether the commas in the array that has just been opened are decimal commas.

        Calc in English writes SIR_FIT({1,2,3};...;0.5), where a comma can only part columns.
        """
        if "." in self.unquoted:
            return False
        inside = re.sub(r'"[^"]*"', "a", self.text[self.position :]).partition("}")[0]
        cells = [cell.strip() for cell in re.split(r"[;\\]", inside) if "," in cell]
        return all(re.fullmatch(rf"(?i){_COMMA_NUMBER} *%?", cell) for cell in cells)

    def constant(self, decimal_comma: bool) -> Any:
        """Reads text, a number, TRUE, FALSE or an error value, or returns None for a blank."""
        at_separator = r"(?=[;)}\\]|\Z)" if decimal_comma else r"(?=[,;)}\\]|\Z)"
        if self.take(at_separator):
            return None
        if match := self.take(r'"((?:[^"]|"")*)"'):
            return match[1].replace('""', '"')
        number = f"{_COMMA_NUMBER}|{_NUMBER}" if decimal_comma else _NUMBER
        if match := self.take(rf"({number})\s*(?:(%)|/\s*({number}))?"):
            digits, percent, denominator = match.groups()
            if decimal_comma and "," in self.unquoted and POINTED_THOUSANDS.fullmatch(digits):
                raise _invalid(
                    f"the formula has {digits} beside decimal commas. Write "
                    f"{digits.replace('.', '')} or {digits.replace('.', ',')}."
                )
            divisor = 100.0 if percent else _to_float(denominator or "1")
            return _to_float(digits) / divisor if divisor else "#DIV/0!"
        if match := self.take(r"(TRUE|FALSE)\b"):
            return match[1].upper() == "TRUE"
        if match := self.take(f"({_ERROR_VALUE})"):
            return match[1].upper()
        raise self.unexpected('a number, "text in double quotes" or an array such as {1,2;3,4}')


def _declaration(name: str) -> Declaration:
    """Returns the function of that name, in any letter case, or raises an error with a hint."""
    known = functions()
    if name.upper() not in known:
        hints = difflib.get_close_matches(name.upper(), known, n=1) or known
        raise _invalid(f"there is no function {quoted(name)}. Use {', '.join(hints)}.")
    return known[name.upper()]


def _to_float(digits: str) -> float:
    return float(digits.replace(",", "."))


def _invalid(message: str) -> FormulaError:
    """Returns an error that reads as those of the worksheet functions do."""
    return FormulaError(f"Error: Invalid input: {message}")
