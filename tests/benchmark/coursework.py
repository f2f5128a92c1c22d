"""Setting and marking three lessons, for a class and for ten classes."""

import tempfile
from pathlib import Path

import numpy as np

from tests.benchmark.timing import heading, in_own_process, missed

QUIET = "import io, sys; from sir_xl.cli import main; sys.stderr = io.StringIO()"


def costs(students):
    with tempfile.TemporaryDirectory() as folder:
        listed, out, key, marks = (f"{folder}/{name}" for name in ("c.csv", "out", "key", "m.xlsx"))
        Path(listed).write_text("Name\n" + "".join(f"Student {k}\n" for k in range(students)))
        commands = (
            ["assign", listed, out, "--key", key, "--lessons", "1,8,9"],
            ["mark", out, "--key", key, "--output", marks],
        )
        return [
            in_own_process(QUIET, f"assert not main({command})")[[0, 2]] for command in commands
        ]


def coursework():
    heading("Coursework", "Command", "Seconds for 20", "For 200", "Ratio", "MB for 20", "For 200")
    for name, few, many in zip(("assign", "mark"), costs(20), costs(200), strict=True):
        longer, larger = np.divide(many, few)
        print(
            f"| `{name}` | {few[0]:.1f} | {many[0]:.1f} | {longer:.1f} | {few[1]:.0f} | "
            f"{many[1]:.0f} |"
        )
        if longer > 10 or larger > 1.25:
            missed.append(f"{name} for 200 students")
