"""Turns the draft of a model with groups into a plain one, with a copy of each column per group."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from functools import cached_property

from sir_xl.solver.core.errors import InvalidInput, quoted
from sir_xl.solver.core.graph import reachable, reversed_edges
from sir_xl.solver.core.limits import MAX_GROUPED_COMPARTMENTS
from sir_xl.solver.expression import ast
from sir_xl.solver.expression.ast import MIX, ONE, TOTAL, ZERO, Node
from sir_xl.solver.model.compile.resolve import Resolver
from sir_xl.solver.model.draft import Draft, DraftChange, DraftFlow, Formula
from sir_xl.solver.model.parse.groups import Groups, contacts_name, in_group

# A stiff solver nudges empty compartments too, and such a trace must not make I/N jump to 1.
_NOBODY = ast.number(1e-12)


def stratified(plain: Draft, groups: Groups, varied: Collection[str]) -> Draft:
    """A formula that a fit or a sweep varies under its plain name stays one for all the groups."""
    count = len(plain.compartments) * len(groups.names)
    if count > MAX_GROUPED_COMPARTMENTS:
        raise InvalidInput(
            f"model has {count} compartments in all its groups; the limit is "
            f"{MAX_GROUPED_COMPARTMENTS}. Merge some groups."
        )
    for name, _ in plain.restated:
        if name in groups.separate:
            raise InvalidInput(f"{quoted(name)} is in both model and values. Keep one.")
    return _Stratifier(plain, groups, varied).draft()


def _names_with_n(tree: Node) -> set[str]:
    return ast.names_in(tree) | ({"N"} if "total" in ast.kinds(tree) else set())


class _Stratifier:
    def __init__(self, plain: Draft, groups: Groups, varied: Collection[str]) -> None:
        self.plain, self.groups, self.varied = plain, groups, varied
        self.mentioned = {*plain.places, *varied, *(change.name for change in plain.changes)}
        self.mixed: dict[Node, int] = {}
        self.empty: set[str] = set()
        self.numbers: dict[str, float] = {}
        self.formulas: dict[str, Formula] = {}
        self.places: dict[str, str] = {}

    def draft(self) -> Draft:
        plain, each = self.plain, self.groups.names
        columns = [*self._in_each(plain.columns), *plain.columns]
        if len(set(columns)) < len(columns):
            raise InvalidInput("a column's name with a group's added is another's. Rename one.")
        for name in plain.columns:
            for group in each:
                self._define(name, group)
        initial = Draft(
            self._in_each(plain.compartments),
            self._in_each(plain.counters),
            groups=each,
            totals={name: self._in_each([name]) for name in plain.columns},
        )
        resolver = Resolver(self._with_values(initial))
        self.empty = {group for group in each if self._starts_empty(resolver, group)}
        flows = [self._flow(flow, group) for flow in plain.flows for group in each]
        derivatives = [
            one._replace(column=in_group(one.column, group), right=self._local(one.right, group))
            for one in plain.derivatives
            for group in each
        ]
        if not self.mixed:
            raise InvalidInput(
                "values has groups, but the model does not say how they meet. Put MIX around what "
                "is met, as in beta*S*MIX(I/N)."
            )
        unsigned = [*plain.unsigned]
        whole = replace(
            initial,
            flows=flows,
            derivatives=derivatives,
            observed=[self._local(formula, None) for formula in plain.observed],
            changes=[one for change in plain.changes for one in self._changes(change)],
            unsigned={*unsigned, *self._in_each(unsigned), *self.groups.all_contacts()},
        )
        return self._with_values(whole)

    def _with_values(self, draft: Draft) -> Draft:
        return replace(draft, numbers=self.numbers, formulas=self.formulas, places=self.places)

    def _in_each(self, names: Sequence[str]) -> list[str]:
        return [in_group(name, group) for name in names for group in self.groups.names]

    def _starts_empty(self, resolver: Resolver, group: str) -> bool:
        columns = (ast.named(in_group(name, group)) for name in self.plain.compartments)
        return all(resolver.starting_value(column) == 0 for column in columns)

    def _counts_people(self, tree: Node) -> bool:
        return not self._of_people.isdisjoint(_names_with_n(tree))

    @cached_property
    def _of_people(self) -> set[str]:
        """N, the compartments, and the formulas that use those, however indirectly."""
        uses = {name: _names_with_n(one.tree) for name, one in self.plain.formulas.items()}
        return set(reachable(reversed_edges(uses), ["N", *self.plain.compartments]))

    def _flow(self, flow: DraftFlow, group: str) -> DraftFlow:
        source, target, counter = (name and in_group(name, group) for name in flow[:3])
        return DraftFlow(source, target, counter, self._local(flow.rate, group), flow.place)

    def _changes(self, change: DraftChange) -> Iterator[DraftChange]:
        name, owner = change.name, self.groups.owners.get(change.name)
        tree = change.value.tree
        is_relative = tree == ZERO or ast.names_in(tree).intersection(self.plain.columns)
        if name in self.plain.columns and not is_relative:
            raise InvalidInput(
                f"{change.place} sets {quoted(name, 20)} without saying in which group. Write "
                f"{in_group(name[:20], self.groups.names[0][:20])}, with a row for each group."
            )
        if owner:
            targets: dict[str, str | None] = {name: owner[1]}
        else:
            own = {in_group(name, g): g for g in self.groups.names if self._has_own(name, g)}
            targets = {**own, **({} if len(own) == len(self.groups.names) else {name: None})}
        for target, group in targets.items():
            time, value = self._local(change.time, group), self._local(change.value, group)
            yield DraftChange(time, target, value, change.place)

    def _local(self, formula: Formula, group: str | None) -> Formula:
        """With no group, a column is its total."""

        def local(node: Node) -> Node:
            if node.kind == "name":
                return self._name(node.name, group, formula)
            if node.kind == "total" and group:
                people = [ast.named(in_group(name, group)) for name in self.plain.compartments]
                return self._shared(f"N of {group}", Formula(ast.added(people), formula.subject))
            if node.kind == "over" and group in self.empty and self._counts_people(node):
                # While the group has nobody, I/N is 0 and not 0/0.
                divisor = local(node.parts[0])
                size = ast.added([Node("ABS", (divisor,)), local(TOTAL), ast.minus(_NOBODY)])
                return ast.over(ast.choice(Node("MAX", (size, ZERO)), divisor, ONE))
            if node.kind == MIX:
                return self._mix(Formula(node.parts[0], formula.subject), group)
            return Node(node.kind, tuple(map(local, node.parts))) if node.parts else node

        return Formula(local(formula.tree), formula.subject)

    def _mix(self, met: Formula, group: str | None) -> Node:
        if group is None or MIX in ast.kinds(met.tree):
            raise met.refusal("has a MIX that belongs to no one group. Use MIX once, in a rate.")
        index = self.mixed.setdefault(met.tree, len(self.mixed))
        terms = []
        for other in self.groups.names:
            name = f"MIX {index} in {other}"
            if name not in self.formulas:
                self._shared(name, self._local(met, other))
            contacts = self._name(contacts_name(group, other), None, met)
            terms.append(ast.times(contacts, ast.named(name)))
        return Node(MIX, (ast.added(terms),))

    def _shared(self, name: str, formula: Formula) -> Node:
        """A name, so that the generated code works it out once."""
        self.formulas.setdefault(name, formula)
        return ast.named(name)

    def _name(self, name: str, group: str | None, formula: Formula) -> Node:
        if name in self.groups.owners:
            return self._define(*self.groups.owners[name])
        if group and self._has_own(name, group):
            return self._define(name, group)
        if name in self.plain.columns:
            return ast.added(ast.named(in_group(name, one)) for one in self.groups.names)
        if name in self.groups.separate:
            if name == "N":
                return ast.added(self._define(name, one) for one in self.groups.names)
            example = in_group(name[:16], self.groups.names[0][:16])
            raise formula.refusal(f"uses {name[:16]}, which differs by group. Write {example}.")
        self._copy(name, name, None)
        return ast.named(name)

    def _has_own(self, name: str, group: str) -> bool:
        is_formula = name in self.plain.formulas and name not in self.varied
        return name in self.plain.columns or (
            name in self.plain.places and (is_formula or in_group(name, group) in self.mentioned)
        )

    def _define(self, name: str, group: str) -> Node:
        full, plain = in_group(name, group), self.plain
        if full in self.groups.own:
            self._copy(full, full, group)
        elif name in plain.columns or (name in plain.formulas and name not in self.varied):
            self._copy(name, full, group)
        elif full not in self.places:  # it follows the value for all, until it is changed
            self.places[full] = plain.places[name]
            origin = Formula(ast.named(name), f"{quoted(name)} in values")
            self.formulas[full] = self._local(origin, None)
        return ast.named(full)

    def _copy(self, name: str, new_name: str, group: str | None) -> None:
        if new_name in self.places or name not in self.plain.places:
            return
        self.places[new_name] = self.plain.places[name]
        if name in self.plain.numbers:
            self.numbers[new_name] = self.plain.numbers[name]
        else:
            self.formulas[new_name] = self._local(self.plain.formulas[name], group)
