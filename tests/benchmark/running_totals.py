"""How often SIR_GROWTH and SIR_RT take counts with no header for running totals."""

import numpy as np

from sir_xl.solver import Series
from sir_xl.solver.incidence.curve import EpidemicCurve
from sir_xl.solver.incidence.running_totals import doubt_about_totals
from tests.benchmark.timing import heading

SERIES = 200
ROWS = (5, 7, 10, 14, 28)
# The mean of the first count, the growth rate, k (None is Poisson), and for totals the cases that
# came before the first row.
OUTBREAKS = {
    "New cases from 100, r = 0": (100, 0, 10, None),
    "New cases from 100, r = 0.1": (100, 0.1, 10, None),
    "New cases from 100, r = 0.3": (100, 0.3, 10, None),
    "New cases from 100, r = 0.1, Poisson": (100, 0.1, None, None),
    "New cases from 100, r = 0.3, Poisson": (100, 0.3, None, None),
    "New cases from 1,000, r = 0.05, Poisson": (1000, 0.05, None, None),
    "Totals after 5,000 earlier cases, r = -0.1": (100, -0.1, 10, 5000),
    "Totals after 5,000 earlier cases, r = 0": (100, 0, 10, 5000),
    "Totals after 5,000 earlier cases, r = 0.1": (100, 0.1, 10, 5000),
    "Totals from the first case, r = -0.1": (100, -0.1, 10, 0),
    "Totals from the first case, r = 0": (100, 0, 10, 0),
    "Totals from the first case, r = 0.1": (100, 0.1, 10, 0),
}


def share_doubted(rows, first, rate, k, earlier):
    random, means = np.random.default_rng(1), first * np.exp(rate * np.arange(rows))
    doubted = 0
    for _ in range(SERIES):
        counts = random.poisson(means if k is None else random.gamma(k, means / k))
        if earlier is not None:
            counts = earlier + counts.cumsum()
        series = Series("I", range(rows), counts)
        doubted += doubt_about_totals(series, EpidemicCurve.of(series)) is not None
    return doubted / SERIES


def alarms():
    heading(f"Taken for totals, of {SERIES} series", "Counts", *(f"{n} rows" for n in ROWS))
    for name, outbreak in OUTBREAKS.items():
        shares = [f"{share_doubted(rows, *outbreak):.1%}" for rows in ROWS]
        print(f"| {name} | {' | '.join(shares)} |")


if __name__ == "__main__":
    alarms()
