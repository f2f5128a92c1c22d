"""Refuses a model that mixes dates with day numbers.

With dates t is about 46,000, so t<15 is never true and EXP(-0.02*t) is nothing. A rate makes sense
only if t meets another date first, as in t<lockdown or t-t0, or goes round, as in COS and MOD.
"""

import math
from typing import NamedTuple

from sir_xl.solver.core import dates
from sir_xl.solver.core.dates import Date
from sir_xl.solver.core.errors import InvalidInput
from sir_xl.solver.expression import ast
from sir_xl.solver.expression.ast import START, STATES, TIMES, Node
from sir_xl.solver.expression.evaluation import Point
from sir_xl.solver.expression.operators import COMPARISONS, having
from sir_xl.solver.model.system import System


class _Line(NamedTuple):
    """slope * (t - zero): a use of t that has not yet met a date."""

    slope: float
    zero: float


class _Mixed(Exception):
    """Its argument is the time that does not belong."""


def check_times(system: System, t_start: float, t_end: float) -> None:
    if not (system.events or system.uses & TIMES):
        return
    start = system.start(t_start)
    for event in system.events:
        time = start.value_or_nan(event.time)
        if _is_date(event.time, system):
            time = Date(time)
        if dates.is_day_number_beside(time, t_start) and (time > 0 or event.target.kind == "state"):
            raise InvalidInput(
                f"{event.place} is at {dates.shown_time(time)}, but t_start is "
                f"{dates.shown_time(t_start)}. Give the change a date, or count days in both."
            )
        if dates.is_date(t_start) and dates.packed_date(time):
            raise InvalidInput(f"{event.place} is at {time:.0f}. Write a date like 2024-01-31.")
        if dates.is_date_beside(time, t_end):
            raise InvalidInput(
                f"{event.place} is at {dates.shown_time(time)}, but t_start is "
                f"{dates.shown_time(t_start)}. Give the change a day number, or use dates in both."
            )
    if system.uses & TIMES:
        _check_rates(system, start, t_start, t_end)


def refuse_dates_as_numbers(system: System, places: dict[str, str]) -> None:
    if not any(isinstance(value, Date) for value in system.parameter_values):
        return

    def stray(node: Node) -> Node | None:
        """A date that is not compared with, or taken from, t or another date."""
        if not node.parts:
            return node if node.kind == "parameter" and _is_date(node, system) else None
        joins = node.kind in ("sum", *having("compares"))
        moments = (part for part in ast.walk(node) if _is_date(part, system) or part.kind in TIMES)
        if joins and len(list(moments)) > 1:
            return None
        return next(filter(None, map(stray, node.parts)), None)

    for node in filter(None, map(stray, [*system.initial, *(f.rate for f in system.transfers)])):
        name, value = system.parameters[int(node.value)], system.parameter_values[int(node.value)]
        raise dates.typed_fraction(f"{name[:24]} in {places[name]}", value)


def _is_date(node: Node, system: System) -> bool:
    value = system.parameter_values[int(node.value)] if node.kind == "parameter" else node.value
    return isinstance(value, Date)


def _check_rates(system: System, start: Point, t_start: float, t_end: float) -> None:
    reader = _Reader(system, start, t_start, t_end)
    for flow in system.transfers:
        try:
            if flow.rate.kind != "time":  # a rate that is t itself can mean nothing else
                reader.finish(reader.line(flow.rate))
        except _Mixed as mixed:
            subject, (time, *against_elapsed) = f"the rate of {system.describe(flow)}", mixed.args
            if against_elapsed:
                raise InvalidInput(
                    f"{subject} sets elapsed against {dates.shown_time(time)}. Compare t with a "
                    "date, and elapsed with a number of days."
                ) from None
            if dates.is_date(t_start):
                raise InvalidInput(
                    f"{subject} takes t for a day number, but t_start is "
                    f"{dates.shown_time(t_start)}. Write elapsed for the days since t_start, or "
                    "compare t with a date, as in t<DATE(2020,3,16)."
                ) from None
            raise InvalidInput(
                f"{subject} sets t against {dates.shown_time(time)}, but t_start is "
                f"{dates.shown_time(t_start)}. Use dates in both, or day numbers in both."
            ) from None


class _Reader:
    def __init__(self, system: System, start: Point, t_start: float, t_end: float) -> None:
        self.system = system
        self.value, self.t_start, self.t_end = start.value_or_nan, t_start, t_end

    def line(self, node: Node) -> _Line | None:
        kind, parts = node.kind, node.parts
        if kind in TIMES:
            return _Line(1.0, 0.0)
        if not ast.kinds(node) & TIMES:
            return None
        if kind in having("periodic"):
            if kind == "MOD":
                self.line(parts[0])
            return None
        if kind in COMPARISONS:
            self.compare(*parts)
            return None
        if kind in ("MIN", "MAX") and len(parts) == 2:
            self.compare(*parts)
        found = [self.line(part) for part in parts]
        lines = [line for line in found if line]
        rest = [part for part, line in zip(parts, found, strict=True) if not line]
        if not lines:
            return None
        if kind in ("MIN", "MAX", "IF"):
            return lines[0]
        if kind == "minus":
            return _Line(-lines[0].slope, lines[0].zero)
        if kind == "sum" and all(map(ast.is_constant, rest)):
            return self.shifted(lines, rest)
        if kind == "sum" and any(not ast.kinds(part) & STATES for part in rest):
            return None  # t - MOD(t,7) and t - IF(t<a,b,c) cannot be judged
        if kind == "product" and len(lines) == 1 and all(map(ast.is_constant, rest)):
            return _Line(lines[0].slope * self.value(Node(kind, tuple(rest))), lines[0].zero)
        self.finish(lines[0])
        return None

    def compare(self, left: Node, right: Node) -> None:
        for one, other in ((left, right), (right, left)):
            level = self.value(other) if START in ast.walk(one) and ast.is_constant(other) else 0.0
            if dates.is_date_beside(level, self.t_end - self.t_start):
                raise _Mixed(level, "elapsed")
        line = self.line(ast.difference(left, right))
        if line and line.zero > 0:  # t>0 is true throughout on either reading
            self.finish(line)

    def shifted(self, lines: list[_Line], constants: list[Node]) -> _Line | None:
        slope, offset = sum(line.slope for line in lines), sum(map(self.value, constants))
        if not slope or not math.isfinite(slope + offset):
            return None
        zero = (sum(line.slope * line.zero for line in lines) - offset) / slope
        if zero > 0 and sum(_is_date(n, self.system) for c in constants for n in ast.walk(c)) == 1:
            zero = Date(zero)
        if abs(slope) == 1 and dates.is_date_beside(zero, self.t_end):
            raise _Mixed(zero)
        return _Line(slope, zero) if dates.is_day_number_beside(zero, self.t_start) else None

    def finish(self, line: _Line | None) -> None:
        if line and line.slope and dates.is_date(self.t_start):
            raise _Mixed(line.zero)
