"""Gillespie's direct method for one run, as straight-line Python."""

from bisect import bisect_left
from collections.abc import Callable
from typing import Any

from sir_xl.solver.core.errors import InvalidInput
from sir_xl.solver.dynamics import right_hand_side
from sir_xl.solver.expression.codegen import SCALAR_SCOPE, build_function, formula_lines
from sir_xl.solver.expression.evaluation import FAULTS
from sir_xl.solver.model.system import System
from sir_xl.solver.stochastic.prepared import may_be_negative, may_overdraw
from sir_xl.solver.stochastic.thinning import PropensityBound

_SCOPE = SCALAR_SCOPE | {
    "row_at": bisect_left,
    "Faults": FAULTS,
    "Refusal": InvalidInput,
    "never": float("inf"),
}


def one_run(model: System, bound: PropensityBound | None, tiny: float) -> Callable[..., Any]:
    """run(now, window, row, times, draws, hold, blame, columns) gives the columns at window.end.

    hold(first row, last row, *columns) hears of each state that a row of `times` shows.
    """
    columns = "".join(f"y{k}, " for k in range(len(model.columns)))
    count = len(model.parameters) + (bound.extra if bound else 0)
    parameters = "".join(f"p{k}, " for k in range(count))
    fail, last = f"blame(now, [{columns}])", len(model.transfers) - 1
    totals = [right_hand_side.total_line(model)] if "total" in model.uses else []
    rates = [
        *right_hand_side.flow_lines(model),
        *(f"if f{k} < {-tiny!r}: {fail}" for k in may_be_negative(model)),
    ]
    sums = ["f0" if last >= 0 else "0.0", *(f"c{k}" for k in range(1, last + 1))]
    rates += [f"{sums[k]} = {sums[k - 1]} + f{k}" for k in range(1, last + 1)]
    top = "top" if bound else sums[last]
    event = [*totals, *(formula_lines({"top": bound.rate}) if bound else rates)]
    event += [
        f"if 0.0 < {top} < 1e299: now += wait / {top}",
        f"elif {top} <= 0.0: now = never",
        f"else: {fail}",
        "if now >= upcoming:",
        "    following = row_at(times, now if now < end else end)",
        f"    hold((row, following, {columns}))",
        f"    if now >= end: return {columns}",
        "    row, upcoming = following, MIN(times[following], end)",
    ]
    if bound:
        event += ["t = earliest if now < earliest else latest if now > latest else now", *rates]
    event.append(f"pick *= {top}")
    for k, flow in enumerate(model.transfers):
        check = [f"if y{flow.source} < 1.0: {fail}"] if may_overdraw(flow) else []
        moves = [f"y{column} += {step:.1f}" for column, step in flow.effects]
        event.append(f"if pick < {sums[k]}:")
        event += [f"    {line}" for line in (*check, *moves, "continue")]
    lines = [
        f"({columns}), ({parameters}) = columns, window.parameters",
        "end, earliest, latest = window.end, window.earliest, window.latest",
        "upcoming = MIN(times[row], end)",
        "try:",
        "    for wait, pick in draws:",
        *(f"        {line}" for line in event),
        "except Refusal:",
        "    raise",
        "except Faults:",
        f"    {fail}",
    ]
    return build_function(
        "run(now, window, row, times, draws, hold, blame, columns)", lines, _SCOPE
    )
