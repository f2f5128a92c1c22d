"""Racing rivals, and printing the tables."""

import subprocess
import sys
import time
from unittest import mock

import numpy as np

from sir_xl.solver.core.cache import CACHE

missed = []


def cache_of(capacity):
    return mock.patch.object(CACHE, "capacity", capacity)


@cache_of(0)
def race(rounds, *calls, clock=time.perf_counter):
    best = [np.inf] * len(calls)
    for _ in range(rounds):
        for k, call in enumerate(calls):
            start = clock()
            call()
            best[k] = min(best[k], clock() - start)
    return best


def heading(title, *columns):
    print(f"\n{title}\n\n| {' | '.join(columns)} |\n{'|---' * len(columns)}|")


def row(name, seconds, baseline, note, target=None):
    ratio = baseline / seconds
    if target and ratio < target:
        missed.append(name)
    print(
        f"| {name} | {seconds * 1e3:,.2f} | {ratio:,.{1 + (ratio < 1)}f} | {note} | {target or ''} "
        f"|"
    )


def in_own_process(set_up, call):
    """Seconds, and megabytes before and at the peak, on Linux."""
    script = f"""
import time
from sir_xl.solver.core.cache import CACHE
from sir_xl.udfs import *
CACHE.capacity = 0
def peak():
    return int(open("/proc/self/status").read().split("VmHWM:")[1].split()[0]) / 1024
{set_up}
before, start = peak(), time.perf_counter()
{call}
print(time.perf_counter() - start, before, peak())
"""
    return np.array(
        subprocess.check_output([sys.executable, "-c", script]).split()[-3:], dtype=float
    )


def within_limits(set_up, calls):
    """Memory stays under 500 MB, and a call whose name says so is refused in two seconds."""
    heading("At the limits", "Call", "Seconds", "MB in all")
    for name, call in calls.items():
        is_refused = name.startswith("Refused")
        seconds, _, peak = in_own_process(set_up, f"assert isinstance({call}, str) == {is_refused}")
        print(f"| {name} | {seconds:.1f} | {peak:.0f} |")
        if peak > 500 or (is_refused and seconds > 2):
            missed.append(name)
