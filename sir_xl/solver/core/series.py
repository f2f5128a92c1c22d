"""Observations over time, as the fits and the counts of cases take them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sir_xl.solver.core.table import Floats

# What survey software writes for a missing count.
MISSING_CODES = (-99, -999, -9999)
LIST_OF_CASES = (
    "the counts never change: every count is 1, as in a list of cases. Give the times alone to "
    "SIR_COUNTS, and use the two columns of its result."
)


@dataclass(frozen=True)
class Series:
    """Observations of one thing, in any order. A NaN value is missing.

    `observes` names a column of the model, such as "I"; its gain since the previous time, such as
    "new Cases"; or a formula, such as "p*new Cases". `places` says where each is, for messages.
    """

    observes: str
    times: Sequence[float]
    values: Sequence[float]
    places: Sequence[str] = ()


def falls(counts: Floats) -> bool:
    """Whether counts in order of time fall by more than corrections or noise would explain."""
    latest = np.median(counts[-max(len(counts) // 10, 1) :])
    return bool(counts.max() - latest > 0.25 * np.ptp(counts) > 0)
