"""Forecasts the number of events in a run from the model's differential equations."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from itertools import islice
from typing import NamedTuple, NoReturn

import numpy as np

from sir_xl.solver.core.table import Floats
from sir_xl.solver.dynamics import right_hand_side
from sir_xl.solver.dynamics.segments import Segment
from sir_xl.solver.dynamics.timeline import Timeline
from sir_xl.solver.expression.evaluation import FAULTS
from sir_xl.solver.stochastic.prepared import MOST_PEOPLE

# A compartment that starts empty grows faster, per head, than any rate that should set dt.
_FASTEST = 200
_FORECAST_WORK, _FORECAST_STEP = 400_000, 0.05
_STEPS_PER_WINDOW = 10


class Forecast(NamedTuple):
    """`fastest` is a rate per head, and `uncountable` a time by which there are too many people."""

    events: float
    windows: float
    fastest: float
    uncountable: float | None = None


def mean_run(timeline: Timeline, cut: Callable[[Segment, Floats], Iterable[Segment]]) -> Forecast:
    """Rough Euler steps, which stop at each window that `cut` gives, so as not to miss a burst."""
    model = timeline.model
    tally, count = len(model.columns), len(model.compartments)
    flows = tuple(replace(flow, counters=(*flow.counters, tally)) for flow in model.transfers)
    tallied = replace(model, counters=(*model.counters, ""), transfers=flows)
    bind = right_hand_side.plain(tallied, clip=True)
    state, events, fastest, t = timeline.state.copy(), 0.0, 0.0, timeline.t_start
    steps = iter(range(_FORECAST_WORK // (20 + model.size)))
    windows, known = 0.0, len(model.parameters)
    try:
        for segment in (
            window for whole in timeline.segments(state) for window in cut(whole, state)
        ):
            parameters = segment.parameters[:known]
            derivative = bind(0.0, segment.earliest, segment.latest, _give_up, *parameters)
            t, windows = segment.start, windows + 1
            next(islice(steps, _STEPS_PER_WINDOW, None))
            while t < segment.end:
                next(steps)
                *moves, rate = derivative(t, *state.tolist(), 0.0)
                speed = float((np.abs(moves[:count]) / (state[:count] + 1)).max(initial=0.0))
                h = min(_FORECAST_STEP / (speed + 1e-300), timeline.span / 300, segment.end - t)
                per_head = rate / (state[:count].sum() + 1)
                fastest = max(fastest, per_head, min(speed, _FASTEST / timeline.span))
                state += h * np.array(moves)
                events, t = events + h * rate, t + h
                if state.max() > 4 * MOST_PEOPLE:
                    return Forecast(np.inf, windows, fastest, t)
    except (StopIteration, *FAULTS):
        scale = timeline.span / max(t - timeline.t_start, 1e-9 * timeline.span)
        events, windows = events * scale, windows * scale
    return Forecast(events, windows, fastest)


def _give_up(*_: object) -> NoReturn:
    raise ArithmeticError
