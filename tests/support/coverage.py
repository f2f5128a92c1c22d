"""How often a fit says ok, how often that is wrong, and how much of fresh data its band holds."""

from typing import NamedTuple

import numpy as np

from sir_xl.solver import Series, fit_sir
from tests.support.synthetic import observe

NOISES = ("even", "Poisson", "negative binomial", "running totals")
LOSSES = ("least_squares", "poisson", "negative_binomial")
SUITED = {
    ("even", "least_squares"),
    ("Poisson", "poisson"),
    ("Poisson", "negative_binomial"),
    ("negative binomial", "negative_binomial"),
}


class Shares(NamedTuple):
    """`wrong` is ok with a miss, for the worst of beta, gamma and r0. `held` is among the ok."""

    ok: float
    wrong: float
    held: float


def outbreak_and_times(random):
    """R0 from 1.5 to 6, a thousand to a million people, and 12 to 120 counts to past the peak."""
    people, r0 = 10 ** random.uniform(3, 6), np.exp(random.uniform(np.log(1.5), np.log(6)))
    gamma, seed = random.uniform(0.1, 0.5), random.integers(2, 20)
    rise = np.log(people / seed) / (gamma * (r0 - 1))
    length = random.uniform(1.3, 2) * rise + random.uniform(1, 3) / gamma
    count = int(np.exp(random.uniform(np.log(12), np.log(120))))
    return (people - seed, seed, 0, r0 * gamma, gamma), np.linspace(0, length, count + 1)


def sampler(noise, loss, mean, random):
    spread, k = random.uniform(0.02, 0.08) * mean.max(), np.exp(random.uniform(1, 3.5))
    if noise == "even" and loss == "least_squares":
        return lambda: random.normal(mean, spread)
    if noise == "even":  # a loss for counts refuses negative ones
        return lambda: np.maximum(random.normal(mean, spread).round(), 0)
    if noise == "negative binomial":
        return lambda: random.negative_binomial(k, k / (k + mean))
    return lambda: random.poisson(mean) if noise == "Poisson" else random.poisson(mean).cumsum()


def carried_over(size, correlation, random):
    """Standard normal errors, each with this correlation to the one before."""
    errors = random.normal(size=size)
    for k in range(1, size):
        errors[k] = correlation * errors[k - 1] + np.sqrt(1 - correlation**2) * errors[k]
    return errors


def serial_sampler(loss, mean, random):
    """Errors with a correlation of 0.5 to 0.9: even, or in the logarithm of a Poisson mean."""
    correlation, size = random.uniform(0.5, 0.9), random.uniform(0.02, 0.08)

    def draw():
        errors = size * carried_over(len(mean), correlation, random)
        if loss == "least_squares":
            return mean + mean.max() * errors
        return random.poisson(mean * np.exp(5 * errors - (5 * size) ** 2 / 2))

    return draw


class SerialShares(NamedTuple):
    """The shares of fits that warn of it and that say ok, and of fresh data in each one's band."""

    warned: float
    held_if_warned: float
    ok: float
    held_if_ok: float


def serial_shares(loss, runs, seed=1978):
    """When the errors run together."""
    random, warned, ok = np.random.default_rng([seed, len(NOISES), LOSSES.index(loss)]), [], []
    for _ in range(runs):
        outbreak, times = outbreak_and_times(random)
        draw = serial_sampler(loss, observe("new Cases", outbreak, times)[1:], random)
        series = Series("new Cases", times[1:], draw())
        try:
            fit = fit_sir(series, *outbreak[:3], 0, loss, curve=times[1:])
        except ValueError:  # noise took a count past the population
            continue
        if fit.status == "ok" or "run together" in fit.status:
            (ok if fit.status == "ok" else warned).append(share_held(fit, draw))
    means = [np.mean(held) if held else np.nan for held in (warned, ok)]
    return SerialShares(len(warned) / runs, means[0], len(ok) / runs, means[1])


def share_held(fit, draw):
    fresh, (lower, upper) = np.array([draw() for _ in range(5)]), fit.curve.values.T[2:]
    return ((lower <= fresh) & (fresh <= upper)).mean()


def shares(noise, loss, runs, seed=1978):
    random = np.random.default_rng([seed, NOISES.index(noise), LOSSES.index(loss)])
    ok, wrong, held = 0, np.zeros(3), []
    for _ in range(runs):
        outbreak, times = outbreak_and_times(random)
        observes = "new Cases" if noise == "running totals" else random.choice(["I", "new Cases"])
        draw = sampler(noise, loss, observe(observes, outbreak, times)[1:], random)
        series = Series("Cases" if noise == "running totals" else observes, times[1:], draw())
        try:
            fit = fit_sir(series, *outbreak[:3], 0, loss, curve=times[1:])
        except ValueError:  # noise took a count past the population
            continue
        if fit.status == "ok":
            ok += 1
            truths = (*outbreak[3:], outbreak[3] / outbreak[4])
            found = zip(fit.estimates.values(), truths, strict=False)
            wrong += [not one.lower_95 <= truth <= one.upper_95 for one, truth in found]
            held.append(share_held(fit, draw))
    return Shares(ok / runs, wrong.max() / runs, np.mean(held) if held else np.nan)
