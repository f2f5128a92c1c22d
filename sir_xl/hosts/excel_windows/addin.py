"""Builds the .xlam, which names this computer's Python and xlwings' DLLs by exact version."""

import re
import sys
import tempfile
import zipfile
from pathlib import Path

import xlwings
from pyopenvba import ExcelFile
from pyopenvba.exceptions import PyOpenVBAError

from sir_xl import __version__
from sir_xl.hosts.excel_windows import connection, project, vba
from sir_xl.hosts.files import unzip_parts, zip_parts

FILE_NAME = "sir_xl.xlam"
# An add-in that Excel itself saved. None of its code is kept.
_TEMPLATE = Path(xlwings.__file__).parent / "quickstart_addin.xlam"
_WRAPPERS = "sir_xl_functions"
_STAMP = "' Made by sir-xl "
_VERSION_BEFORE_STAMPS = "0.1.0"


def build(python: str = sys.executable) -> bytes:
    """The add-in's file, for the functions to run in this Python."""
    with tempfile.TemporaryDirectory() as folder, ExcelFile(_TEMPLATE) as book:
        modules = book.vba_project()
        for unused in ("Module1", "Dictionary", "xlwings"):
            modules.delete_module(unused)
        for name, source in _modules(python).items():
            if name in book.module_names():
                book.set_module(name, vba.with_crlf(source))
            else:
                modules.add_module(name, vba.with_crlf(source))
        built = Path(folder, FILE_NAME)
        book.save(built)
        parts = unzip_parts(built.read_bytes())
    parts["xl/vbaProject.bin"] = project.conforming(parts["xl/vbaProject.bin"])
    return zip_parts(parts)


def is_ours(path: Path) -> bool:
    """Whether the file is an add-in that some release of sir-xl made."""
    return path.exists() and _WRAPPERS in _read_modules(path)


def is_current(path: Path) -> bool:
    """Whether building it again, for the same Python, would change nothing."""
    installed = _read_modules(path)
    return all(
        installed.get(name, "").endswith(vba.with_crlf(source))
        for name, source in _modules(python_of(path) or "").items()
    )


def version_of(path: Path) -> str:
    """The release that made the add-in."""
    stamp = re.search(rf"{_STAMP}(\S+)", _read_modules(path).get(_WRAPPERS, ""))
    return stamp[1] if stamp else _VERSION_BEFORE_STAMPS


def python_of(path: Path) -> str | None:
    """The path of the Python that the add-in starts, if it names one."""
    return connection.python_in(_read_modules(path).get(_WRAPPERS, ""))


def _modules(python: str) -> dict[str, str]:
    """The source of each VBA module, by its name."""
    return {
        _WRAPPERS: vba.wrappers(f"{_STAMP}{__version__}\n{connection.source(python)}"),
        "sir_xl_help": vba.help_registration(),
        "ThisWorkbook": vba.HELP_ON_LOAD,
    }


def _read_modules(path: Path) -> dict[str, str]:
    try:
        with ExcelFile(path) as book:
            return {name: book.get_module(name) for name in book.module_names()}
    except (PyOpenVBAError, zipfile.BadZipFile):
        return {}
