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
from sir_xl.solver.model.system import Event, System, Transfer


def check_times(system: System, t_start: float, t_end: float) -> None:
    """Refuse a change or a rate whose times are not on the same calendar as the run."""
    if not (system.events or system.uses & TIMES):
        return
    start = system.start(t_start)
    for event in system.events:
        _check_event(event, system, start, t_start, t_end)
    if system.uses & TIMES:
        for flow in system.transfers:
            _RateCheck(flow, system, start, t_start, t_end).run()


def refuse_dates_as_numbers(system: System, places: dict[str, str]) -> None:
    """Refuse a date that is used as a rate or a number of people: a sheet made it of a 1/7."""
    if not any(isinstance(value, Date) for value in system.parameter_values):
        return
    for formula in (*system.initial, *(flow.rate for flow in system.transfers)):
        parameter = _stray_date(formula, system)
        if parameter is not None:
            name = system.parameters[parameter]
            subject = f"{name[:24]} in {places[name]}"
            raise dates.typed_fraction(subject, system.parameter_values[parameter])


def _stray_date(node: Node, system: System) -> int | None:
    """Return a parameter that is a date, and is not compared with or taken from t or a date."""
    if node.kind == "parameter" and _is_date(node, system):
        return int(node.value)
    if node.kind == "sum" or node.kind in having("compares"):
        moments = [part for part in ast.walk(node) if _is_date(part, system) or part.kind in TIMES]
        if len(moments) > 1:
            return None
    for part in node.parts:
        parameter = _stray_date(part, system)
        if parameter is not None:
            return parameter
    return None


def _is_date(node: Node, system: System) -> bool:
    value = system.parameter_values[int(node.value)] if node.kind == "parameter" else node.value
    return isinstance(value, Date)


def _check_event(event: Event, system: System, start: Point, t_start: float, t_end: float) -> None:
    time = start.value_or_nan(event.time)
    if _is_date(event.time, system):
        time = Date(time)
    # A parameter that is set at time 0 is set from the start, on either calendar.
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


class _Linear(NamedTuple):
    """slope * (t - zero): a use of t that has not yet met a date."""

    slope: float
    zero: float


class _RateCheck:
    """Follows t outward through one flow's rate, for as long as the formula is linear in it.

    If t meets a date on the way, it has become a number of days and all is well. If it meets a day
    number, or is used as it stands, in a run that has dates, then the rate is refused.
    """

    def __init__(
        self, flow: Transfer, system: System, start: Point, t_start: float, t_end: float
    ) -> None:
        self.flow = flow
        self.system = system
        self.value = start.value_or_nan
        self.t_start = t_start
        self.t_end = t_end

    def run(self) -> None:
        if self.flow.rate.kind != "time":  # a rate that is t itself can mean nothing else
            self._check_use(self._linear_form(self.flow.rate))

    def _linear_form(self, node: Node) -> _Linear | None:
        """Check the node, and return its form if it still carries t as a time."""
        kind, parts = node.kind, node.parts
        if kind in TIMES:
            return _Linear(1.0, 0.0)
        if not ast.kinds(node) & TIMES:
            return None
        if kind in having("periodic"):
            if kind == "MOD":
                self._linear_form(parts[0])
            return None
        if kind in COMPARISONS:
            self._check_comparison(*parts)
            return None
        if kind in ("MIN", "MAX") and len(parts) == 2:
            self._check_comparison(*parts)
        forms, others = [], []
        for part in parts:
            form = self._linear_form(part)
            if form is None:
                others.append(part)
            else:
                forms.append(form)
        return self._combined(kind, forms, others) if forms else None

    def _combined(self, kind: str, forms: list[_Linear], others: list[Node]) -> _Linear | None:
        """Return the form of a node from those of its parts. The `others` have none."""
        first = forms[0]
        if kind in ("MIN", "MAX", "IF"):
            return first
        if kind == "minus":
            return _Linear(-first.slope, first.zero)
        are_constants = all(map(ast.is_constant, others))
        if kind == "sum" and are_constants:
            return self._shifted(forms, others)
        if kind == "sum" and any(not ast.kinds(part) & STATES for part in others):
            return None  # t - MOD(t,7) and t - IF(t<a,b,c) cannot be judged
        if kind == "product" and len(forms) == 1 and are_constants:
            return _Linear(first.slope * self.value(ast.times(*others)), first.zero)
        self._check_use(first)
        return None

    def _shifted(self, forms: list[_Linear], constants: list[Node]) -> _Linear | None:
        slope = sum(form.slope for form in forms)
        offset = sum(map(self.value, constants))
        if not slope or not math.isfinite(slope + offset):
            return None
        zero = (sum(form.slope * form.zero for form in forms) - offset) / slope
        nodes = [node for constant in constants for node in ast.walk(constant)]
        if zero > 0 and sum(_is_date(node, self.system) for node in nodes) == 1:
            zero = Date(zero)
        if abs(slope) == 1 and dates.is_date_beside(zero, self.t_end):
            raise self._mixed_calendars(zero)
        return _Linear(slope, zero) if dates.is_day_number_beside(zero, self.t_start) else None

    def _check_comparison(self, left: Node, right: Node) -> None:
        for side, other in ((left, right), (right, left)):
            is_elapsed = START in ast.walk(side)
            level = self.value(other) if is_elapsed and ast.is_constant(other) else 0.0
            if dates.is_date_beside(level, self.t_end - self.t_start):
                raise self._refusal(
                    f"sets elapsed against {dates.shown_time(level)}. Compare t with a "
                    "date, and elapsed with a number of days."
                )
        form = self._linear_form(ast.difference(left, right))
        if form is not None and form.zero > 0:  # t>0 is true throughout on either reading
            self._check_use(form)

    def _check_use(self, form: _Linear | None) -> None:
        """Refuse a t that is used as a number, where it is a date."""
        if form is not None and form.slope and dates.is_date(self.t_start):
            raise self._mixed_calendars(form.zero)

    def _mixed_calendars(self, time: float) -> InvalidInput:
        if dates.is_date(self.t_start):
            return self._refusal(
                f"takes t for a day number, but t_start is {dates.shown_time(self.t_start)}. "
                "Write elapsed for the days since t_start, or compare t with a date, as in "
                "t<DATE(2020,3,16)."
            )
        return self._refusal(
            f"sets t against {dates.shown_time(time)}, but t_start is "
            f"{dates.shown_time(self.t_start)}. Use dates in both, or day numbers in both."
        )

    def _refusal(self, complaint: str) -> InvalidInput:
        return InvalidInput(f"the rate of {self.system.describe(self.flow)} {complaint}")
