"""When errors run together the warning stays, and the band allows for it."""

import numpy as np
import pytest

from sir_xl.solver import Series, fit_sir
from tests.support.coverage import carried_over, share_held
from tests.support.synthetic import observe

OUTBREAK, TIMES = (99900, 100, 0, 0.4, 0.2), np.arange(81.0)
MEAN = observe("new Cases", OUTBREAK, TIMES)[1:]


@pytest.mark.parametrize("loss", ["least_squares", "poisson", "negative_binomial"])
def test_the_band_holds_fresh_data(loss):
    """The mean is from SciPy's DOP853."""
    random, held = np.random.default_rng(3), []

    def draw():
        errors = carried_over(len(MEAN), 0.9, random)
        if loss == "least_squares":
            return MEAN + 150 * errors
        return random.poisson(MEAN * np.exp(0.3 * errors))

    for _ in range(12):
        fit = fit_sir(Series("new Cases", TIMES[1:], draw()), *OUTBREAK[:3], 0, loss, TIMES[1:])
        if "run together" in fit.status:
            held.append(share_held(fit, draw))
    assert len(held) >= 6
    assert 0.92 <= np.mean(held) <= 0.995
