"""Pyodide's SciPy is another build, whose special functions may fail where these do not.

Each one that the solver imports is compared over the range in which the solver calls it.
"""

import ast

import numpy as np
import pytest
from scipy import special

from tests.support.tools import PROJECT

EVALUATE = """
import numpy, scipy.special
def main(samples):
    return {
        name: getattr(scipy.special, name)(*numpy.array(arguments, dtype=float)).tolist()
        for name, arguments in samples.items()
    }
"""
POINTS = 20_000
# With both shapes in the billions, betainc keeps only six or seven decimals. The rest keep ten.
TOLERANCE, TOLERANCE_OF_BETAINC = 1e-9, 1e-5


def sample_arguments():
    """For each function, an array of values for each argument. Counts go up to ten billion."""
    random = np.random.default_rng(0)

    def between_powers(least, most):
        return 10 ** random.uniform(least, most, POINTS)

    def near_or_far(centres, deviations, farthest):
        near = np.abs(centres + 3 * deviations * random.normal(size=POINTS))
        far = farthest * between_powers(-4, 0)
        return np.where(random.random(POINTS) < 0.5, near, far)

    # A band's bisection. The largest shapes stand for Poisson counts.
    means = between_powers(-6, 10)
    shapes = np.minimum(between_powers(-6, 14), 1e4 * (means + 1))
    tried = np.ceil(near_or_far(means, np.sqrt(means + means**2 / shapes), 50 * (means + 1)))
    # The weights of a generation time, and the likelihood of counts.
    gamma_shapes = between_powers(-6, 14)
    lags = near_or_far(gamma_shapes, np.sqrt(gamma_shapes), 1e3 * (gamma_shapes + 1))
    counts, k = np.floor(between_powers(-1, 10)), between_powers(-3, 13)
    return {
        "betainc": [shapes, tried + 1, shapes / (shapes + means)],
        "betaln": [counts + 1, k],
        "gammainc": [gamma_shapes, lags],
        "gammaincinv": [between_powers(0, 11), random.choice([0.025, 0.975], POINTS)],
        "gammaln": [counts + 1],
        "stdtrit": [between_powers(0, 9), random.choice([0.975, 0.995], POINTS)],
        "xlog1py": [k, counts / k],
        "xlogy": [counts, counts / (counts + k)],
    }


SAMPLES = sample_arguments()


@pytest.fixture(scope="module")
def values(pyodide):
    samples = {name: np.array(arguments).tolist() for name, arguments in SAMPLES.items()}
    return pyodide.run(EVALUATE, samples, ("numpy", "scipy"))


@pytest.fixture(scope="module")
def imported():
    """The full name of everything that the package imports, such as scipy.special.betainc."""
    names = set()
    for path in (PROJECT / "sir_xl").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.ImportFrom):
                names.update(f"{node.module}.{alias.name}" for alias in node.names)
            elif isinstance(node, ast.Import):
                names.update(alias.name for alias in node.names)
    return names


def test_every_special_function_in_use_has_samples(imported):
    special_functions = {name for name in imported if name.startswith("scipy.special")}
    assert special_functions == {f"scipy.special.{name}" for name in SAMPLES}


def test_no_distribution_hides_a_special_function(imported):
    """The distributions of scipy.stats call special functions that have no samples here."""
    from_stats = {name for name in imported if name.startswith("scipy.stats")}
    assert from_stats <= {"scipy.stats.qmc", "scipy.stats.rankdata"}


@pytest.mark.parametrize("name", SAMPLES)
def test_it_is_finite_and_agrees_with_this_scipy(values, name):
    found = np.array(values[name], dtype=float)  # JSON has null for what is not finite
    assert np.isfinite(found).all(), np.transpose(SAMPLES[name])[~np.isfinite(found)][:5]
    tolerance = TOLERANCE_OF_BETAINC if name == "betainc" else TOLERANCE
    native = getattr(special, name)(*SAMPLES[name])
    np.testing.assert_allclose(found, native, rtol=tolerance, atol=tolerance)
