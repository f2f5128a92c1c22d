"""Sorts the lines of a model into statements, still as text.

Nothing is lost here: each piece of a line starts a statement, carries one on, or is plainly words.
Anything else is refused.
"""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from sir_xl.solver.core.errors import InvalidInput, quoted
from sir_xl.solver.core.limits import MAX_LINES
from sir_xl.solver.expression.lexer import NAME, BadFormula
from sir_xl.solver.model import names
from sir_xl.solver.model.inputs import Line
from sir_xl.solver.model.parse import notation, scripts, vectors
from sir_xl.solver.model.parse.comments import without_remarks
from sir_xl.solver.model.parse.numbering import without_numbers
from sir_xl.solver.model.parse.prose import Prose
from sir_xl.solver.model.parse.statement import (
    LONGEST_LEFT,
    Statement,
    defined_by,
    derivative_of,
    sides,
)
from sir_xl.solver.model.parse.values import Values

_NUMBER_ALONE = re.compile(r"\([1-9][0-9.]*[a-z]?\)")
_LEAD_IN = re.compile(r"\([1-9][0-9.]*[a-z]?\) |where |and ")
# The name on a left side, with any mark that it has.
_DECLARED = re.compile(r"(?:d ?/ ?dt ?\(?|d ?(?=.*dt$))?(.+?)(?:\(t\)|\(0\))?(?: ?/? ?dt|')?")


class _Piece(NamedTuple):
    text: str
    place: str
    remark: str


def statements(lines: Sequence[Line], values: Values) -> list[Statement]:
    """Adds the names on their left sides to those that `values` declares."""
    if len(lines) > MAX_LINES:
        raise InvalidInput(f"model has {len(lines):,} lines. Use {MAX_LINES:,} at most.")
    prose = Prose(values.declared)
    rows = _with_left_sides_whole(list(_rows(lines, prose)))
    values.declared.add(name for row in rows for name in _declared_in(row.text))
    pieces = [
        _Piece(text, row.place, row.remark)
        for row in rows
        for text in _cut(" ".join(values.declared.spelled(row.text, primes=False).split()), prose)
    ]
    found = scripts.as_equations(_joined(_without_headings(pieces, prose)), values)
    found = _with_primes_settled(found, values)
    _check_cells_beside(lines, found, values, prose)
    return found


def _rows(lines: Sequence[Line], prose: Prose) -> Iterator[_Piece]:
    for code, place, remark in without_remarks(lines, prose):
        if scripts.is_frame(code):
            continue
        try:
            rows = notation.plain(code).split("\n")
        except BadFormula as fault:
            raise InvalidInput(f"{place} {fault}") from None
        for text in filter(None, map(str.strip, rows)):
            lead = _LEAD_IN.match(text)
            start = lead.end() if lead and _states_something(text[lead.end() :]) else 0
            yield _Piece(text[start:], place, remark.strip().casefold())


def _with_left_sides_whole(rows: Sequence[_Piece]) -> list[_Piece]:
    """A PDF puts dS, dt and = ... on lines of their own."""
    whole: list[_Piece] = []
    for row in rows:
        above = whole[-1].text if whole else "="
        is_under = re.match(r"[d∂]t\b", row.text) and re.fullmatch(r"[d∂] ?[\w()]*", above)
        if is_under or (
            row.text[0] == "=" and _states_something(f"{above} =") and "=" not in above
        ):
            whole[-1] = _Piece(f"{above} {row.text}", whole[-1].place, row.remark)
        else:
            whole.append(row)
    return whole


def _declared_in(text: str) -> Iterator[str]:
    for part in re.split(r"[,;]", text):
        left, _ = sides(part[:LONGEST_LEFT]) or ("", "")
        if match := _DECLARED.fullmatch(left):
            name = match[1].strip()
            name = name if "(" in name else name.rstrip(") ")
            if not name.isidentifier() or _states_something(part):
                yield name


def _cut(text: str, prose: Prose) -> Iterator[str]:
    """Statements may share a line, as in S' = -b*S*I; I' = b*S*I. Words after ; are a remark."""
    start = depth = 0
    marks = list(re.finditer(r"[(),;]", text)) if "," in text or ";" in text else []
    for mark in marks:
        depth += (mark[0] == "(") - (mark[0] == ")")
        if depth or mark[0] in "()":
            continue
        following = text[mark.end() : mark.end() + LONGEST_LEFT]
        if _states_something(following):
            yield text[start : mark.end()].strip()
            start = mark.end()
        elif mark[0] == ";" and "=" not in following and prose.is_remark(following):
            if _states_something(text[start : mark.start()]) and "=" not in text[mark.end() :]:
                text = text[: mark.end()]
            break
    yield text[start:].strip()


def _states_something(text: str) -> bool:
    left, _ = sides(text) or ("", "")
    return bool(derivative_of(left) or defined_by(left) or vectors.is_element(left))


