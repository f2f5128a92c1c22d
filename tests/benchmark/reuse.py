"""What the cache saves on a second call, and what it costs on the first."""

from functools import partial

from sir_xl.solver.core.cache import CACHE
from sir_xl.udfs import SIR_FIT, SIR_MODEL, SIR_MODEL_FIT
from tests.benchmark.timing import cache_of, heading, missed, race

SEIR = ["dS/dt = -beta*S*I/N", "dE/dt = beta*S*I/N - sigma*E", "dI/dt = sigma*E - gamma*I"]
SEIR += ["dR/dt = gamma*I"]
VALUES = [["S", 762], ["E", 0], ["I", 1], ["R", 0], ["beta", 2], ["sigma", 2], ["gamma", 0.5]]
DAYS, IN_BED = list(range(1, 15)), [3, 8, 26, 76, 225, 298, 258, 233, 189, 128, 68, 29, 14, 4]
DATA = [["t", "I"], *zip(DAYS, IN_BED, strict=True)]


def pairs():
    """A first call, a second that can reuse its work, and the least gain expected of that."""
    curve = partial(SIR_MODEL, SEIR, VALUES, 0, 30, 31)
    changed = partial(curve, changes=[[5, "beta", 0.4]])
    sir = partial(SIR_FIT, DAYS, IN_BED, 762, 1, 0, 0)
    seir = partial(SIR_MODEL_FIT, SEIR, VALUES, DATA, "beta, gamma", 0)
    return {
        "SEIR, twice": (curve, curve, 1.2),
        "SEIR with a change, twice": (changed, changed, 1.2),
        "`SIR_FIT`, then its band": (sir, partial(sir, curve=50), 3),
        "`SIR_MODEL_FIT`, then its band": (seir, partial(seir, curve=50), 3),
    }


def with_cache(call, capacity, empty):
    if empty:
        CACHE.clear()
    with cache_of(capacity):
        result = call()
    assert not isinstance(result, str), result


def reuse():
    heading("The cache", "Calls", "ms for the second", "Times as fast", "First call, times as long")
    for name, (first, second, target) in pairs().items():
        first_off, first_on, second_on, second_off = race(
            15,
            partial(with_cache, first, 0, True),
            partial(with_cache, first, CACHE.capacity, True),
            partial(with_cache, second, CACHE.capacity, False),
            partial(with_cache, second, 0, False),
        )
        gain, cost = second_off / second_on, first_on / first_off
        print(f"| {name} | {second_on * 1e3:.2f} | {gain:.1f} | {cost:.2f} |")
        if gain < target:
            missed.append(name)
