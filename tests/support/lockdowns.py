"""Simulated outbreaks with one or two changes on unknown days, and an independent fit of them.

The curves are from SciPy's `odeint` on equations written out here, the likelihoods from
`scipy.stats`, and the optimum from Nelder and Mead's method. None of sir-xl's code is used.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import stats
from scipy.integrate import odeint
from scipy.optimize import minimize

PEOPLE, EXPOSED, ILL = 1_000_000, 20, 5
SIGMA, GAMMA = 0.25, 0.2
DISPERSION = 20


def _derivative(y, t, beta):
    s, e, i, _ = y
    infections = beta * s * i / PEOPLE
    return [-infections, infections - SIGMA * e, SIGMA * e - GAMMA * i, infections]


def new_cases(betas, days, times):
    """Infections up to each time since the one before, as beta changes on each of `days`."""
    changes = sorted(zip(np.clip(days, 0, times[-1]), betas[1:], strict=True))
    edges = [0.0, *(day for day, _ in changes), times[-1]]
    rates = [betas[0], *(beta for _, beta in changes)]
    state, totals = [PEOPLE - EXPOSED - ILL, EXPOSED, ILL, 0.0], [0.0]
    for (start, end), beta in zip(pairwise(edges), rates, strict=True):
        inside = times[(times > start) & (times <= end)]
        rows = odeint(_derivative, state, [start, *inside, end], (beta,), rtol=1e-10, atol=1e-9)
        totals.extend(rows[1:-1, 3])
        state = rows[-1]
    return np.diff(totals)


@dataclass
class Lockdown:
    """`truth` and `guess` have beta and each later beta, and then the days."""

    loss: str
    times: np.ndarray
    counts: np.ndarray
    truth: np.ndarray
    guess: np.ndarray

    @property
    def names(self):
        return ["beta", "low", "L"] if len(self.truth) == 3 else ["beta", "low", "high", "L", "M"]

    def arguments(self, names=None, **values):
        """For SIR_MODEL_FIT."""
        given = {"S": PEOPLE - EXPOSED - ILL, "E": EXPOSED, "I": ILL, "R": 0}
        given |= {"sigma": SIGMA, "gamma": GAMMA}
        given |= dict(zip(self.names, self.guess.tolist(), strict=True)) | values
        data = [["t", "new Cases"], *np.column_stack([self.times, self.counts]).tolist()]
        changes = [["L", "beta", "low"], ["M", "beta", "high"]][: len(self.truth) // 2]
        fitted = ", ".join(names or self.names)
        return "SEIR", [list(row) for row in given.items()], data, fitted, 0, self.loss, changes

    def loss_at(self, values, k=DISPERSION):
        """The sum of squares, or the negative log-likelihood."""
        betas, days = np.split(values, [len(values) // 2 + 1])
        means = np.maximum(new_cases(betas, days, self.times), 1e-200)
        if self.loss == "least_squares":
            return ((means - self.counts) ** 2).sum()
        if self.loss == "poisson":
            return -stats.poisson.logpmf(self.counts, means).sum()
        return -stats.nbinom.logpmf(self.counts, k, k / (k + means)).sum()

    def best_loss_from_the_truth(self):
        start = np.log(self.truth)
        if self.loss == "negative_binomial":
            start = np.append(start, np.log(DISPERSION))

        def loss(logarithms):
            values, k = np.split(np.exp(logarithms), [len(self.truth)])
            return self.loss_at(values, *np.minimum(k, 1e7))

        simplex = np.vstack([start, start + 0.01 * np.eye(len(start))])
        options = {"initial_simplex": simplex, "xatol": 1e-5, "fatol": np.inf, "maxfev": 2000}
        return minimize(loss, start, method="Nelder-Mead", options=options).fun

    def slack(self, best):
        """A thousandth of a unit of log-likelihood, in the units of the loss."""
        return 2e-3 * best / len(self.counts) if self.loss == "least_squares" else 1e-3


def simulated(seed, days, loss, length=None, every=1):
    """An outbreak with noise that suits the loss, and guesses that are well off."""
    rng = np.random.default_rng([seed, days, len(loss)])
    first = rng.uniform(18, 38)
    betas, when = [rng.uniform(0.45, 0.65), rng.uniform(0.07, 0.17)], [first]
    if days == 2:
        betas.append(rng.uniform(0.28, 0.45))
        when.append(first + rng.uniform(15, 30))
    length = length or when[-1] + rng.uniform(15, 45)
    times = np.arange(every, length + 1e-9, every, dtype=float)
    means = new_cases(betas, when, times)
    if loss == "least_squares":
        counts = rng.normal(means, 0.03 * means.max())
    elif loss == "poisson":
        counts = rng.poisson(means)
    else:
        counts = rng.negative_binomial(DISPERSION, DISPERSION / (DISPERSION + means))
    guessed_betas = np.array(betas) * np.exp(rng.uniform(-0.7, 0.7, len(betas)))
    guessed_days = np.sort(rng.uniform(5, times[-1] - 5, days))
    truth, guess = np.append(betas, when), np.append(guessed_betas, guessed_days)
    return Lockdown(loss, times, counts.astype(float), truth, guess)
