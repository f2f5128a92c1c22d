"""Guards the rates against 0/0. By chance a population or a group can die out, and its I/N is 0."""

from dataclasses import replace

from sir_xl.solver.expression import ast
from sir_xl.solver.expression.ast import MIX, STATES, ZERO, Node
from sir_xl.solver.model.system import System, Transfer


class ExtinctionGuards:
    """Puts an IF around each share, such as I/N, whose whole could become empty.

    Each guard costs time at every event, so none is put where it cannot be needed.
    """

    def __init__(self, model: System) -> None:
        self._model = model
        # Equal guards are made one object, so that the generated code works each out once.
        self._guards: dict[Node, Node] = {}

    def guarded(self, flow: Transfer) -> Transfer:
        """Returns the flow with a rate that is 0 where it would have been 0/0."""
        divisors = [node for node in ast.distinct([flow.rate]) if node.kind == "over"]
        if not any(ast.kinds(divisor) & STATES for divisor in divisors):
            return flow
        if flow.source is None or not ast.divided_by(flow.rate, ast.state(flow.source)):
            return replace(flow, rate=self._guard_shares(flow.rate, None))
        # The rate is 0 if its source is empty. That one guard serves every whole with the source.
        rate = self._guard_shares(flow.rate, flow.source)
        return replace(flow, rate=ast.choice(ast.state(flow.source), rate, ZERO))

    def _guard_shares(self, node: Node, occupied: int | None) -> Node:
        """Makes a part over its whole 0 when the part is 0. `occupied` is known not to be empty."""
        result = ast.with_parts(node, [self._guard_shares(part, occupied) for part in node.parts])
        divisors = [part.parts[0] for part in node.parts if part.kind == "over"]
        for divisor in divisors:
            whole = self._members(divisor)
            if occupied in whole or not self._may_empty(whole):
                continue
            for factor in ast.factors(node):
                members = self._members(factor)
                if members and members <= whole:
                    guard = ast.choice(factor, result, ZERO)
                    result = self._guards.setdefault(guard, guard)
                    break
        return result

    def _members(self, node: Node) -> set[int]:
        """Returns the compartments in a weighted sum of them, or none for any other node."""
        if node.kind == "state":
            return {int(node.value)}
        if node.kind == "total":
            return set(range(len(self._model.compartments)))
        if node.kind not in ("sum", "product", MIX):
            return set()
        by_part = [self._members(part) for part in node.parts]
        if node.kind == "product":
            # Weights may multiply one sum of people, but not two.
            sums = [members for members in by_part if members]
            return sums[0] if len(sums) == 1 else set()
        return set().union(*by_part) if all(by_part) else set()

    def _may_empty(self, whole: set[int]) -> bool:
        """Says whether a flow or a change can take people out of these compartments."""
        flows, events = self._model.transfers, self._model.events
        if any(flow.source in whole and flow.target not in whole for flow in flows):
            return True
        return any(event.target.kind == "state" and event.target.value in whole for event in events)
