"""Whether `ok` is earned: python -m tests.benchmark.intervals [fits for each row]

The status is 1 if a target is missed.
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from itertools import product, repeat

from tests.support.coverage import LOSSES, NOISES, SUITED, serial_shares, shares

if __name__ == "__main__":
    runs, pairs, missed = int([*sys.argv, 1000][1]), list(product(NOISES, LOSSES)), False
    print("| Noise | Loss | Says ok | Says ok and misses | Band holds |\n|---|---|---|---|---|")
    with ProcessPoolExecutor() as pool:
        results = pool.map(shares, *zip(*pairs, strict=True), repeat(runs))
        for pair, (ok, wrong, held) in zip(pairs, results, strict=True):
            suits = pair in SUITED
            missed |= wrong > 0.1 or (suits and (ok < 0.85 or not 0.92 <= held <= 0.98))
            band = f"{held:.1%}" if suits else ""
            print(f"| {pair[0]} | `{pair[1]}` | {ok:.1%} | {wrong:.1%} | {band} |")
        print("\nWhen errors run together:\n")
        print("| Loss | Warns of it | Its band holds | Says ok | Its band holds |")
        print("|---|---|---|---|---|")
        for loss, found in zip(LOSSES, pool.map(serial_shares, LOSSES, repeat(runs)), strict=True):
            missed |= found.held_if_warned < 0.9
            print(f"| `{loss}` |", *(f"{share:.1%} |" for share in found))
    sys.exit("A target was missed." if missed else 0)
