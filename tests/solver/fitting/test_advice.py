"""Each remedy, followed to the letter, ends in ok or in an honest end. The data are seeded."""

import re
from dataclasses import dataclass, field

import numpy as np
import pytest

from sir_xl.udfs import SIR_COUNTS, SIR_FIT, SIR_MODEL_FIT
from tests.support.models import table
from tests.support.synthetic import observe

DAYS = np.arange(85)
WAVE = observe("new Cases", (99_990, 10, 0, 0.45, 0.2), DAYS)
# Growth of 20% a day that control turns into a fall of 6% on day 25.
CONTROLLED = 4 * np.exp(0.2 * np.minimum(DAYS, 25) - 0.06 * np.maximum(DAYS - 25, 0))
WEEKDAYS = np.resize([1.3, 1.4, 1.3, 1.2, 1.1, 0.5, 0.2], len(DAYS))
ENDS = ("can say no more", "may not suit")


def noisy(means, k=30, seed=0):
    return np.random.default_rng(seed).negative_binomial(k, k / (k + means + 1e-9)).astype(float)


@dataclass
class Student:
    """Takes the first step that a warning names, and fails if it has been taken already."""

    counts: np.ndarray
    people: float = 1e5
    header: str = "new Cases"
    fit: str = "beta gamma"
    loss: str = "least_squares"
    changes: list | None = None
    every: int = 1
    times: list | None = None
    known: dict = field(default_factory=dict)

    def recount(self, every, kind):
        _, *rows = SIR_COUNTS(DAYS[: len(self.counts)].tolist(), self.counts.tolist(), every, kind)
        self.times, self.counts = map(list, zip(*rows, strict=True))
        self.every = every

    def status(self):
        values = table(S="N - I", N=self.people, beta=0.5, gamma=0.2, p=0.5, L=20, low=0.15)
        values = table(dict(values) | self.known)
        times = self.times or (self.every * np.arange(len(self.counts))).tolist()
        data = [["t", self.header], *map(list, zip(times, self.counts, strict=True))]
        result = SIR_MODEL_FIT("SIR", values, data, self.fit, None, self.loss, self.changes)
        assert not isinstance(result, str), result
        return result[-1][1]

    def also_fit(self, *names):
        assert not set(names) & set(self.fit.split())
        self.fit = " ".join([self.fit, *names])

    def follow(self, warning):
        if found := re.search(r"Fix (\w+) at", warning):
            names = self.fit.split()
            names.remove(found[1])
            self.fit = " ".join(names)
            self.known |= {"p": 1} if "1 or less" in warning else {}
        if asked := re.search(r'loss to "(\w+)"', warning):
            assert asked[1] != self.loss
            self.loss = asked[1]
        elif asked := re.search(r'kind "total"\), and fit "(.+?)"', warning):
            self.recount(1, "total")
            self.header = asked[1]
        elif asked := re.search(r'observe "(.+?)"', warning):
            self.header = asked[1]
        elif "by week" in warning:
            assert self.every == 1
            self.recount(7, "new")
        elif "fit the population" in warning:
            self.also_fit("N")
        elif "fit a change" in warning.lower():
            self.also_fit("L", "low")
            self.changes = [["L", "beta", "low"]]
        else:
            assert found, warning

    def path(self):
        said = []
        while len(said) < 8:
            said.append(self.status())
            assert len(said[-1]) <= 255
            if said[-1] == "ok" or any(end in said[-1] for end in ENDS):
                return said
            self.follow(said[-1])
        raise AssertionError(said)


NB = {"loss": "negative_binomial"}
SHARE = {"header": "p*new Cases", "fit": "beta p", **NB}
CASES = {
    "the default loss": (noisy(WAVE), {}, "negative_binomial"),
    "too much spread": (noisy(WAVE), {"loss": "poisson"}, "negative_binomial"),
    "even noise": (np.abs(np.random.default_rng(1).normal(WAVE / 10, 15)).round(),
                   {"people": 1e4, "fit": "beta gamma I", **NB}, "least_squares"),
    "noise that suits no loss": (noisy(WAVE) + noisy(0 * WAVE + 8, 0.5), NB, "warning"),
    "a running total": (noisy(WAVE).cumsum(), {"header": "Cases"}, "SIR_COUNTS"),
    "a share of a total": (noisy(WAVE / 4).cumsum(), SHARE | {"header": "p*Cases"}, "SIR_COUNTS"),
    "new cases as a total": (noisy(WAVE / 4), SHARE | {"header": "p*Cases"}, "counts fall"),
    "early growth": (noisy(WAVE[:18]), NB, "Fix gamma"),
    "too many people": (noisy(WAVE), {"people": 1e8, **NB}, "population"),
    "too few people": (noisy(WAVE), SHARE | {"people": 5e4}, "everybody"),
    "control, as a tiny share": (noisy(CONTROLLED / 20), SHARE | {"people": 5e7, "fit": "beta p I"},
                                 "1 in 10,000"),
    "control, as a small population": (noisy(CONTROLLED), {"people": 5e7, **NB}, "a change"),
    "quiet weekends": (noisy(WAVE * WEEKDAYS + 60 * WEEKDAYS * (DAYS > 65), 200), NB, "by week"),
    "two waves": (noisy(WAVE[::2] + WAVE[::-2]), {"every": 7, **NB}, "a change"),
}  # fmt: skip


@pytest.mark.parametrize("case", CASES)
def test_following_the_advice_comes_to_an_end(case):
    counts, setting, step = CASES[case]
    said = Student(counts, **setting).path()
    assert any(step in warning for warning in said)
    assert said[-1] == "ok" or "SIR_RT" in said[-1] or "SIR_GROWTH" in said[-1]


def test_sir_fit_says_where_gamma_can_be_fixed():
    warning = SIR_FIT(DAYS[:18], noisy(WAVE[:18]), 99_990, 10, 0, 0, "new Cases", NB["loss"])[-1][1]
    assert all(words in warning for words in ("Fix gamma", "SIR_MODEL_FIT", "SIR_GROWTH"))


def growth_status(counts):
    data = [["t", "X"], *enumerate(counts.tolist())]
    return SIR_MODEL_FIT("dX/dt = r*X", [["X", 9], ["r", 0.1]], data, "r X", 0, NB["loss"])[-1][1]


def test_counts_that_only_rise_are_no_running_total():
    counts = noisy(20 * np.exp(0.5 * np.arange(12)), 200)
    assert (np.diff(counts) > 0).all()
    assert growth_status(counts) == "ok"


def test_a_total_fitted_with_a_growth_curve_is_questioned():
    assert "If it is a running total" in growth_status(noisy(0 * DAYS[:30] + 40).cumsum())
