"""What a simulation costs, and what to advise when that is too much."""

from collections.abc import Iterable
from functools import cached_property
from itertools import pairwise

import numpy as np

from sir_xl.solver.core.budget import MOST_SECONDS, ForecastBudget
from sir_xl.solver.core.errors import IntegrationFailed, InvalidInput
from sir_xl.solver.core.table import Floats
from sir_xl.solver.dynamics.segments import Segment
from sir_xl.solver.dynamics.timeline import Timeline
from sir_xl.solver.stochastic.forecast import Forecast, mean_run
from sir_xl.solver.stochastic.prepared import MOST_PEOPLE
from sir_xl.solver.stochastic.thinning import PropensityBound

# Seconds of work before the forecast, which has a cost of its own, is made.
_SAMPLE = 0.3
# The forecast is of the average, and chance may well take more.
_OVERRUN = 1.5
# Below this many runs, one at a time is quicker than all together.
SMALLEST_BATCH = 48
BLOCK = 2500
_FEWEST_STEPS = 300
# Steps in which more than this share of a compartment moves are noticeably biased.
_COARSE = 0.2
# The share of the steps that switches may take and still leave a dt to suggest.
_MOST_STOPS = 0.9
_ON_A_STEP = 1e-6


class SimulationBudget(ForecastBudget):
    def __init__(self, timeline: Timeline, runs: int) -> None:
        super().__init__(self._refusal, _SAMPLE)
        self.timeline, self.runs = timeline, runs
        self.bound: PropensityBound | None = None
        size = timeline.model.size
        self.per_event_alone = 2e-7 + 2e-8 * size
        self.per_round, self.per_event_in_batch = 2e-5 + 8e-7 * size, 2e-8 + 1.5e-9 * size
        self.per_leap = 6e-5 + 8e-7 * size
        self.per_leap_and_run = 1e-7 * len(timeline.model.transfers)

    def windows(self, segment: Segment, state: Floats) -> Iterable[Segment]:
        """The stretches at whose ends every exact run stops."""
        if self.bound is None:
            return [segment]
        return self.bound.windows(segment, self.timeline.span, state + 1)

    def forecast(self, done: float) -> float:
        return np.inf if self.spent > _OVERRUN * MOST_SECONDS else self._expected_seconds

    def check_leaps(self, dt: float, steps: float) -> None:
        """A switch or a change between two steps cuts that step in two."""
        if steps <= self._most_leaps():
            places = (self._stops - self.timeline.t_start) / dt
            steps += np.count_nonzero(np.abs(places - places.round()) > _ON_A_STEP)
        if steps > self._most_leaps():
            self._check_stops()
            raise InvalidInput(
                f"dt is {dt:g}, which takes {steps:.4g} steps for each of {self.runs:,} run(s), "
                f"and that is too many. Use a dt of {self._least_dt():.2g} or more, or fewer runs."
            )

    @cached_property
    def _mean_run(self) -> Forecast:
        return mean_run(self.timeline, self.windows)

    @cached_property
    def _expected_seconds(self) -> float:
        stops = self._mean_run.windows * self._per_window_in_each_run()
        return self._mean_run.events * self._per_event_in_each_run() + stops

    @cached_property
    def _stops(self) -> Floats:
        """When a rate switches or a change acts. No parameter follows the people here."""
        timeline, ends = self.timeline, list[float]()
        parameters = timeline.first.parameters
        for start, end in pairwise(timeline.edges):
            ends += [segment.end for segment in timeline.between(start, end, parameters)]
            events = [
                one for one in timeline.moments.get(end, []) if one.target.kind == "parameter"
            ]
            parameters = timeline.changed(
                timeline.model.point(parameters, end, ()), events
            ).parameters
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
        halvings = (
            1 + max(0.0, float(np.log2(self.timeline.state.max(initial=1.0) / 1e7 + 1e-9))) / 2
        )
        per_step = self.per_leap * (1 + self.runs // BLOCK) + self.per_leap_and_run * self.runs
        return MOST_SECONDS / halvings / per_step

    def _least_dt(self) -> float:
        return 1.1 * self.timeline.span / (self._most_leaps() - len(self._stops))

    def _per_window_in_each_run(self) -> float:
        """Of runs that go together, about half of the last few finish each window alone."""
        alone = self.runs if self.runs < SMALLEST_BATCH else SMALLEST_BATCH // 2
        return self.per_round * alone * -(-self.runs // BLOCK)

    def _per_event_in_each_run(self) -> float:
        if self.runs < SMALLEST_BATCH:
            return self.runs * self.per_event_alone
        return self.per_round * -(-self.runs // BLOCK) + self.runs * self.per_event_in_batch

    def _refusal(self, _: float) -> Exception:
        forecast = self._mean_run
        if forecast.uncountable is not None:
            return too_many_people(forecast.uncountable)
        self._check_stops()
        # However slowly people move, the steps must follow a rate that moves with time.
        fine = 0.03 / max(forecast.fastest, 0.03 * _FEWEST_STEPS / self.timeline.span)
        dt = max(float(f"{fine:.1g}"), self._least_dt())
        otherwise = (
            ". Those are coarse: fewer runs or an earlier t_end allow finer ones"
            if dt * forecast.fastest > _COARSE
            else ", or use fewer runs or people"
        )
        return InvalidInput(
            f"{self.runs:,} run(s) of this model have too many events to follow one by one. Set dt "
            f"to {dt:.2g} to draw them in steps{otherwise}."
        )


def too_many_people(t: float) -> IntegrationFailed:
    return IntegrationFailed(
        f"the numbers pass {MOST_PEOPLE:g} by t = {t:.6g}, too many to count. Use an earlier t_end."
    )
