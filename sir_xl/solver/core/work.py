"""Counts the work of a call, and refuses early one that would take too long.

Work is counted, never timed, so that every computer gives the same answer. Its unit is a second
on an ordinary computer.
"""

from collections.abc import Callable

BUDGET = 15.0
# So much is spent before the whole is judged, unless the caller has a surer forecast.
_SAMPLE = 0.5


class Meter:
    """Raises refusal(seconds forecast) as soon as the whole is known to be too much.

    The call does the metered work `repeats` times over, each under a meter of its own.
    """

    def __init__(
        self, refusal: Callable[[float], Exception], sample: float = _SAMPLE, repeats: int = 1
    ) -> None:
        self.refusal, self.sample, self.repeats = refusal, sample, repeats
        self.before = self.spent = 0.0

    def spend(self, seconds: float, done: float = 1.0) -> None:
        """`done` is the share of this stage that is now behind."""
        self.spent += seconds
        if self.spent > self.sample and (whole := self.repeats * self.forecast(done)) > BUDGET:
            raise self.refusal(whole)

    def forecast(self, done: float) -> float:
        return self.before + self.spent / max(done, 1e-9)
