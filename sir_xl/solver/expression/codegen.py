"""Writes formulas as Python source, for numbers or for arrays, and turns source into functions.

Straight-line arithmetic on local names runs several times faster in CPython than loops over
lists or small arrays, so the solvers' inner loops are written out for each model. All such code
is made in one way: write its body as a list of lines, and give that to `build_function`. Lines
are never edited once they are written. To see them, print `body` there.

No text from a user comes here. The source holds numbers that have been through float(), and
names of its own: t for time, y0, y1... for the columns, p0, p1... for the parameters, and total
for the population N. In array code the columns are y[0], y[1]... and the parameters p[0], p[1]...
"""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from sir_xl.solver.expression.ast import MIX, TIMES, Node, kinds, memoized, state
from sir_xl.solver.expression.operators import COMPARISONS, MANY, OPERATORS, having

# The functions that generated code may call, by the names under which it calls them.
_CALLED = {operator.python or kind: operator for kind, operator in OPERATORS.items()}
SCALAR_SCOPE: dict[str, Any] = {name: operator.scalar for name, operator in _CALLED.items()}
ARRAY_SCOPE: dict[str, Any] = {name: operator.array for name, operator in _CALLED.items()}

_VARIABLE_PREFIXES = {"state": "y", "parameter": "p"}
# Python's compiler recurses once for each term of a sum, so a longer one is split in two.
_LONGEST_SUM = 500


def build_function(
    signature: str, body: Iterable[str], scope: Mapping[str, Any]
) -> Callable[..., Any]:
    """Compiles a function from its signature and the lines of its body.

    The function sees the names in `scope` and nothing else, not even Python's built-ins.

    >>> build_function("double(x)", ["y = 2 * x", "return y"], {})(21)
    42
    """
    source = "\n".join([f"def {signature}:", *indented(body)])
    defined: dict[str, Callable[..., Any]] = {}
    exec(compile(source, "<sir-xl generated>", "exec"), {"__builtins__": {}, **scope}, defined)
    (function,) = defined.values()
    return function


def indented(lines: Iterable[str]) -> list[str]:
    """Moves lines in by one level, to be the block of an `if`, a `for` or a `def`."""
    return [f"    {line}" for line in lines]


def listed(sources: Iterable[str]) -> str:
    """Writes "a, b, ". The last comma makes a tuple of it, even with only one item."""
    return "".join(f"{source}, " for source in sources)


def variables(prefix: str, count: int) -> str:
    """Writes numbered variables, such as "y0, y1, y2, ", to be unpacked or passed on."""
    return listed(f"{prefix}{k}" for k in range(count))


def summed(terms: Sequence[str]) -> str:
    """Writes the sum of terms, each of which may begin with a minus."""
    if not terms:
        return "0.0"
    if len(terms) > _LONGEST_SUM:
        half = len(terms) // 2
        return f"({summed(terms[:half])}) + ({summed(terms[half:])})"
    source = terms[0]
    for term in terms[1:]:
        if term.startswith("-"):
            source += f" - {term[1:]}"
        else:
            source += f" + {term}"
    return source


def formula_lines(formulas: Mapping[str, Node]) -> list[str]:
    """Writes scalar code that sets each named variable to the value of its formula."""
    lines, names = common_subexpressions(list(formulas.values()))
    for variable, node in formulas.items():
        lines.append(f"{variable} = {scalar_source(node, names)}")
    return lines


def common_subexpressions(formulas: Sequence[Node]) -> tuple[list[str], dict[int, str]]:
    """Writes lines that work out, once each, the parts that several formulas share.

    It also returns the variable (m0, m1...) that holds each such part, by the id of its node,
    for `scalar_source`. What lies in a branch of an IF is not worked out beforehand, since the
    condition may be there to keep it from failing.
    """
    uses: Counter[int] = Counter()
    inner_first: list[Node] = []

    def visit(node: Node) -> None:
        uses[id(node)] += 1
        if node.parts and uses[id(node)] == 1:
            always_needed = node.parts[:1] if node.kind in having("lazy") else node.parts
            for part in always_needed:
                visit(part)
            inner_first.append(node)

    for formula in formulas:
        visit(formula)
    lines: list[str] = []
    names: dict[int, str] = {}
    for node in inner_first:
        # An "over" marks a divisor within a product, and has no value of its own.
        if uses[id(node)] > 1 and node.kind != "over":
            variable = f"m{len(names)}"
            lines.append(f"{variable} = {scalar_source(node, names)}")
            names[id(node)] = variable
    return lines, names


def scalar_source(node: Node, names: Mapping[int, str]) -> str:
    """Writes a formula as one Python expression in plain numbers.

    `names` has the variables that already hold some of its parts, by the ids of their nodes.
    Brackets go only where they are needed, since Python limits how deeply they nest.
    """
    kind = node.kind
    if id(node) in names:
        return names[id(node)]
    if kind == "number":
        return repr(float(node.value))
    if kind in _VARIABLE_PREFIXES:
        return f"{_VARIABLE_PREFIXES[kind]}{int(node.value)}"
    if kind == "time":
        return "t"
    if kind in ("total", "clock"):
        return kind
    if kind == "sum":
        return summed([_bracketed(part, names, "sum") for part in node.parts])
    if kind == "minus":
        return "-" + _bracketed(node.parts[0], names, "sum")
    if kind == "product":
        return _product_source(node, names)
    return _operator_source(node, [scalar_source(part, names) for part in node.parts])


