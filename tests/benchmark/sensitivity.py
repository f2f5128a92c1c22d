"""Samples of a metric beside a loop of plain SciPy, and sensitivity at its limits."""

import numpy as np
from scipy.integrate import solve_ivp

from sir_xl.udfs import SIR_SENSITIVITY
from tests.benchmark.analysis import DAYS, SEIR, grouped, seir
from tests.benchmark.timing import heading, missed, race, row, within_limits

RANGES = {"beta": (0.15, 0.9), "sigma": (0.1, 1)}
BOUNDED = [["name", "value", "min", "max"], *([n, x, *RANGES.get(n, ("", ""))] for n, x in SEIR)]


def bounded_groups(count):
    header, *rows = grouped(count)[0]
    ranges = {"beta": (0.01, 0.05), "sigma": (0.1, 1)}
    padded = ([*one, *[None] * (len(header) - len(one))] for one in rows)
    return [[*header, "min", "max"], *([*one, *ranges.get(one[0], ("", ""))] for one in padded)]


def sensitivity():
    def ours(show="samples"):
        return SIR_SENSITIVITY("SEIR", BOUNDED, 0, 365, "peak I", show)

    points = np.array(ours()[1:])

    def peaks(chosen, times=DAYS, **options):
        start = [9980, 20, 0, 0]
        runs = (solve_ivp(seir, (0, 365), start, t_eval=times, args=p, **options) for p in chosen)
        return np.array([run.y[2].max() for run in runs])

    rates = [tuple(point) for point in points[:, :2].tolist()]
    truth = peaks(rates[:20], np.linspace(0, 365, 365_001), method="DOP853", rtol=1e-12, atol=1e-9)
    errors = [np.abs(found / truth - 1).max() for found in (peaks(rates[:20]), points[:20, 2])]
    slow, fast, ranked = race(3, lambda: peaks(rates), ours, lambda: ours("prcc"))
    heading("1,000 samples of SEIR's peak", "Call", "ms", "Speed", "Relative error", "Target")
    row("1,000 plain `solve_ivp`", slow, slow, f"{errors[0]:.0e}")
    row("`SIR_SENSITIVITY`, samples", fast, slow, f"{errors[1]:.0e}", 50)
    row("`SIR_SENSITIVITY`, prcc", ranked, slow, "", 50)
    if errors[1] > 1e-5:
        missed.append("the samples' accuracy")


def sensitivity_limits():
    set_up = "from tests.benchmark.sensitivity import *\nmany = bounded_groups(20)"
    call = "SIR_SENSITIVITY('SEIR', {}, 0, 365, '{}', '{}', None, 10000)".format
    within_limits(
        set_up,
        {
            "PRCC of 10,000 peaks": call("BOUNDED", "peak I", "prcc"),
            "Elasticities of r0, with 20 groups": call("many", "r0", "elasticity"),
            "Refused: elasticities of a peak, with 20 groups": call("many", "peak I", "elasticity"),
            "Refused: 10,000 peaks of 20 groups": call("many", "peak I", "prcc"),
            "Refused: 10,000 periods": call("BOUNDED", "period", "samples"),
        },
    )
