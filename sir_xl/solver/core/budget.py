"""The one way in which work is limited, so that no call freezes a spreadsheet.

Work is counted and never timed, so every computer gives the same answer. Each user of a budget
chooses its unit, such as one evaluation of a model's rates.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress

# The most that a sweep or a simulation may take, in seconds on an ordinary computer.
MOST_SECONDS = 15.0
# So many seconds are spent before the whole is judged, unless the caller has a surer forecast.
_SAMPLE_SECONDS = 0.5


class OutOfBudget(Exception):
    """The present stage has done all the work that it may."""


class WorkBudget:
    """Counts the work that is `spent` out of a `total`.

    A single solve looks at what is `left`. A job of several stages, such as a fit, gives each
    `stage` a share and calls `check` before each piece of work. `was_cut_short` is set at the
    moment that work is refused, so it holds whoever catches the exception.
    """

    def __init__(self, total: float) -> None:
        self.total = total
        self.spent = 0.0
        self.was_cut_short = False
        self._stage_limit = math.inf

    @property
    def left(self) -> float:
        """The work that remains of the total. It is negative once that is overspent."""
        return self.total - self.spent

    def spend(self, work: float) -> None:
        """Records work that has been done."""
        self.spent += work

    def check(self) -> None:
        """Raises OutOfBudget if the present stage may do no more."""
        if self.spent >= self._stage_limit:
            self.was_cut_short = True
            raise OutOfBudget

    @contextmanager
    def stage(self, share: float) -> Iterator[None]:
        """Allows the block this share of the total, and ends it there if it wants more.

        Each stage has an allowance of its own, so that a long search still leaves enough to
        finish its best descent and to report on it.
        """
        outer_limit = self._stage_limit
        self._stage_limit = self.spent + share * self.total
        try:
            with self.until_spent():
                yield
        finally:
            self._stage_limit = outer_limit

    def until_spent(self) -> AbstractContextManager[None]:
        """Ends the block if the present stage runs out. `was_cut_short` remembers that."""
        return suppress(OutOfBudget)


class ForecastBudget(WorkBudget):
    """A budget of MOST_SECONDS for work that is useless unless it is finished, as a sweep is.

    It raises refusal(seconds forecast) as soon as the whole is known to be too much. The call does
    this work `repeats` times over, each under a budget of its own. `before` is the work of earlier
    stages, which counts in the forecast but says nothing of this stage's pace.
    """

    def __init__(
        self,
        refusal: Callable[[float], Exception],
        sample: float = _SAMPLE_SECONDS,
        repeats: int = 1,
    ) -> None:
        super().__init__(MOST_SECONDS)
        self.refusal, self.sample, self.repeats = refusal, sample, repeats
        self.before = 0.0

    def spend(self, work: float, done: float = 1.0) -> None:
        """Records `work` in seconds. `done` is the share of this stage that is now behind."""
        super().spend(work)
        if self.spent > self.sample:
            whole = self.repeats * self.forecast(done)
            if whole > self.total:
                raise self.refusal(whole)

    def forecast(self, done: float) -> float:
        """The seconds that the whole will take, at the pace so far."""
        return self.before + self.spent / max(done, 1e-9)
