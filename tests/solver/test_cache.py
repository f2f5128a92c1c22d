"""The cache's keys, its order, its bound and its use from several threads."""

import datetime as dt
import gc
import math
import sys
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal

import numpy as np
import pytest

from sir_xl import udfs
from sir_xl.solver import Change, Flow, Model, Series, fit_model, fit_sir
from sir_xl.solver.core.cache import CACHE, Cache, key_of
from sir_xl.solver.core.dates import Date
from sir_xl.solver.model.bounds import bounds_of

DAYS, IN_BED = [2, 4, 6, 8, 10, 12], [8, 76, 298, 233, 128, 29]
SIR = {"S": 762, "I": 1, "R": 0, "beta": 1, "gamma": 1}


class JsNull:
    pass


def different_inputs():
    return [
        *(True, 1, 1.0, "1", " 1", Date(1), np.float64(1), np.float32(1), np.int64(1), np.True_),
        *(False, 0, 0.0, -0.0, Date(0.0), Date(-0.0), None, "", JsNull(), math.nan, math.inf),
        *(math.nextafter(1, 2), dt.date(2024, 1, 1), dt.datetime(2024, 1, 1), "2024-01-01"),
        *(dt.datetime(2024, 1, 1, microsecond=1), dt.datetime(2024, 1, 1, tzinfo=dt.UTC)),
        *([0, 1], (0, 1), range(2), [1, 0], [[0, 1]], [[0], [1]], [[1], [0]], [[0], [1], [None]]),
        *map(np.array, ([0, 1], [0.0, 1], [-0.0, 1], [[0, 1]], [[0], [1]], [False, True], ["0"])),
        *(np.array([x], dtype=object) for x in (1, True, 1.0)),
        *(np.zeros((0, 1)), np.zeros((0, 2)), ["ab", "c"], ["a", "bc"]),
        *({"a": 1, "b": 2}, {"b": 2, "a": 1}, Change("S", "I", "r"), Flow("S", "I", "r")),
        *(Change(1.0, "I", 2), Change(Date(1), "I", 2), Change(1.0, "I", 2, row=3)),
    ]


def test_keys_are_equal_for_equal_inputs_and_for_no_others():
    keys = list(map(key_of, different_inputs()))
    assert None not in keys
    assert len(set(keys)) == len(keys)
    assert keys == list(map(key_of, different_inputs()))
    row = ["beta", 0.3]
    assert key_of([row, row]) == key_of([row, list(row)])


def test_what_is_unknown_or_vast_is_worked_out_each_time():
    class Text(str):
        pass

    endless = []
    endless.append(endless)
    unknown = [object(), Text("1"), Decimal(1), len, iter([1]), np.ma.array([1]), np.array([len])]
    cache, calls = Cache(10**8), []
    for item in [*unknown, endless, [0.5] * 300_000, np.zeros(300_000)] * 2:
        cache.get("job", [[item]], lambda: calls.append(1))
    assert (len(calls), cache.size) == (20, 0)


def test_an_error_is_not_kept():
    cache = Cache(10**6)
    with pytest.raises(ZeroDivisionError):
        cache.get("job", 1, lambda: 1 / 0)
    assert cache.get("job", 1, lambda: "first") == cache.get("job", 1, lambda: "second") == "first"
    assert cache.get("other job", 1, lambda: "third") == "third"


def test_what_was_used_longest_ago_goes_first_and_a_giant_displaces_nothing():
    cache, made = Cache(5_000_000), []

    def make(name):
        made.append(name)
        return np.zeros(10**6 if name == "G" else 10**5)[:1]

    for name in "abacGacb":
        cache.get("job", name, lambda name=name: make(name))
        if name == "b":
            cache.capacity = cache.size
    assert "".join(made) == "abcGb"


def test_threads_get_their_own_answers_and_keep_the_count():
    cache, interval = Cache(300_000), sys.getswitchinterval()

    def work(seed):
        numbers = np.random.default_rng(seed).integers(12, size=1500).tolist()
        return all(cache.get("job", n, lambda n=n: [n]) == [n] for n in numbers)

    sys.setswitchinterval(1e-6)
    try:
        with ThreadPoolExecutor(6) as pool:
            assert all(pool.map(work, range(6)))
    finally:
        sys.setswitchinterval(interval)
    assert 0 < cache.size == sum(size for _, size in cache._entries.values()) <= cache.capacity


def test_a_caller_cannot_reach_a_kept_fit():
    model = Model("SIR", SIR)
    for fit in (
        lambda series: fit_sir(series, 762, 1, 0, 0, curve=5),
        lambda series: fit_model(model, [series], ["beta", "gamma"], 0, curve=5),
    ):
        series = Series("I", np.array(DAYS, float), np.array(IN_BED, float))
        first = fit(series)
        expected = dict(first.estimates), first.curve.values.tobytes()
        first.estimates.clear()
        first.curve.values[:] = 0
        series.values[2] = 250
        assert fit(series).estimates != expected[0]
        again = fit(Series("I", np.array(DAYS, float), np.array(IN_BED, float)))
        assert (again.estimates, again.curve.values.tobytes()) == expected


def test_looking_up_a_name_leaves_a_shared_model_as_it_was():
    model = Model("SIR", SIR | {"Share reported (p)": 0.5})
    bounds_of(model, "p")
    assert "p" not in model.reading_with(()).vocabulary.values


def use_in_every_way(model, values):
    changes = [[1, "beta", 0.1]]
    return [
        *(udfs.SIR_MODEL(model, values, 0, 2, 3, how, 1) for how in ("EULER", "RK4")),
        udfs.SIR_MODEL(model, values, 0, 2),
        udfs.SIR_MODEL(model, values, 0, 2, changes=changes),
        udfs.SIR_SWEEP(model, values, 0, 2, "final I", "beta", [0.1, 0.2]),
        udfs.SIR_STOCHASTIC(model, values, 0, 0.1),
    ]


def small_model(k):
    return use_in_every_way("SIR", [*map(list, (SIR | {"S": 700 + k}).items())])


def model_with_groups(k):
    people = [["S", *[900 + k] * 8], ["I", *[1] * 8], ["R", *[0] * 8]]
    rates = [[name, *[0.2] * 8] for name in ("beta", "gamma")]
    return use_in_every_way("SIR", [["name", *(f"town{n}" for n in range(8))], *people, *rates])


def long_fit(k):
    times = np.linspace(1, 14, 1500)
    return [udfs.SIR_FIT(times, np.interp(times, DAYS, IN_BED), 762 + k, 1, 0, 0)]


@pytest.mark.parametrize("use", [small_model, model_with_groups, long_fit])
def test_the_memory_held_is_within_the_count_and_the_bound(use, monkeypatch):
    """tracemalloc sees what emptying the cache sets free, generated functions included."""
    assert not [result for result in use(0) if isinstance(result, str)]
    monkeypatch.setattr(CACHE, "capacity", int(1.5 * CACHE.size))
    CACHE.clear()
    tracemalloc.start()
    try:
        use(1), use(2)
        gc.collect()
        full, counted = tracemalloc.get_traced_memory()[0], CACHE.size
        CACHE.clear()
        gc.collect()
        held = full - tracemalloc.get_traced_memory()[0]
    finally:
        tracemalloc.stop()
    assert counted / 20 < held <= counted <= CACHE.capacity
