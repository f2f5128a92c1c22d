"""The share of 95% intervals that hold the truth: python -m tests.benchmark.intervals"""

from tests.support.coverage import DESIGNS, TRUTH, coverage

if __name__ == "__main__":
    print(f"| Loss and data | {' | '.join(TRUTH)} |\n|---|---|---|---|")
    for design in DESIGNS:
        shares = coverage(design, runs=2000).values()
        print(f"| {design} | {' | '.join(f'{share:.1%}' for share in shares)} |")
