"""Runs the tests in an environment of their own: python install/run_tests.py [pytest options]"""

import subprocess
import sys

from environment import PROJECT, prepare


def main() -> int:
    python = prepare(PROJECT / ".venv-dev", "--editable", ".[dev]")
    return subprocess.run([str(python), "-m", "pytest", *sys.argv[1:]], cwd=PROJECT).returncode


if __name__ == "__main__":
    raise SystemExit(main())
