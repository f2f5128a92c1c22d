"""Round-off is told from noise. The figures are an exponential, rounded by NumPy or Python."""

import numpy as np
import pytest

from sir_xl.solver.fitting.diagnostics.noise import is_round_off

# It rises from 12 to 659.
CURVE = 12 * np.exp(0.211 * np.arange(20))


def to_digits(values, digits):
    return np.array([float(f"{value:.{digits}g}") for value in values])


def test_whole_numbers_are_round_off_until_one_misses_by_more_than_a_case():
    counts = CURVE.round()
    assert is_round_off(counts, CURVE)
    counts[5] += 2
    assert not is_round_off(counts, CURVE)


@pytest.mark.parametrize("digits", [2, 3])
@pytest.mark.parametrize("scale", [1e-3, 100], ids=["shares", "large counts"])
def test_figures_of_two_or_three_digits_are_round_off(scale, digits):
    assert is_round_off(to_digits(scale * CURVE, digits), scale * CURVE)


def test_the_few_digits_of_small_counts_do_not_make_their_noise_round_off():
    expected = CURVE[:10]
    assert not is_round_off(expected.round() + np.resize([-1, 0, 1], 10), expected)
