"""The copy of the extension that is left for the user when it cannot be registered."""

from pathlib import Path

from sir_xl.hosts.files import replace_file
from sir_xl.hosts.libreoffice import extension

EXTENSIONS_MENU = "Tools > Extensions (or Extension Manager)"


def path() -> Path:
    """Where the copy goes: the home folder, which every file dialog shows."""
    return Path.home() / extension.file_name()


def leave_copy() -> None:
    """Writes the copy, in place of any earlier one."""
    remove_copies()
    replace_file(path(), extension.build())


def remove_copies() -> None:
    """Removes the copies that any release left."""
    for copy in Path.home().glob(extension.ANY_FILE_NAME):
        copy.unlink()


def steps() -> str:
    """How to add the copy in LibreOffice's own dialog."""
    return (
        f"  1. In LibreOffice choose {EXTENSIONS_MENU}, and click Add.\n"
        f"  2. Pick {path()}, and agree to replace any older version.\n"
        "  3. Restart LibreOffice, and type =SIR_R0(6;2) in a cell. It should give 3."
    )
