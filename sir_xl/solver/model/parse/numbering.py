"""Tells an equation's number, as in dR/dt = γI (3), from a last factor."""

import re
from collections.abc import Sequence

from sir_xl.solver.core.errors import InvalidInput

_AT_THE_END = re.compile(
    r"(?<=[\w),;.%]) \((?!0\))([0-9]{1,9}(?:\.[0-9]{1,20}){0,2}[a-z]?)\)[,;.]?$"
)


def without_numbers(lines: Sequence[tuple[str, str, int]]) -> list[str]:
    """Each line is its text, its place, and which of the model's statements it belongs to.

    A number is the equation's if it cannot be a factor, if it counts the equations, or if it runs
    in sequence with the number before or after it. Any other is refused.
    """
    texts = [text for text, _, _ in lines]
    found = [(k, match) for k, text in enumerate(texts) if (match := _AT_THE_END.search(text))]
    labels = ["", *(match[1] for _, match in found), ""]
    for (k, match), before, label, after in zip(
        found, labels, labels[1:], labels[2:], strict=False
    ):
        text, place, count = lines[k]
        texts[k] = text[: match.start()]
        is_no_factor = texts[k][-1] in ",;." or label[-1].isalpha() or label.count(".") > 1
        is_counting = (
            label in ("1", str(count)) or _follows(before, label) or _follows(label, after)
        )
        if not (is_no_factor or is_counting):
            raise InvalidInput(
                f"{place} ends in ({label}), which may be a factor or the equation's number. "
                f"Write *{label} for a factor, or # ({label}) for a number."
            )
    return texts


def _follows(first: str, second: str) -> bool:
    """(2.1) and (2.2), but not (0.1) and (0.2): no chapter is numbered 0."""
    chapter, _, number = first.rstrip("abcdefghijklmnopqrstuvwxyz").rpartition(".")
    if not number or first[0] == "0":
        return False
    return second == f"{chapter}{'.' * bool(chapter)}{int(number) + 1}"
