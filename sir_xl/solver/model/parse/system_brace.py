"""Takes away the tall brace that holds a system of equations together.

A brace may also be a bracket within a formula, and to lose one of those would change the model. So
the lines are looked at together, and a brace goes only if it stands outside the equations.
"""

import re
from collections.abc import Sequence
from dataclasses import replace

from sir_xl.solver.model.inputs import Line

# A PDF builds a tall brace of pieces: Unicode's, Adobe's, or the 8>><>>: of TeX's own font.
_PIECES = re.compile(
    r"[\u23a7-\u23ad\u23b0\u23b1\uf8f1-\uf8f4\uf8fc-\uf8fe]"
    r"|^8[>\s]{0,99}<[>\s]{0,99}:|(?<!\S)9[>\s]{0,99}=[>\s]{0,99};",
    re.MULTILINE,
)
_COMMENT = re.compile(r"(?:#|(?<![\\0-9])%).*")
_LATEX_BRACE = re.compile(
    r"(?:\\(?:left|right|[bB]igg?[lr]?) ?)?"
    r"(?:(?P<opens>(?<!\\)\\\{|\\lbrace)|(?<!\\)\\\}|\\rbrace)"
)
_PLAIN_BRACE = re.compile(r"(?P<opens>\{)|\}")
# What a system starts with: an environment, or a left side and its sign.
_LATEX_START = re.compile(r"[\s{]*\\begin|(?:(?!\\\}|\\rbrace|\\\\)[^=+*-]){1,80}=")
# dS/dt =, S'[t] =, D[S[t], t] = or Ṡ =, as no programming language with braces has them.
_PRINTED_DERIVATIVE = (
    r"(?:[d∂] ?\w+(?: ?\(t\))?[\s/]+[d∂]t|D\[\w+\[t\], ?t\]"
    r"|(?:\w+['′’\u0307]|[ṠĖİṘ])(?: ?[(\[]t[)\]])?)\s*="
)
_PLAIN_START = re.compile(rf"\s*(?:{_PRINTED_DERIVATIVE}|\w+\[0\] ?==)")
# In Berkeley Madonna, braces hold a remark, and in R a block of code.
_OTHER_USE = re.compile(r"(?im)^ *(?:d/dt ?\(|init[ (])|\b(?:function|with|odin) ?\(")
# What Mathematica has around the list: sol = NDSolve[ before it, and {S, I}, {t, 0, 9}] after.
_BEFORE_LIST = re.compile(r"(?:\w+ ?= ?)?(?:\w*DSolve\w*\[\s*)?$")
_AFTER_LIST = re.compile(r"\s*,\s*\{[^{}]*\}\s*,\s*(?:t|\{[^{}]*\})[^\n]*\];?")
# The patterns that look back from a brace go no further than this.
_NEAR = 80

# Where something starts and ends in the text.
_Span = tuple[int, int]


def without_system_brace(lines: Sequence[Line]) -> list[Line]:
    """Return the lines with spaces in the place of any brace around the system, on either side."""
    if any("\n" in line.text for line in lines):
        return list(lines)
    text = _PIECES.sub(_spaces, "\n".join(line.text for line in lines))
    code = _COMMENT.sub(_spaces, text)
    if re.search(r"\\[a-zA-Z]", code):
        spans = _system_braces(code, _LATEX_BRACE, _LATEX_START)
    elif re.search(_PRINTED_DERIVATIVE, code) and not _OTHER_USE.search(code):
        spans = _system_braces(code, _PLAIN_BRACE, _PLAIN_START)
    else:
        spans = []
    characters = list(text)
    for start, end in spans:
        characters[start:end] = re.sub(".", " ", text[start:end])
    texts = "".join(characters).split("\n")
    return [
        line if new == line.text else replace(line, text=new.strip())
        for line, new in zip(lines, texts, strict=False)
    ]


def _spaces(match: re.Match[str]) -> str:
    """Return as many spaces as were matched, with the line breaks kept."""
    return re.sub(".", " ", match[0])


def _system_braces(code: str, brace: re.Pattern[str], start: re.Pattern[str]) -> list[_Span]:
    """Pair the braces up, and return those that open or close a system."""
    spans = []
    opens_system: list[bool] = []  # for each brace that is still open
    braces = list(brace.finditer(code))
    for match in braces:
        before = code[max(0, match.start() - _NEAR) : match.start()]
        if match["opens"]:
            opens_system.append(bool(start.match(code, match.end())))
            if opens_system[-1]:
                spans.append((match.start() - _length_of_list_name(before, match[0]), match.end()))
        elif opens_system:
            if opens_system.pop():
                arguments = _AFTER_LIST.match(code, match.end())
                spans.append((match.start(), arguments.end() if arguments else match.end()))
        elif len(braces) == 1 or re.search(r"(?:\\end\{\w+\*?\}[\s}]*|\n *)$", before):
            spans.append(match.span())  # a brace on the right alone
    return spans


def _length_of_list_name(before: str, brace: str) -> int:
    """Return how many of the characters before a brace only name the list, or solve it."""
    name = _BEFORE_LIST.search(before)
    return len(name[0]) if name and brace == "{" else 0
