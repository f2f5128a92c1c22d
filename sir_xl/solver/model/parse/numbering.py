"""Tells an equation's number, as in dR/dt = γI (3), from a last factor."""

import re
import string
from collections.abc import Sequence

from sir_xl.solver.core.errors import InvalidInput

# A space and then (3), (2.1) or (4b), at the end of a line.
_AT_THE_END = re.compile(
    r"(?<=[\w),;.%]) \((?!0\))([0-9]{1,9}(?:\.[0-9]{1,20}){0,2}[a-z]?)\)[,;.]?$"
)


def without_numbers(lines: Sequence[tuple[str, str, int]]) -> list[str]:
    """Return the text of each line without its equation number.

    Each line is its text, its place, and which of the model's statements it belongs to. A number
    is the equation's if it cannot be a factor, if it counts the equations, or if it runs in
    sequence with the number before or after it. Any other is refused.
    """
    texts = [text for text, _, _ in lines]
    numbered = [
        (row, match) for row, text in enumerate(texts) if (match := _AT_THE_END.search(text))
    ]
    labels = [match[1] for _, match in numbered]
    for k, (row, match) in enumerate(numbered):
        text, place, statement_number = lines[row]
        label = labels[k]
        texts[row] = text[: match.start()]
        is_no_factor = texts[row][-1] in ",;." or label[-1].isalpha() or label.count(".") > 1
        is_counting = label in ("1", str(statement_number))
        follows_previous = k > 0 and _follows(labels[k - 1], label)
        precedes_next = k + 1 < len(labels) and _follows(label, labels[k + 1])
        if not (is_no_factor or is_counting or follows_previous or precedes_next):
            raise InvalidInput(
                f"{place} ends in ({label}), which may be a factor or the equation's number. "
                f"Write *{label} for a factor, or # ({label}) for a number."
            )
    return texts


def _follows(first: str, second: str) -> bool:
    """(2.1) and (2.2) are in sequence, but not (0.1) and (0.2): no chapter is numbered 0."""
    if first.startswith("0"):
        return False
    chapter, point, number = first.rstrip(string.ascii_lowercase).rpartition(".")
    return second == f"{chapter}{point}{int(number) + 1}"
