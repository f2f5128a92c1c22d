"""Tells what kind of thing a cell holds, whichever host handed it over."""

import datetime as dt
from typing import Any

from sir_xl.solver.core.dates import iso_date, serial
from sir_xl.solver.core.errors import quoted

# COM reports an error cell as an int: this offset plus Excel's own error number.
_COM_OFFSET = -2146828288
_ERRORS_BY_NUMBER = {
    2000: "#NULL!",
    2007: "#DIV/0!",
    2015: "#VALUE!",
    2023: "#REF!",
    2029: "#NAME?",
    2036: "#NUM!",
    2042: "#N/A",
    2043: "#GETTING_DATA",
    2045: "#SPILL!",
    2046: "#CONNECT!",
    2047: "#BLOCKED!",
    2048: "#UNKNOWN!",
    2049: "#FIELD!",
    2050: "#CALC!",
    2051: "#BUSY!",
}
_ERRORS_BY_CODE = {_COM_OFFSET + number: name for number, name in _ERRORS_BY_NUMBER.items()}
ERROR_VALUES = (*_ERRORS_BY_CODE.values(), "#PYTHON!")
# What COM passes for an argument that was left out.
_COM_OMITTED = -2147352572

# Zero-width spaces and marks of direction, which come with text that is pasted from the web.
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff"))


def tidy(text: str) -> str:
    """Returns text without invisible marks or surrounding space, and with single plain spaces."""
    if not text.isascii():
        text = text.translate(_INVISIBLE)
    return " ".join(text.split())


def is_blank(cell: Any) -> bool:
    """Tells whether the cell is empty, holds only space, or is an argument that was left out."""
    if isinstance(cell, str):
        return not tidy(cell)
    if type(cell) is int:
        return cell == _COM_OMITTED
    return cell is None or type(cell).__name__ == "JsNull"  # newer Pyodide's own null


def is_zero(cell: Any) -> bool:
    """Tells whether the cell is the number 0, which some hosts pass for a blank cell."""
    return type(cell) in (int, float) and bool(cell == 0)


def error_value(cell: Any) -> str | None:
    """Returns the spreadsheet error, such as "#N/A", that the cell holds, or None."""
    if type(cell) is int:  # hosts pass real numbers as floats
        return _ERRORS_BY_CODE.get(cell)
    if isinstance(cell, str):
        name = cell.strip().upper()
        if name in ERROR_VALUES:
            return name
    return None


def date_serial(cell: Any) -> float | None:
    """Returns the serial number of a date, or of text such as 2024-01-31, or else None."""
    if isinstance(cell, str):
        return iso_date(tidy(cell))
    return serial(cell) if isinstance(cell, dt.date) else None


def shown(cell: Any) -> str:
    """Returns the cell as an error message shows it."""
    if is_blank(cell):
        return "blank"
    if error := error_value(cell):
        return error
    if isinstance(cell, bool):
        return str(cell).upper()
    if isinstance(cell, str):
        return quoted(tidy(cell))
    if isinstance(cell, dt.date):
        return f"a date ({cell.isoformat()[:10]})"
    if isinstance(cell, float) or (isinstance(cell, int) and abs(cell) < 1e15):
        return f"{cell:.10g}"
    return "not a usable value"
