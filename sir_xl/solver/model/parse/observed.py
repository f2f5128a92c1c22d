"""Reads what was counted: a column, its gain since the previous time, or a formula of those."""

import re

from sir_xl.solver.core.errors import InvalidInput, quoted
from sir_xl.solver.expression.ast import Node, named
from sir_xl.solver.expression.lexer import NAME
from sir_xl.solver.model import names
from sir_xl.solver.model.draft import Formula
from sir_xl.solver.model.parse.vocabulary import Vocabulary

# The kind of node for a column's gain since the previous time.
GAIN = "NEW"
_NEW = re.compile(rf"(?i)\bnew[ _]+({NAME})")
# The " (people)" that may end a header.
_UNIT = re.compile(r" +[(\[][^()]*[)\]]$")


def observed_formula(label: str, vocabulary: Vocabulary) -> Formula:
    """Read the header of a column of data, such as "I", "new Cases" or "p*I"."""
    text = " ".join(label.split())
    subject = f"the data's {quoted(text)}"
    for name in (text, _UNIT.sub("", text)):
        # A rate r beside R does not make a column headed "r" anything but R.
        if column := vocabulary.column(name):
            return Formula(named(column), subject)
        if column := vocabulary.column(re.sub(r"(?i)^new[ _]", "", name)):
            return Formula(Node(GAIN, (named(column),)), subject)
    # Only an observation may use "new", so a value that has it is written out here.
    row = vocabulary.values.find(text)
    definition = vocabulary.values[row].value if row else None
    if isinstance(definition, str) and _NEW.search(definition):
        text = definition

    def gain(match: re.Match[str]) -> str:
        if vocabulary.knows(match[0]):  # a name such as new_cases
            return match[0]
        column = vocabulary.column(match[1]) or match[1]
        return f"{GAIN}({column})"

    text = _NEW.sub(gain, text)
    if re.fullmatch(r"[\w ]+", text):  # words alone, which may be a product such as "p I"
        last_factor = vocabulary.split(text.split()[-1])[-1]
        if not vocabulary.knows(last_factor):
            raise unknown(label, list(vocabulary.starts))
    return vocabulary.interpret(vocabulary.parse(text, "header", "the data", functions=(GAIN,)))


def unknown(label: str, columns: list[str]) -> InvalidInput:
    """Return the error for a header that names nothing in the model."""
    return InvalidInput(
        f"the data observes {quoted(label, 24)}, which the model does not have"
        f'{names.suggestion(label, columns)}. Use one of {", ".join(columns)[:50]}, "new" and one '
        "of them, or a formula such as p*I."
    )
