"""The process that evaluates Calc's calls. It ends when its input does."""

import json
import os
import sys
from typing import Any

from sir_xl.catalog import functions
from sir_xl.cells.declaration import Declaration
from sir_xl.cells.results.spill import fit_to_cell, is_error
from sir_xl.cells.values.ranges import grid


def serve() -> None:
    """Answers each line of JSON on standard input with a line of rows."""
    # Older SciPy prints solver warnings from Fortran, which must not land among the replies.
    with os.fdopen(os.dup(1), "wb") as replies:
        os.dup2(2, 1)
        known = functions()
        for request in sys.stdin.buffer:
            name, arguments = json.loads(request)
            replies.write(json.dumps(grid(_call(known[name], arguments))).encode() + b"\n")
            replies.flush()


def _call(function: Declaration, values: list[Any]) -> Any:
    """Calc hands an add-in 0 for a reference to one blank cell, just as for a real 0."""
    # An extension from an earlier release does not pass the arguments that were added since.
    pairs = list(zip(function.arguments[: len(values)], values, strict=True))
    result = function.call(*values)
    if is_error(result) and any(f"{a.name} is 0" in result for a, v in pairs if v == 0):
        return fit_to_cell(f"{result} Calc reads a blank cell as 0.")
    return result
