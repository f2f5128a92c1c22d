"""One loose estimate hides only its own interval."""

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.stats import t

from sir_xl.solver import Model, Series, fit_model

TIMES = np.arange(1.0, 21)
NOISE = np.random.default_rng(2).normal(0, 4, 20)


def test_beside_two_that_only_matter_together():
    """The model is a straight line, for which the profile's interval is that of NumPy's polyfit."""
    counts = 500 + 6 * TIMES + NOISE
    model = Model(["dX/dt = a*b"], {"X": 400, "a": 1, "b": 1})
    fit = fit_model(model, [Series("X", TIMES, counts)], ["a", "b", "X"], 0)
    (_, start), covariance = np.polyfit(TIMES, counts, 1, cov=True)
    reach = t.ppf(0.975, 17) * np.sqrt(covariance[1, 1] * 18 / 17)
    found = fit.estimates["X"]
    assert [start - found.lower_95, found.upper_95 - start] == pytest.approx([reach] * 2, rel=0.02)
    assert np.isnan([fit.estimates[name].upper_95 for name in "ab"]).all()
    assert fit.status.startswith("warning")


def test_beside_one_that_may_be_nothing():
    """The expected ends are SciPy's brentq on the closed form, with c solved for at each rate."""
    counts = 500 * np.exp(-0.1 * TIMES) + 1 + NOISE

    def squares(rate):
        gaps = counts - 500 * np.exp(-rate * TIMES)
        return ((gaps - max(gaps.mean(), 0)) ** 2).sum()

    model = Model(["dX/dt = -g*X"], {"X": 500, "g": 0.2, "c": 3})
    fit = fit_model(model, [Series("X + c", TIMES, counts)], ["g", "c"], 0)
    found, edge = fit.estimates["g"], fit.loss * (1 + t.ppf(0.975, 18) ** 2 / 18)
    ends = [brentq(lambda rate: squares(rate) - edge, found.value, far) for far in (0.05, 0.2)]
    assert [found.lower_95, found.upper_95] == pytest.approx(ends, abs=5e-5)
    assert np.isnan(fit.estimates["c"].upper_95)
