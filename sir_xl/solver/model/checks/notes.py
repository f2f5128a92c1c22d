"""What is legal in a model and often a slip, each with its likely mend."""

import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import combinations

from sir_xl.solver.core.graph import reachable
from sir_xl.solver.expression import ast
from sir_xl.solver.expression.ast import STATES, Node
from sir_xl.solver.expression.evaluation import Point
from sir_xl.solver.expression.printer import printed
from sir_xl.solver.model import names
from sir_xl.solver.model.checks.populations import outsider_notes, size_notes
from sir_xl.solver.model.compile.resolve import Resolver
from sir_xl.solver.model.draft import Draft
from sir_xl.solver.model.parse.groups import contacts_name
from sir_xl.solver.model.parse.vocabulary import Vocabulary
from sir_xl.solver.model.reading import Reading
from sir_xl.solver.model.system import System, Transfer

_DEAD = re.compile(r"(?i)d|(dead|death|died|deceased|fatal).*|d_\w+")
_POPULATION = re.compile(r"(?i)n(?: .*)?|population|.*\(N\)")
# The reproduction numbers of real infections lie well inside these.
_USUAL_R0 = (0.05, 100)
# Surveys of contacts are seldom further from reciprocal than this ratio.
_LOPSIDED = 2.0

# A term that no other equation matches: its factors above the line, itself and its flow.
_UnpairedTerm = tuple[set[Node], Node, Transfer]


def notes(reading: Reading, plain: System) -> Iterator[str]:
    """`plain` is the model as typed, without its groups."""
    yield from _flows_without_their_source(reading.plain, plain)
    if reading.draft.groups:
        yield from _outsiders_in_n(reading.plain, plain)
        yield from _spellings(reading.vocabulary)
        start = reading.system.start(0.0)
        yield from _idle_changes(reading.draft, reading.system, start)
        yield from _lopsided_contacts(reading.draft, reading.system, start)
    else:
        yield from _without_groups(reading.plain, reading.vocabulary, plain)


def _without_groups(draft: Draft, vocabulary: Vocabulary, system: System) -> Iterator[str]:
    start = system.start(0.0)
    # The mend for outsiders also takes the dead and any shedding out of N.
    outsiders = _outsiders_in_n(draft, system)
    yield from _population(draft, vocabulary, system, start)
    yield from outsiders or _dead_in_n(system)
    yield from _spellings(vocabulary)
    yield from _idle_changes(draft, system, start)
    yield from _people_removed(system, start)
    yield from _scale_of_beta(system, start)
    unpaired = list(_unpaired_terms(system)) if draft.derivatives else []
    yield from unpaired if unpaired or outsiders else _people_from_nowhere(system, start)
    yield from _compartment_left_out(draft, vocabulary, system)
    yield from (f"{text[0].upper()}{text[1:]}" for text in system.instants)


def _flows_without_their_source(draft: Draft, system: System) -> Iterator[str]:
    for k, flow in enumerate(system.transfers):
        nodes = set(ast.walk(flow.rate))
        if flow.source is not None and ast.state(flow.source) not in nodes:
            source = system.columns[flow.source][:20]
            typed = draft.flows[k].rate.tree if draft.flows else system.with_names(flow.rate)
            mend = printed(ast.times(typed, ast.named(source)))
            yield (
                f"The flow {system.describe(flow)} does not depend on {source}. A rate is the "
                f"whole flow, so if this one is per person, "
                f"{f'write {mend}' if len(mend) < 70 else f'multiply it by {source}'}."
            )


def _population(
    draft: Draft, vocabulary: Vocabulary, system: System, start: Point
) -> Iterator[str]:
    people = dict(zip(system.compartments, start.columns, strict=False))
    total = sum(people.values())
    yield from size_notes(draft, system, people)
    if "total" not in system.uses:
        return
    for label, entry in vocabulary.values.entries.items():
        looks_like_n = _POPULATION.fullmatch(label) and label not in draft.places
        if looks_like_n and isinstance(entry.value, int | float) and abs(entry.value - total) > 0.5:
            yield (
                f'N is the sum, {total:.10g}, and not "{label[:30]}" in values. '
                "To use that, name it N."
            )


def _outsiders_in_n(draft: Draft, system: System) -> list[str]:
    is_used = "total" in system.uses or "N" in _live_names(draft)
    return list(outsider_notes(draft, system, _dead(system))) if is_used else []


