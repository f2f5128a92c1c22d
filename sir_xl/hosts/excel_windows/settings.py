"""The user's optional file of "NAME","value" lines, which is read as the add-in is built.

The add-in does not read it: VBA cannot open a file under a user name outside the code page.
"""

import contextlib
import csv
import os
from pathlib import Path

from sir_xl.hosts.files import replace_file

# What the first release wrote there for its own add-in.
_RELEASED = ("INTERPRETER_WIN", "ADD_WORKBOOK_TO_PYTHONPATH")


def path() -> Path:
    """Where the settings file is, if the user has one."""
    return Path(os.environ.get("USERPROFILE") or Path.home(), ".sir_xl", "sir_xl.conf")


def is_on(name: str) -> bool:
    """Whether the file sets this name, given in capitals, to TRUE."""
    return (name, "TRUE") in map(_setting, _lines())


def remove_released_lines() -> None:
    """Removes the lines that the first release wrote. Without any of the user's, the file goes."""
    lines = _lines()
    own = [line for line in lines if _setting(line)[0] not in _RELEASED]
    if own == lines:
        return
    if any(line.strip() for line in own):
        replace_file(path(), b"".join(own))
        return
    path().unlink()
    with contextlib.suppress(OSError):  # the folder holds other files
        path().parent.rmdir()


def _lines() -> list[bytes]:
    return path().read_bytes().splitlines(keepends=True) if path().exists() else []


def _setting(line: bytes) -> tuple[str, str]:
    fields = next(csv.reader([line.decode("ascii", "ignore").strip()], skipinitialspace=True))
    name, value, *_ = (field.strip().upper() for field in [*fields, "", ""])
    return name, value
