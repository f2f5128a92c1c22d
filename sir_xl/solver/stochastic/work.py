"""Counts the work of a simulation, and refuses early one that would take too long."""

from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property
from itertools import islice, pairwise
from typing import NamedTuple, NoReturn

import numpy as np

from sir_xl.solver.errors import IntegrationFailed, InvalidInput
from sir_xl.solver.expression.evaluation import FAULTS
from sir_xl.solver.ode import right_hand_side
from sir_xl.solver.ode.course import Course
from sir_xl.solver.ode.segments import Segment
from sir_xl.solver.stochastic.prepared import MOST_PEOPLE
from sir_xl.solver.stochastic.thinning import PropensityBound
from sir_xl.solver.table import Floats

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
_STEPS_PER_WINDOW = 10
_FEWEST_STEPS = 300
# Steps in which more than this share of a compartment moves are noticeably biased.
_COARSE = 0.2
# The share of the steps that switches may take and still leave a dt to suggest.
_MOST_STOPS = 0.9
_ON_A_STEP = 1e-6


class _Forecast(NamedTuple):
    """`fastest` is a rate per head, and `uncountable` a time by which there are too many people."""

    events: float
    windows: float
    fastest: float
    uncountable: float | None = None


class Meter:
    def __init__(self, course: Course, runs: int) -> None:
        self.course, self.runs, self.spent = course, runs, 0.0
        self.ceiling: PropensityBound | None = None
        size = course.model.size
        self.per_event_alone = 2e-7 + 2e-8 * size
        self.per_round, self.per_event_together = 2e-5 + 8e-7 * size, 2e-8 + 1.5e-9 * size
        self.per_leap, self.per_leap_and_run = (
            6e-5 + 8e-7 * size,
            1e-7 * len(course.model.transfers),
        )

    def windows(self, segment: Segment, state: Floats) -> Iterable[Segment]:
        """The stretches at whose ends every exact run stops."""
        if self.ceiling is None:
            return [segment]
        return self.ceiling.windows(segment, self.course.span, state + 1)

    def spend(self, seconds: float) -> None:
        was_sampled, self.spent = self.spent > _SAMPLE, self.spent + seconds
        if self.spent > _SAMPLE and not was_sampled:
            forecast = self._forecast()
            stops = forecast.windows * self._per_window_in_each_run()
            if forecast.events * self._per_event_in_each_run() + stops > BUDGET:
                self._refuse(forecast)
        if self.spent > _OVERRUN * BUDGET:
            self._refuse(self._forecast())

    def check_leaps(self, dt: float, steps: float) -> None:
        """A switch or a change between two steps cuts that step in two."""
        if steps <= self._most_leaps():
            places = (self._stops - self.course.t_start) / dt
            steps += np.count_nonzero(np.abs(places - places.round()) > _ON_A_STEP)
        if steps > self._most_leaps():
            self._check_stops()
            raise InvalidInput(
                f"dt is {dt:g}, which takes {steps:.4g} steps for each of {self.runs:,} run(s), "
                f"and "
                f"that is too many. Use a dt of {self._least_dt():.2g} or more, or fewer runs."
            )

    @cached_property
    def _stops(self) -> Floats:
        """When a rate switches or a change acts. No parameter follows the people here."""
        course, ends = self.course, list[float]()
        parameters = course.first.parameters
        for start, end in pairwise(course.edges):
            ends += [segment.end for segment in course.between(start, end, parameters)]
            events = [one for one in course.moments.get(end, []) if one.target.kind == "parameter"]
            parameters = course.changed(course.model.point(parameters, end, ()), events).parameters
        return np.array(ends[:-1])

    def _check_stops(self) -> None:
        if len(self._stops) > _MOST_STOPS * self._most_leaps():
            raise InvalidInput(
                f"the rates switch or change {len(self._stops):,} times in each of {self.runs:,} "
                "run(s), which is too many with any dt. Use fewer runs, an earlier t_end, or a "
                "smooth rate such as COS(t)."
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
        return 1.1 * self.course.span / (self._most_leaps() - len(self._stops))

    def _per_window_in_each_run(self) -> float:
        """Of runs that go together, about half of the last few finish each window alone."""
        alone = self.runs if self.runs < FEWEST_TOGETHER else FEWEST_TOGETHER // 2
        return self.per_round * alone * -(-self.runs // BLOCK)

    def _per_event_in_each_run(self) -> float:
        if self.runs < FEWEST_TOGETHER:
            return self.runs * self.per_event_alone
        return self.per_round * -(-self.runs // BLOCK) + self.runs * self.per_event_together

    def _refuse(self, forecast: _Forecast) -> NoReturn:
        if forecast.uncountable is not None:
            raise too_many_people(forecast.uncountable)
        self._check_stops()
        # However slowly people move, the steps must follow a rate that moves with time.
        fine = 0.03 / max(forecast.fastest, 0.03 * _FEWEST_STEPS / self.course.span)
        dt = max(float(f"{fine:.1g}"), self._least_dt())
        otherwise = (
            ". Those are coarse: fewer runs or an earlier t_end allow finer ones"
            if dt * forecast.fastest > _COARSE
            else ", or use fewer runs or people"
        )
        raise InvalidInput(
            f"{self.runs:,} run(s) of this model have too many events to follow one by one. Set dt "
            f"to {dt:.2g} to draw them in steps{otherwise}."
        )

    def _forecast(self) -> _Forecast:
        """An average run, by rough steps that stop at each window so as not to miss a burst."""
        course, model = self.course, self.course.model
        tally, count = len(model.columns), len(model.compartments)
        flows = tuple(replace(flow, counters=(*flow.counters, tally)) for flow in model.transfers)
        bind = right_hand_side.plain(
            replace(model, counters=(*model.counters, ""), transfers=flows), clip=True
        )
        state, events, fastest, t = course.state.copy(), 0.0, 0.0, course.t_start
        steps = iter(range(_FORECAST_WORK // (20 + model.size)))
        windows, known = 0.0, len(model.parameters)
        try:
            for segment in (
                window for whole in course.segments(state) for window in self.windows(whole, state)
            ):
                parameters = segment.parameters[:known]
                slope = bind(0.0, segment.earliest, segment.latest, _give_up, *parameters)
                t, windows = segment.start, windows + 1
                next(islice(steps, _STEPS_PER_WINDOW, None))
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
                    if state.max() > 4 * MOST_PEOPLE:
                        return _Forecast(np.inf, windows, fastest, t)
        except (StopIteration, *FAULTS):
            scale = course.span / max(t - course.t_start, 1e-9 * course.span)
            events, windows = events * scale, windows * scale
        return _Forecast(events, windows, fastest)


def too_many_people(t: float) -> IntegrationFailed:
    return IntegrationFailed(
        f"the numbers pass {MOST_PEOPLE:g} by t = {t:.6g}, too many to count. Use an earlier t_end."
    )


def _give_up(*_: object) -> NoReturn:
    raise ArithmeticError
