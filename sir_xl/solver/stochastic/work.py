"""Counts the work of a simulation, and refuses early one that would take too long."""

from dataclasses import replace
from typing import NoReturn

import numpy as np

from sir_xl.solver.errors import InvalidInput
from sir_xl.solver.integration import generated
from sir_xl.solver.integration.course import Course
from sir_xl.solver.model.arithmetic import FAULTS

# Work is counted, never timed, so that every computer gives the same answer. These are the seconds
# that it is worth on an ordinary one: in all, and before the whole is forecast.
BUDGET, _SAMPLE = 15.0, 0.3
# The forecast is of the average, and chance may well take more.
_OVERRUN = 1.5
# Below this many runs, one at a time is quicker than all together.
FEWEST_TOGETHER = 48
BLOCK = 2500
# A compartment that starts empty grows faster, per head, than any rate that should set dt.
_FASTEST = 200
_FORECAST_WORK, _FORECAST_STEP = 400_000, 0.05


class Meter:
    def __init__(self, course: Course, runs: int) -> None:
        self.course, self.runs, self.spent = course, runs, 0.0
        size = course.model.size
        self.per_event_alone = 2e-7 + 2e-8 * size
        self.per_round, self.per_event_together = 2e-5 + 8e-7 * size, 2e-8 + 1.5e-9 * size
        self.per_leap, self.per_leap_and_run = (
            6e-5 + 8e-7 * size,
            1e-7 * len(course.model.transfers),
        )

    def spend(self, seconds: float) -> None:
        was_sampled, self.spent = self.spent > _SAMPLE, self.spent + seconds
        if self.spent > _SAMPLE and not was_sampled:
            events, fastest = self._forecast()
            if events * self._per_event_in_each_run() > BUDGET:
                self._refuse(fastest)
        if self.spent > _OVERRUN * BUDGET:
            self._refuse(self._forecast()[1])

    def check_leaps(self, dt: float, steps: float) -> None:
        if steps > self._most_leaps():
            raise InvalidInput(
                f"dt is {dt:g}, which takes {steps:.4g} steps for each of {self.runs:,} run(s), "
                f"and "
                f"that is too many. Use a dt of {self._least_dt():.2g} or more, or fewer runs."
            )

    def _most_leaps(self) -> float:
        # A vast population must be halved many times for each draw.
        halvings = 1 + max(0.0, float(np.log2(self.course.state.max(initial=1.0) / 1e7 + 1e-9))) / 2
        return (
            BUDGET
            / halvings
            / (self.per_leap * (1 + self.runs // BLOCK) + self.per_leap_and_run * self.runs)
        )

    def _least_dt(self) -> float:
        return 1.1 * self.course.span / self._most_leaps()

    def _per_event_in_each_run(self) -> float:
        if self.runs < FEWEST_TOGETHER:
            return self.runs * self.per_event_alone
        return self.per_round * -(-self.runs // BLOCK) + self.runs * self.per_event_together

    def _refuse(self, fastest: float) -> NoReturn:
        dt = max(float(f"{0.03 / fastest:.1g}") if fastest else 0.0, self._least_dt())
        raise InvalidInput(
            f"{self.runs:,} run(s) of this model have too many events to follow one by one. Set dt "
            f"to {dt:.2g} to draw them in steps, or use fewer runs or people."
        )

    def _forecast(self) -> tuple[float, float]:
        """The events in an average run, by rough steps; and the fastest rate per head in it."""
        course, model = self.course, self.course.model
        tally, count = len(model.columns), len(model.compartments)
        flows = tuple(replace(flow, counters=(*flow.counters, tally)) for flow in model.transfers)
        bind = generated.plain(
            replace(model, counters=(*model.counters, ""), transfers=flows), clip=True
        )
        state, events, fastest, t = course.state.copy(), 0.0, 0.0, course.t_start
        steps = iter(range(_FORECAST_WORK // (20 + model.size)))
        try:
            for segment in course.segments(state):
                slope = bind(0.0, segment.earliest, segment.latest, _give_up, *segment.parameters)
                t = segment.start
                while t < segment.end:
                    next(steps)
                    *moves, rate = slope(t, *state.tolist(), 0.0)
                    speed = float((np.abs(moves[:count]) / (state[:count] + 1)).max(initial=0.0))
                    h = min(_FORECAST_STEP / (speed + 1e-300), course.span / 300, segment.end - t)
                    fastest = max(
                        fastest,
                        rate / (state[:count].sum() + 1),
                        min(speed, _FASTEST / course.span),
                    )
                    state += h * np.array(moves)
                    events, t = events + h * rate, t + h
        except (StopIteration, *FAULTS):
            events *= course.span / max(t - course.t_start, 1e-9 * course.span)
        return events, fastest


def _give_up(*_: object) -> NoReturn:
    raise ArithmeticError
