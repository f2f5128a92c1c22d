"""The fit of a lockdown's day, beside the release that searched one gap at a time."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from sir_xl.solver.core.losses import LOSSES
from tests.benchmark.timing import heading, missed
from tests.runtimes.wine.released import SECOND, unpack
from tests.support.lockdowns import simulated
from tests.support.tools import PROJECT

OUTBREAKS, ROUNDS, TARGET, MOST_MEGABYTES = 5, 3, 3, 300
# The first fit only warms up. No two are the same, so none comes from the cache.
SCRIPT = """
import json, sys, time
from sir_xl.udfs import SIR_MODEL_FIT
first, *fits = json.load(sys.stdin)
SIR_MODEL_FIT(*first)
start = time.perf_counter()
losses = [SIR_MODEL_FIT(*arguments)[-3][1] for arguments in fits]
seconds = (time.perf_counter() - start) / len(fits)
peak = int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0]) / 1024
print(json.dumps([seconds, peak, losses]))
"""


def fitted_by(release, outbreaks):
    """Seconds a fit, megabytes at the peak and each loss, from the package in that folder."""
    fits = json.dumps([outbreak.arguments() for outbreak in outbreaks])
    command = [sys.executable, "-c", SCRIPT]
    return json.loads(subprocess.check_output(command, input=fits, cwd=release, text=True))


def lockdown_fit():
    heading(
        "Fitting beta, a lockdown's strength and its day to 90 daily counts",
        *("Loss", f"ms at {SECOND}", "ms", "Speed", "MB in all", "Target"),
    )
    with tempfile.TemporaryDirectory() as folder:
        earlier = unpack(SECOND, Path(folder))
        for loss in LOSSES:
            outbreaks = [simulated(seed, 1, loss, length=90) for seed in range(OUTBREAKS + 1)]
            runs = [[fitted_by(at, outbreaks) for at in (earlier, PROJECT)] for _ in range(ROUNDS)]
            (before, _, old), (now, peak, new) = map(min, zip(*runs, strict=True))
            print(
                f"| `{loss}` | {before * 1e3:,.0f} | {now * 1e3:,.0f} | {before / now:.1f} | "
                f"{peak:.0f} | {TARGET} |"
            )
            is_worse = (np.array(new) > np.array(old) * (1 + 1e-7)).any()
            if is_worse or before / now < TARGET or peak > MOST_MEGABYTES:
                missed.append(f"the lockdown fit by {loss}")
