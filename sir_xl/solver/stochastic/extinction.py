"""By chance a population or a group can die out, and its I/N must then be 0 and not 0/0."""

from dataclasses import replace

from sir_xl.solver.expression import ast
from sir_xl.solver.expression.ast import MIX, STATES, ZERO, Node
from sir_xl.solver.model.system import System, Transfer


class Guards:
    """Each guard costs time at every event, so none is put where it cannot be needed."""

    def __init__(self, model: System) -> None:
        self.model = model
        self._guarded: dict[Node, Node] = {}

    def flow(self, flow: Transfer) -> Transfer:
        divisors = (node for node in ast.distinct([flow.rate]) if node.kind == "over")
        if not any(ast.kinds(node) & STATES for node in divisors):
            return flow
        if flow.source is None or not ast.divided_by(flow.rate, ast.state(flow.source)):
            return replace(flow, rate=self._shares(flow.rate, None))
        rate = self._shares(flow.rate, flow.source)
        return replace(flow, rate=ast.choice(ast.state(flow.source), rate, ZERO))

    def _shares(self, node: Node, occupied: int | None) -> Node:
        """Makes a part over its whole 0 when the part is 0. `occupied` is known not to be empty."""
        result = ast.with_parts(node, [self._shares(part, occupied) for part in node.parts])
        for divisor in (part.parts[0] for part in node.parts if part.kind == "over"):
            whole = self._members(divisor)
            if occupied in whole or not self._may_empty(whole):
                continue
            for part in ast.factors(node):
                if set() < self._members(part) <= whole:
                    result = ast.choice(part, result, ZERO)
                    result = self._guarded.setdefault(result, result)
                    break
        return result

    def _members(self, node: Node) -> set[int]:
        """The compartments that the node adds up, with any weights; none if it is no such sum."""
        if node.kind in STATES:
            everyone = range(len(self.model.compartments))
            return {int(node.value)} if node.kind == "state" else set(everyone)
        if node.kind not in ("sum", "product", MIX):
            return set()
        members = [self._members(part) for part in node.parts]
        if node.kind == "product":
            members = [one for one in members if one]
            return members[0] if len(members) == 1 else set()
        return set().union(*members) if all(members) else set()

    def _may_empty(self, whole: set[int]) -> bool:
        flows, events = self.model.transfers, self.model.events
        is_left = any(flow.source in whole and flow.target not in whole for flow in flows)
        return is_left or any(e.target.kind == "state" and e.target.value in whole for e in events)
