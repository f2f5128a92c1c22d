"""Curves and fits beside plain SciPy."""

from functools import partial

import numpy as np
from scipy.integrate import odeint, solve_ivp
from scipy.optimize import least_squares

from sir_xl.udfs import SIR, SIR_FIT, SIR_MODEL, SIR_RK4, SIR_SUMMARY
from tests.benchmark.timing import heading, in_own_process, missed, race, row
from tests.support.reference import named
from tests.support.truth import true_curve

OUTBREAK = (990.0, 10.0, 0.0, 0.3, 0.1)
DAYS = np.linspace(0, 365, 366)


def sir(t, y, beta, gamma):
    s, i, r = y
    infections = beta * s * i / (s + i + r)
    return [-infections, infections - gamma * i, gamma * i]


def plain_solve_ivp(beta=0.3, gamma=0.1):
    solution = solve_ivp(sir, (0, 365), OUTBREAK[:3], t_eval=DAYS, args=(beta, gamma))
    return [["t", "S", "I", "R"], *np.vstack([solution.t, solution.y]).T.tolist()]


def plain_odeint():
    states = odeint(sir, OUTBREAK[:3], DAYS, OUTBREAK[3:], tfirst=True)
    return [["t", "S", "I", "R"], *np.column_stack([DAYS, states]).tolist()]


def curves():
    values = list(zip(["S", "I", "R", "beta", "gamma"], OUTBREAK, strict=True))
    rivals = {
        "plain `solve_ivp`": (plain_solve_ivp, None),
        "plain `odeint`": (plain_odeint, None),
        "`SIR`, default": (lambda: SIR(*OUTBREAK, 0.0, 365.0, 366.0), 1),
        "`SIR`, PRECISE": (lambda: SIR(*OUTBREAK, 0.0, 365.0, 366.0, "PRECISE"), 3),
        '`SIR_MODEL("SIR")`': (lambda: SIR_MODEL("SIR", values, 0.0, 365.0, 366.0), 1),
    }
    truth = true_curve(*OUTBREAK, DAYS)[1:]
    heading("One outbreak, 366 rows", "Call", "ms", "Speed", "Error: of N; relative", "Target")
    times = race(400, *(call for call, _ in rivals.values()))
    for (name, (call, target)), seconds in zip(rivals.items(), times, strict=True):
        gap = np.abs(np.array(call()[2:])[:, 1:4] - truth)
        row(name, seconds, times[0], f"{gap.max() / 1000:.0e}; {(gap / truth).max():.0e}", target)


def grid():
    betas, gammas = np.linspace(0.1, 1, 100).tolist(), np.linspace(0.05, 0.5, 100).tolist()
    (plain,) = race(1, lambda: [plain_solve_ivp(b, g) for b in betas for g in gammas])
    column = [[gamma] for gamma in gammas]
    (ours,) = race(5, lambda: SIR_SUMMARY(*OUTBREAK[:3], [betas], column, "peak_time"))
    heading("A 100 x 100 grid of peak_time", "Call", "ms", "Speed", "Precision", "Target")
    row("10,000 plain `solve_ivp`", plain, plain, "the nearest day")
    row("`SIR_SUMMARY`", ours, plain, "1e-7", 200)


def measles():
    values = named("seasonal measles")["args"][1]
    v, years = dict(values), np.linspace(0, 50, 601)

    def seasonal(t, y):
        s, i, r = y
        beta = v["beta"] * (1 + v["amplitude"] * np.cos(2 * np.pi * t / v["period"]))
        new, recovered = beta * s * i / (s + i + r), v["gamma"] * i
        return [v["B"] - new - v["mu"] * s, new - recovered - v["mu"] * i, recovered - v["mu"] * r]

    def plain(method, rtol, **options):
        start = [v[name] for name in "SIR"]
        return solve_ivp(seasonal, (0, 50), start, method, years, rtol=rtol, atol=0, **options).y.T

    def ours():
        return np.array(SIR_MODEL("SIR_SEASONAL", values, 0, 50, 601)[1:])[:, 1:4]

    truth = plain("DOP853", 3e-14, max_step=0.005)

    def error(rows):
        return np.abs(rows / truth - 1).max()

    rivals = {}
    for method in ("RK45", "DOP853", "LSODA"):
        ladder = 10.0 ** -np.arange(8, 14)
        rtol = next((r for r in ladder if error(plain(method, r)) <= 2 * error(ours())), ladder[-1])
        rivals[f"`solve_ivp`, {method}, rtol {rtol:.0e}"] = partial(plain, method, rtol)
    rivals["`SIR_MODEL`"] = ours
    heading("50 years of seasonal measles", "Call", "ms", "Speed", "Relative error", "Target")
    times = race(5, *rivals.values())
    for (name, call), seconds in zip(rivals.items(), times, strict=True):
        row(name, seconds, times[0], f"{error(call()):.0e}")


