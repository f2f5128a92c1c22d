"""Writes a program's compartments out as plain equations, with each definition that they need."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from sir_xl.solver.core.errors import quoted
from sir_xl.solver.core.limits import MAX_EQUATION_LENGTH
from sir_xl.solver.expression.lexer import NAME
from sir_xl.solver.model import names
from sir_xl.solver.model.parse.programs.library import TOTAL
from sir_xl.solver.model.parse.programs.memory import CANNOT_FOLLOW
from sir_xl.solver.model.parse.programs.shape import State
from sir_xl.solver.model.parse.programs.symbols import (
    TIME,
    Symbol,
    Term,
    Unread,
    Value,
    ingredients,
)
from sir_xl.solver.model.parse.programs.tree import Refusal
from sir_xl.solver.model.parse.statement import derivative_of
from sir_xl.solver.model.parse.values import Values

# How tightly each operator binds. Anything else is written as a function.
_BINDING = dict.fromkeys(["<", "<=", ">", ">=", "=", "<>"], 0)
_BINDING |= {"+": 1, "-": 1, "*": 2, "/": 2, "^": 3}
_ATOM = 4


class Equation(NamedTuple):
    """The two sides of an equation or a definition, and the row that it comes from.

    One that `varies` depends on the time or the states, so no row of values can stand for it.
    """

    left: str
    right: str
    row: int
    varies: bool = True


class Writer:
    """Names the symbols that the states depend on, and writes out their formulas.

    A symbol keeps the program's name, unless another has it: beta = beta/N becomes beta_2 = beta/N.
    `elsewhere` has what the program says of a name outside the function that needs it, or None
    if a solver's call has settled that. Afterwards, `left_to_values` has each symbol that could not
    be worked out, and that values have.
    """

    def __init__(
        self, states: Sequence[State], elsewhere: Mapping[str, Value] | None, values: Values
    ) -> None:
        self._states = states
        self._elsewhere = elsewhere or {}
        self._values = values
        self._has_solver = elsewhere is None
        self._state_names = {state.name: word_for(state.name) for state in states}
        self._names = {state.entry: word_for(state.name) for state in states if state.entry}
        self._vector = next((entry.owner for entry in self._names), None)
        self._formulas: dict[Symbol, Value | None] = {}
        self._texts: dict[Symbol, tuple[str, int]] = {}
        self.left_to_values: list[Symbol] = []

    def equations(self, spare: Sequence[Symbol] = ()) -> list[Equation]:
        """Return the equations, the initial values, and the definitions, with `spare` ones too."""
        started = [state for state in self._states if self._has_start(state)]
        for state in self._states:
            self._collect(state.rate, state.row)
        for state in started:
            self._collect(state.start, state.row)
        for symbol in spare:
            if self._is_known(symbol):
                self._collect(symbol, symbol.row)
        defined = self._name_symbols()
        equations = []
        for state in self._states:
            left = f"d{word_for(state.name)}/dt"
            equations.append(Equation(left, self._text(state.rate, False)[0], state.row))
        for state in started:
            row = state.start.row if isinstance(state.start, Symbol) else state.row
            left = f"{word_for(state.name)}(0)"
            equations.append(Equation(left, self._text(state.start, True)[0], row, False))
        for symbol in defined:
            right, _ = self._text(self._formulas[symbol], symbol.is_constant)
            varies = not symbol.is_constant and any(map(self._varies, ingredients(symbol)))
            equations.append(Equation(self._names[symbol], right, symbol.row, varies))
        return equations

    @property
    def uses_constants(self) -> bool:
        """Whether the equations need any number that is set outside the function of rates."""
        return any(symbol.is_constant for symbol in self._formulas)

    # Which symbols are needed

    def _has_start(self, state: State) -> bool:
        """Return whether the program gives an initial value, and does not just pass one on."""
        if state.start is None or not self._is_known(state.start):
            return False
        given = [part for part in ingredients(state.start) if isinstance(part, Symbol)]
        return not any(part.formula is None and part.name == state.name for part in given)

    def _varies(self, part: Value) -> bool:
        if isinstance(part, Symbol):
            return self._is_state(part) or part is self._vector
        return part is TIME

    def _is_state(self, symbol: Symbol) -> bool:
        if any(symbol is state.entry for state in self._states):
            return True
        is_free = symbol.formula is None and not symbol.is_unread
        is_ours = symbol.owner is None or symbol.owner is self._vector or not self._vector
        is_field = symbol.owner is not None and not self._is_only_holder(symbol.owner)
        return is_free and is_ours and not is_field and symbol.name in self._state_names

    def _is_only_holder(self, owner: Symbol) -> bool:
        """Return whether all its fields are states, as those of y are in y["S"]*y["I"]."""
        return len(owner.members) > 1 and all(
            member.name in self._state_names for member in owner.members.values()
        )

    def _in_values(self, symbol: Symbol) -> bool:
        label = self._values.find_label(word_for(symbol.name)) if symbol.name else None
        # The row r says nothing of R.
        if label and not names.is_word(symbol.name) and " " not in label:
            return names.symbol(label) == names.symbol(word_for(symbol.name))
        return label is not None

    def _formula_of(self, symbol: Symbol) -> Value | None:
        """Return what the symbol is worked out from, or None for a state or a row of values."""
        formula = symbol.formula
        if formula is None:
            other = self._elsewhere.get(symbol.name)
            if other is None or symbol.owner or symbol.is_unread or self._is_state(symbol):
                return None
            return None if any(part is symbol for part in ingredients(other)) else other
        if not self._in_values(symbol):
            return formula
        if symbol.is_default:
            return None
        if symbol.is_constant or isinstance(formula, Symbol):
            parts = [part for part in ingredients(formula) if isinstance(part, Symbol)]
            is_reused = any(part.name == symbol.name or self._is_state(part) for part in parts)
            if not is_reused and not self._is_known(formula):
                return None
        return formula

    def _is_known(self, value: Value) -> bool:
        """Return whether the program and the values give all that the value depends on."""
        seen: set[Symbol] = set()
        for part in ingredients(value):
            if not isinstance(part, Term | Symbol):
                return False
            if isinstance(part, Symbol) and part.formula is None and part not in seen:
                seen.add(part)
                is_free = not (part.is_unread or part.owner)
                is_found = is_free and (part.name == "N" or part.name in self._elsewhere)
                is_entry = any(part is state.entry for state in self._states)
                if not (is_found or is_entry or self._in_values(part)):
                    return False
        return True

    def _collect(self, value: Value | None, row: int) -> None:
        """Add to `_formulas` each symbol that the value needs, after those that it needs."""
        if isinstance(value, Unread):
            raise Refusal(value.row, value.complaint)
        if isinstance(value, Term):
            is_total = value.text == TOTAL and self._is_vector_of_states(value.parts[0])
            if value.text == TOTAL and not is_total:
                raise Refusal(value.row, "has the sum of a vector. Write it out, like S + I + R.")
            for part in () if is_total else value.parts:
                self._collect(part, value.row if value.row >= 0 else row)
        elif not isinstance(value, Symbol):
            raise Refusal(row, CANNOT_FOLLOW)
        elif value not in self._formulas and not self._is_state(value):
            formula = self._formula_of(value)
            if formula is None:
                self._check_given(value, row)
            else:
                self._collect(formula, value.row)
            self._formulas[value] = formula

    def _is_vector_of_states(self, value: Value) -> bool:
        if self._vector:
            return value is self._vector
        return isinstance(value, Symbol) and self._is_only_holder(value)

    def _check_given(self, symbol: Symbol, row: int) -> None:
        if symbol is self._vector and len(self._states) == 1:
            self._names[symbol] = word_for(self._states[0].name)
        elif symbol.members or symbol is self._vector:
            raise Refusal(
                row,
                f"uses all of {quoted(symbol.name, 20)} at once. Write out each equation on a row "
                "of its own, or use groups.",
            )
        elif self._must_be_in_values(symbol) and not self._in_values(symbol):
            if not symbol.name:
                raise Refusal(symbol.row, CANNOT_FOLLOW)
            name = quoted(symbol.name, 20)
            raise Refusal(
                symbol.row,
                f"leaves {name} without a number that can be read. Add {name} to values.",
            )
        elif symbol.is_unread or (symbol.formula is not None and not symbol.is_default):
            self.left_to_values.append(symbol)

    def _must_be_in_values(self, symbol: Symbol) -> bool:
        """A formula's N is the sum of the compartments, but a program's p.N may be any number."""
        is_own_n = symbol.name == "N" and (symbol.owner is not None or self._has_solver)
        return symbol.is_unread or is_own_n

    # Their names

    def _name_symbols(self) -> list[Symbol]:
        """Give each symbol a name of its own, and return those that need a definition."""
        given = [one for one, formula in self._formulas.items() if formula is None]
        given = [symbol for symbol in given if symbol not in self._names]
        defined = [one for one in self._formulas if one not in given and one not in self._names]
        defined = [symbol for symbol in defined if not self._is_written_out(symbol)]
        taken = {"t", "elapsed", *self._state_names.values()}
        owners = Counter(name for name, _ in {(symbol.name, symbol.owner) for symbol in given})
        fields: dict[tuple[str, Symbol | None], str] = {}
        for symbol in [*given, *defined]:
            name = word_for(symbol.name)
            if symbol.owner and isinstance(symbol.key, int) and not name:
                name = f"{word_for(symbol.owner.name)}{symbol.key + 1}"
            elif symbol.owner:  # host.mu and vector.mu are two things
                in_full = word_for(f"{symbol.owner.name}.{symbol.name}")
                if owners[symbol.name] > 1 or name in taken or in_full in self._values:
                    name = in_full
            key = name, symbol.owner
            if symbol in given and key in fields:
                self._names[symbol] = fields[key]
                continue
            unique, count = name, 1
            while unique in taken or (count > 1 and symbol in defined and unique in self._values):
                count += 1
                unique = f"{name}_{count}"
            taken.add(unique)
            self._names[symbol] = fields[key] = unique
        self._refuse_other_case(given, defined)
        return defined

    def _refuse_other_case(self, given: list[Symbol], defined: list[Symbol]) -> None:
        """A formula forgives letter case, but in a program a missing phi is not its Phi."""
        folded = {names.folded(self._names[symbol]) for symbol in defined}
        for symbol in given:
            name = self._names[symbol]
            if names.folded(name) in folded and name != "N" and not self._in_values(symbol):
                shown = quoted(name, 20)
                raise Refusal(
                    symbol.row, f"uses {shown}, which has no number. Add {shown} to values."
                )

    def _is_written_out(self, symbol: Symbol) -> bool:
        """Return whether the symbol's formula stands in its place, with no definition."""
        is_start = symbol.is_constant and symbol.name in self._state_names
        is_rate = any(symbol is state.rate for state in self._states)
        is_link = symbol.formula is None
        return is_start or is_rate or is_link or bool(derivative_of(word_for(symbol.name)))

    # Their formulas

    def _text(self, value: Value | None, is_constant: bool) -> tuple[str, int]:
        """Return a formula and how tightly it binds. In a constant, S is the initial S."""
        if isinstance(value, Symbol):
            if value in self._names:
                return self._names[value], _ATOM
            if self._is_state(value):
                return self._state_names[value.name] + ("(0)" if is_constant else ""), _ATOM
            if value not in self._texts:
                self._texts[value] = self._text(self._formulas[value], value.is_constant)
            return self._texts[value]
        if not isinstance(value, Term):
            raise Refusal(self._states[0].row, CANNOT_FOLLOW)
        if value.text == TOTAL:
            return " + ".join(self._state_names.values()), _BINDING["+"]
        if not value.parts:
            is_own_pi = value.text == "pi" and self._values.find("pi")
            return ("PI()" if value.text == "pi" and not is_own_pi else value.text), _ATOM
        operands = [self._text(part, is_constant) for part in value.parts]
        if sum(len(text) for text, _ in operands) > MAX_EQUATION_LENGTH:
            raise Refusal(max(value.row, 0), "makes too long a formula. Give parts of it names.")
        return _joined(value.text, operands)


def _joined(operator: str, operands: list[tuple[str, int]]) -> tuple[str, int]:
    """Write an operation with the brackets that it needs."""

    def operand(position: int, least: int) -> str:
        text, binding = operands[position]
        has_sign = text.startswith("-") and (position > 0 or operator == "^" or len(operands) == 1)
        return f"({text})" if binding < least or has_sign else text

    if operator not in _BINDING:
        return f"{operator}({', '.join(text for text, _ in operands)})", _ATOM
    binding = _BINDING[operator]
    if len(operands) == 1:
        return f"-{operand(0, _BINDING['*'])}", _BINDING["*"]
    if binding == 0:
        return f"({operand(0, 1)} {operator} {operand(1, 1)})", _ATOM
    gap = " " if operator in "+-" else ""
    left = operand(0, _ATOM if operator == "^" else binding)
    return f"{left}{gap}{operator}{gap}{operand(1, binding + 1)}", binding


def word_for(name: str) -> str:
    """Return a program's name as a formula may have it: R's beta.h is beta_h."""
    word = name.replace(".", "_").replace("′", "_prime")
    return word if re.fullmatch(NAME, word) else re.sub(r"\W", "_", names.symbol(word))
