"""Each lesson's answers from its inputs, by algebra and SciPy's solve_ivp. No sir-xl is used."""

import numpy as np
from scipy import stats
from scipy.integrate import solve_ivp
from scipy.special import lambertw


def solved(slope, start, times):
    run = solve_ivp(
        lambda t, y: slope(*y), (times[0], times[-1]), start, "LSODA", times, rtol=1e-9, atol=1e-9
    )
    return run.y


def sir(beta, gamma, n):
    return lambda s, i: np.array([-beta * s * i / n, beta * s * i / n - gamma * i])


def escaped(s, i, n, r0):
    return -n / r0 * lambertw(-r0 * s / n * np.exp(-r0 * (s + i) / n)).real


def curve(S, I, beta, gamma, **_):
    return 1 / gamma, (S + I - escaped(S, I, S + I, beta / gamma)) / gamma, (S + I) * gamma / beta


def euler(S, I, beta, gamma, dt, **_):
    new = dt * beta * S * I / (S + I)
    return dt * beta * (S - S / 3) * I / (S + I), I + (new - dt * gamma * I) / 2, 1 / gamma


def step_size(S, I, beta, gamma, dt, t_end, **_):
    slope, times, steps = sir(beta, gamma, S + I), np.arange(0, t_end + 1e-9, dt), [[S, I]]
    for _ in times[1:]:
        steps.append(steps[-1] + dt * slope(*steps[-1]))
    gaps = np.transpose(steps) - solved(slope, [S, I], times)
    return max(abs(gaps).max(), abs(gaps.sum(axis=0)).max()), 2, 16


def conventions(S, I, beta, r, **_):
    return 2 * beta * (S + I) / r, beta * (S + I) / (2 * (S + I)), r / beta


def units(S, I, beta, gamma, **_):
    days = np.arange(0, 60, 0.05)
    infected = solved(sir(beta / 365, gamma / 365, S + I), [S, I], days)[1]
    return beta / 365, gamma * 7 / 365, days[infected.argmax()]


def phase_plane(N, beta, gamma, S_2, S_4, I_4):
    infected = solved(sir(beta, gamma, N), [S_4, I_4], np.arange(0, 50, 0.05))[1]
    return N * gamma / beta / 2, S_2 - escaped(S_2, 10, N, beta / gamma), infected.max()


def final_size(S, I, beta, gamma, **_):
    return gamma * (S + I) / S, 1 - escaped(S, I, S + I, beta / gamma / 2) / S


def vaccination(S, I, beta, gamma, coverage, efficacy, **_):
    protected = S * coverage * efficacy
    before, after = (s - escaped(s, I, S + I, beta / gamma) for s in (S, S - protected))
    return 1 - gamma / beta, (1 - gamma / beta) / efficacy, (before - after) / protected


def lockdown(S, I, beta, gamma, start, end, during, after, **_):
    state, left = [S, I], [S]
    for rate, first, last in ((beta, 0, start), (during, start, end), (after, end, 200)):
        run = solved(sir(rate, gamma, S + I), state, np.arange(first, last + 1))
        state, left = run[:, -1], [*left, *run[0, 1:]]
    free = solved(sir(beta, gamma, S + I), [S, I], [0, 200])[0, -1]
    return np.diff(left).argmin() + 1, left[-1] - free, gamma * (S + I) / S


def latency(S, I, beta, gamma, sigma, **_):
    return 1 / sigma + 1 / gamma, (S + I) * gamma / (1.5 * beta)


def seasons(beta, gamma, B, mu, amplitude, **_):
    return 1 / mu, 2 * B / mu * (gamma + mu) / beta, beta * (1 + amplitude)


def resistance(S, I, beta, gamma, epsilon, gamma_T, rho, fitness, **_):
    def cases(tau):
        def slope(s, i, t, x):
            new, hardy = beta * s * np.array([i + epsilon * t, fitness * x]) / (S + I)
            return (
                -new - hardy,
                new - (gamma + tau) * i,
                tau * i - (gamma_T + rho) * t,
                hardy + rho * t - gamma * x,
            )

        return S - solved(slope, [S, I, 0, 0], [0, 1000])[0, -1]

    totals = np.array([cases(k / 50) for k in range(16)])
    return totals.argmin() / 50, totals[0] - totals.min(), fitness * beta / gamma


def own_model(Prey, a, b, k, d, **_):
    return a / b, d / k, b * Prey * 5


def endemic(S, I, beta, gamma, mu, **_):
    s = (S + I) * (gamma + mu) / (2 * beta)
    return beta / (gamma + 10 * mu), s, mu * (S + I - s) / (gamma + mu)


def age_groups(beta, gamma, fatal, contacts, contacts_old):
    n, seeds = np.array([3000, 5000, 2000]), np.array([10, 0, 0])
    matrix = np.array([[contacts, 5, 1], [3, 6, 1], [1.5, 2.5, contacts_old]])

    def slope(*y):
        new = beta * np.array(y[:3]) * (matrix @ (y[3:] / n))
        return [*-new, *(new - gamma * np.array(y[3:]))]

    def totals(doses):
        cases = n - seeds - doses - solved(slope, [*(n - seeds - doses), *seeds], [0, 365])[:3, -1]
        return np.array([cases.sum(), (cases + seeds) @ [0.0005, 0.003, fatal]])

    young, old = (totals(0) - totals(1000 * np.eye(3)[k]) for k in (0, 2))
    return young[0], *old


def mosquitoes(S, I, S_v, a, b, c, gamma, mu_v, **_):
    ross = S_v / (S + I) * a * a * b * c / (gamma * mu_v)
    return ross, a / ross**0.5, S_v / (S + I) / ross


def chance(S, I, beta, gamma, **_):
    return gamma / (gamma + beta * S / (S + I)), (gamma / beta) ** 3, 10 * gamma


def sensitivity(S, I, beta, gamma, sigma, **_):
    def peak(b, g):
        def slope(s, e, i):
            return -b * s * i / (S + I), b * s * i / (S + I) - sigma * e, sigma * e - g * i

        return solved(slope, [S, 0, I], np.arange(0, 1000, 0.1))[2].max()

    moved = peak(beta, 0.7 * gamma) - peak(beta, 1.3 * gamma)
    return peak(1.2 * beta, gamma), moved, 1.1 * beta / (0.9 * gamma)


def growth_and_rt(I, beta, gamma, window, **_):
    """Before the lockdown hardly anyone is immune, so cases grow at beta - gamma. Rt is by Cori
    and others (2013): a generation is a day plus a gamma variable, shared between whole days."""
    r, mean, sd = beta - gamma, 1 / gamma - 1, 1 / gamma
    cases = np.diff(I * beta / r * np.exp(r * np.arange(21)))
    delay = stats.gamma((mean / sd) ** 2, scale=sd**2 / mean)
    draws = 1 + delay.ppf((np.arange(5000) + 0.5) / 5000)
    weights = [np.maximum(1 - abs(draws - lag), 0).mean() for lag in range(20)]
    days = slice(20 - int(window), 20)
    rt = (1 + cases[days].sum()) / (0.2 + np.convolve(cases, weights)[days].sum())
    return np.log(10) / r, np.exp(r / gamma), 1 - 1 / rt


LESSONS = (
    *(curve, euler, step_size, conventions, units, phase_plane, final_size, vaccination, lockdown),
    *(
        latency,
        seasons,
        resistance,
        own_model,
        endemic,
        age_groups,
        mosquitoes,
        chance,
        sensitivity,
        growth_and_rt,
    ),
)
