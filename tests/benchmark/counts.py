"""SIR_COUNTS, SIR_GROWTH and SIR_RT: their speed, and how often SIR_GROWTH's interval holds."""

import datetime as dt
from functools import partial

import numpy as np

from sir_xl.udfs import SIR_COUNTS, SIR_GROWTH, SIR_RT
from tests.benchmark.timing import heading, missed, race

# Each takes a moment as the days since 1 January 2024.
FORMS = {
    "numbers": lambda day: float(int(day)),
    "dates": lambda day: moment(int(day)),
    "dates with times of day": lambda day: moment(day),
    "text, 2024-01-31": lambda day: f"{moment(day):%Y-%m-%d}",
    "text, 31/01/2024": lambda day: f"{moment(day):%d/%m/%Y}",
    "text, 31 Jan 2024 14:05:09": lambda day: f"{moment(day):%d %b %Y %H:%M:%S}",
}
SERIES = 500


def moment(day):
    return dt.datetime(2024, 1, 1) + dt.timedelta(days=day)


def answered(function, *arguments):
    result = function(*arguments)
    assert isinstance(result, list), result


def case_lists():
    heading("SIR_COUNTS on a list of cases", "Times", "10,000, ms", "100,000, ms", "Ratio")
    days = np.random.default_rng(1).uniform(0, 365, 100_000).tolist()
    for name, form in FORMS.items():
        cells = [[form(day)] for day in days]
        few, many = race(3, *(partial(answered, SIR_COUNTS, x) for x in (cells[:10_000], cells)))
        if many > 1 or many > 15 * few:
            missed.append(f"100,000 cases as {name}")
        print(f"| {name} | {few * 1e3:,.0f} | {many * 1e3:,.0f} | {many / few:.1f} |")


def thousand_counts():
    heading("1,000 rows, in ms; the target is 50", "Times", "SIR_COUNTS", "SIR_GROWTH", "SIR_RT")
    means = 50 * np.exp(0.002 * np.arange(1000))
    counts = [[float(x)] for x in np.random.default_rng(1).negative_binomial(10, 10 / (10 + means))]
    for name, form in FORMS.items():
        times = [[form(day)] for day in range(1000)]
        calls = [(SIR_COUNTS, 7), (SIR_GROWTH, 4, 2), (SIR_RT, 4, 2)]
        best = race(5, *(partial(answered, f, times, counts, *rest) for f, *rest in calls))
        if max(best) > 0.05:
            missed.append(f"1,000 rows as {name}")
        print(f"| {name} | {' | '.join(f'{x * 1e3:.1f}' for x in best)} |")


def growth_coverage():
    columns = ("Noise", "Rate", "Days", "Interval holds the rate", "Status ok")
    heading(f"SIR_GROWTH on {SERIES} series a row; the target is 92% to 98.5%", *columns)
    rng = np.random.default_rng(1)
    for noise, k in (("Poisson", None), ("k = 5", 5)):
        for rate, first, days in ((0.2, 10, 10), (0.1, 5, 30), (-0.2, 200, 10), (-0.1, 200, 30)):
            means, held, ok = first * np.exp(rate * np.arange(days)), 0, 0
            for _ in range(SERIES):
                counts = rng.poisson(means if k is None else rng.gamma(k, means / k))
                found = {row[0]: row[1:] for row in SIR_GROWTH(range(days), counts)}
                held += found["growth_rate"][2] <= rate <= found["growth_rate"][3]
                ok += found["status"][0] == "ok"
            if not 0.92 <= held / SERIES <= 0.985:
                missed.append(f"coverage of {rate} over {days} days, {noise}")
            print(f"| {noise} | {rate} | {days} | {held / SERIES:.1%} | {ok / SERIES:.1%} |")
