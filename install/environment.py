"""Makes a private Python environment in the project's folder and installs into it.

It runs before anything is installed, so it uses the standard library alone, and syntax old
enough that an outdated Python gets a message and not a SyntaxError.
"""

from __future__ import annotations

import os
import subprocess
import sys
from pathlib import Path

import interpreter

PROJECT = Path(__file__).resolve().parent.parent


def prepare(folder: Path, *requirement: str) -> Path:
    """Installs `requirement` into the environment in `folder`, and returns its Python."""
    objection = interpreter.objection()
    if objection:
        sys.exit(f"{objection}\n{interpreter.remedy()}")
    _check_place(folder)
    python = folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    if (folder / "pyvenv.cfg").exists() and not _succeeds(python, interpreter.__file__):
        print(f"The Python that made {folder} is gone or unsuitable.", flush=True)
        _make(folder, "--clear")  # its packages were built for that Python
    elif not _succeeds(python, "-m", "pip", "--version"):
        _make(folder)
    print("Installing sir-xl and what it needs. The first time takes a minute or two.", flush=True)
    # -I, or pip would count packages on PYTHONPATH, which the spreadsheets will not see.
    pip = [str(python), "-I", "-m", "pip"]
    _run(
        [*pip, "install", "-q", "--disable-pip-version-check", *requirement],
        "The installation failed; the reason is above. Check the internet connection, close any "
        "spreadsheet that uses sir-xl, and run this again. If no matching distribution was found, "
        "this Python may be too new: delete the .venv folder and use an earlier Python.",
    )
    return python


def _check_place(folder: Path) -> None:
    if os.pathsep in str(folder):
        sys.exit(
            f'Python cannot make an environment in {folder}, because of the "{os.pathsep}". '
            "Rename or move the folder and run this again."
        )
    place = folder if folder.is_dir() else folder.parent
    # Not tempfile, which on Windows retries a refused name almost without end.
    trial = place / f".trial-{os.getpid()}"
    try:
        trial.touch()
        trial.unlink()
    except OSError as error:
        sys.exit(
            f"Nothing can be written in {place} ({error.strerror}). Move the sir-xl folder to a "
            "place of your own, such as your home folder, and run this again."
        )


def _make(folder: Path, *options: str) -> None:
    print(f"Making a Python environment in {folder}", flush=True)
    _run(
        [sys.executable, "-m", "venv", *options, str(folder)],
        "The environment could not be made. Close any spreadsheet that uses sir-xl and run this "
        "again. On Debian or Ubuntu, first install the package python3-venv.",
    )


def _succeeds(python: Path, *arguments: str) -> bool:
    try:
        return not subprocess.run([str(python), "-I", *arguments], capture_output=True).returncode
    except OSError:  # missing, or not a program for this computer
        return False


def _run(command: list[str], remedy: str) -> None:
    """Holds back stderr, since venv and pip answer Ctrl+C or a blocked DLL with a traceback."""
    run = subprocess.run(command, cwd=PROJECT, stderr=subprocess.PIPE, errors="replace")
    print(_without_tracebacks(run.stderr), end="", file=sys.stderr)
    if run.returncode:
        sys.exit(remedy)


def _without_tracebacks(text: str) -> str:
    """Drops each traceback's heading and frames, and keeps its last line, the reason."""
    kept = []
    depth = None
    for line in text.splitlines(keepends=True):
        indent = len(line) - len(line.lstrip())
        if line.strip() == "Traceback (most recent call last):":
            depth = indent
        elif depth is None or indent <= depth:
            depth = None
            kept.append(line)
    return "".join(kept)
