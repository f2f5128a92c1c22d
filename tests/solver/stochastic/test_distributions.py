"""Against exact results. The seeds are fixed, and each bound is about four standard errors."""

import math
from collections import defaultdict

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.integrate import quad

from sir_xl.solver.stochastic.draws import Draws
from sir_xl.udfs import SIR_MODEL, SIR_STOCHASTIC
from tests.solver.model.test_groups import grouped
from tests.support.models import table
from tests.support.results import columns


def finals(model, values, t_end, runs, dt=None, changes=None, seed=1):
    return columns(
        SIR_STOCHASTIC(model, values, 0, t_end, 2, runs, seed, "final", None, dt, changes)
    )


def one_at_a_time(model, values, t_end, runs):
    """In batches too small for arrays."""
    batches = [finals(model, values, t_end, 40, seed=seed) for seed in range(runs // 40)]
    return {name: np.concatenate([batch[name] for batch in batches]) for name in batches[0]}


each_loop = pytest.mark.parametrize("sample", [finals, one_at_a_time])


def assert_moments(sample, mean, variance):
    assert sample.mean() == pytest.approx(mean, abs=4 * math.sqrt(variance / len(sample)))
    assert sample.var() == pytest.approx(variance, rel=7 / math.sqrt(len(sample)))


def final_sizes(s, i, r0):
    """The chance of each number of cases, by following every path of the jump chain."""
    n, states, sizes = s + i, {(s, i): 1.0}, np.zeros(s + 1)
    while states:
        following = defaultdict(float)
        for (left, ill), chance in states.items():
            infection = r0 * left / (r0 * left + n)
            if not ill:
                sizes[s - left] += chance
                continue
            following[left, ill - 1] += chance * (1 - infection)
            if left:
                following[left - 1, ill + 1] += chance * infection
        states = following
    return sizes


@each_loop
@pytest.mark.parametrize(
    "model", ["SIR", ["S' = -βSI/N", "I' = βSI/N - γI", "R' = γI", "Cases' = βSI/N"]]
)
def test_the_whole_distribution_of_final_sizes(model, sample):
    cases = sample(model, table(S=14, I=1), 2000, 6000)["Cases"].astype(int)
    assert stats.chisquare(np.bincount(cases), 6000 * final_sizes(14, 1, 3)).pvalue > 0.001


@each_loop
@pytest.mark.parametrize(
    "model", [[[None, "X", "0.1*X"], ["X", None, "0.11*X"]], ["X' = 0.1*X - 0.11*X"]]
)
def test_births_and_deaths(model, sample):
    """Kendall's moments."""
    fall = math.exp(-0.01 * 20)
    assert_moments(
        sample(model, [["X", 50]], 20, 2000)["X"], 50 * fall, 50 * 21 * fall * (1 - fall)
    )


@each_loop
def test_immigration_and_death_is_poisson(sample):
    mean = 40 * -math.expm1(-0.1 * 15)
    assert_moments(sample(["X' = 4 - 0.1*X"], [["X", 0]], 15, 3000)["X"], mean, mean)


@each_loop
@pytest.mark.parametrize(
    ("rate", "function"),
    [
        ("5*(1+0.9*COS(t))", lambda t: 5 * (1 + 0.9 * math.cos(t))),
        ("9*SIN(40*t)^2", lambda t: 9 * math.sin(40 * t) ** 2),
        ("500*EXP(-((t-3)/0.02)^2)", lambda t: 500 * math.exp(-(((t - 3) / 0.02) ** 2))),
        (
            "IF(t<3,t^2,MOD(t,2)*ABS(t-7)/(1+t))",
            lambda t: t * t if t < 3 else t % 2 * abs(t - 7) / (1 + t),
        ),
        ("IF(X<1e9+t,MAX(0,t-4),0)", lambda t: max(0, t - 4)),
        ("IF(X>0,t*X/X,t)", lambda t: t),
        ("IF(AND(X>=0,t>2),SQRT(t-2),1)", lambda t: math.sqrt(t - 2) if t > 2 else 1),
        ("IF(OR(X<0,t+0*X>=2.9),3,1)*(t+0*X<7)", lambda t: (3 if t > 2.9 else 1) * (t < 7)),
    ],
)
def test_a_rate_that_moves_with_time_gives_a_poisson_process(rate, function, sample):
    mean = quad(function, 0, 10, points=[2.9, 3, 3.1, 4, 6, 7, 8], limit=900)[0]
    assert_moments(sample([[None, "X", rate]], [["X", 0]], 10, 800)["X"], mean, mean)


@each_loop
def test_a_hazard_that_moves_with_time_gives_a_binomial(sample):
    alive = math.exp(-0.02 * 8**2 / 2)
    left = sample([["X", None, "0.02*t*X"]], [["X", 60]], 8, 1200)["X"]
    assert_moments(left, 60 * alive, 60 * alive * (1 - alive))


@pytest.mark.parametrize(
    ("model", "values", "dt", "runs"),
    [
        ("SEIRS", table(S=19_000, I=1000, E=0, sigma=0.5, omega=0.02), None, 50),
        ("SIR", grouped(I=[300, 200, 100]), None, 50),
        ("SIR_OPEN", table(S=7.9e9, I=1e8, B=2e8, mu=0.02), 0.02, 1),
    ],
)
def test_the_mean_of_a_large_population_is_the_smooth_curve(model, values, dt, runs):
    changes = [[10, "beta", "beta*S/N"], [20, "S", "S/2"], [20, "R", "R+S/2"]]
    mean = columns(SIR_STOCHASTIC(model, values, 0, 40, 9, runs, 1, None, None, dt, changes))
    smooth = columns(SIR_MODEL(model, values, 0, 40, 9, None, None, changes))
    assert list(mean) == list(smooth)
    for name in smooth:
        assert_allclose(mean[name], smooth[name], atol=0.01 * smooth["S"][0])


def test_the_bias_of_dt_halves_with_dt():
    values = table(S=9.9e11, I=1e10)
    smooth = columns(SIR_MODEL("SIR", values, 0, 30, 2))["S"][-1]
    biases = np.array(
        [finals("SIR", values, 30, 1, dt)["S"][0] - smooth for dt in (0.2, 0.1, 0.05)]
    )
    assert_allclose(biases[:-1] / biases[1:], 2, atol=0.1)


def test_leavers_are_shared_among_competing_exits():
    flows = [["X", "A", "X"], ["X", "B", "2*X"], ["X", "C", "3*X"], ["A", None, "0*A"]]
    ends = finals(flows, table({"X": 60, "A": 0, "B": 0, "C": 0}), 0.2, 4000, dt=0.2)
    for name, weight in zip("ABC", (1, 2, 3), strict=True):
        chance = -math.expm1(-1.2) * weight / 6
        assert_moments(ends[name], 60 * chance, 60 * chance * (1 - chance))


@pytest.mark.parametrize(("size", "chance"), [(8e9, 0.3), (8e9, 1e-9), (1e15, 0.999)])
def test_draws_past_32_bits(size, chance):
    draws, sizes = Draws(1), np.full(4000, size)
    mean = size * chance
    assert_moments(draws.binomial(sizes, np.full(4000, chance)), mean, mean * (1 - chance))
    assert_moments(draws.poisson(sizes * chance), mean, mean)


@pytest.mark.parametrize(("runs", "dt"), [(40, None), (400, None), (400, 0.1)])
def test_one_group_may_die_out(runs, dt):
    """Nobody is infected, so the young recover independently: a binomial."""
    values = grouped(S=[5, 5, 2], I=[50, 0, 0], beta=0, gamma=0.1, B=0, mu=[0, 0, 5])
    ends, ill = finals("SIR_OPEN", values, 10, runs, dt), math.exp(-1)
    assert not ends["S_old"].any()
    assert_moments(ends["I_young"], 50 * ill, 50 * ill * (1 - ill))


@each_loop
def test_a_share_of_nobody_is_zero(sample):
    """Poisson counts over an exponential life are geometric."""
    flows = [["X", None, "X", None], [None, None, "X/N", "Seen"]]
    assert_moments(sample(flows, [["X", 1]], 50, 2000)["Seen"], 1, 2)


@each_loop
@pytest.mark.parametrize(
    ("rate", "mean"),
    [("1000*EXP(-50*t)", 20), ("1/(t^2-2*t+2)", math.atan(9999) + math.pi / 4)],
)
def test_a_short_burst_in_a_long_span(rate, mean, sample):
    """A Poisson count, whose mean is the rate's integral in closed form."""
    assert_moments(sample([[None, "X", rate]], [["X", 0]], 10_000, 400)["X"], mean, mean)


@pytest.mark.parametrize("dt", [None, 0.5])
@pytest.mark.parametrize(
    "model",
    [
        ["I' = -gamma*I", "R' = gamma*I", "Seen' = rho*gamma*I # counter"],
        [["I", "R", "gamma*I", None], [None, None, "I*gamma*rho", "Seen"]],
    ],
)
def test_a_reported_share_is_binomial(model, dt):
    values = table(I=20, gamma=1, rho=0.8)
    assert_moments(finals(model, values, 30, 1000, dt)["Seen"], 16, 20 * 0.8 * 0.2)
    ends = finals(model, values, 30, 1000, dt, [[0, "rho", 0.3]])
    assert_moments(ends["Seen"], 6, 20 * 0.3 * 0.7)
