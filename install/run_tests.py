"""Runs the tests in an environment of their own: python install/run_tests.py [pytest options]"""

import subprocess
import sys

from environment import PROJECT, prepare


def main() -> int:
    python = prepare(PROJECT / ".venv-dev", "--editable", ".[dev]")
    # A file's tests stay together, since they share workbooks and a running Calc.
    on_every_core = ["--numprocesses=auto", "--maxprocesses=4", "--dist=loadfile"]
    command = [str(python), "-m", "pytest", *on_every_core, *sys.argv[1:]]
    return subprocess.run(command, cwd=PROJECT).returncode


if __name__ == "__main__":
    raise SystemExit(main())
