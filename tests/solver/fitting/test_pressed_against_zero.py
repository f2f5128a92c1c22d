"""An estimate that would be negative is told how to allow that."""

import numpy as np
import pytest
from scipy.optimize import curve_fit

from sir_xl.udfs import SIR_MODEL_FIT

GROWTH = [["dX/dt = r*X"]]
FALLING = [410, 371, 352, 300, 291, 250, 243, 209, 196, 170]
DATA = [["t", "X"], *map(list, enumerate(FALLING))]


@pytest.mark.parametrize("loss", ["least_squares", "poisson", "negative_binomial"])
@pytest.mark.parametrize("guess", [1e-4, 0.1, 3])
def test_it_is_told_about_a_negative_min(loss, guess):
    status = SIR_MODEL_FIT(GROWTH, [["X", 100], ["r", guess]], DATA, "r, X", None, loss)[-1][1]
    assert "r ended at 0" in status
    assert "give it a negative min" in status


def test_the_remedy_gives_the_answer_of_scipy_s_curve_fit():
    values = [["name", "value", "min"], ["X", 100, None], ["r", 0.1, -1]]
    table = SIR_MODEL_FIT(GROWTH, values, DATA, "r, X")
    expected, _ = curve_fit(lambda t, r, x: x * np.exp(r * t), np.arange(10), FALLING, [-0.1, 400])
    assert [table[1][1], table[2][1]] == pytest.approx(expected, rel=1e-5)
    assert table[-1][1] == "ok"


def test_a_value_with_no_effect_is_not_said_to_be_pressed():
    values = [["X", 400], ["k", 0.1], ["r", 0.1], ["Y", 0]]
    status = SIR_MODEL_FIT([["dX/dt = -k*X"], ["dY/dt = r*Y"]], values, DATA, "k, r")[-1][1]
    assert status.startswith("warning")
    assert "negative" not in status
