"""Writes a tree of names as text that reads back as the same formula."""

import math

from sir_xl.solver.core.dates import Date, calendar_day
from sir_xl.solver.expression.ast import AT_START, Node, signed_terms
from sir_xl.solver.expression.operators import CALL, COMPARISON, OPERATORS, PRODUCT, SUM

_LEAVES = {"time": "t", "total": "N", "elapsed": "elapsed"}


def printed(node: Node) -> str:
    kind, parts = node.kind, node.parts
    if not parts:
        return printed_number(node.value) if kind == "number" else _LEAVES.get(kind, node.name)
    if kind == AT_START:
        return printed(parts[0]) + AT_START
    if kind in ("sum", "minus") or (kind == "product" and parts[0].kind == "minus"):
        text = "".join(
            f" {'+' if sign > 0 else '-'} {_bracketed(term, COMPARISON)}"
            for sign, term in signed_terms(node)
        )
        return text[3:] if text[1] == "+" else f"-{text[3:]}"
    if kind == "product":
        return "".join(
            f"/{_bracketed(part.parts[0], PRODUCT)}"
            if part.kind == "over"
            else f"*{_bracketed(part, SUM)}"
            for part in parts
        )[1:]
    if (binding := _binding(node)) < CALL:
        return kind.join(_bracketed(part, binding) for part in parts)
    return f"{kind}({', '.join(map(printed, parts))})"


def printed_number(value: float) -> str:
    if isinstance(value, Date) and value.is_integer():
        return "DATE({}, {}, {})".format(*calendar_day(value).timetuple())
    return "PI()" if value == math.pi else repr(float(value)).removesuffix(".0")


def _binding(node: Node) -> int:
    return OPERATORS[node.kind].binding if node.kind in OPERATORS else CALL


def _bracketed(node: Node, binding: int) -> str:
    """In brackets, unless it binds more tightly than that."""
    return printed(node) if _binding(node) > binding else f"({printed(node)})"
