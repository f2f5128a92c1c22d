"""Expands LaTeX's commands and groups. A command that is not known stays, and is refused later."""

import re
from collections.abc import Callable

from sir_xl.solver.core.limits import MAX_NESTING
from sir_xl.solver.expression.lexer import BadFormula
from sir_xl.solver.model.names import GREEK

_TOKEN = re.compile(r"\\[a-zA-Z]+|\\.|.", re.DOTALL)
_DIFFERENTIAL = re.compile(r"[d∂] ?(.*)")


def _fraction(above: str, below: str) -> str:
    if below.replace(" ", "") in ("dt", "∂t") and (of := _DIFFERENTIAL.fullmatch(above)):
        return f" d{of[1]}/dt "
    return f"(({above})/({below}))"


def _subscript(text: str) -> str:
    """S_{t+1} is no name."""
    letters = re.sub(r"[ ,]|→", "", text)
    return f"_{letters} " if letters.isalnum() or letters.isidentifier() else f"_({text})"


def _group(text: str) -> str:
    above, over, below = text.partition(r"\over ")
    if over:
        return _fraction(above.strip(), below.strip())
    is_one_thing = re.fullmatch(r"[\w\u0300-\u036f]*|d[^/+-]*/dt", text)
    return f" {text} " if is_one_thing else f"({text})"


def _each(commands: str, meaning: str) -> dict[str, str]:
    return {f"\\{command}": meaning for command in commands.split()}


# What each command becomes. {} stands for its argument, and {:.0} for one that says nothing.
_COMMANDS = (
    {f"\\{word}": f" {letter} " for letter, word in GREEK.items()}
    # A paper may mean two things by \phi and \varphi.
    | {f"\\var{word}": f" var{word} " for word in GREEK.values()}
    | {f"\\{word}": f" {word}" for word in re.findall(r"\w+", "exp ln log min max sin cos tanh")}
    | _each("left right big Big bigg Bigg bigl bigr Bigl Bigr biggl biggr Biggl Biggr", "")
    | _each(", ; : ! quad qquad enspace thinspace displaystyle textstyle rm it bf cal", " ")
    | _each("nonumber notag noindent centering ( ) [ ]", " ")
    | _each("label tag hspace vspace phantom color section subsection paragraph", " {:.0}")
    | _each("text textrm textit textbf mbox operatorname ensuremath boxed", " {} ")
    | _each("mathrm mathit mathbf mathsf mathcal mathscr boldsymbol bm", " {} ")
    | _each("cdot times ast star", "*")
    | _each("le leq leqslant", "<=")
    | _each("ge geq geqslant", ">=")
    | _each("equiv coloneqq", "=")
    | _each("to rightarrow", "→")
    | _each("dot", " {}\u0307")
    | _each("hat widehat", " {}\u0302")
    | _each("tilde widetilde", " {}\u0303")
    | _each("bar overline", " {}\u0304")
    | {r"\sqrt": " sqrt({})", r"\partial": " ∂", r"\prime": "'", r"\div": "/", r"\neq": "<>"}
    | {r"\{": "(", r"\}": ")", r"\%": "%", r"\_": "_", "\\ ": " ", "\\\\": "\n"}
    | dict.fromkeys("&$~", " ")
)
_OF_TWO: dict[str, Callable[[str, str], str]] = {
    **dict.fromkeys((r"\frac", r"\dfrac", r"\tfrac", r"\cfrac"), _fraction),
    **dict.fromkeys((r"\dv", r"\odv"), lambda of, by: _fraction(f"d{of}", f"d{by}")),
}


def expanded(text: str) -> str:
    return _Expander(text).run(0)


class _Expander:
    def __init__(self, text: str) -> None:
        self.waiting = _TOKEN.findall(text)[::-1]

    def run(self, depth: int) -> str:
        """Up to the brace that closes this group."""
        parts: list[str] = []
        while self.waiting:
            if depth and self.waiting[-1] == "}":
                self.waiting.pop()
                return _closed_up("".join(parts))
            parts.append(self.item(depth))
        if depth:
            raise BadFormula("has braces that do not pair up. Check each { and }.")
        return _closed_up("".join(parts))

    def item(self, depth: int) -> str:
        if depth > MAX_NESTING:
            raise BadFormula(f"is nested more than {MAX_NESTING} levels deep. Simplify it.")
        token: str = self.waiting.pop()
        if token == "{":
            return _group(self.run(depth + 1))
        if token == "_" and self.waiting and self.waiting[-1][0] in "{\\":
            return _subscript(self.argument(depth))
        if token == "^" and self.waiting and self.waiting[-1][0] in "{\\":
            return f"^({self.argument(depth)})"
        if token in _OF_TWO:
            return _OF_TWO[token](self.argument(depth), self.argument(depth))
        meaning = _COMMANDS.get(token)
        if meaning is None:
            return f"{token} " if token[0] == "\\" else token
        return meaning.format(self.argument(depth)) if "{" in meaning else meaning

    def argument(self, depth: int) -> str:
        while self.waiting and self.waiting[-1] == " ":
            self.waiting.pop()
        if not self.waiting:
            raise BadFormula("ends in the middle of a LaTeX command. Put it all on one line.")
        if self.waiting[-1] != "{":
            return self.item(depth + 1).strip()
        self.waiting.pop()
        return self.run(depth + 1)


def _closed_up(text: str) -> str:
    return re.sub(r" (?=[_^'\u0300-\u036f])", "", re.sub(" +", " ", text)).strip(" ")
