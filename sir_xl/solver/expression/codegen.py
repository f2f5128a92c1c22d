"""Turns the project's own generated source into functions.

Straight-line arithmetic on local names runs several times faster in CPython than loops over
lists or small arrays, so the inner loops are written out. No text from a user comes here.
"""

from collections.abc import Callable, Mapping
from typing import Any


def define(source: str, scope: Mapping[str, Any]) -> Callable[..., Any]:
    """The one function that `source` defines. It sees the names in `scope` and nothing else."""
    defined: dict[str, Callable[..., Any]] = {}
    exec(compile(source, "<sir-xl generated>", "exec"), {"__builtins__": {}, **scope}, defined)
    (function,) = defined.values()
    return function
