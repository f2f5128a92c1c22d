"""Reads what was counted: a column, its gain since the previous time, or a formula of those."""

import re

from sir_xl.solver.core.errors import InvalidInput, quoted
from sir_xl.solver.expression.ast import Node, named
from sir_xl.solver.expression.lexer import NAME
from sir_xl.solver.model import names
from sir_xl.solver.model.draft import Formula
from sir_xl.solver.model.parse.vocabulary import Vocabulary

GAIN = "NEW"
_NEW = re.compile(rf"(?i)\bnew[ _]+({NAME})")
_UNIT = re.compile(r" +[(\[][^()]*[)\]]$")


def observed_formula(label: str, vocabulary: Vocabulary) -> Formula:
    text = " ".join(label.split())
    subject = f"the data's {quoted(text)}"
    for name in (text, _UNIT.sub("", text)):
        # A rate r beside R does not make a column headed "r" anything but R.
        if column := vocabulary.column(name):
            return Formula(named(column), subject)
        if column := vocabulary.column(re.sub(r"(?i)^new[ _]", "", name)):
            return Formula(Node(GAIN, (named(column),)), subject)
    entry = vocabulary.values.find(text)
    definition = vocabulary.values[entry].value if entry else None
    if isinstance(definition, str) and _NEW.search(definition):
        text = definition

    def gain(match: re.Match[str]) -> str:
        column = vocabulary.column(match[1]) or match[1]
        return match[0] if vocabulary.knows(match[0]) else f"{GAIN}({column})"

    text = _NEW.sub(gain, text)
    is_words = re.fullmatch(r"[\w ]+", text)
    if is_words and not vocabulary.knows(vocabulary.split(text.split()[-1])[-1]):
        raise unknown(label, list(vocabulary.starts))
    return vocabulary.spelled(vocabulary.read(text, "header", "the data", functions=(GAIN,)))


def unknown(label: str, columns: list[str]) -> InvalidInput:
    return InvalidInput(
        f"the data observes {quoted(label, 24)}, which the model does not have"
        f'{names.suggestion(label, columns)}. Use one of {", ".join(columns)[:50]}, "new" and one '
        "of them, or a formula such as p*I."
    )
