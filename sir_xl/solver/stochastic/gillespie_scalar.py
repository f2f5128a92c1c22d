"""Runs Gillespie's direct method for one run, as Python that is generated for the model.

Each column is a local variable (y0, y1...), as are each parameter (p0...), each flow's rate (f0...)
and their running sums (c1...). Without its checks, the loop for a model of infection and recovery
is much like this:

    for wait, pick in draws:
        f0 = p1 * y0 * y1; f1 = p2 * y1; c1 = f0 + f1
        now += wait / c1
        if now >= next_stop:
            ...record the rows that were passed, and return if the window has ended
        pick *= c1
        if pick < f0: y0 += -1.0; y1 += 1.0; continue
        if pick < c1: y1 += -1.0; y2 += 1.0; continue

With thinning, the bound takes the place of c1 as the total, and the rates are worked out after the
wait, at the time of the event. A pick that lands beyond them all changes nothing.
"""

import math
from bisect import bisect_left
from collections.abc import Callable, Iterator
from functools import cached_property, partial
from itertools import chain
from typing import Any

import numpy as np

from sir_xl.solver.core.errors import InvalidInput
from sir_xl.solver.core.table import Floats
from sir_xl.solver.dynamics import right_hand_side
from sir_xl.solver.dynamics.segments import Segment
from sir_xl.solver.expression.codegen import (
    SCALAR_SCOPE,
    build_function,
    formula_lines,
    indented,
    variables,
)
from sir_xl.solver.expression.evaluation import FAULTS
from sir_xl.solver.model.system import System
from sir_xl.solver.stochastic.cost import SimulationBudget
from sir_xl.solver.stochastic.draws import Draws
from sir_xl.solver.stochastic.propensities import (
    INFINITE_RATE,
    Propensities,
    may_be_negative,
    may_overdraw,
)
from sir_xl.solver.stochastic.record import Record
from sir_xl.solver.stochastic.thinning import PropensityBound

# Random numbers come in lots that double between these sizes, so that a short run wastes few.
_FIRST_LOT, _LARGEST_LOT = 128, 8192

_SCOPE = SCALAR_SCOPE | {
    "row_at": bisect_left,
    "FAULTS": FAULTS,
    "InvalidInput": InvalidInput,
    "never": math.inf,
}


class ScalarLoop:
    """Moves one run at a time through a window. `bound` is given if the rates depend on time."""

    def __init__(
        self,
        propensities: Propensities,
        bound: PropensityBound | None,
        draws: Draws,
        record: Record,
        budget: SimulationBudget,
    ) -> None:
        self._propensities = propensities
        self._bound = bound
        self._record = record
        self._budget = budget
        # One endless stream serves every run. A lot is drawn only when the last has been used.
        self._waits_and_picks = chain.from_iterable(_lots(draws, budget))

    def advance(
        self, window: Segment, run: int, now: float, row: int, columns: Floats
    ) -> tuple[float, ...]:
        """Returns the run's columns at the window's end, from `columns` at the time `now`.

        `row` is the first row that the run has not yet recorded.
        """
        spells: list[tuple[float, ...]] = []
        fail = partial(self._propensities.raise_fault, window)
        times, draws = self._row_times, self._waits_and_picks
        at_end = self._loop(now, window, row, times, draws, spells.append, fail, columns.tolist())
        first, last, *states = np.array(spells).T
        self._record.hold(
            np.full(len(spells), run), first.astype(np.intp), last.astype(np.intp), np.array(states)
        )
        self._budget.spend_on_window_alone()
        return at_end

    @cached_property
    def _loop(self) -> Callable[..., tuple[float, ...]]:
        return _build_loop(self._propensities.model, self._bound, self._propensities.round_off)

    @cached_property
    def _row_times(self) -> list[float]:
        return [*self._record.times.tolist(), math.inf]


