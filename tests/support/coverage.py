"""How often the 95% intervals hold the truth."""

import numpy as np

from sir_xl.udfs import SIR_FIT
from tests.support.synthetic import observe

OUTBREAK = (9990, 10, 0, 0.5, 0.2)
TRUTH = {"beta": 0.5, "gamma": 0.2, "r0": 2.5}
# Loss, what is observed, times, and noise. The even noise is too small to give a negative count.
DESIGNS = {
    "least_squares, even noise": (
        "least_squares",
        "I",
        np.arange(12, 44, 2),
        lambda random, mean: random.normal(mean, 40),
    ),
    "poisson, daily new cases": (
        "poisson",
        "new Cases",
        np.arange(1, 61),
        lambda random, mean: random.poisson(mean),
    ),
    "least_squares, Poisson noise": (
        "least_squares",
        "new Cases",
        np.arange(1, 61),
        lambda random, mean: random.poisson(mean),
    ),
}


def coverage(design, runs):
    loss, observes, times, noisy = DESIGNS[design]
    mean = observe(observes, OUTBREAK, np.append(0, times))[1:]
    random = np.random.default_rng(1978)
    hits = dict.fromkeys(TRUTH, 0)
    for _ in range(runs):
        table = SIR_FIT(times, noisy(random, mean), *OUTBREAK[:3], 0, observes, loss)
        assert table[-1][1] == "ok", table
        for name, _, _, lower, upper in table[1:4]:
            hits[name] += lower <= TRUTH[name] <= upper
    return {name: count / runs for name, count in hits.items()}