def _dead(system: System) -> list[str]:
    left = {flow.source for flow in system.transfers}
    return [n for k, n in enumerate(system.compartments) if k not in left and _DEAD.fullmatch(n)]


def _dead_in_n(system: System) -> Iterator[str]:
    for name in _dead(system) if "total" in system.uses else ():
        others = " + ".join(other for other in system.compartments if other != name)
        mend = f"give N the value {others}" if len(others) < 90 else "give N a formula in values"
        yield f"N includes {name[:20]}. If those are the dead, who meet nobody, {mend}."


def _people_from_nowhere(system: System, start: Point) -> Iterator[str]:
    """In a model of an infection where the healthy do not die, nobody is born either."""
    people = list(start.columns[: len(system.compartments)])
    deaths = {flow.source for flow in system.transfers if flow.target is None}
    moves = any(None not in (flow.source, flow.target) for flow in system.transfers)
    if not moves or "S" not in system.compartments or people.index(max(people)) in deaths:
        return
    for flow in system.transfers:
        is_birth = flow.source is None and flow.target is not None
        if is_birth and "state" in ast.kinds(flow.rate) and "total" in system.uses:
            name, rate = system.columns[flow.target or 0][:16], system.with_names(flow.rate)
            yield (
                f"{name} gains {printed(rate)[:40]} ({flow.place}), which nobody loses, so N "
                f"grows. Add the loss or, if {name} only counts, give N a formula without it."
            )


def _compartment_left_out(draft: Draft, vocabulary: Vocabulary, system: System) -> Iterator[str]:
    in_n = "N" in draft.formulas and "R" in ast.names_in(draft.formulas["N"].tree)
    unused = "R" in vocabulary.values and "R" not in draft.places and "total" in system.uses
    leaks = any(flow.target is None and flow.source is not None for flow in system.transfers)
    if leaks and "R" not in draft.columns and "R" not in draft.formulas and (in_n or unused):
        yield (
            "R is in values but is not a compartment, so those who leave drop out of N. If they "
            "recover, add R to the model, or give N a number in values."
        )


def _spellings(vocabulary: Vocabulary) -> Iterator[str]:
    pairs = [(word, meant) for word, (meant, _) in vocabulary.respelt.items()]
    pairs += [(column, entry) for entry, column in vocabulary.aliases.items()]
    for word, meant in pairs:
        if names.symbol(word) != names.symbol(meant):
            yield (
                f'"{word[:40]}" was read as "{meant[:40]}", in other letter case. If they differ, '
                f"add {word[:40]} to values; if not, spell them alike."
            )


def _idle_changes(draft: Draft, system: System, start: Point) -> Iterator[str]:
    live = _live_names(draft)
    for change in draft.changes:
        if change.name not in live:
            yield (
                f"The change to {change.name[:24]} ({change.place}) has no effect, since no rate "
                "uses it. Change a name that the rates use, or give one of those a formula in "
                "values, such as beta as R0*gamma."
            )
    values = list(start.parameters)
    for event in sorted(system.events, key=lambda event: start.value_or_nan(event.time)):
        if event.target.kind == "parameter" and event.name in draft.numbers:
            position = int(event.target.value)
            is_fixed = ast.is_constant(event.value)
            value = Point(values).value_or_nan(event.value) if is_fixed else math.nan
            if value == values[position] and event.name in live:
                yield (
                    f"The change to {event.name[:24]} ({event.place}) has no effect, since it is "
                    f"already {value:.10g}. Check the value."
                )
            values[position] = value


def _people_removed(system: System, start: Point) -> Iterator[str]:
    moves = [event for event in system.events if event.target.kind == "state"]
    times = Counter(event.time for event in moves)
    for event in moves:
        is_relative = event.target in ast.walk(event.value)
        alone = times[event.time] == 1 and is_relative and not event.signed
        if alone and start.value_or_nan(event.value) < start.value(event.target):
            yield (
                f"The people who leave {event.name[:24]} ({event.place}) leave the model. To move "
                "them, add a row at the same time that adds them to another compartment."
            )


def _live_names(draft: Draft) -> set[str]:
    """The names that matter once a run has started."""
    trees = [*draft.rates, *(change.value.tree for change in draft.changes)]
    running = draft.formulas.keys() - draft.columns
    uses = {name: ast.names_in(draft.formulas[name].tree) for name in running}
    used = (name for tree in trees for name in ast.names_in(tree))
    return {*draft.columns, *reachable(uses, used)}


