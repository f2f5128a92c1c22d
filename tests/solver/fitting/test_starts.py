"""The points among which a fit looks for its start."""

import numpy as np
import pytest
from scipy.stats import kstest

from sir_xl.solver.fitting.search.starts import _quasi_random


@pytest.mark.parametrize("names", [1, 3, 12])
def test_scattered_points_are_even_in_every_value(names):
    """The measure is SciPy's Kolmogorov-Smirnov distance from the uniform distribution."""
    points = np.array([_quasi_random(k, names) for k in range(1, 101)])
    for values in points.T:
        assert kstest(values, "uniform").statistic < 0.1
