"""Matching the names that people type."""

import difflib
from collections.abc import Collection

from sir_xl.solver.errors import quoted


def find(name: str, known: Collection[str]) -> str | None:
    """An exact match, or else the only one that differs in letter case alone."""
    if name in known:
        return name
    matches = {other for other in known if other.casefold() == name.casefold()}
    return matches.pop() if len(matches) == 1 else None


def suggestion(name: str, known: Collection[str]) -> str:
    """A bracketed hint with a leading space, or nothing when no name is close."""
    folded = {other.casefold(): other for other in known}
    close = difflib.get_close_matches(name.casefold()[:64], folded, n=1)
    return f" (did you mean {quoted(folded[close[0]], 20)}?)" if close else ""
