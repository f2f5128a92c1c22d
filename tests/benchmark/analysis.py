"""Sweeps and groups beside plain SciPy."""

import numpy as np
from scipy.integrate import solve_ivp

from sir_xl.udfs import SIR_MODEL, SIR_MODEL_SUMMARY, SIR_SWEEP
from tests.benchmark.timing import heading, missed, race, row, within_limits

SEIR = [["S", 9980], ["E", 20], ["I", 0], ["R", 0], ["beta", 0.3], ["sigma", 0.2], ["gamma", 0.1]]
DAYS = np.arange(366.0)


def seir(t, y, beta, sigma):
    s, e, i, _ = y
    infections = beta * s * i / 10_000
    return [-infections, infections - sigma * e, sigma * e - 0.1 * i, 0.1 * i]


def sweep():
    betas, sigmas = np.linspace(0.15, 0.9, 40), np.linspace(0.1, 1, 40)
    start = [9980, 20, 0, 0]

    def plain():
        runs = (
            solve_ivp(seir, (0, 365), start, t_eval=DAYS, args=(b, s))
            for s in sigmas
            for b in betas
        )
        return np.reshape([run.y[2].max() for run in runs], (40, 40))

    def ours():
        row_of_betas, column = [betas.tolist()], sigmas[:, None].tolist()
        return np.array(
            SIR_SWEEP("SEIR", SEIR, 0, 365, "peak I", "beta", row_of_betas, "sigma", column)
        )

    def true_peak(*rates):
        def turn(t, y, *rates):
            return seir(t, y, *rates)[2]

        run = solve_ivp(
            seir, (0, 365), start, "DOP853", events=turn, args=rates, rtol=1e-12, atol=1e-12
        )
        return run.y_events[0][:, 2].max()

    truth = np.array([[true_peak(b, s) for b in betas[::3]] for s in sigmas[::3]])
    slow, fast = race(2, plain)[0], race(15, ours)[0]
    errors = [np.abs(call()[::3, ::3] / truth - 1).max() for call in (plain, ours)]
    heading("A 40 x 40 sweep of SEIR's peak", "Call", "ms", "Speed", "Relative error", "Target")
    row("1,600 plain `solve_ivp`", slow, slow, f"{errors[0]:.0e}")
    row("`SIR_SWEEP`", fast, slow, f"{errors[1]:.0e}", 20)
    if errors[1] > 1e-5:
        missed.append("the sweep's accuracy")


def equilibria():
    """The grid's diagonal is the threshold itself, where a run is slowest to settle."""
    rates, start = np.linspace(0.1, 0.5, 41), [["S", 990], ["I", 10], ["R", 0], ["omega", 0.01]]
    grid = "beta", [rates.tolist()], "gamma", rates[:, None].tolist()

    def values(beta, gamma):
        return [*start, ["beta", beta], ["gamma", gamma]]

    def alone():
        points = (values(beta, gamma) for gamma in rates.tolist() for beta in rates.tolist())
        return [SIR_MODEL_SUMMARY("SIRS", point, 0, 365, "equilibrium I") for point in points]

    def ours():
        return np.array(SIR_SWEEP("SIRS", values(0.3, 0.1), 0, 365, "equilibrium I", *grid))

    gamma = rates[:, None]
    truth = 1000 * np.maximum(1 - gamma / rates, 0) / (1 + gamma / 0.01)
    error = (np.abs(ours() - truth) / np.maximum(truth, 1e-300)).max()
    slow, fast = race(1, alone)[0], race(5, ours)[0]
    title = "A 41 x 41 sweep of SIRS's equilibrium"
    heading(title, "Call", "ms", "Speed", "Relative error", "Target")
    row("1,681 calls of `SIR_MODEL_SUMMARY`", slow, slow, "")
    row("`SIR_SWEEP`", fast, slow, f"{error:.0e}", 10)
    if error > 1e-5:
        missed.append("the accuracy of swept equilibria")


