"""One equation or definition, still as text, and what its left side says."""

import re
from typing import NamedTuple

from sir_xl.solver.core.errors import InvalidInput
from sir_xl.solver.expression.lexer import NAME, TYPESET

_OF_T = r"(?: ?\( ?t ?\))?"
_COLUMN = rf"({NAME}(?:[ -]+\w+)*?){_OF_T}"
_DERIVATIVES = re.compile(
    rf"[d∂] ?(?:{_COLUMN}|\( ?{_COLUMN} ?\))(?: ?/ ?| )[d∂] ?t"
    rf"|[d∂](?: ?/ ?| )[d∂] ?t ?(?:{_COLUMN}|\( ?{_COLUMN} ?\))"
    rf"|({NAME}) ?'{_OF_T}|d({NAME}?)[_.]?dt"
)
_DEFINED = re.compile(rf"({NAME})(?: ?\( ?(0|{NAME}(?: ?, ?{NAME})*) ?\))?")
_ASSIGNMENT = re.compile(r"<-|:?=")
LONGEST_LEFT = 100


class Statement(NamedTuple):
    """`remark` is the comment after it."""

    left: str
    right: str
    place: str
    remark: str

    def refusal(self, complaint: str) -> InvalidInput:
        return InvalidInput(f"{self.place} {complaint}")


def derivative_of(left: str) -> str | None:
    """The S in dS/dt, S' or dSdt, or in dS dt as a PDF leaves it."""
    if left.isidentifier() and left.isascii() and left[0] != "d":
        return None
    left = " ".join(left.translate(TYPESET).split())
    match = _DERIVATIVES.fullmatch(left) if len(left) <= LONGEST_LEFT else None
    return next(filter(None, match.groups())) if match else None


def defined_by(left: str) -> tuple[str, tuple[str, ...]] | None:
    """The name in beta, beta(t), S(0) or λ(I), and what is in its brackets."""
    match = _DEFINED.fullmatch(left)
    return (match[1], tuple(re.findall(r"\w+", match[2] or ""))) if match else None


def sides(text: str) -> tuple[str, str] | None:
    sign = _ASSIGNMENT.search(text := text.translate(TYPESET))
    if not sign or text[: sign.start()].count("(") > text[: sign.start()].count(")"):
        return None
    return text[: sign.start()].strip(), text[sign.end() :].strip()