def _without_headings(pieces: Sequence[_Piece], prose: Prose) -> list[tuple[_Piece, int]]:
    """Each with the number of its statement, which may run on over several."""
    kept: list[tuple[_Piece, int]] = []
    count = 0
    for piece in pieces:
        text, above = piece.text, kept[-1][0].text if kept else ""
        if _states_something(text):
            count += 1
        elif not (above and (text[0] in "+-*/^)" or _is_open(above, text))):
            if _NUMBER_ALONE.fullmatch(text) or prose.is_heading(text, above_all=not kept):
                continue
            raise _unreadable(text, piece.place)
        kept.append((piece, count))
    if count > MAX_LINES:
        raise InvalidInput(f"model has {count:,} lines. Use {MAX_LINES:,} at most.")
    return kept


def _is_open(above: str, text: str) -> bool:
    """After a comma or ; a line carries on only a function's arguments."""
    if above[-1] in ",;":
        return above.count("(") > above.count(")") or not above.count("=") + above.count("<-")
    return above[-1] in "+-*/^(="


def _joined(pieces: Sequence[tuple[_Piece, int]]) -> list[Statement]:
    texts = without_numbers([(piece.text, piece.place, count) for piece, count in pieces])
    parts: dict[int, list[_Piece]] = {}
    for text, (piece, count) in zip(texts, pieces, strict=True):
        parts.setdefault(count, []).append(piece._replace(text=text))
    found = []
    for own in parts.values():
        left, right = sides(" ".join(piece.text for piece in own)) or ("", "")
        remark = next((piece.remark for piece in reversed(own) if piece.remark), "")
        found.append(Statement(left, right.rstrip(" ,;."), own[0].place, remark))
        _check_one_equals_sign(found[-1])
    return found


def _check_one_equals_sign(one: Statement) -> None:
    """A second would be read as a comparison, and the whole right side as 0 or 1."""
    depth = 0
    for mark in re.findall(r"[()]|[<>=!]=|=", one.right) if "=" in one.right else ():
        depth += (mark == "(") - (mark == ")")
        if mark == "=" and depth == 0:
            raise one.refusal(
                "has a second =. Put each equation on its own line, and a comparison in brackets."
            )


def _with_primes_settled(found: list[Statement], values: Values) -> list[Statement]:
    """β' = ... defines a name if a formula has β' as a factor. Otherwise it is a derivative."""
    if not any("'" in one.right for one in found):
        return found
    rights = [notation.with_primes_spelt(one.right) for one in found]
    terms = {term.strip() for right in rights for term in re.split(r"[-+]", right)}
    words = {word for right in rights for word in re.findall(NAME, right) if "_prime" in word}
    settled = []
    for one, right in zip(found, rights, strict=True):
        left, name = one.left, notation.with_primes_spelt(one.left).strip()
        if left.endswith("'") and any(word.endswith(name) for word in words):
            if name in terms:
                raise one.refusal(
                    f"gives {left[:20]}, which a formula uses. For a rate of change write "
                    f"d{left[:-1][:20]}/dt in both, and for a name {name[:26]}."
                )
            left = name
            values.declared.add([name])
        settled.append(one._replace(left=left, right=right.strip()))
    return settled


def _check_cells_beside(
    lines: Sequence[Line], found: Sequence[Statement], values: Values, prose: Prose
) -> None:
    """Such a cell may describe its row, or repeat what is given elsewhere."""
    cells = [(cell, line.place) for line in lines for cell in line.beside if cell[:1] != "#"]
    subjects = {one.place: _subject(one.left) for one in found} if cells else {}
    given = {_subject(one.left) for one in found} if cells else set()
    for cell, place in cells:
        text = values.declared.spelled(notation.plain_label(cell), primes=False)
        left, right = sides(text) or ("", "")
        if derivative_of(left):
            is_lost = _subject(left) not in given
        elif defined_by(left):
            is_known = _subject(left) in given or values.find(left) or values.find(_subject(left))
            is_lost = not is_known and not prose.has_words(right) and _subject(left) == "N"
        else:
            is_lost = prose.could_be_a_term(text) and _subject(text) != subjects.get(place)
        if is_lost:
            raise InvalidInput(
                f"{place} also has {quoted(cell)}, which may be part of the model. Join it to the "
                "equation, give it its own row, or start it with #."
            )


def _subject(left: str) -> str:
    return names.symbol(derivative_of(left) or (defined_by(left) or [left])[0])


def _unreadable(text: str, place: str) -> InvalidInput:
    if re.match(r"\w+ ?[(_]+ ?[tn] ?\+", text):
        return InvalidInput(
            f"{place} steps from one time to the next. Write its change as dS/dt = ..., and set "
            'method to "EULER" with dt 1.'
        )
    if re.match(r"N\w{0,2}\b[^=]*$", text):
        return InvalidInput(
            f"{place} is {quoted(text)}, which is not an equation. For the foot of a fraction, "
            "start it with /. Start a remark with #."
        )
    return InvalidInput(
        f"{place} is {quoted(text)}, which is not an equation. Write it like dI/dt = -gamma*I or "
        "lambda = beta*I/N, or start a remark with #."
    )
