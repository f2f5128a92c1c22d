"""Sorts the lines of a model into derivatives and definitions, still as text."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from sir_xl.solver.errors import InvalidInput, quoted
from sir_xl.solver.expression.lexer import NAME, TYPESET
from sir_xl.solver.limits import MAX_LINES
from sir_xl.solver.model.inputs import Line
from sir_xl.solver.model.parse.values import Values

_OF_T = r"(?: ?\( ?t ?\))?"
_COLUMN = rf"({NAME}(?:[ -]+\w+)*?){_OF_T}"
_DERIVATIVES = re.compile(
    rf"[d∂] ?(?:{_COLUMN}|\( ?{_COLUMN} ?\)) ?/ ?[d∂] ?t"
    rf"|[d∂] ?/ ?[d∂]t ?(?:{_COLUMN}|\( ?{_COLUMN} ?\))"
    rf"|({NAME}) ?'{_OF_T}|d({NAME}?)[_.]?dt"
)
_DEFINED = re.compile(rf"({NAME})(?: ?\( ?(t|0) ?\))?")
_ASSIGNMENT = re.compile(r"<-|:?=")
_LONGEST_LEFT = 100
# A book numbers its equations: dR/dt = γI (3).
_LABEL = re.compile(r"(?<=[\w),;.]) +\([0-9]+(?:\.[0-9]+)?[a-z]?\)$")
# What an R script has around its equations.
_SCRIPT = re.compile(
    r"[) ]*\}[}) ]*|(?:return|with|list) ?\([^=<*]*|[\w.]+ ?(?:<-|=) ?function ?\([^)]*\) ?\{?"
)


class Statement(NamedTuple):
    """`remark` is the comment after it."""

    left: str
    right: str
    place: str
    remark: str


def derivative_of(left: str) -> str | None:
    """The S in dS/dt, S' or dSdt."""
    left = " ".join(left.translate(TYPESET).split())
    match = _DERIVATIVES.fullmatch(left) if len(left) <= _LONGEST_LEFT else None
    return next(filter(None, match.groups())) if match else None


def defined_by(left: str) -> tuple[str, bool] | None:
    """The name in beta, beta(t) or S(0), and whether it is the last of these."""
    match = _DEFINED.fullmatch(left)
    return (match[1], match[2] == "0") if match else None


def sides(text: str) -> tuple[str, str] | None:
    sign = _ASSIGNMENT.search(text := text.translate(TYPESET))
    if not sign or text[: sign.start()].count("(") > text[: sign.start()].count(")"):
        return None
    return text[: sign.start()].strip(), text[sign.end() :].strip()


def statements(lines: Sequence[Line], values: Values) -> list[Statement]:
    """Titles and headings are passed over, and an equation may run on over several lines."""
    found: list[Statement] = []
    for text, place, remark in _pieces(lines):
        if _states_something(text):
            left, right = sides(text) or ("", "")
            found.append(Statement(left, right, place, remark))
        elif found and (text[0] in "+-*/^)" or found[-1].right[-1:] in ("", *"+-*/^(,;")):
            last = found[-1]
            found[-1] = last._replace(right=f"{last.right} {text}", remark=remark or last.remark)
        elif not _is_heading(text, values, above_all=not found):
            raise _unreadable(text, place)
    return [one._replace(right=_LABEL.sub("", one.right).rstrip(" ,;.")) for one in found]


def _pieces(lines: Sequence[Line]) -> Iterator[tuple[str, str, str]]:
    if len(lines) > MAX_LINES:
        raise InvalidInput(f"model has {len(lines):,} lines. Use {MAX_LINES:,} at most.")
    for line in lines:
        code, _, remark = line.text.translate(TYPESET).partition("#")
        if _SCRIPT.fullmatch(line.text.partition("#")[0].strip()):
            continue
        # Several equations may share a line: S' = -b*S*I; I' = b*S*I
        cuts, depth = [0], 0
        for mark in re.finditer(r"[(),;]", code):
            depth += (mark[0] == "(") - (mark[0] == ")")
            following = code[mark.end() : mark.end() + _LONGEST_LEFT]
            if mark[0] in ",;" and depth == 0 and _states_something(following):
                cuts.append(mark.end())
        for start, end in zip(cuts, [*cuts[1:], None], strict=True):
            if text := " ".join(code[start:end].split()):
                yield text, line.place, remark.strip().casefold()


def _states_something(text: str) -> bool:
    left, _ = sides(text) or ("", "")
    return bool(derivative_of(left) or defined_by(left))


def _is_heading(text: str, values: Values, above_all: bool) -> bool:
    words = re.findall(NAME, text)
    if re.match(r"[d∂]\w* ?/ ?[d∂]|\w+ ?'(?!\w)|\w+ ?[(_]+ ?[tn]\b", text) or "*" in text:
        return False
    if words and all(word in values for word in words):
        return False
    if above_all:  # a title may say "Model with R0 = 3"
        return "=" not in text or bool(re.match(r"\w\w+[:,]? \w+", text))
    return not re.search(r"[=+/^]|<-|(?<!\w)-|-(?!\w)", text)


def _unreadable(text: str, place: str) -> InvalidInput:
    if re.match(r"\w+ ?[(_]+ ?[tn] ?\+", text):
        return InvalidInput(
            f"{place} steps from one time to the next. Write its change as dS/dt = ..., and set "
            'method to "EULER" with dt 1.'
        )
    return InvalidInput(
        f"{place} is {quoted(text)}, which is not an equation. Write it like dI/dt = -gamma*I or "
        "lambda = beta*I/N, or start a remark with #."
    )
