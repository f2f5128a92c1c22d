"""The file of "NAME","value" lines from which xlwings' VBA learns where Python is."""

import contextlib
import csv
import io
import os
from pathlib import Path

from sir_xl.hosts.checks import HostError
from sir_xl.hosts.files import replace_file

PROJECT_NAME = "sir_xl"
_INTERPRETER = "INTERPRETER_WIN"
# Otherwise Python would import code from the folder of whichever workbook is open.
_FIXED = {"ADD_WORKBOOK_TO_PYTHONPATH": "false"}
# VBA's Input # reads the system's legacy code page, never UTF-8 as such.
_ENCODING = "mbcs" if os.name == "nt" else "cp1252"


def path() -> Path:
    profile = Path(os.environ.get("USERPROFILE") or Path.home())
    return profile / f".{PROJECT_NAME}" / f"{PROJECT_NAME}.conf"


def interpreter() -> str | None:
    return next((row[-1] for row in _read() if row[0].upper() == _INTERPRETER), None)


def pointing_at(python: str) -> bytes:
    """The file's new content. Lines that the user added are kept."""
    try:
        return _encode([[_INTERPRETER, python], *map(list, _FIXED.items()), *_users_rows()])
    except UnicodeEncodeError:
        raise HostError(
            f"Excel cannot start {python}, because the path has letters from outside this "
            r"computer's language. Move the sir-xl folder to a plain path such as C:\sir-xl, "
            "delete its .venv folder, and run the installer again."
        ) from None


def remove() -> None:
    if rows := _users_rows():
        replace_file(path(), _encode(rows))
        return
    path().unlink(missing_ok=True)
    with contextlib.suppress(OSError):  # the folder is gone, or holds other files
        path().parent.rmdir()


def _users_rows() -> list[list[str]]:
    return [row for row in _read() if row[0].upper() not in (_INTERPRETER, *_FIXED)]


def _read() -> list[list[str]]:
    if not path().exists():
        return []
    lines = path().read_text(_ENCODING, errors="ignore").splitlines()
    return [row for row in csv.reader(lines) if row]


def _encode(rows: list[list[str]]) -> bytes:
    text = io.StringIO()
    csv.writer(text, quoting=csv.QUOTE_ALL).writerows(rows)
    return text.getvalue().encode(_ENCODING)
