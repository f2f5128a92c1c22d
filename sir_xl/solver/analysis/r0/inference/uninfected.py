"""Sorts the uninfected into the wholly susceptible, the protected, the recovered and the rest."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import compress

import numpy as np

from sir_xl.solver.analysis.errors import Unknown
from sir_xl.solver.analysis.r0.inference.declarations import PROTECTED, is_named, plain_name
from sir_xl.solver.analysis.r0.inference.infected import Infection
from sir_xl.solver.analysis.r0.inference.normal_form import Route, moves_of
from sir_xl.solver.analysis.r0.inference.probing import NEGLIGIBLE, Probe
from sir_xl.solver.core.graph import components, edges_of, reachable, reversed_edges
from sir_xl.solver.core.table import Floats
from sir_xl.solver.expression.ast import added, positions_in


@dataclass(frozen=True)
class Classes:
    """Only infection puts people among the `emptied`. They and the `protected` have `homes`, the
    wholly susceptible compartments that they came from, unless they are no people or came from
    none. `tallies` only collect people, as the dead do. `persisting` routes need no infection.
    """

    emptied: set[int]
    protected: set[int]
    tallies: set[int]
    homes: dict[int, list[int]]
    persisting: list[Route]
    assumed: dict[int, str]


def classes_of(
    probe: Probe, routes: Sequence[Route], infection: Infection, declared: set[int] | None
) -> Classes:
    model, infected = probe.model, set(infection.infected)
    compare = _Comparison(probe, routes, infection)
    exposed = compare.entries.keys() - infected - (declared or set())
    if not exposed and not compare.entries.keys() & infected:
        raise Unknown(f'All who can be infected are in "{PROTECTED}". Take the susceptible out.')
    first = {k for k in exposed if not any(compare.recovers_into(a, k) for a in exposed - {k})}
    healthy = reachable(compare.free_moves, {*first, *compare.born, *(declared or ())}).keys()
    influence = edges_of((k, one.target) for one in routes for k in (one.source, *one.drivers))
    emptied = infected | (reachable(influence, infected).keys() - healthy)
    felt = positions_in([one.rate for one in routes], "state") | {one.source for one in routes}
    tallies = {k for k in compare.supplied if k not in felt and "total" not in model.uses}
    protected, assumed = declared, dict[int, str]()
    if protected is None:
        # What moves others, as a drug or the news does, is no class of people.
        drivers = {k for one in infection.new for k in one.drivers}
        contacts = (one for one in routes if one.exposed is not None)
        drivers |= {k for one in contacts for k in one.drivers & one.needed - {one.target}}
        others = {*range(probe.count)} - emptied - tallies - drivers - infection.predators
        protected = {k for k in others if any(compare.protects(a, k) for a in first - {k})}
        # With cases of their own, they could as well be an older group whose cases do not age.
        apart = (k for k in sorted(protected) if compare.has_own_cases(k))
        assumed = {k: _tie_broken(plain_name(model, k)[:20], True) for k in apart}
        for k in sorted(others - protected):
            rivals = (a for a in first if plain_name(model, a) != plain_name(model, k))
            if k not in first or any(compare.is_less_susceptible(k, a) for a in rivals):
                is_protected = is_named("protected", model, k)
                protected |= {k} if is_protected else set()
                assumed[k] = _tie_broken(plain_name(model, k)[:20], is_protected)
    susceptible = first - protected or first
    homes = {k: compare.homes_of(k, susceptible) for k in emptied | protected}
    homes |= {k: compare.homes_of(k, first) for k in emptied if not homes[k]}
    for k in protected:
        homes[k] = homes[k] or _likeliest_homes(probe, routes, k, susceptible)
    return Classes(emptied, protected, tallies, homes, compare.persisting, assumed)


def _tie_broken(name: str, is_protected: bool) -> str:
    if is_protected:
        return f'{name} is taken to be protected. If it is not, add a row "{PROTECTED}" to values.'
    return f'{name} is not taken to be protected. If it is, add a row "{PROTECTED}" to values.'


class _Comparison:
    """`entries` has the routes of infection out of each compartment. `free_moves` need none."""

    def __init__(self, probe: Probe, routes: Sequence[Route], infection: Infection) -> None:
        self.probe, self.infected = probe, set(infection.infected)
        persists = probe.persist([one.rate for one in routes], self.infected)
        self.persisting = list(compress(routes, persists))
        self.born = {one.target or 0 for one in self.persisting if one.source is None}
        self.free_moves = moves_of(x for x in self.persisting if x.target not in self.infected)
        self.supplied = reachable(self.free_moves, self.born).keys()
        # What feeds on cases, as immune cells do, is not what those cases become.
        moving = [x for x in routes if x.source not in self.infected or x.target not in x.needed]
        self.moves = moves_of(moving, infection.new)
        self.populations = components(range(probe.count), self.moves)
        # Hosts that never pass the infection on still catch it.
        dead_ends = {k for one in self.populations if self.infected.isdisjoint(one) for k in one}
        spillover = [x for x in routes if x.exposed in dead_ends and x not in self.persisting]
        self.entries: dict[int, list[Route]] = {}
        for route in (*infection.new, *spillover):
            if route.exposed is not None:
                self.entries.setdefault(route.exposed, []).append(route)

    def recovers_into(self, a: int, k: int) -> bool:
        """Whether k, which can be infected too, is filled only by those who were infected in a."""
        if k in self.supplied or _leads(self.free_moves, a, k) or not _leads(self.moves, a, k):
            return False
        return a in self.supplied or not _leads(self.moves, k, a) or self.is_less_susceptible(k, a)

    def protects(self, a: int, k: int) -> bool:
        """Whether k is a less susceptible state of a's people: one that they move to, one that
        they share with the recovered, or one that some are born in and that wears off.
        """
        there, back = _leads(self.free_moves, a, k), _leads(self.free_moves, k, a)
        is_after = _leads(self.moves, a, k) and (back or not _leads(self.moves, k, a))
        if not (there or is_after or (back and {a, k} <= self.born)):
            return False
        if k not in self.entries or self.is_less_susceptible(k, a):
            return True
        # A vaccine may do no more than make the illness milder.
        is_later = there and (a in self.born, not back) > (k in self.born, False)
        return is_later and self._are_alike(a, k) and not self.is_less_susceptible(a, k)

    def has_own_cases(self, k: int) -> bool:
        theirs = {one.target for a, routes in self.entries.items() if a != k for one in routes}
        return any(one.target not in theirs for one in self.entries.get(k, ()))

    def is_less_susceptible(self, k: int, a: int) -> bool:
        return self._are_alike(a, k) and self._susceptibility(k) < self._susceptibility(a)

    def homes_of(self, k: int, susceptible: Collection[int]) -> list[int]:
        """The nearest that lead to k, or else all in its population. If the susceptible have no
        compartment, an infected one stands for them.
        """
        wanted = {*susceptible, *(self.entries.keys() & self.infected)}
        steps = {a: n for a, n in reachable(reversed_edges(self.moves), [k]).items() if a in wanted}
        nearest = [a for a in steps if steps[a] == min(steps.values())]
        return nearest or [a for one in self.populations if k in one for a in one if a in wanted]

    def _are_alike(self, a: int, k: int) -> bool:
        """Whether they face one force of infection. Groups by age or place have their own, or else
        their cases move from one to the other as they do.
        """
        ours, theirs = ({one.target or 0 for one in self.entries[x]} for x in (a, k))
        if ours & theirs:
            return True
        ill = {x: self.moves[x] & self.infected for x in self.infected}
        for one, other, cases, their_cases in ((a, k, ours, theirs), (k, a, theirs, ours)):
            if _leads(self.free_moves, one, other) and their_cases & reachable(ill, cases).keys():
                return False
        with np.errstate(all="ignore"):
            ratios = self._forces[a][:, None] / self._forces[k]
        return bool((np.ptp(ratios, axis=2) <= NEGLIGIBLE * np.abs(ratios[..., 0])).any())

    @cached_property
    def _forces(self) -> dict[int, Floats]:
        """Each class's rates of infection per head, in each of the probe's crowds."""
        values, crowd = self.probe.values, self.probe.crowd
        rates = {k: [one.rate for one in routes] for k, routes in self.entries.items()}
        return {k: values(rates[k], crowd) / crowd[k] for k in rates}

    def _susceptibility(self, k: int) -> tuple[int, float]:
        """To how many kinds of case, and then how much, with the model's own values."""
        model, entries = self.probe.model, self.entries[k]
        values = [value or 1e-6 for value in model.parameter_values]
        columns = [1e-6 if j in self.infected else 1.0 for j in range(len(model.columns))]
        rate = model.point(values, 0.0, columns).value_or_nan(added(x.rate for x in entries))
        return len({j for one in entries for j in one.drivers}), float(f"{rate:.11e}")


def _leads(moves: dict[int, set[int]], origin: int, target: int) -> bool:
    return target in reachable(moves, [origin])


def _likeliest_homes(
    probe: Probe, routes: Sequence[Route], k: int, susceptible: Iterable[int]
) -> list[int]:
    """For those born protected: the susceptible of their group whose births and deaths are most
    like their own.
    """
    model = probe.model

    def traits(j: int) -> tuple[str, set[int]]:
        rates = [one.rate for one in routes if {one.source, one.target} == {j, None}]
        return model.columns[j].removeprefix(plain_name(model, j)), positions_in(rates, "parameter")

    group, own = traits(k)
    likeness = {a: (traits(a)[0] == group, len(traits(a)[1] & own)) for a in susceptible}
    return [a for a in sorted(likeness) if likeness[a] == max(likeness.values())]
