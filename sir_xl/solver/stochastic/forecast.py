"""Forecasts the number of events in a run from the model's differential equations.

That number is the integral of the total rate. It is only needed roughly, and SciPy must not be
loaded for it, so it comes from Euler steps, each as long as the fastest compartment allows.
"""

from dataclasses import replace
from typing import NamedTuple, NoReturn

import numpy as np

from sir_xl.solver.core.budget import OutOfBudget, WorkBudget
from sir_xl.solver.dynamics import right_hand_side
from sir_xl.solver.dynamics.segments import Segment
from sir_xl.solver.dynamics.timeline import Timeline
from sir_xl.solver.expression.evaluation import FAULTS
from sir_xl.solver.model.system import System
from sir_xl.solver.stochastic.thinning import PropensityBound, windows_of
from sir_xl.solver.stochastic.whole_people import MOST_PEOPLE

# The forecast may evaluate this many nodes of formulas. Each step has an overhead, in nodes too.
_MOST_NODES, _NODES_PER_STEP = 400_000, 20
# Opening a window costs as much as this many steps.
_STEPS_PER_WINDOW = 11
# In a step no compartment moves by more than this share, and the span takes at least so many.
_LARGEST_MOVE, _FEWEST_STEPS = 0.05, 300
# A compartment that starts empty grows faster, per head, than any rate that should set dt. So a
# compartment's pace counts only up to this many turnovers in the span.
_MOST_TURNOVERS = 200
# The steps are rough, so the numbers must be well past the limit before a run is called too large.
_UNCOUNTABLE = 4 * MOST_PEOPLE


class Forecast(NamedTuple):
    """How many events and windows a run has, and its `fastest` rate per head.

    `uncountable_by` is a time by which there are too many people, if there ever are.
    """

    events: float
    windows: float
    fastest: float
    uncountable_by: float | None = None


def forecast_run(timeline: Timeline, bound: PropensityBound | None) -> Forecast:
    """Returns what the mean run is like.

    The steps stop at each window that an exact run would, so as not to miss a burst. If they cannot
    reach t_end, the rest of the span is taken to be like the part that was done.
    """
    run = _MeanRun(timeline)
    try:
        for segment in timeline.segments(run.state):
            for window in windows_of(segment, bound, run.state):
                run.advance(window)
                if run.is_uncountable:
                    return Forecast(np.inf, run.windows, run.fastest, run.t)
    except (OutOfBudget, *FAULTS):
        scale = timeline.span / max(run.t - timeline.t_start, 1e-9 * timeline.span)
        return Forecast(run.events * scale, run.windows * scale, run.fastest)
    return Forecast(run.events, run.windows, run.fastest)


class _MeanRun:
    """The solution of the differential equations so far, with its events and windows."""

    def __init__(self, timeline: Timeline) -> None:
        self._model = timeline.model
        self._span = timeline.span
        self._bind = right_hand_side.plain(_with_event_counter(self._model), clip=True)
        self._budget = WorkBudget(_MOST_NODES // (_NODES_PER_STEP + self._model.size))
        self.t = timeline.t_start
        self.state = timeline.state.copy()
        self.events = 0.0
        self.windows = 0.0
        self.fastest = 0.0
        self.is_uncountable = False

    def advance(self, window: Segment) -> None:
        """Steps to the end of the window, or until there are too many people."""
        # A window's parameters go on with those of the bound, which the rates do not use.
        parameters = window.parameters[: len(self._model.parameters)]
        derivative = self._bind(0.0, window.earliest, window.latest, _give_up, *parameters)
        self.t = window.start
        self.windows += 1
        self._spend(_STEPS_PER_WINDOW)
        count = len(self._model.compartments)
        while self.t < window.end and not self.is_uncountable:
            self._spend(1)
            *slopes, event_rate = derivative(self.t, *self.state.tolist(), 0.0)
            people = self.state[:count]
            pace = float((np.abs(slopes[:count]) / (people + 1)).max(initial=0.0))
            events_per_head = event_rate / (people.sum() + 1)
            self.fastest = max(
                self.fastest, events_per_head, min(pace, _MOST_TURNOVERS / self._span)
            )
            h = min(
                _LARGEST_MOVE / (pace + 1e-300), self._span / _FEWEST_STEPS, window.end - self.t
            )
            self.state += h * np.array(slopes)
            self.events += h * event_rate
            self.t += h
            self.is_uncountable = self.state.max() > _UNCOUNTABLE

    def _spend(self, steps: int) -> None:
        self._budget.spend(steps)
        if self._budget.left < 0:
            raise OutOfBudget


def _with_event_counter(model: System) -> System:
    """Adds a last column that every flow counts in, so that its slope is the total rate."""
    column = len(model.columns)
    flows = tuple(replace(flow, counters=(*flow.counters, column)) for flow in model.transfers)
    return replace(model, counters=(*model.counters, ""), transfers=flows)


def _give_up(*_: object) -> NoReturn:
    """Ends the forecast at a rate with no value. If a run meets that too, it will say why."""
    raise ArithmeticError
