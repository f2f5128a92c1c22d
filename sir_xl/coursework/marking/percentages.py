"""When an answer that is out by a factor of 100 is still the right one.

That is so only if the question asks for a share or a percentage. A student is told that by the
question's own words and by nothing else, so those words decide it here too.
"""

import re
from enum import Enum, auto
from functools import cache

from sir_xl.coursework.key import Answer
from sir_xl.coursework.marking.workbooks.answer_cells import AnswerContext

# Up to two words such as "final" or "highest". With one of those that are excluded, the share is
# only mentioned, as in "What is the day on which the share peaks?".
_ADJECTIVES = (
    r"(?:(?!(?:the|an?|of|at|for|to|in|on|by|if|when|that|which|what|does|is)\b)\w+ ){0,2}"
)
_ASKING = (
    r"(?:\b(?:what|which) "
    rf"|\b(?:what's|what (?:is|was|(?:will|would) be)|give|find|estimate|calculate|state|enter) "
    rf"(?:the|a) {_ADJECTIVES}"
    rf"|^\d+\. (?:the )?(?!what |which ){_ADJECTIVES}"
    r"|\bas a )"
)
_FOR_SHARE = re.compile(
    rf"{_ASKING}(?:share|proportion|fraction|probability|chance|risk|coverage|attack rate)\b"
)
# A % sign that follows no number is the unit of the answer, in any language.
_FOR_PERCENTAGE = re.compile(rf"(?:{_ASKING}|\bin |\bhow many )per ?cent|(?<!\d)(?<!\d )%")


class Scale(Enum):
    """How a question asks for its answer."""

    SHARE = auto()  # 0.387
    PERCENTAGE = auto()  # 38.7
    OTHER = auto()


@cache
def scale_of(question: str) -> Scale:
    """What the text of a question asks for."""
    words = " ".join(question.lower().replace("’", "'").split())
    if _FOR_PERCENTAGE.search(words):
        return Scale.PERCENTAGE
    if _FOR_SHARE.search(words):
        return Scale.SHARE
    return Scale.OTHER


def without_added_sign(text: str, context: AnswerContext) -> str:
    """The text as it was typed, before a percent format added to it.

    When a number is begun in such a cell, Calc puts a % after it. So a typed 74% becomes the text
    74%%, and 2/3 becomes 2/3%.
    """
    began_as_number = text[:1].isnumeric() or text.startswith((".", ","))
    if text.endswith("%%") or (context.was_issued_as_percent and began_as_number):
        return text.removesuffix("%")
    return text


def allowance(number: float, has_sign: bool, context: AnswerContext, answer: Answer) -> str:
    """Why a number counts although it is out by a factor of 100, or "" if it does not.

    `has_sign` says that the number was read from text with a % in it.
    """
    scale, figure = scale_of(context.question), 100 * number
    if answer.accepts(figure):
        # A share above 1 was worked out as a percentage, whatever its question calls it.
        is_percentage = scale is Scale.PERCENTAGE or (scale is Scale.SHARE and answer.value > 1)
        if is_percentage and (has_sign or context.shows_percent):
            return f"{figure:g}% was read as the percentage {figure:g}"
        if context.was_issued_as_percent and context.shows_percent:
            return f"{figure:g}% was read as {figure:g}, since its cell's format adds the %"
    # Up to 1 the number is a share as it stands, so it is not tried as a percentage too.
    may_be_percentage = number > 1 and not has_sign
    is_share = (scale is Scale.SHARE or context.shows_percent) and answer.value <= 1
    if is_share and may_be_percentage and answer.accepts(number / 100):
        return f"{number:g} was read as {number:g}%"
    return ""


def doubt(number: float, has_sign: bool, context: AnswerContext, answer: Answer) -> str:
    """What to tell the teacher if a factor of 100 that was not allowed for bears on the mark."""
    scale = scale_of(context.question)
    is_in_percent = has_sign or context.shows_percent
    if answer.accepts(number):
        if is_in_percent and scale is Scale.PERCENTAGE:
            return f"{100 * number:g}% was read as {number:g}, though a percentage was asked for"
        return ""
    if not (answer.accepts(number / 100) or answer.accepts(number * 100)):
        return ""
    if context.shows_percent:
        return f"its cell shows {100 * number:g}%, which is out by a factor of 100"
    if has_sign or answer.value < 1 or scale is not Scale.OTHER:
        return "it is out by a factor of 100, as a percentage would be"
    return ""