def _lots(draws: Draws, budget: SimulationBudget) -> Iterator[Iterator[tuple[float, float]]]:
    """Yields lots of (wait, pick) for ever. The budget is charged here, to keep the loop bare."""
    size = _FIRST_LOT
    while True:
        budget.spend_on_events_alone(size)
        waits, picks = draws.waits_and_picks(size).tolist()
        yield zip(waits, picks, strict=True)
        size = min(2 * size, _LARGEST_LOT)


def _build_loop(
    model: System, bound: PropensityBound | None, round_off: float
) -> Callable[..., Any]:
    """Compiles run(now, window, row, times, draws, hold, fail, columns), the loop for one run.

    It returns the columns at the window's end. It calls hold((first row, last row, *columns)) for
    each state that a row of `times` shows, and fail(t, columns) if a rate is faulty.
    """
    columns = variables("y", len(model.columns))
    parameter_count = len(model.parameters) + (bound.constant_count if bound else 0)
    fail = f"fail(now, [{columns}])"
    rate_lines, running_sums = _rate_lines(model, round_off, fail)

    event = []
    if "total" in model.uses:
        event.append(right_hand_side.total_line(model))
    if bound:
        total = "bound"
        event += formula_lines({total: bound.rate})
        event += _wait_lines(total, columns, fail)
        event.append("t = earliest if now < earliest else latest if now > latest else now")
        event += rate_lines
    else:
        total = running_sums[-1] if running_sums else "0.0"
        event += rate_lines
        event += _wait_lines(total, columns, fail)
    event.append(f"pick *= {total}")
    event += _move_lines(model, running_sums, fail)

    body = [
        f"({columns}) = columns",
        f"({variables('p', parameter_count)}) = window.parameters",
        "end, earliest, latest = window.end, window.earliest, window.latest",
        "next_stop = MIN(times[row], end)",
        "try:",
        *indented(["for wait, pick in draws:", *indented(event)]),
        # The budget's refusal comes out of `draws`, and must not be taken for a faulty rate.
        "except InvalidInput:",
        "    raise",
        "except FAULTS:",
        f"    {fail}",
    ]
    return build_function("run(now, window, row, times, draws, hold, fail, columns)", body, _SCOPE)


def _rate_lines(model: System, round_off: float, fail: str) -> tuple[list[str], list[str]]:
    """Returns lines that work out and check the rates, and the names of their running sums."""
    lines = list(right_hand_side.flow_lines(model))
    lines += [f"if f{k} < {-round_off!r}: {fail}" for k in may_be_negative(model)]
    running_sums = ["f0"] if model.transfers else []
    for k in range(1, len(model.transfers)):
        lines.append(f"c{k} = {running_sums[-1]} + f{k}")
        running_sums.append(f"c{k}")
    return lines, running_sums


def _wait_lines(total: str, columns: str, fail: str) -> list[str]:
    """Writes the lines that move time on to the next event, and record the rows on the way."""
    return [
        f"if 0.0 < {total} < {INFINITE_RATE!r}: now += wait / {total}",
        f"elif {total} <= 0.0: now = never",
        f"else: {fail}",
        "if now >= next_stop:",
        "    next_row = row_at(times, now if now < end else end)",
        f"    hold((row, next_row, {columns}))",
        f"    if now >= end: return {columns}",
        "    row = next_row",
        "    next_stop = MIN(times[row], end)",
    ]


def _move_lines(model: System, running_sums: list[str], fail: str) -> list[str]:
    """Writes the lines that move one person along the flow that was picked."""
    lines = []
    for flow, running_sum in zip(model.transfers, running_sums, strict=True):
        moves = []
        if may_overdraw(flow):
            moves.append(f"if y{flow.source} < 1.0: {fail}")
        moves += [f"y{column} += {step:.1f}" for column, step in flow.effects]
        lines += [f"if pick < {running_sum}:", *indented([*moves, "continue"])]
    return lines
