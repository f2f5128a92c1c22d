"""Knows which variables a nested MATLAB function shares with the functions around it.

A variable is shared if both functions mention it, unless it is an argument or an output of the
inner one (MathWorks, "Nested Functions").
"""

from collections.abc import Sequence

from sir_xl.solver.core.errors import quoted
from sir_xl.solver.model.parse.programs.memory import Memory, Snapshot
from sir_xl.solver.model.parse.programs.symbols import Function, Scope, Unread
from sir_xl.solver.model.parse.programs.tree import Node, names_set_by, walk


def share_variables(function: Function, scope: Scope) -> None:
    """Give each name its home, in the scope of a new call of the function."""
    own = _arguments_and_outputs(function)
    scope.homes = dict.fromkeys(_mentioned(function.node.parts[2]), scope)
    scope.homes |= function.scope.homes
    scope.homes |= dict.fromkeys(own, scope)
    if function.scope.homes:
        scope.shared |= function.scope.shared - own


def forget_changed(before: Snapshot, row: int) -> bool:
    """Mark as unknown in `before` the shared variables that have changed since.

    Return whether there were any that had not been marked already.
    """
    has_changed = False
    for scope, variables in before.items():
        for name in scope.homes:
            earlier = variables.get(name)
            if scope.variables.get(name) is not earlier and not isinstance(earlier, Unread):
                variables[name] = _unknown(name, row)
                has_changed = True
    return has_changed


def forget_uncalled(memory: Memory, statement: Node, scope: Scope, called: Sequence[Node]) -> None:
    """Mark as unknown all that is set by the functions which a statement names but did not call.

    Whatever is handed such a function, as fminsearch is, may call it any number of times.
    """
    seen = {id(node) for node in called}
    waiting = [memory.find(name, scope) for name in _mentioned(statement)]
    while waiting:
        function = waiting.pop()
        if not isinstance(function, Function) or id(function.node) in seen:
            continue
        seen.add(id(function.node))
        shared = set(function.scope.homes) - _arguments_and_outputs(function)
        for node in walk(function.node):
            if node.kind == "name":
                waiting.append(memory.find(node.text, function.scope))
            elif node.kind in ("assign", "unread", "loop") and node.parts:
                target = node if node.kind == "unread" else node.parts[0]
                for name in shared.intersection(names_set_by(target)):
                    memory.set(name, _unknown(name, node.row), function.scope, node.row)


def _unknown(name: str, row: int) -> Unread:
    return Unread(
        row,
        f"lets a nested function change {quoted(name, 20)} in the function around it. Give the "
        "changed value a name of its own.",
    )


def _arguments_and_outputs(function: Function) -> set[str]:
    parameters, outputs, _ = function.node.parts
    return {node.text for node in parameters.parts + outputs.parts}


def _mentioned(node: Node) -> list[str]:
    """Return the names in a piece of a program, apart from those in its nested functions."""
    if node.kind == "assign" and node.text == "function":
        return []
    if node.kind == "function":  # the arguments of @(t, y) are its own
        own = [parameter.text for parameter in node.parts[0].parts]
        return [name for name in _mentioned(node.parts[2]) if name not in own]
    if node.kind == "name":
        return [node.text]
    return [name for part in node.parts for name in _mentioned(part)]
