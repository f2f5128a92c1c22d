"""Finds LibreOffice, and runs its command-line programs."""

import csv
import os
import shutil
import subprocess
import tempfile
from pathlib import Path
from typing import Any

from sir_xl.hosts.checks import EXAMPLE_ARGUMENTS, HostError

NOT_FOUND = (
    "LibreOffice was not found. Install it from https://www.libreoffice.org/download/, "
    "or put its soffice program on the PATH."
)
NO_PYTHON = (
    "This LibreOffice cannot run Python extensions. Install the package python3-uno "
    "(Debian, Ubuntu) or libreoffice-pyuno (Fedora)."
)
MAC_RULE = (
    "macOS lets only LibreOffice itself start the helper program that registers an extension, "
    "so the installer cannot do it."
)
_CLOSE = "Close LibreOffice and run this again."
_SECONDS_ALLOWED = 120
_ROOT = Path("/")

_ONE_FORMULA = """<?xml version="1.0" encoding="UTF-8"?>
<office:document xmlns:office="urn:oasis:names:tc:opendocument:xmlns:office:1.0"
 xmlns:table="urn:oasis:names:tc:opendocument:xmlns:table:1.0"
 xmlns:of="urn:oasis:names:tc:opendocument:xmlns:of:1.2" office:version="1.2"
 office:mimetype="application/vnd.oasis.opendocument.spreadsheet">
<office:body><office:spreadsheet><table:table table:name="Example"><table:table-row>
<table:table-cell table:formula="of:={formula}"
 table:number-matrix-columns-spanned="4" table:number-matrix-rows-spanned="11"/>
</table:table-row></table:table></office:spreadsheet></office:body></office:document>
"""


def program_folder() -> Path | None:
    """The folder that holds soffice and unopkg."""
    on_path = filter(None, map(shutil.which, ("soffice", "libreoffice")))
    windows = filter(None, map(os.environ.get, ("PROGRAMFILES", "PROGRAMFILES(X86)")))
    folders = [
        *(Path(program).resolve().parent for program in on_path),
        *(Path(root, "LibreOffice", "program") for root in windows),
        *(root / "Applications/LibreOffice.app/Contents/MacOS" for root in (_ROOT, Path.home())),
        *sorted(_ROOT.glob("opt/libreoffice*/program"), reverse=True),
    ]
    usable = (folder for folder in folders if not any(map(folder.is_relative_to, _sandboxes())))
    return next((folder for folder in usable if _program(folder, "unopkg").exists()), None)


def sandbox() -> str | None:
    """Snap or Flatpak, if the only LibreOffice here came from one of them."""
    if program_folder():
        return None
    return next((kind for folder, kind in _sandboxes().items() if folder.is_dir()), None)


def _sandboxes() -> dict[Path, str]:
    """Where each keeps LibreOffice."""
    flatpak = "flatpak/app/org.libreoffice.LibreOffice"
    return {
        _ROOT / "snap/libreoffice": "Snap",
        _ROOT / "var/lib/snapd/snap/libreoffice": "Snap",
        _ROOT / "var/lib" / flatpak: "Flatpak",
        Path(os.environ.get("XDG_DATA_HOME") or Path.home() / ".local/share", flatpak): "Flatpak",
    }


def is_on_a_mac() -> bool:
    """Whether LibreOffice is a macOS application."""
    return _folder().name == "MacOS"


def has_python_support() -> bool:
    """Whether LibreOffice can run Python. Linux distributions make that a separate package."""
    folder = _folder()
    return any((place / "pythonloader.py").exists() for place in (folder, folder / "../Resources"))


def add_extension(path: Path) -> None:
    """Registers the .oxt file, in place of any earlier version."""
    _unopkg("add", "--force", str(path))


def remove_extension(identifier: str) -> None:
    """Unregisters an extension."""
    _unopkg("remove", identifier)


def installed_extensions() -> str:
    """A listing with each extension's identifier and file name. Its labels are translated."""
    return _unopkg("list")


def run_example(stored_name: str) -> Any:
    """The example's cells, from a headless Calc that loads the user's extensions."""
    formula = f"{stored_name}({';'.join(map(str, EXAMPLE_ARGUMENTS))})"
    with tempfile.TemporaryDirectory() as folder:
        sheet = Path(folder, "example.fods")
        sheet.write_text(_ONE_FORMULA.format(formula=formula), "utf-8")
        _run("soffice", "--headless", "--convert-to", "csv", "--outdir", folder, str(sheet))
        if not sheet.with_suffix(".csv").exists():
            return "nothing, which happens when LibreOffice is already open"
        rows = csv.reader(sheet.with_suffix(".csv").read_text("latin-1").splitlines())
        return [[cell.replace(",", ".") for cell in row] for row in rows]  # decimal commas


def environment() -> dict[str, str]:
    """The variables to start LibreOffice with.

    On Linux its embedded Python takes the library of the first python3 on the PATH, and with an
    activated environment or pyenv in front it cannot load any extension.
    """
    variables = {k: v for k, v in os.environ.items() if k not in ("PYTHONHOME", "PYTHONPATH")}
    if os.name == "posix":
        variables["PATH"] = f"/usr/bin:{variables.get('PATH', os.defpath)}"
    return variables


def _unopkg(command: str, *arguments: str) -> str:
    # unopkg refuses to give root an extension of its own.
    shared = ["--shared"] if hasattr(os, "geteuid") and os.geteuid() == 0 else []
    return _run("unopkg", command, *shared, *arguments)


def _run(name: str, *arguments: str) -> str:
    """The output of one of LibreOffice's programs. Raises HostError if it fails."""
    try:
        run = subprocess.run(
            [_program(_folder(), name), *arguments],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            timeout=_SECONDS_ALLOWED,
            env=environment(),
        )
    except subprocess.TimeoutExpired:
        raise HostError(f"{name} did not finish. {_CLOSE}") from None
    if run.returncode:
        said = _decode(run.stderr + run.stdout).strip()
        # unopkg waits on a pipe for its helper, and this part of its message is never translated.
        is_refused = is_on_a_mac() and "connect to pipe" in said
        raise HostError(f"{name} failed: {said}\n{MAC_RULE if is_refused else _CLOSE}")
    return _decode(run.stdout)


def _decode(output: bytes) -> str:
    """On Windows unopkg writes UTF-16."""
    return output.decode("utf-16-le" if b"\0" in output else "utf-8", errors="replace")


def _folder() -> Path:
    folder = program_folder()
    if folder is None:
        raise HostError(NOT_FOUND)
    return folder


def _program(folder: Path, name: str) -> Path:
    """On Windows the .com programs are the ones that use the console and wait."""
    return folder / (f"{name}.com" if os.name == "nt" else name)
