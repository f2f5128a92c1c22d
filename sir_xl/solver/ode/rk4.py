"""Writes one step of the classical Runge-Kutta method, which is of order 4.

From the state x at time t, four stages sample the derivative f, and the step takes their
weighted mean (Hairer, Norsett and Wanner, Solving Ordinary Differential Equations I, II.1):

    a = f(t, x)
    b = f(t + h/2, x + h/2 a)
    c = f(t + h/2, x + h/2 b)
    d = f(t + h, x + h c)
    new x = x + h/6 (a + 2 (b + c) + d)

The rates always read the columns from y0, y1..., so the step's start is put by in x0, x1...
while the stages move those.
"""

from sir_xl.solver.dynamics.right_hand_side import Rates

# The first three stages: the name of each one's slopes, its time, and how far the next stage
# goes along those slopes.
_STAGES = (("a", "now", "half"), ("b", "now + half", "half"), ("c", "now + half", "h"))
_LAST_STAGE_TIME = "now + h"


def step_lines(rates: Rates) -> list[str]:
    """Writes the lines that move y0, y1... on by a step of `h` from the time `now`.

    The loop around them sets `half` to h/2 and `sixth` to h/6.
    """
    slopes = rates.slopes()
    # A column that no rate reads, such as a counter, need not move until the end of the step.
    lines = [f"x{k} = y{k}" for k in rates.columns_read]
    for stage, time, distance in _STAGES:
        lines += rates.at_time(time)
        for k, (sign, slope) in enumerate(slopes):
            lines.append(f"{stage}{k} = {slope}")
            if k in rates.columns_read:
                lines.append(f"y{k} = x{k} {sign} {distance} * {stage}{k}")
    lines += rates.at_time(_LAST_STAGE_TIME)
    for k, (sign, slope) in enumerate(slopes):
        start = f"x{k}" if k in rates.columns_read else f"y{k}"
        lines.append(f"y{k} = {start} {sign} sixth * (a{k} + 2.0 * (b{k} + c{k}) + ({slope}))")
    return lines
