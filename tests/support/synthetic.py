"""Outbreak data with known parameters, from SciPy's DOP853 and not from the package."""

import numpy as np

from tests.support.truth import true_curve

OBSERVABLE = ["I", "S", "R", "Cases", "new Cases", "new R"]


def observe(observes, outbreak, times):
    s, i, r = true_curve(*outbreak, times).T
    values = {"S": s, "I": i, "R": r, "Cases": (i - i[0]) + (r - r[0])}[observes.split()[-1]]
    return np.maximum(np.diff(values, prepend=values[0]) if "new" in observes else values, 0)


def whole_outbreak(random):
    """An outbreak of any size, R0 and time unit, and times that cover it."""
    people = 10 ** random.uniform(2, 9.9)
    r0 = np.exp(random.uniform(np.log(1.2), np.log(20)))
    gamma = random.uniform(0.05, 0.5) * random.choice([1 / 24, 1, 365])
    unit = random.choice([1, 1, 1 / people])
    length = (2 * np.log(people) / (r0 - 1) + 4) / gamma
    outbreak = ((people - 2) * unit, 2 * unit, 0, r0 * gamma, gamma)
    return outbreak, np.linspace(0, length, random.integers(25, 80))
