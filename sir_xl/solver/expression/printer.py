"""Writes a tree of names as text that reads back as the same formula."""

import math

from sir_xl.solver.core.dates import Date, calendar_day
from sir_xl.solver.expression.ast import AT_START, Node, signed_terms
from sir_xl.solver.expression.operators import CALL, COMPARISON, OPERATORS, PRODUCT, SUM

_BUILT_IN_NAMES = {"time": "t", "total": "N", "elapsed": "elapsed"}


def printed(node: Node) -> str:
    """Returns the formula as a user would type it, with brackets only where they are needed."""
    kind, parts = node.kind, node.parts
    if kind == "number":
        return printed_number(node.value)
    if not parts:
        return _BUILT_IN_NAMES.get(kind, node.name)
    if kind == AT_START:
        return printed(parts[0]) + AT_START
    if kind in ("sum", "minus") or (kind == "product" and parts[0].kind == "minus"):
        return _printed_sum(node)
    if kind == "product":
        return _printed_product(node)
    binding = _binding(node)
    if binding < CALL:  # a comparison or a power, whose kind is its sign
        return kind.join(_bracketed(part, binding) for part in parts)
    arguments = ", ".join(map(printed, parts))
    return f"{kind}({arguments})"


def printed_number(value: float) -> str:
    """Returns a number with all its digits, or as DATE(...) or PI() if that is what it is."""
    if isinstance(value, Date) and value.is_integer():
        date = calendar_day(value)
        return f"DATE({date.year}, {date.month}, {date.day})"
    if value == math.pi:
        return "PI()"
    return repr(float(value)).removesuffix(".0")


def _printed_sum(node: Node) -> str:
    pieces: list[str] = []
    for sign, term in signed_terms(node):
        if pieces:
            pieces.append(" + " if sign > 0 else " - ")
        elif sign < 0:
            pieces.append("-")
        pieces.append(_bracketed(term, COMPARISON))
    return "".join(pieces)


def _printed_product(node: Node) -> str:
    pieces = []
    for part in node.parts:
        if part.kind == "over":
            pieces += ["/", _bracketed(part.parts[0], PRODUCT)]
        else:
            pieces += ["*", _bracketed(part, SUM)]
    return "".join(pieces[1:])  # the first factor has no sign before it


def _binding(node: Node) -> int:
    """Returns how tightly the node holds together. A leaf does so as tightly as a call."""
    return OPERATORS[node.kind].binding if node.kind in OPERATORS else CALL


def _bracketed(node: Node, binding: int) -> str:
    """Prints the node in brackets, unless it binds more tightly than `binding`."""
    text = printed(node)
    return text if _binding(node) > binding else f"({text})"
