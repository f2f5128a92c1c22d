"""Reads the unit after a number in values, such as 0.1 day⁻¹, and checks how it is used.

Units are never converted: the number is taken as it stands. So a unit serves only to refuse a
model that mixes two units of time, or that takes a length of time for a rate.
"""

import re
from collections.abc import Iterator, Mapping

from sir_xl.solver.core.errors import InvalidInput, quoted
from sir_xl.solver.expression.ast import Node
from sir_xl.solver.model.draft import Draft
from sir_xl.solver.model.inputs import Entry, Unit
from sir_xl.solver.model.parse.values import Values

# The ways to write each unit of time.
_TIMES = {
    "hour": "hours?|hrs?",
    "day": "days?",
    "week": "weeks?|wks?",
    "month": "months?",
    "year": "years?|yrs?|annum",
}
# A letter alone is more often a name, so it is a unit only as d⁻¹ or "per d".
_LETTERS = {"h": "hour", "d": "day", "y": "year"}
_COUNTS = (
    "people|persons?|individuals?|humans?|capita|head|hosts?|vectors?|mosquito(?:e?s)?|animals?|"
    "cases?|births?|deaths?|contacts?|bites?|eggs?|cells?|bacteria|virions?|ml"
)
_WORD = "|".join([*_TIMES.values(), _COUNTS, *_LETTERS])
# One factor of a unit: "people", "per day", "/day", "1/day" or "day⁻¹".
_FACTOR = re.compile(
    rf"(?i)[ *×·]*(?P<per>per |(?:(?<![^ (\[])1 ?)?/ ?)?(?P<word>{_WORD})(?![a-z_])"
    r"(?P<inverse>⁻¹|\^? ?[-−–]1|\^[({][-−–]1[)}])?"
)
# A number, or arithmetic on numbers alone. It ends as soon as a unit can follow.
_NUMBER = re.compile(r"[-−+(]*[0-9.](?:[0-9.,/()*×·^%⁻⁰¹²³⁴-⁹ −-]|(?<=[0-9])[eE][-−+0-9])*")
_LONGEST = 100


def number_and_unit(text: str) -> tuple[str, Unit] | None:
    """Split text such as "0.1 per day" into its number and its unit, or return None."""
    number = _NUMBER.match(text) if len(text) <= _LONGEST else None
    if not number:
        return None
    for end in range(1, number.end() + 1):
        is_whole = text[end - 1] not in "/( " and not text[end : end + 1].isdigit()
        if is_whole and (unit := unit_in(text[end:])):
            # 1/7 days may be one over seven days, which is a rate.
            is_duration = unit.is_duration and "/" not in text[:end]
            return text[:end], unit._replace(is_duration=is_duration)
    return None


def unit_in(text: str) -> Unit | None:
    """Return the unit that is the whole of the text, perhaps in brackets, or else None."""
    text = text.strip()
    if text.startswith(("(", "[")) and text.endswith((")", "]")):
        text = text[1:-1]
    words, times = [], []
    is_duration = is_rate = False
    position = 0
    while position < len(text):
        factor = _FACTOR.match(text, position)
        if not factor:
            return None
        word = factor["word"]
        if len(word) == 1 and not (word in _LETTERS and (factor["inverse"] or "per " in factor[0])):
            return None
        if time := _time_called(word):
            times.append(time)
            is_rate = bool(factor["per"] or factor["inverse"])
            is_duration = not is_rate
        words.append(word)
        position = factor.end()
    return Unit(tuple(words), tuple(times), is_duration, is_rate) if words else None


def _time_called(word: str) -> str | None:
    for time, spellings in _TIMES.items():
        if re.fullmatch(spellings, word, re.IGNORECASE):
            return time
    return _LETTERS.get(word)


def check(draft: Draft, entries: Mapping[str, Entry], values: Values) -> None:
    """Refuse the units that would give a wrong number. `entries` are the rows that are in use."""
    first_with: dict[str, str] = {}
    for name, entry in entries.items():
        if not entry.unit:
            continue
        subject = f"{name[:20]} in {entry.place}"
        for word in entry.unit.words:
            if word in draft.columns or word in values:
                raise InvalidInput(
                    f"{subject} has {quoted(word)}, which is both a unit and a name in the model. "
                    "Enter the number alone, or rename that."
                )
        for time in entry.unit.times:
            first_with.setdefault(time, subject)
        if entry.unit.is_duration and name in _multipliers(draft):
            raise InvalidInput(
                f"{subject} is a length of time, but the model multiplies by it, as by a rate. "
                f"If the rate is one over that time, name the row 1/{name[:20]}. If not, enter "
                "the number alone."
            )
    if len(first_with) > 1:
        (time, subject), (other_time, other_subject), *_ = first_with.items()
        raise InvalidInput(
            f"{subject} goes by the {time}, but {other_subject} by the {other_time}. Units are "
            "never converted. Give every value in one unit of time or, if the model converts "
            "them, enter the numbers alone."
        )


def _multipliers(draft: Draft) -> set[str]:
    """Return the names that multiply a term of a rate, directly or through formulas."""
    formulas = draft.running_formulas
    found: set[str] = set()
    waiting = list(draft.rates)
    while waiting:
        for name in _multipliers_in(waiting.pop()):
            if name not in found and name in formulas:
                waiting.append(formulas[name])
            found.add(name)
    return found


def _multipliers_in(node: Node) -> Iterator[str]:
    """Yield the names outside every divisor, power, function and comparison, and not beside t."""
    if node.name:
        yield node.name
    elif node.kind == "IF":
        for branch in node.parts[1:]:
            yield from _multipliers_in(branch)
    elif node.kind in ("sum", "minus", "product"):
        # In t - start, a length of time is just what is wanted.
        if node.kind == "sum" and any(map(_is_time, node.parts)):
            return
        for part in node.parts:
            yield from _multipliers_in(part)


def _is_time(term: Node) -> bool:
    unsigned = term.parts[0] if term.kind == "minus" else term
    return unsigned.kind in ("time", "elapsed")
