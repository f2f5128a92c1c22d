"""Setting and marking three lessons, for a class and for ten classes.

`python -m tests.benchmark.coursework` goes on to 2,000 students, which takes several minutes.
"""

import tempfile
from pathlib import Path

import numpy as np

from tests.benchmark.timing import heading, in_own_process, missed

QUIET = "import io, sys; from sir_xl.cli import main; sys.stderr = io.StringIO()"
# For 200 students. The first release took 77 seconds to write a file for each.
MOST_SECONDS = {"assign": 77 / 3, "assign --one-workbook": 15}
COMMANDS = (*MOST_SECONDS, "mark")


def costs(students):
    """Seconds and megabytes, for each of the commands."""
    with tempfile.TemporaryDirectory() as folder:
        listed, out, key, marks = (f"{folder}/{name}" for name in ("c.csv", "out", "key", "m.xlsx"))
        rows = (f"Student {k},{26_000 + k}\n" for k in range(students))
        Path(listed).write_text("Name,ID\n" + "".join(rows))
        assign = ["assign", listed, "--lessons", "1,8,9"]
        commands = (
            [*assign, out, "--key", key],
            [*assign, f"{out}-one", "--key", f"{key}-one", "--one-workbook"],
            ["mark", out, "--key", key, "--output", marks],
        )
        return [in_own_process(QUIET, f"assert not main({one})")[[0, 2]] for one in commands]


def coursework(small=20, large=200):
    sizes = f"Seconds for {small}", f"For {large}", "Ratio", f"MB for {small}", f"For {large}"
    heading("Coursework", "Command", *sizes)
    for name, few, many in zip(COMMANDS, costs(small), costs(large), strict=True):
        longer, _ = np.divide(many, few)
        print(
            f"| `{name}` | {few[0]:.1f} | {many[0]:.1f} | {longer:.1f} | {few[1]:.0f} | "
            f"{many[1]:.0f} |"
        )
        is_slow = many[0] > MOST_SECONDS.get(name, np.inf) * large / 200
        if is_slow or longer > 1.2 * large / small or many[1] > 500:
            missed.append(f"{name} for {large} students")


if __name__ == "__main__":
    coursework(200, 2000)
    raise SystemExit(f"Missed: {', '.join(missed)}" if missed else 0)