def _scale_of_beta(system: System, start: Point) -> Iterator[str]:
    """Judged by how many people one case would infect, if all were susceptible."""
    count = len(system.compartments)
    total = sum(start.columns[:count])
    seed = total * 1e-9
    for flow in system.transfers:
        if flow.source is None or flow.target is None or total < 50:
            continue
        ratio = 0.0
        for case in range(count):
            columns = [
                total * (k == flow.source) + seed * (k == case) for k in range(len(start.columns))
            ]
            seeded = system.point(start.parameters, start.t, columns)
            no_cases = [x * (k != case) for k, x in enumerate(columns)]
            free = system.point(start.parameters, start.t, no_cases)
            if case != flow.source and free.value_or_nan(flow.rate) == 0:
                exits = sum(
                    seeded.value_or_nan(f.rate) for f in system.transfers if f.source == case
                )
                ratio = max(ratio, seeded.value_or_nan(flow.rate) / exits if exits > 0 else 0.0)
        low, high = _USUAL_R0
        if _divides_by_people(flow, system):
            suits = 0 < ratio < low and 0.5 < ratio * total < high
            mend = "beta*S*I. Drop the /N, or multiply beta by N"
        else:
            suits = ratio > high and 0.5 < ratio / total < high
            mend = "beta*S*I/N. Divide the rate by N"
        if suits:
            yield (
                f"At the rate of {system.describe(flow)}, one case infects {ratio:.3g} people. "
                f"Its beta would suit {mend}."
            )


def _divides_by_people(flow: Transfer, system: System) -> bool:
    divisors = [system.with_names(node) for node in ast.walk(flow.rate) if node.kind == "over"]
    people = {"N", *system.columns}
    return any("total" in ast.kinds(node) or ast.names_in(node) & people for node in divisors)


def _unpaired_terms(system: System) -> Iterator[str]:
    """Two terms with the same parameters and compartments were probably meant as one flow."""
    loose = []
    for flow in system.transfers:
        if (flow.source is None) != (flow.target is None):
            for term in flow.rate.parts if flow.rate.kind == "sum" else [flow.rate]:
                above = {f for f in ast.factors(term) if f.kind in ("state", "parameter")}
                if any(f.kind == "state" for f in above) and any(f.kind != "state" for f in above):
                    loose.append((above, term, flow))
    loose = [one for one in loose[:400] if not _is_density_dependent(one, loose[:400])]
    for (above, term, flow), (other_above, other_term, other) in combinations(loose[:100], 2):
        ends = [system.columns[one.effects[0][0]][:16] for one in (flow, other)]
        if above == other_above and ends[0] != ends[1]:
            first, second = (printed(system.with_names(one))[:36] for one in (term, other_term))
            yield (
                f"{first} in d{ends[0]}/dt and {second} in d{ends[1]}/dt do not cancel. If they "
                "are one flow, write it alike in both, with a minus where people leave."
            )


def _is_density_dependent(loss: _UnpairedTerm, loose: Sequence[_UnpairedTerm]) -> bool:
    """Whether the term is what d*S*N, d*S*(S+I) or a*y*(1-x) leaves once multiplied out."""
    above, _, flow = loss
    if flow.source is None or (own := ast.state(flow.source)) not in above:
        return False
    parameters = {factor for factor in above if factor.kind == "parameter"}
    for other_above, term, other in loose:
        people = [factor for factor in ast.factors(term) if factor.kind in STATES]
        is_crowding = own in other_above and other_above <= {*parameters, own} and len(people) > 1
        if other is flow and is_crowding:
            return True
        is_gain = other.target == flow.source and {*people} == above - parameters - {own}
        if is_gain and parameters <= other_above:
            return True
    return False


def _lopsided_contacts(draft: Draft, system: System, start: Point) -> Iterator[str]:
    groups, count = draft.groups, len(system.compartments)
    sizes = {group: sum(start.columns[k : count : len(groups)]) for k, group in enumerate(groups)}
    resolver = Resolver(draft)

    def meetings(of: str, met: str) -> float:
        return sizes[of] * resolver.starting_value(ast.named(contacts_name(of, met)))

    pairs = [(meetings(a, b), meetings(b, a), a[:20], b[:20]) for a, b in combinations(groups, 2)]
    for there, back, one, other in pairs:
        if max(there, back) > _LOPSIDED * min(there, back):
            yield (
                f"The contacts are far from reciprocal: {one} has {there:.4g} in all with {other}, "
                f"but {other} has {back:.4g} with {one}. Check the numbers, and whether the rows "
                'are "contacts of" or "contacts with".'
            )
            return
