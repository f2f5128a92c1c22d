"""Forward Euler (order 1) and classical Runge-Kutta (order 4), for any model."""

import math
import re
from array import array
from collections.abc import Callable, Sequence
from functools import lru_cache
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sir_xl.solver.core.errors import IntegrationFailed
from sir_xl.solver.core.table import Derivative, Floats
from sir_xl.solver.dynamics.right_hand_side import Rates
from sir_xl.solver.dynamics.step_grid import Steps
from sir_xl.solver.expression.codegen import SCALAR_SCOPE, build_function
from sir_xl.solver.expression.evaluation import FAULTS

# One step of size h from the state x at time `now`. Each stage has where it samples the rates, and
# the last entry the new x, with # for a column's number. The stages' derivatives are a, b, c and d.
_SCHEMES = {
    "EULER": ([("now", "x#")], "x# + h * a#"),
    "RK4": (
        [
            ("now", "x#"),
            ("now + half", "x# + half * a#"),
            ("now + half", "x# + half * b#"),
            ("now + h", "x# + h * c#"),
        ],
        "x# + sixth * (a# + 2.0 * (b# + c#) + d#)",
    ),
}
FIXED_STEP_METHODS = tuple(_SCHEMES)

# Steps between checks for overflow; it also bounds the memory of a long run.
_BLOCK = 16_384


class Overflowed(IntegrationFailed):
    """The steps were too long for the rates, and the numbers grew without bound."""


def march(
    method: str,
    rates: Rates,
    constants: Sequence[Any],
    state: Sequence[float],
    steps: Steps,
    wanted: NDArray[np.bool_],
    checked: Derivative | None = None,
) -> Floats:
    """The state at each of the steps' times that `wanted` marks.

    Steps that fail are taken again through `checked`, which can say which rate is to blame.
    """
    loop, size = _loop(method, rates), len(state)
    kept = array("d", state if wanted[0] else ())
    odd = {0, 1, len(steps.sizes) - 1, len(steps.sizes)}  # only the first and last may be short
    for first, last in pairwise(sorted(odd | {*range(0, len(steps.sizes), _BLOCK)})):
        starts, h = steps.times[first:last].tolist(), float(steps.sizes[first])
        marks = wanted[first + 1 : last + 1].tolist()
        try:
            reached = loop(state, h, starts, marks, kept.extend, *constants)
        except FAULTS:
            reached = [math.nan]
        if not all(map(math.isfinite, reached)):
            if checked:
                loop, constants = _loop(method, _calling(size)), [checked]
            time = _first_failure(loop, constants, state, h, starts)
            raise Overflowed(
                f"the numbers overflowed at t = {time:.10g} "
                f"because dt ({steps.dt:g}) is too large for these rates. Use a smaller dt."
            )
        state = reached
    return np.frombuffer(kept).reshape(-1, size)


def _first_failure(
    loop: Callable[..., Any],
    constants: Sequence[Any],
    state: Sequence[float],
    h: float,
    starts: list[float],
) -> float:
    for start in starts:
        state = loop(state, h, [start], [False], None, *constants)
        if not all(map(math.isfinite, state)):
            break
    return start


def _calling(size: int) -> Rates:
    derivatives = tuple(f"s{k}" for k in range(size))
    columns = ", ".join(f"y{k}" for k in range(size))
    return Rates(
        ("checked",), (f"[{', '.join(derivatives)}] = checked(t, {columns})",), derivatives
    )


@lru_cache(maxsize=8)
def _loop(method: str, rates: Rates) -> Callable[..., Any]:
    stages, update = _SCHEMES[method]
    columns, source = range(len(rates.derivatives)), "\n".join([*rates.lines, *rates.derivatives])
    read = [k for k in columns if re.search(rf"\by{k}\b", source)]
    uses_time = bool(re.search(r"\bt\b", source))
    step = []
    # A derivative that is one flow, or minus one, needs no variable of its own.
    alone = [re.fullmatch(r"(-?)(f[0-9]+)", derivative) for derivative in rates.derivatives]

    def moved(formula: str, k: int) -> str:
        if not (match := alone[k]):
            return formula.replace("#", str(k))
        formula = re.sub(r"\b([a-d])#", rf"{match[2]}\1", formula).replace("#", str(k))
        return formula.replace("+", match[1] or "+", 1)

    for letter, (time, sample) in zip("abcd", stages, strict=False):
        lines = [
            *rates.lines,
            *(f"{letter}{k} = {rates.derivatives[k]}" for k in columns if not alone[k]),
        ]
        lines = [re.sub(r"\bf[0-9]+\b", rf"\g<0>{letter}", line) for line in lines]
        step += [f"t = {time}"] * uses_time
        if sample == "x#":
            step += [re.sub(r"\by(?=[0-9])", "x", line) for line in lines]
        else:
            step += [*(f"y{k} = {moved(sample, k)}" for k in read), *lines]
    state = "".join(f"x{k}, " for k in columns)
    step += [*(f"x{k} = {moved(update, k)}" for k in columns), f"if mark: keep(({state}))"]
    lines = [
        f"({state}), half, sixth = state, h / 2, h / 6",
        "for now, mark in zip(starts, marks):" if uses_time else "for mark in marks:",
        *(f"    {line}" for line in step),
        f"return {state}",
    ]
    signature = f"march(state, h, starts, marks, keep, {', '.join(rates.constants)})"
    return build_function(signature, lines, SCALAR_SCOPE | {"zip": zip})
