"""When a name in other letter case is plainly a spelling, and not a forgotten parameter.

`i` is I in gamma*i out of I, and in beta*s*i/n. But `r` in r*I is a rate that values lack, however
much it looks like R. Each test here asks for evidence; without any, the name is refused.
"""

from collections.abc import Collection, Iterator, Mapping

from sir_xl.solver.expression.ast import Node, degree, factors, names_in, walk
from sir_xl.solver.expression.operators import COMPARISONS, having


def plain_spellings(
    term: Node, source: str | None, doubtful: Mapping[str, str], people: Collection[str]
) -> Iterator[str]:
    """The `doubtful` words that this flow out of `source` shows to be the `people` they match."""
    words = names_in(term)
    # Beside R itself, as in r*R, r is something else; and a rate is seldom a compartment alone.
    open_words = {word for word in words if word in doubtful and doubtful[word] not in words}
    if not open_words or term.kind == "name":
        return
    meanings = {doubtful.get(word, word) for word in words}
    has_parameter = bool(meanings - set(people))
    own = {word for word in open_words if doubtful[word] == source}
    yield from own
    for part in walk(term):
        listed = [
            inner.name for inner in part.parts if inner.name in people or inner.name in doubtful
        ]
        if part.kind == "sum" and len(listed) == len(part.parts) > 2:  # S+I+r
            yield from open_words.intersection(listed)
    everyone = {*people, *open_words}
    divisors = [names_in(factor) for factor in factors(term) if factor.kind == "over"]
    is_incidence = source in meanings and any(
        words <= everyone and (len(words) > 1 or words & {"N", "n"}) for words in divisors
    )
    is_births = source is None and open_words == {"n"}
    if has_parameter and (is_incidence or is_births):
        as_parameters = degree(term, lambda leaf: leaf.name in {*people, *own})
        if as_parameters != 1 == degree(term, lambda leaf: leaf.name in everyone):
            yield from open_words
    direct = {doubtful.get(factor.name, factor.name).upper() for factor in factors(term)}
    if has_parameter and {"S", "I"} <= direct:  # beta*S*i, and beta*S*i/n
        yield from open_words & ({"i", "I", "n"} if {"n"} in divisors else {"i", "I"})


def is_plainly_time(formula: Node, word: str, people: Collection[str]) -> bool:
    """T is t in IF(T<15, ...) and COS(2*PI()*T/365). In I/T and EXP(-mu*T) it is a duration."""

    def is_used_otherwise(node: Node) -> bool:
        if node.kind in COMPARISONS and word in (node.parts[0].name, node.parts[1].name):
            return not names_in(node).isdisjoint(people)
        if node.kind in having("periodic"):
            inner = [part for part in walk(node) if part.kind == "over"] + list(node.parts[1:])
            return any(word in names_in(part) for part in inner)
        return node.name == word or any(map(is_used_otherwise, node.parts))

    return not is_used_otherwise(formula)


def is_plainly_pi(formula: Node, word: str) -> bool:
    """pi is also a usual name for a birth rate or a share."""
    return any(
        part.kind in ("SIN", "COS", "SQRT")
        or (
            part.kind == "product"
            and any(factor.name == word for factor in part.parts)
            and any(factor.value == 2 or factor.kind == "^" for factor in part.parts)
        )
        for part in walk(formula)
    )