def _product_source(product: Node, names: Mapping[int, str]) -> str:
    source = ""
    for part in product.parts:
        if part.kind == "over":
            source += " / " + _bracketed(part.parts[0], names, "sum", "product", "minus")
        else:
            source += " * " + _bracketed(part, names, "sum", "product")
    return source.removeprefix(" * ")


def _operator_source(node: Node, arguments: Sequence[str]) -> str:
    """Writes a comparison or a function of arguments that are already written."""
    kind, operator = node.kind, OPERATORS[node.kind]
    if kind == "IF":
        test, if_true, if_false = arguments
        return f"({if_true} if {test} else {if_false})"
    if operator.shape == "equality" and "clock" in kinds(node):
        # A test for one instant allows for round-off. The caller sets `clock` and `tick`.
        sign = "<=" if kind == "=" else ">"
        return f"(1.0 if ABS(({arguments[0]}) - ({arguments[1]})) {sign} tick else 0.0)"
    if kind in COMPARISONS or operator.shape == "logic":
        test = f" {operator.python} ".join(arguments)
        return f"(1.0 if {test} else 0.0)"
    if kind == MIX or (operator.arity[1] == MANY and len(arguments) == 1):
        return f"({arguments[0]})"
    return f"{operator.python or kind}({', '.join(arguments)})"


def _bracketed(node: Node, names: Mapping[int, str], *looser_kinds: str) -> str:
    """Writes a node, in brackets if it is of a kind that binds more loosely than its place."""
    source = scalar_source(node, names)
    return f"({source})" if node.kind in looser_kinds else source


class ArrayWriter:
    """Writes formulas as NumPy code, with one line for each operation and none twice.

    name(node) adds to `lines` whatever the node needs, and returns the variable (v0, v1...) or
    the number that then holds its value. The first `in_total` columns add up to N.

    >>> writer = ArrayWriter(2)
    >>> writer.name(Node("total")), writer.lines
    ('v2', ['v0 = y[0]', 'v1 = y[1]', 'v2 = v0 + v1'])
    """

    def __init__(self, in_total: int) -> None:
        self.in_total = in_total
        self.lines: list[str] = []
        self._variables: dict[str, str] = {}
        self.name = memoized(self._write)

    def line(self, expression: str) -> str:
        """Returns the variable that holds an expression, and writes its line if that is new."""
        if expression not in self._variables:
            variable = f"v{len(self._variables)}"
            self._variables[expression] = variable
            self.lines.append(f"{variable} = {expression}")
        return self._variables[expression]

    def applied(self, kind: str, *arguments: str) -> str:
        """Returns a variable that holds an operator's value, given those of its arguments."""
        operator = OPERATORS[kind]
        if kind in COMPARISONS:
            left, right = arguments
            return self.line(f"({left} {operator.python} {right}) * 1.0")
        if operator.shape == "logic":
            sign = " & " if kind == "AND" else " | "
            tests = sign.join(f"({argument} != 0)" for argument in arguments)
            return self.line(f"({tests}) * 1.0")
        if kind == MIX or operator.arity[1] == MANY:
            # NumPy's versions take two arguments at a time.
            result = arguments[0]
            for argument in arguments[1:]:
                result = self.line(f"{kind}({result}, {argument})")
            return result
        return self.line(f"{operator.python or kind}({', '.join(arguments)})")

    def _write(self, node: Node) -> str:
        kind = node.kind
        if kind == "number":
            return f"({float(node.value)!r})"
        if kind in TIMES:
            return "t"
        if kind in _VARIABLE_PREFIXES:
            return self.line(f"{_VARIABLE_PREFIXES[kind]}[{int(node.value)}]")
        if kind == "total":
            return self._sum([state(k) for k in range(self.in_total)])
        if kind == "sum":
            return self._sum(node.parts)
        if kind == "product":
            return self._product(node.parts)
        return self.applied(kind, *map(self.name, node.parts))

    def _sum(self, terms: Sequence[Node]) -> str:
        if not terms:
            return "0.0"
        result = self.name(terms[0])
        for term in terms[1:]:
            if term.kind == "minus":
                result = self.line(f"{result} - {self.name(term.parts[0])}")
            else:
                result = self.line(f"{result} + {self.name(term)}")
        return result

    def _product(self, factors: Sequence[Node]) -> str:
        result = self.name(factors[0])
        for factor in factors[1:]:
            if factor.kind == "over":
                # Unlike /, NumPy's division does not raise when both sides are plain numbers.
                result = self.line(f"over({result}, {self.name(factor.parts[0])})")
            else:
                result = self.line(f"{result} * {self.name(factor)}")
        return result