def loose_methods():
    """The largest gap to PRECISE, as a share of N."""
    seasonal = ["S' = omega*R - b*S*I/N", "I' = b*S*I/N - gamma*I", "R' = gamma*I - omega*R"]
    values = [["S", 990], ["I", 10], ["R", 0], ["gamma", 0.2], ["omega", 1 / 365]]
    values += [["b", "0.4*(1+0.5*COS(2*PI()*t/365))"]]
    runs = (
        lambda method: SIR(*OUTBREAK, 0, 365, 366, method),
        lambda method: SIR_MODEL(seasonal, values, 0, 3650, 3651, method),
    )

    def gap(run, method):
        rows = run(method)
        if isinstance(rows, str):
            return "an error"
        return f"{np.abs(np.array(rows[1:]) - run('PRECISE')[1:]).max() / 1000:.2%}"

    heading("Errors of the SciPy methods", "Method", "One outbreak", "Ten years of seasonal SIRS")
    for method in ("RK45", "RK23", "DOP853", "Radau", "BDF", "LSODA"):
        print(f"| {method} | {' | '.join(gap(run, method) for run in runs)} |")


def fixed_steps():
    def by_hand(steps=200_000, h=5e-4):
        def slope(s, i):
            infections = 0.3 * s * i / 1000
            return -infections, infections - 0.1 * i, 0.1 * i

        y = OUTBREAK[:3]
        for _ in range(steps):
            a = slope(y[0], y[1])
            b = slope(y[0] + h / 2 * a[0], y[1] + h / 2 * a[1])
            c = slope(y[0] + h / 2 * b[0], y[1] + h / 2 * b[1])
            d = slope(y[0] + h * c[0], y[1] + h * c[1])
            y = [y[k] + h / 6 * (a[k] + 2 * b[k] + 2 * c[k] + d[k]) for k in range(3)]

    values = list(zip(["S", "I", "R", "beta", "gamma"], OUTBREAK, strict=True))
    rivals = {
        "a plain Python loop": by_hand,
        "`SIR_RK4`": lambda: SIR_RK4(*OUTBREAK, 0, 100, 5e-4, 1000),
        "`SIR_MODEL`, RK4": lambda: SIR_MODEL("SIR", values, 0, 100, 201, "RK4", 5e-4),
    }
    heading("200,000 RK4 steps", "Call", "ms", "Speed", "Seconds at the limit", "Target")
    times = race(5, *rivals.values())
    for k, (name, seconds) in enumerate(zip(rivals, times, strict=True)):
        row(name, seconds, times[0], f"{25 * seconds:.1f}", 2 if k else None)


def fit():
    days, in_bed, *_ = arguments = named("boarding school, one case on day 0")["args"]

    def gaps(rates):
        run = solve_ivp(sir, (0, 14), [762, 1, 0], t_eval=np.ravel(days), args=rates, rtol=1e-8)
        return run.y[1] - np.ravel(in_bed)

    plain, ours = race(40, lambda: least_squares(gaps, [1.5, 0.5]), lambda: SIR_FIT(*arguments))
    heading("The boarding-school fit", "Call", "ms", "Speed", "Start", "Target")
    row("`least_squares` over `solve_ivp`", plain, plain, "beta 1.5, gamma 0.5")
    row("`SIR_FIT`", ours, plain, "none", 5)
    counted = [partial(SIR_FIT, *arguments, "I", loss) for loss in ("poisson", "negative_binomial")]
    poisson, spread = race(40, *counted)
    heading("The same fit to counts", "Loss", "ms", "Speed", "Estimates", "Target")
    row("`poisson`", poisson, poisson, "beta, gamma")
    row("`negative_binomial`", spread, poisson, "beta, gamma, k", 0.34)


def one_large_table(rows, method):
    set_up = f'SIR(*{OUTBREAK}, 0, 365, 10, "{method}")'
    call = f'assert len(SIR(*{OUTBREAK}, 0, 365, {rows}, "{method}")) == {rows} + 1'
    return np.min([in_own_process(set_up, call) for _ in range(5)], axis=0)


def growth():
    heading("Large tables", "Method", "Rows", "ms", "MB added", "MB in all")
    for method in ("RK45", "PRECISE"):
        costs = []
        for rows in (100_000, 1_000_000):
            seconds, before, peak = one_large_table(rows, method)
            print(
                f"| {method} | {rows:,} | {seconds * 1e3:.0f} | {peak - before:.0f} | {peak:.0f} |"
            )
            costs.append(np.array([seconds, peak - before]))
        if peak > 500 or (costs[1] > 15 * costs[0]).any():
            missed.append(f"linear growth of {method}")
