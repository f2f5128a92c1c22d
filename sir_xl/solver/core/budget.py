"""The work that one fit may do, and the record of whether that was enough."""

import math
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress


class OutOfBudget(Exception):
    """The present stage of the fit has done all the work that it may."""


class FitBudget:
    """Counts a fit's work, in whatever unit its solver uses, and shares it among the stages.

    Work is counted and never timed, so every host gives the same answer. `was_cut_short` is set
    at the moment that work is refused, so it holds whoever catches the exception.
    """

    def __init__(self, total: float) -> None:
        self.total = total
        self.spent = 0.0
        self.was_cut_short = False
        self._limit = math.inf

    def spend(self, work: float) -> None:
        self.spent += work

    def check(self) -> None:
        """Raises OutOfBudget if the present stage may do no more."""
        if self.spent >= self._limit:
            self.was_cut_short = True
            raise OutOfBudget

    @contextmanager
    def stage(self, share: float) -> Iterator[None]:
        """Allows the block this share of the total, and ends it there if it wants more.

        Each stage has an allowance of its own, so that a long search still leaves enough to
        finish its best descent and to report on it.
        """
        outer_limit = self._limit
        self._limit = self.spent + share * self.total
        try:
            with self.until_spent():
                yield
        finally:
            self._limit = outer_limit

    def until_spent(self) -> AbstractContextManager[None]:
        """Ends the block if the present stage runs out. `was_cut_short` remembers that."""
        return suppress(OutOfBudget)
