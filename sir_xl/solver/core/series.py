"""Holds observations over time, as the fits and the counts of cases take them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sir_xl.solver.core.table import Floats

# What survey software writes for a missing count.
MISSING_CODES = (-99, -999, -9999)
# The refusal of counts that are all 1.
LIST_OF_CASES = (
    "the counts never change: every count is 1, as in a list of cases. Give the times alone to "
    "SIR_COUNTS, and use the two columns of its result."
)


@dataclass(frozen=True)
class Series:
    """Holds observations of one thing over time.

    Parameters
    ----------
    observes : str
        What was counted. It names a column of the model, such as "I"; that column's gain since the
        previous time, such as "new Cases"; or a formula, such as "p*new Cases".
    times : sequence of float
        When each value was observed, in any order.
    values : sequence of float
        What was observed. NaN is a missing value.
    places : sequence of str, optional
        Where each value came from, such as "row 7", for use in messages.

    Examples
    --------
    >>> in_bed = Series("I", times=[1, 2, 3, 4], values=[3, 8, float("nan"), 76])
    >>> in_bed.observes, len(in_bed.times)
    ('I', 4)
    """

    observes: str
    times: Sequence[float]
    values: Sequence[float]
    places: Sequence[str] = ()


def falls(counts: Floats) -> bool:
    """Tells whether counts in order of time fall by more than corrections or noise would explain.

    They do if the last tenth of them lies below the highest by over a quarter of their range.
    """
    latest = np.median(counts[-max(len(counts) // 10, 1) :])
    return bool(counts.max() - latest > 0.25 * np.ptp(counts) > 0)
