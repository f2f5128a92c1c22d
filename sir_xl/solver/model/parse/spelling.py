"""Decides when a name in other letter case is plainly a spelling, and not a forgotten parameter.

`i` is I in gamma*i out of I, and in beta*s*i/n. But `r` in r*I is a rate that values lack, however
much it looks like R. Each test here asks for evidence; without any, the name is refused.

Throughout, `people` are the columns and N.
"""

from collections.abc import Collection, Mapping

from sir_xl.solver.expression.ast import Node, degree, factors, names_in, walk
from sir_xl.solver.expression.operators import COMPARISONS, having


def plain_spellings(
    rate: Node, source: str | None, lookalikes: Mapping[str, str], people: Collection[str]
) -> set[str]:
    """Return the words that this flow out of `source` shows to be the people they look like.

    `lookalikes` gives the column, or N, that each doubtful word resembles.
    """
    words = names_in(rate)
    # Beside R itself, as in r*R, r is something else; and a rate is seldom a compartment alone.
    doubtful = {word for word in words if word in lookalikes and lookalikes[word] not in words}
    if not doubtful or rate.kind == "name":
        return set()
    like_source = {word for word in doubtful if lookalikes[word] == source}
    accepted = like_source | (doubtful & _in_sums_of_people(rate, {*people, *lookalikes}))
    meanings = {lookalikes.get(word, word) for word in words}
    has_parameter = bool(meanings.difference(people))
    if not has_parameter:  # then a doubtful word may be the parameter
        return accepted
    everyone = {*people, *doubtful}
    divisors = [names_in(factor) for factor in factors(rate) if factor.kind == "over"]
    is_incidence = source in meanings and any(
        _is_population(divisor, everyone) for divisor in divisors
    )
    is_births = source is None and doubtful == {"n"}
    # A flow grows in proportion to the population. It may do so only if these words are people.
    if (
        (is_incidence or is_births)
        and _degree_in(rate, everyone) == 1
        and _degree_in(rate, {*people, *like_source}) != 1
    ):
        accepted |= doubtful
    multiplied = {lookalikes.get(factor.name, factor.name).upper() for factor in factors(rate)}
    if {"S", "I"} <= multiplied:  # beta*S*i, and beta*S*i/n
        accepted |= doubtful & {"i", "I"}
        if {"n"} in divisors:
            accepted |= doubtful & {"n"}
    return accepted


def _in_sums_of_people(rate: Node, people: set[str]) -> set[str]:
    """Return the words in each sum of three or more that all look like people, as S+I+r does."""
    words: set[str] = set()
    for node in walk(rate):
        is_long_sum = node.kind == "sum" and len(node.parts) > 2
        if is_long_sum and all(part.name in people for part in node.parts):
            words.update(part.name for part in node.parts)
    return words


def _is_population(words: set[str], people: set[str]) -> bool:
    """Return whether a divisor with these words is N, or several compartments."""
    return words <= people and (len(words) > 1 or bool(words & {"N", "n"}))


def _degree_in(rate: Node, people: set[str]) -> int:
    return degree(rate, lambda leaf: leaf.name in people)


def is_plainly_time(formula: Node, word: str, people: Collection[str]) -> bool:
    """Return whether the formula uses the word only as it would use t.

    T is t in IF(T<15, ...) and COS(2*PI()*T/365). In I/T and EXP(-mu*T) it is a duration.
    """

    def is_used_otherwise(node: Node) -> bool:
        if node.kind in COMPARISONS and word in (node.parts[0].name, node.parts[1].name):
            return not names_in(node).isdisjoint(people)  # then it is a threshold
        if node.kind in having("periodic"):
            periods = [part for part in walk(node) if part.kind == "over"] + list(node.parts[1:])
            return any(word in names_in(period) for period in periods)
        return node.name == word or any(map(is_used_otherwise, node.parts))

    return not is_used_otherwise(formula)


def is_plainly_pi(formula: Node, word: str) -> bool:
    """Return whether the word is 3.14..., for pi is also a usual name for a birth rate or a share.

    It is beside a sine, cosine or root, and in a product such as 2*pi or pi*r^2.
    """
    for node in walk(formula):
        if node.kind in ("SIN", "COS", "SQRT"):
            return True
        has_word = node.kind == "product" and any(factor.name == word for factor in node.parts)
        if has_word and any(factor.value == 2 or factor.kind == "^" for factor in node.parts):
            return True
    return False
