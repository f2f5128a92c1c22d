"""Reads MATLAB's vectors: after S = y(1), y(1) is S and dydt(1) is dS/dt."""

import re
from collections.abc import Iterator, Sequence

from sir_xl.solver.expression.lexer import NAME
from sir_xl.solver.model.parse.statement import Statement
from sir_xl.solver.model.parse.values import Values

_ELEMENT = re.compile(rf"(?<!\w)({NAME})\(([1-9][0-9]?)(?:, ?1)?\)")
_SUM = re.compile(rf"\bsum\(({NAME})(?:\(([1-9][0-9]?):([1-9][0-9]?)\))?\)")
_FIELD = re.compile(r"(?<![\w.])([^\W\d]\w*)\.(?=[^\W\d])")
_FUNCTION = re.compile(r"(?i)exp|ln|log|log10|sqrt|abs|sin|cos|tanh|user|parameter")

# For each vector, the name given to each of its elements.
_Names = dict[str, dict[int, str]]


def is_element(left: str) -> bool:
    """Return whether a left side is one rate in a vector of them, as dydt(1) is."""
    return bool(_ELEMENT.fullmatch(left)) and (left[0] == "d" or "dot(" in left)


def written_out(statements: Sequence[Statement], values: Values) -> Iterator[Statement]:
    """Yield the statements with names for elements, and without the lines that gave the names.

    A name taken from another vector, as in beta = p(1), is left to values.
    """
    defined = {statement.left for statement in statements}

    def is_vector(word: str) -> bool:
        return not (values.find(word) or word in defined or _FUNCTION.fullmatch(word))

    named: _Names = {}
    rest = []
    for statement in statements:
        match = _ELEMENT.fullmatch(statement.right)
        if match and is_vector(match[1]) and re.fullmatch(NAME, statement.left):
            elements = named.setdefault(match[1], {})
            first_name = elements.setdefault(int(match[2]), statement.left)
            if first_name == statement.left:
                continue
        rest.append(statement)
    for statement in (row for whole in rest for row in _rows(whole, named)):
        _refuse_a_field(statement)
        if named:
            statement = statement._replace(right=_with_names(statement.right, named))
        if is_element(statement.left):
            statement = statement._replace(left=f"d{_state(statement, named)}/dt")
        yield statement


def _rows(statement: Statement, named: _Names) -> list[Statement]:
    """dy = [a; b], whose brackets are round by now, is dy(1) = a and dy(2) = b."""
    if not (is_element(f"{statement.left}(1)") and re.fullmatch(r"\([^;]*;.*\)", statement.right)):
        return [statement]
    rights = statement.right[1:-1].rstrip("; ").split(";")
    if any(right.count("(") != right.count(")") for right in rights):
        return [statement]
    if len(rights) not in map(len, named.values()):
        raise statement.refusal(
            f"lists {len(rights)} rates. Put ; between rates, and name a compartment for each, in "
            "a line like S = y(1)."
        )
    return [
        statement._replace(left=f"{statement.left}({k})", right=right.strip())
        for k, right in enumerate(rights, 1)
    ]


def _state(statement: Statement, named: _Names) -> str:
    """dx(1) belongs to x or, if there is no x, to the only vector that is used."""
    rates, index = _ELEMENT.findall(statement.left)[0]
    own = re.sub(r"^d_?|_?(?:dt|dot)$", "", rates)
    vectors = [name for name in named if name.casefold() == own.casefold()]
    if not vectors and len(named) == 1 and not re.search(rf"\b{own}\(", statement.right):
        vectors = list(named)
    if len(vectors) != 1 or int(index) not in named[vectors[0]]:
        vector = vectors[0] if vectors else own
        raise statement.refusal(
            f"sets {statement.left[:20]}, which names no compartment. Write it like dS/dt = ..., "
            f"or add a line like S = {vector[:20]}({index}) for each."
        )
    return named[vectors[0]][int(index)]


def _with_names(right: str, named: _Names) -> str:
    def total(match: re.Match[str]) -> str:
        parts = named.get(match[1], {})
        span = range(int(match[2] or 1), int(match[3] or max(parts, default=1)) + 1)
        is_named = span and all(k in parts for k in span)
        return f"({' + '.join(parts[k] for k in span)})" if is_named else match[0]

    return _ELEMENT.sub(lambda m: named.get(m[1], {}).get(int(m[2]), m[0]), _SUM.sub(total, right))


def _refuse_a_field(statement: Statement) -> None:
    """Only the user knows whether p.beta is beta."""
    field = _FIELD.search(statement.right) if is_element(statement.left) else None
    if field:
        prefix = field[1][:20]
        raise statement.refusal(f'has "{prefix}." before a name. Delete each "{prefix}."')
