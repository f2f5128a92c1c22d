"""Makes a private Python environment in the project's folder and installs into it.

It runs before anything is installed, so it uses the standard library alone, and syntax old
enough that an outdated Python gets the message below and not a SyntaxError.
"""

from __future__ import annotations

import os
import subprocess
import sys
from pathlib import Path

PROJECT = Path(__file__).resolve().parent.parent
OLDEST_PYTHON = (3, 11)


def prepare(folder: Path, *requirement: str) -> Path:
    """Installs `requirement` into the environment in `folder`, and returns its Python."""
    if sys.version_info < OLDEST_PYTHON:
        sys.exit(
            f"sir-xl needs Python 3.11 or later, and this is {sys.version.split()[0]}. "
            "Install a newer one from https://www.python.org/downloads/ and run this again."
        )
    python = folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    if not _has_pip(python):
        print(f"Making a Python environment in {folder}", flush=True)
        _run(
            [sys.executable, "-m", "venv", str(folder)],
            "The environment could not be made. Check that you may write to this folder; "
            "on Debian or Ubuntu, install the package python3-venv.",
        )
    print("Installing sir-xl and what it needs. The first time takes a minute or two.", flush=True)
    _run(
        [str(python), "-m", "pip", "install", "-q", "--disable-pip-version-check", *requirement],
        "The installation failed; the reason is above. Check the internet connection, close any "
        "spreadsheet that uses sir-xl, and run this again.",
    )
    return python


def _has_pip(python: Path) -> bool:
    command = [str(python), "-m", "pip", "--version"]
    return python.exists() and subprocess.run(command, capture_output=True).returncode == 0


def _run(command: list[str], remedy: str) -> None:
    if subprocess.run(command, cwd=PROJECT).returncode:
        sys.exit(remedy)
