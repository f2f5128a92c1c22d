"""Measures what several checks ask: whether the wave is over, and how well the curve fits."""

import numpy as np

from sir_xl.solver.core.table import Floats
from sir_xl.solver.fitting.data import Data
from sir_xl.solver.fitting.search.optimum import Optimum

# The share of the data's variation below which the curve does not describe them.
_LEAST_EXPLAINED = 0.5
# A wave is looked for in the means of this many stretches, which smooth the noise away. It takes
# at least this many values.
_STRETCHES, _FEWEST_VALUES = 8, 5


def wave_is_over(data: Data) -> bool:
    """Tells whether any series shows a whole wave."""
    for series in data.series:
        values = data.observed[series.part]
        if series.observable.is_monotone:
            values = rates_of_change(data.observed_at[series.part], values)
        if is_whole_wave(values):
            return True
    return False


def is_whole_wave(values: Floats) -> bool:
    """Tells whether values in order of time more than doubled, and then fell by over half."""
    if len(values) < _FEWEST_VALUES:
        return False
    stretches = np.array_split(values, min(len(values), _STRETCHES))
    means = np.array([stretch.mean() for stretch in stretches])
    return bool(means.max() > 2 * max(means[0], means[-1]))


def rates_of_change(times: Floats, totals: Floats) -> Floats:
    """Gives how fast a total moves, up or down, between each two of its distinct times."""
    distinct, first_rows = np.unique(times, return_index=True)
    rates: Floats = np.abs(np.diff(totals[first_rows])) / np.diff(distinct)
    return rates


def curve_describes(data: Data, optimum: Optimum) -> bool:
    """Tells whether the curve explains at least half of the variation in the data."""
    return share_explained(data, optimum) >= _LEAST_EXPLAINED


def share_explained(data: Data, optimum: Optimum) -> float:
    """Gives R squared or, under a loss for counts, the deviance explained if that is more."""
    observed, deviations = data.observed, data.deviations()
    explained = 1 - ((optimum.expected - observed) ** 2).sum() / (deviations**2).sum()
    if optimum.noise:  # the noise of the largest counts would swamp the plain figure
        deviance = (optimum.residuals(optimum.expected, observed) ** 2).sum()
        null_deviance = (optimum.residuals(observed - deviations, observed) ** 2).sum()
        explained = max(explained, float(1 - deviance / null_deviance))
    return float(explained)
