"""The inputs that differ between students, and the limits that keep each lesson's point."""

import math
from collections.abc import Callable, Container, Mapping
from decimal import Decimal
from random import Random
from typing import NamedTuple

Values = Mapping[str, float]

_TRIES_TO_DIFFER = 500


class Variation(NamedTuple):
    """`ranges` are (least, most, step)."""

    ranges: Mapping[str, tuple[float, float, float]]
    is_sensible: Callable[[Values], bool] = lambda _: True


def _r0_between(least: float, most: float) -> Callable[[Values], bool]:
    return lambda v: least <= v["beta"] / v["gamma"] <= most


def _early_share(v: Values) -> float:
    """The share infectious when a lockdown starts, had ten cases grown unchecked."""
    return 10 * math.exp((v["beta"] - v["gamma"]) * v["start"]) / v["S"]


_RATES = {"beta": (0.2, 0.6, 0.01), "gamma": (0.07, 0.2, 0.005)}
_TOWN = {"S": (5000, 20_000, 100)}
_LATENCY = {"sigma": (0.12, 0.5, 0.01)}

VARIATIONS = {
    1: Variation({"S": (600, 3000, 10), **_RATES}, _r0_between(1.8, 4)),
    2: Variation(
        {"S": (80, 300, 1), "I": (1, 5, 1), "beta": (0.9, 1.6, 0.05), "gamma": (0.3, 0.6, 0.01)},
        _r0_between(2, 4),
    ),
    3: Variation(
        {"S": (600, 3000, 10), "beta": (0.45, 0.7, 0.01), "gamma": (0.14, 0.25, 0.01)},
        _r0_between(2.2, 3.6),
    ),
    4: Variation(
        {"S": (299, 899, 10), "beta": (0.0005, 0.0015, 0.00005), "r": (0.06, 0.2, 0.005)},
        lambda v: 2 <= v["beta"] * v["S"] / v["r"] <= 8,
    ),
    5: Variation({"S": (500, 9000, 100), "beta": (200, 520, 5), "gamma": (22, 36, 0.5)}),
    6: Variation(
        {
            "N": (1000, 1300, 10),
            "S_2": (700, 900, 10),
            "S_4": (560, 700, 10),
            "I_4": (50, 300, 5),
            **_RATES,
        },
        _r0_between(2.4, 4),
    ),
    7: Variation(_TOWN | _RATES, _r0_between(2.4, 5)),
    8: Variation(
        _TOWN | _RATES | {"coverage": (0.2, 0.5, 0.01), "efficacy": (0.8, 0.97, 0.01)},
        _r0_between(2.2, 4),
    ),
    9: Variation(
        {
            **{"S": (50_000, 200_000, 1000), "beta": (0.26, 0.4, 0.01)},
            **{"gamma": (0.08, 0.14, 0.005), "start": (22, 42, 1), "end": (70, 100, 1)},
            **{"during": (0.09, 0.14, 0.01), "after": (0.18, 0.25, 0.01)},
        },
        lambda v: _r0_between(2.4, 3.8)(v) and 0.01 <= _early_share(v) <= 0.15,
    ),
    10: Variation({"S": (600, 3000, 10)} | _RATES | _LATENCY, _r0_between(2, 4.5)),
    11: Variation(
        {"beta": (330, 480, 5), "mu": (0.013, 0.025, 0.001), "amplitude": (0.04, 0.12, 0.01)}
        | {"B": (1400, 2500, 50)},
        lambda v: 90_000 <= v["B"] / v["mu"] <= 110_000,
    ),
    12: Variation(
        _TOWN
        | {"beta": (0.24, 0.4, 0.01), "gamma": (0.08, 0.13, 0.005), "fitness": (0.7, 0.9, 0.01)}
        | {"epsilon": (0.1, 0.6, 0.05), "gamma_T": (0.15, 0.4, 0.01)},
        _r0_between(2.4, 3.6),
    ),
    13: Variation(
        {"Prey": (7, 14, 1), "a": (0.7, 1.4, 0.05), "b": (0.25, 0.5, 0.01)}
        | {"k": (0.07, 0.14, 0.01), "d": (0.3, 0.6, 0.01)}
    ),
    14: Variation(_TOWN | _RATES | {"mu": (0.002, 0.007, 0.0005)}, _r0_between(2, 5)),
    15: Variation(
        {"beta": (0.03, 0.055, 0.001), "gamma": (0.16, 0.25, 0.01), "fatal": (0.02, 0.08, 0.002)}
        | {"contacts": (9, 14, 0.5), "contacts_old": (1, 3, 0.5)},
        _r0_between(0.15, 0.27),
    ),
    16: Variation(
        {"S_v": (3000, 9000, 100), "a": (0.22, 0.4, 0.01), "b": (0.2, 0.5, 0.01)}
        | {"gamma": (0.03, 0.07, 0.005), "mu_v": (0.08, 0.14, 0.01)}
    ),
    17: Variation({"S": (499, 1499, 50), **_RATES}, _r0_between(1.8, 4)),
    18: Variation(_TOWN | _RATES | _LATENCY, _r0_between(2.2, 4)),
    19: Variation(
        {"beta": (0.28, 0.5, 0.005), "gamma": (0.14, 0.25, 0.01)}
        | {"start": (24, 30, 1), "during": (0.06, 0.11, 0.01)},
        lambda v: _r0_between(1.6, 2.6)(v) and 0.13 <= v["beta"] - v["gamma"] <= 0.24,
    ),
}


class Used:
    """The values drawn so far. Looking in it takes no longer as the class grows."""

    def __init__(self) -> None:
        self._seen: set[tuple[float, ...]] = set()

    def add(self, values: Values) -> None:
        self._seen.add(tuple(values.values()))

    def __contains__(self, values: object) -> bool:
        return isinstance(values, Mapping) and tuple(values.values()) in self._seen


def drawn(variation: Variation, random: Random, earlier: Container[Values]) -> Values:
    """Unlike any earlier student's."""
    ranges, is_sensible = variation
    tries = 0
    while True:
        values = {name: _on_a_step(*limits, random) for name, limits in ranges.items()}
        tries += 1
        # A very large class can use up a lesson's choices.
        if is_sensible(values) and (values not in earlier or tries > _TRIES_TO_DIFFER):
            return values


def _on_a_step(least: float, most: float, step: float, random: Random) -> float:
    """In decimals, so that it is the number that a student would type."""
    first, last, size = (Decimal(str(number)) for number in (least, most, step))
    value = first + size * random.randint(0, int(round((last - first) / size, 9)))
    return int(value) if isinstance(least + step, int) else float(value)
