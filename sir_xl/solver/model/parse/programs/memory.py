"""Holds a program's variables while it is followed."""

from dataclasses import replace

from sir_xl.solver.model.parse.programs import vectors
from sir_xl.solver.model.parse.programs.symbols import (
    TIME,
    Function,
    Scope,
    Symbol,
    Term,
    Unread,
    Value,
    Vector,
)

# The variables of each scope at one moment.
Snapshot = dict[Scope, dict[str, Value]]
CANNOT_FOLLOW = (
    "cannot be read, and the rates depend on it. Write it as a name, an = and a formula such as "
    "beta*S*I/N."
)


class Memory:
    """Has every scope, and the symbols for the names that the program uses but never sets.

    `in_rates` is true while the function of rates is followed, when anything may vary with time.
    """

    def __init__(self) -> None:
        self.root = Scope()
        self.scopes = [self.root]
        self.given: dict[str, Symbol] = {}
        self.in_rates = False

    def new_scope(self, parent: Scope | None) -> Scope:
        """Return an empty scope."""
        self.scopes.append(Scope(parent))
        return self.scopes[-1]

    def unread(self, row: int, complaint: str = CANNOT_FOLLOW) -> Unread:
        """Return the stand-in for something that cannot be followed."""
        return Unread(row, complaint, is_constant=not self.in_rates)

    def worked_out(self, result: Value | None, row: int, complaint: str = CANNOT_FOLLOW) -> Value:
        """Return the result of arithmetic or a call, which is None if it could not be followed."""
        if isinstance(result, Unread) and self.in_rates:
            return result._replace(is_constant=False)
        if isinstance(result, Term) and result.parts:
            return replace(result, row=row)
        return self.unread(row, complaint) if result is None else result

    def find(self, name: str, scope: Scope) -> Value | None:
        """Return a variable's value, if the program has set it."""
        is_hidden = False
        current: Scope | None = self.root if name in scope.shared else scope
        while current:
            value = current.variables.get(name)
            if value is not None and (not is_hidden or isinstance(value, Function)):
                return value
            # A list of unknown names may hide any variable further out.
            is_hidden = is_hidden or current.is_open
            current = current.parent
        return None

    def value_of(self, name: str, scope: Scope, row: int) -> Value:
        """Return a variable's value, or else a symbol that is given from outside."""
        value = self.find(name, scope)
        if value is not None:
            return value
        return TIME if name == "t" else self.given.setdefault(name, Symbol(name, row))

    def named(self, name: str, value: Value, row: int) -> Value:
        """Return the value as a symbol of this name, if it is a number.

        A line that only passes a value through, as beta = p.beta does, makes no new symbol.
        """
        if isinstance(value, Unread) and value.is_constant:
            return Symbol(name, value.row, is_constant=True, is_unread=True)
        if not isinstance(value, Term | Symbol) or name in ("", "_") or value is TIME:
            return value
        if isinstance(value, Symbol) and value.name in ("", name):
            value.name = name
            return value
        return Symbol(name, row, value, is_constant=not self.in_rates)

    def with_named_entries(self, value: Value, row: int) -> Value:
        """Return the value with a symbol for each named entry, as in c(beta = 0.3)."""
        if not isinstance(value, Vector) or not any(value.names):
            return value
        entries = [
            self.named(name, entry, row) if name and entry is not None else entry
            for name, entry in zip(value.names, value.entries, strict=True)
        ]
        return replace(value, entries=tuple(entries))

    def set(self, name: str, value: Value, scope: Scope, row: int) -> None:
        """Set a variable."""
        home = self.root if name in scope.shared else scope.homes.get(name, scope)
        home.variables[name] = self.named(name, value, row)

    def replace_everywhere(self, old: Value, new: Value) -> None:
        """Change a vector under all its names, as Python and Julia do."""
        for scope in self.scopes:
            for name, value in scope.variables.items():
                if value is old:
                    scope.variables[name] = self.named(name, new, 0)
                elif isinstance(value, Vector) and any(entry is old for entry in value.entries):
                    entries = tuple(new if entry is old else entry for entry in value.entries)
                    self.replace_everywhere(value, replace(value, entries=entries))

    def snapshot(self) -> Snapshot:
        """Return a copy of all the variables."""
        return {scope: dict(scope.variables) for scope in self.scopes}

    def restore(self, snapshot: Snapshot) -> None:
        """Put the variables back as they were."""
        for scope, variables in snapshot.items():
            scope.variables = dict(variables)

    def merge(self, condition: Value, before: Snapshot, chosen: Snapshot, row: int) -> None:
        """Join the two branches of an `if`. The variables are now as the `else` left them."""
        for scope, earlier in before.items():
            for name in {**chosen[scope], **scope.variables}:
                pair = chosen[scope].get(name), scope.variables.get(name)
                if pair[0] is pair[1]:
                    continue
                branches = []
                for value in pair:
                    if value is None:
                        value = self.value_of(name, scope.parent or Scope(), row)
                    elif isinstance(value, Symbol) and value is not earlier.get(name):
                        value = value.formula or value  # so that the name is that of the whole IF
                    branches.append(value)
                either = self.either(condition, branches[0], branches[1], row)
                scope.variables[name] = self.named(name, either, row)

    def either(self, condition: Value, chosen: Value, otherwise: Value, row: int) -> Value:
        """Return IF(condition, chosen, otherwise), entry by entry if they are vectors."""
        if chosen is otherwise:
            return chosen
        if not (isinstance(chosen, Vector) and isinstance(otherwise, Vector)):
            is_mixed = any(isinstance(one, Vector) for one in (condition, chosen, otherwise))
            result = None if is_mixed else vectors.applied("IF", [condition, chosen, otherwise])
            return self.worked_out(result, row)
        if chosen.names != otherwise.names or chosen.rest is not otherwise.rest:
            return self.unread(row)
        entries = [
            None if first is None or second is None else self.either(condition, first, second, row)
            for first, second in zip(chosen.entries, otherwise.entries, strict=True)
        ]
        return self.with_named_entries(replace(chosen, entries=tuple(entries)), row)
