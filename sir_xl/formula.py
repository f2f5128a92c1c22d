"""Evaluates a formula whose arguments are typed values, with no spreadsheet."""

import difflib
import re
from typing import Any

from sir_xl.catalog import functions
from sir_xl.cells.results.spill import is_error
from sir_xl.cells.values.kinds import ERROR_VALUES
from sir_xl.cells.values.ranges import Grid, grid
from sir_xl.cells.values.scalars import POINTED_THOUSANDS
from sir_xl.solver.core.errors import quoted

_NUMBER = r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:E[+-]?[0-9]+)?"
_COMMA_NUMBER = r"[+-]?[0-9]*,[0-9]+(?:E[+-]?[0-9]+)?"
_ERROR_VALUE = "|".join(map(re.escape, ERROR_VALUES))
_DEEPEST_CALL = 20


class FormulaError(ValueError):
    """The formula cannot be read, or its function returned an error."""


def evaluate(formula: str) -> Grid:
    """The rows that the formula would spill."""
    reader = _Reader(formula)
    reader.take("=")
    result = reader.call(depth=0)
    reader.expect(r"\Z", "the end of the formula")
    return grid(result)


def as_text(rows: Grid) -> str:
    """An aligned table with numbers to six significant digits; text columns are set left."""
    columns = []
    for column in zip(*rows, strict=True):
        texts = [cell if isinstance(cell, str) else f"{cell:.6g}" for cell in column]
        width = max(map(len, texts))
        pad = str.ljust if all(isinstance(cell, str) for cell in column) else str.rjust
        columns.append([pad(text, width) for text in texts])
    return "\n".join("  ".join(row).rstrip() for row in zip(*columns, strict=True))


class _Reader:
    def __init__(self, text: str) -> None:
        self.text = text
        self.position = 0
        # Where decimals have a comma, ; parts the arguments. In { } it parts rows everywhere.
        self.unquoted = re.sub(r'"[^"]*"', "", text)
        self.decimal_comma = ";" in re.sub(r"\{[^}]*\}", "", self.unquoted)

    def take(self, pattern: str) -> re.Match[str] | None:
        match = re.compile(rf"\s*(?:{pattern})", re.IGNORECASE).match(self.text, self.position)
        if match:
            self.position = match.end()
        return match

    def expect(self, pattern: str, wanted: str) -> re.Match[str]:
        if match := self.take(pattern):
            return match
        raise self.unexpected(wanted)

    def unexpected(self, wanted: str) -> FormulaError:
        rest = self.text[self.position :].strip()
        found = quoted(rest) if rest else "the end"
        return _invalid(f"the formula has {found} where it needs {wanted}.")

    def call(self, depth: int) -> Any:
        name = self.expect(r"(\w+)\s*\(", "a function, as in =SIR(990,10,0,0.3,0.1,0,50)")[1]
        known = functions()
        declaration = known.get(name.upper())
        if declaration is None:
            close = difflib.get_close_matches(name.upper(), known, n=1) or known
            raise _invalid(f"there is no function {quoted(name)}. Use {', '.join(close)}.")
        values = [self.argument(depth)]
        while self.take(";" if self.decimal_comma else "[,;]"):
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
        if depth < _DEEPEST_CALL and self.take(r"(?=\w+\s*\()"):
            return self.call(depth + 1)
        if not self.take(r"\{"):
            return self.constant(self.decimal_comma)
        decimal_comma = self.decimal_comma and self.array_has_decimal_commas()
        rows = [[self.constant(decimal_comma)]]
        while separator := self.take(r"([;\\])" if decimal_comma else r"([,;\\])"):
            if separator[1] == ";":
                rows.append([])
            rows[-1].append(self.constant(decimal_comma))
        self.expect(r"\}", "a closing }")
        if len(set(map(len, rows))) > 1:
            raise _invalid("the rows of an array in { } differ in length. Make them equal.")
        return rows

    def array_has_decimal_commas(self) -> bool:
        """Calc in English writes SIR_FIT({1,2,3};...;0.5), where a comma can only part columns."""
        if "." in self.unquoted:
            return False
        inside = re.sub(r'"[^"]*"', "a", self.text[self.position :]).partition("}")[0]
        cells = [cell.strip() for cell in re.split(r"[;\\]", inside) if "," in cell]
        return all(re.fullmatch(rf"(?i){_COMMA_NUMBER} *%?", cell) for cell in cells)

    def constant(self, decimal_comma: bool) -> Any:
        if self.take(r"(?=[;)}\\]|\Z)" if decimal_comma else r"(?=[,;)}\\]|\Z)"):
            return None
        if match := self.take(r'"((?:[^"]|"")*)"'):
            return match[1].replace('""', '"')
        number = f"{_COMMA_NUMBER}|{_NUMBER}" if decimal_comma else _NUMBER
        if match := self.take(rf"({number})\s*(?:(%)|/\s*({number}))?"):
            if decimal_comma and "," in self.unquoted and POINTED_THOUSANDS.fullmatch(match[1]):
                raise _invalid(
                    f"the formula has {match[1]} beside decimal commas. Write "
                    f"{match[1].replace('.', '')} or {match[1].replace('.', ',')}."
                )
            value, below = (float((match[k] or "1").replace(",", ".")) for k in (1, 3))
            divisor = 100.0 if match[2] else below
            return value / divisor if divisor else "#DIV/0!"
        if match := self.take(r"(TRUE|FALSE)\b"):
            return match[1].upper() == "TRUE"
        if match := self.take(f"({_ERROR_VALUE})"):
            return match[1].upper()
        raise self.unexpected('a number, "text in double quotes" or an array such as {1,2;3,4}')


def _invalid(message: str) -> FormulaError:
    return FormulaError(f"Error: Invalid input: {message}")
