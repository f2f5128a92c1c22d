"""What a script in R, odin or MATLAB has around its equations."""

import re
from collections.abc import Sequence

from sir_xl.solver.expression.lexer import NAME
from sir_xl.solver.model.parse import vectors
from sir_xl.solver.model.parse.statement import Statement
from sir_xl.solver.model.parse.values import Values

_RATES = r"d[\w.]+(?:[,; ]+d[\w.]+)+"
_FRAME = re.compile(
    "|".join(
        [
            r"[) ]*\}[}) ]*",
            r"(?:return|with|list|library) ?\([^=<*]*",
            r"[\w.]+ ?(?:<-|=) ?as\.list\([\w(), ]*\)",
            r"[\w.]+ ?(?:<-|=) ?(?:function ?\([^)]*\) ?\{?|(?:odin2?::)?odin\(\{)",
            r"function (?:\w+|\[[\w, ]*\]) ?= ?\w+ ?\([\w, ~]*\);?",
            r"\w+ ?= ?zeros\([\w, ()]*\);?",
            rf"[\w.]+ ?(?:<-|=) ?(?:\[ ?{_RATES} ?\]'?|c\({_RATES}\));?",
            r"output\(([\w.]+)\) ?(?:<-|=) ?(?:\1|TRUE)",
        ]
    )
)
_GIVEN = re.compile(r"(?:user|parameter) ?\(((?:[^,=()]|\([^()]*\))*)(?:,? ?\w+ ?= ?[\w.-]+)*\)")
_LONGEST = 300


def is_frame(text: str) -> bool:
    """Whether the line only opens or closes a function, or hands back the rates."""
    return len(text) <= _LONGEST and bool(_FRAME.fullmatch(text.strip()))


def as_equations(found: Sequence[Statement], values: Values) -> list[Statement]:
    """odin's user(x) is the entry in values, or else x."""
    kept = []
    for one in vectors.written_out(found, values):
        if step := re.fullmatch(rf"update\(({NAME})\)", one.left):
            raise one.refusal(
                f"steps from one time to the next. Write its change as d{step[1][:20]}/dt = ..., "
                'and set method to "EULER" with dt 1.'
            )
        if output := re.fullmatch(rf"output\(({NAME})\)", one.left):
            one = one._replace(left=output[1])
        if len(one.right) > _LONGEST or not (given := _GIVEN.fullmatch(one.right)):
            kept.append(one)
        elif default := given[1].strip():
            values.adopt(one.left)
            if not values.find(one.left):
                kept.append(one._replace(right=default))
    return kept
