"""What a script in R, odin or MATLAB has around its equations."""

import re
from collections.abc import Sequence

from sir_xl.solver.expression.lexer import NAME
from sir_xl.solver.model.parse.statement import Statement
from sir_xl.solver.model.parse.values import Values

_RATES = r"d[\w.]+(?:[,; ]+d[\w.]+)+"
_FRAME = re.compile(
    "|".join(
        [
            r"[) ]*\}[}) ]*",
            r"(?:return|with|list) ?\([^=<*]*",
            r"[\w.]+ ?(?:<-|=) ?(?:function ?\([^)]*\) ?\{?|(?:odin2?::)?odin\(\{)",
            r"function (?:\w+|\[[\w, ]*\]) ?= ?\w+ ?\([\w, ~]*\);?",
            r"\w+ ?= ?zeros\([\w, ()]*\);?",
            rf"[\w.]+ ?(?:<-|=) ?(?:\[ ?{_RATES} ?\]'?|c\({_RATES}\));?",
            r"output\(([\w.]+)\) ?(?:<-|=) ?(?:\1|TRUE)",
        ]
    )
)
_ELEMENT = re.compile(rf"({NAME})\(([1-9][0-9]?)(?:, ?1)?\)")
_GIVEN = re.compile(r"(?:user|parameter) ?\(((?:[^,=()]|\([^()]*\))*)(?:,? ?\w+ ?= ?[\w.-]+)*\)")
_LONGEST = 300


def is_frame(text: str) -> bool:
    """Whether the line only opens or closes a function, or hands back the rates."""
    return len(text) <= _LONGEST and bool(_FRAME.fullmatch(text.strip()))


def is_element(left: str) -> bool:
    """dydt(1)."""
    return bool(_ELEMENT.fullmatch(left)) and (left[0] == "d" or "dot(" in left)


def as_equations(found: Sequence[Statement], values: Values) -> list[Statement]:
    """After S = y(1), dydt(1) is dS/dt. odin's user(x) is the entry in values, or else x."""
    defined = {one.left for one in found}
    unpacked = {
        one: match
        for one in found
        if (match := _ELEMENT.fullmatch(one.right))
        and not (values.find(match[1]) or match[1] in defined or match[1] in ("user", "parameter"))
        and match[1].upper()
        not in ("EXP", "LN", "LOG", "LOG10", "SQRT", "ABS", "SIN", "COS", "TANH")
    }
    vectors = {match[1] for match in unpacked.values()}
    states = {match[2]: one.left for one, match in unpacked.items() if len(vectors) == 1}
    kept = []
    for one in found:
        if is_element(one.left):
            index = _ELEMENT.findall(one.left)[0][1]
            if index not in states:
                raise one.refusal(
                    f"sets {one.left[:20]}, which names no compartment. Write it like dS/dt = ..."
                )
            one = one._replace(left=f"d{states[index]}/dt")
        elif output := re.fullmatch(rf"output\(({NAME})\)", one.left):
            one = one._replace(left=output[1])
        if len(one.right) <= _LONGEST and (given := _GIVEN.fullmatch(one.right)):
            if given[1].strip() and not values.find_needed(one.left):
                kept.append(one._replace(right=given[1].strip()))
        elif one not in unpacked or not states:
            kept.append(one)
    return kept
