"""Lays out a model's boxes and arrows, in pixels.

The boxes stand in a line. A flow to the next box goes straight, and any other goes over or under.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise

from sir_xl.solver import Flow

Point = tuple[float, float]

BOX_WIDTH, BOX_HEIGHT, LABEL_HEIGHT = 52, 32, 16
_CHARACTER, _LEAST_GAP, _STUB, _LANE, _LEG = 6.2, 64, 26, 22, 16
_OVER, _UNDER = -1, 1


@dataclass(frozen=True)
class RateLabel:
    text: str
    centre: Point

    @property
    def width(self) -> float:
        return _width(self.text)


@dataclass
class Diagram:
    """`boxes` has each one's centre, and an arrow the points that it passes. y = 0 is the line."""

    boxes: dict[str, Point]
    arrows: list[list[Point]] = field(default_factory=list)
    labels: list[RateLabel] = field(default_factory=list)

    @property
    def bounds(self) -> tuple[float, float, float, float]:
        """Left, top, width and height."""
        parts = [(centre, BOX_WIDTH, BOX_HEIGHT) for centre in self.boxes.values()]
        spots = [
            (x + side * width / 2, y + side * height / 2)
            for (x, y), width, height in (
                *parts,
                *((label.centre, label.width, LABEL_HEIGHT) for label in self.labels),
            )
            for side in (-1, 1)
        ]
        xs, ys = zip(*spots, *(spot for arrow in self.arrows for spot in arrow), strict=True)
        return min(xs), min(ys), max(xs) - min(xs), max(ys) - min(ys)


def diagram(flows: Sequence[Flow]) -> Diagram:
    rates: dict[tuple[str, str], str] = {}
    for flow in (flow for flow in flows if flow.source or flow.target):
        ends = flow.source, flow.target
        rates[ends] = f"{rates[ends]} + {flow.rate}" if ends in rates else str(flow.rate)
    order = _order(list(rates))
    drawn, x, half = Diagram({order[0]: (0, 0)}), 0.0, BOX_WIDTH / 2
    for ends in pairwise(order):
        start, x = x, x + BOX_WIDTH + max(_LEAST_GAP, _width(rates.get(ends, "")) + 10)
        drawn.boxes[ends[1]] = x, 0
        if ends in rates:
            drawn.arrows.append([(start + half, 0), (x - half, 0)])
            drawn.labels.append(RateLabel(rates.pop(ends), ((start + x) / 2, -10)))
    clearance = {_OVER: BOX_HEIGHT / 2, _UNDER: BOX_HEIGHT / 2}
    for source, target in [ends for ends in rates if not all(ends)]:
        x, side = drawn.boxes[source or target][0], _UNDER if source else _OVER
        near, far = side * BOX_HEIGHT / 2, side * (BOX_HEIGHT / 2 + _STUB)
        drawn.arrows.append([(x, near), (x, far)] if source else [(x, far), (x, near)])
        drawn.labels.append(RateLabel(rates.pop((source, target)), (x, far + side * 9)))
        clearance[side] = abs(far) + LABEL_HEIGHT
    _detours(drawn, rates, clearance)
    return drawn


def _detours(
    drawn: Diagram, rates: dict[tuple[str, str], str], clearance: dict[int, float]
) -> None:
    """Short ones first, each on the side where it crosses fewest and is nearest the line."""
    spans = {ends: (drawn.boxes[ends[0]][0], drawn.boxes[ends[1]][0]) for ends in rates}
    taken: dict[int, list[tuple[float, float]]] = {_OVER: [], _UNDER: []}
    for ends, (start, end) in sorted(spans.items(), key=lambda item: abs(item[1][0] - item[1][1])):
        low, high = sorted((start, end))
        side = min(
            taken,
            key=lambda side: (
                sum(a < low < b < high or low < a < high < b for a, b in taken[side]),
                clearance[side],
            ),
        )
        inside = sum(low <= a and b <= high for a, b in taken[side])
        taken[side].append((low, high))
        lane, edge = side * (clearance[side] + _LANE * (inside + 1) - 6), side * BOX_HEIGHT / 2
        inward = (_LEG - 12 * inside) * (1 if start < end else -1)
        start, end = start + inward, end - inward
        drawn.arrows.append([(start, edge), (start, lane), (end, lane), (end, edge)])
        drawn.labels.append(RateLabel(rates[ends], ((start + end) / 2, lane + side * 9)))


def _order(links: Sequence[tuple[str, str]]) -> list[str]:
    """Each compartment comes before those that it flows to, unless they lead back to it."""
    seen: set[str] = set()

    def onward(name: str) -> list[str]:
        if not name or name in seen:
            return []
        seen.add(name)
        branches = [onward(target) for source, target in links if source == name]
        return [name, *(later for branch in reversed(branches) for later in branch)]

    return [name for ends in links for end in ends for name in onward(end)]


def _width(text: str) -> float:
    return len(text) * _CHARACTER + 8