def r0_sweeps():
    values, tries = [*SEIR, ["B", 10], ["mu", 0.001]], np.linspace(0.01, 0.9, 41).tolist()

    def swept(*names):
        return SIR_SWEEP("SEIR_OPEN", values, 0, 1, "r0", names[0], [tries], names[1], tries)

    def one():
        return SIR_MODEL_SUMMARY("SEIR_OPEN", values, 0, 1, "r0")

    times = race(15, one, lambda: swept("beta", "sigma"), lambda: swept("B", "mu"))
    heading("A 41 x 41 sweep of r0, for SEIR with births", "Call", "ms", "Speed", "Over", "Target")
    row("1,681 times one `SIR_MODEL_SUMMARY`", 1681 * times[0], 1681 * times[0], "")
    row("`SIR_SWEEP`", times[1], 1681 * times[0], "beta, sigma", 100)
    row("`SIR_SWEEP`", times[2], 1681 * times[0], "births, deaths", 100)


def grouped(count):
    """SEIR's values for groups that mostly meet their neighbours in age; and the contacts."""
    names, ages = [f"g{k}" for k in range(count)], np.arange(count)
    contacts = 4 * np.exp(-np.abs(ages - ages[:, None]) / 2) + 0.1
    rows = [["name", *names], ["S", *[10_000.0] * count], ["E", 20.0, *[0.0] * (count - 1)]]
    rows += [["I", 0], ["R", 0], ["beta", 0.02], ["sigma", 0.2], ["gamma", 0.1]]
    return rows + [
        [f"contacts of {g}", *c] for g, c in zip(names, contacts.tolist(), strict=True)
    ], contacts


def groups():
    values, contacts = grouped(16)
    start = np.zeros(64)
    start[:16], start[16] = 10_000, 20
    sizes = start.reshape(4, 16).sum(axis=0)

    def by_matrix(t, y):
        s, e, i, _ = y.reshape(4, 16)
        infections = 0.02 * s * (contacts @ (i / sizes))
        return np.concatenate([-infections, infections - 0.2 * e, 0.2 * e - 0.1 * i, 0.1 * i])

    def plain(**options):
        return solve_ivp(by_matrix, (0, 365), start, t_eval=DAYS, **options).y.T

    def ours():
        return SIR_MODEL("SEIR", values, 0, 365, 366)

    def tight():
        return plain(rtol=1e-9, atol=1e-12)

    truth = plain(method="DOP853", rtol=1e-13, atol=1e-16, max_step=1)[1:]
    results = tight(), plain(), np.array(ours()[1:])[:, 6:70]
    errors = [np.abs(result[1:] / truth - 1).max() for result in results]
    times = race(15, tight, plain, ours)
    heading("Sixteen groups of SEIR for a year", "Call", "ms", "Speed", "Relative error", "Target")
    row("NumPy matrices, `solve_ivp` at rtol 1e-9", times[0], times[0], f"{errors[0]:.0e}")
    row("the same, at its default rtol", times[1], times[0], f"{errors[1]:.0e}")
    row("`SIR_MODEL`", times[2], times[0], f"{errors[2]:.0e}", 2)
    if errors[2] > errors[0]:
        missed.append("the accuracy of groups")


def limits():
    set_up = (
        "from tests.benchmark.analysis import *\nmany, _ = grouped(20)\n"
        "grid = 'beta', [np.linspace(0.01, 0.9, 100).tolist()], 'sigma', np.linspace(0.1, 1, "
        "100).tolist()"
    )
    calls = {
        "10,000 points of SEIR's peak": "SIR_SWEEP('SEIR', SEIR, 0, 365, 'peak I', *grid)",
        "10,000 points of r0, with 20 groups": "SIR_SWEEP('SEIR', many, 0, 365, 'r0', *grid)",
        "Every metric of 20 groups": "SIR_MODEL_SUMMARY('SEIR', many, 0, 365)",
        "10,000 equilibria of SEIR": "SIR_SWEEP('SEIR', SEIR, 0, 365, 'equilibrium S', *grid)",
        "Refused: 10,000 stabilities": "SIR_SWEEP('SEIR', SEIR, 0, 365, 'stability', *grid)",
        "Refused: 10,000 equilibria of 20 groups": (
            "SIR_SWEEP('SEIR', many, 0, 365, 'equilibrium S', *grid)"
        ),
        "Refused: 10,000 peaks of 20 groups": "SIR_SWEEP('SEIR', many, 0, 365, 'peak I', *grid)",
    }
    within_limits(set_up, calls)
