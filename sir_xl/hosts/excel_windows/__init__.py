"""Excel for Windows: an add-in, in Excel's start-up folder, that calls Python through xlwings."""

import os
import sys
from collections.abc import Iterator
from pathlib import Path

from sir_xl.hosts.checks import BuildExamples, Check, HostError
from sir_xl.hosts.excel_windows import addin, diagnosis, excel, settings
from sir_xl.hosts.files import replace_file


def found() -> bool:
    """Whether this computer has desktop Excel for Windows."""
    return excel.is_installed()


def install() -> str:
    """Writes the add-in into Excel's start-up folder, unless another's file has its name."""
    path = _addin_path()
    if path.exists() and not addin.is_ours(path):
        raise HostError(f"{path} was not made by sir-xl. Move it away and run this again.")
    if not (python := diagnosis.python_check()).passed:
        raise HostError(python.remedy)
    try:
        replace_file(path, addin.build(sys.executable))
    except PermissionError:
        raise HostError(f"{path} is in use or read-only. {diagnosis.REINSTALL}") from None
    settings.remove_released_lines()
    return f"installed {path}. Restart Excel and type =SIR(990,10,0,0.3,0.1,0,50) in a cell."


def uninstall() -> str:
    """Removes the add-in, if it is ours."""
    path = _addin_path()
    ours = addin.is_ours(path)
    if ours:
        try:
            path.unlink()
        except PermissionError:
            raise HostError(f"{path} is in use. Close Excel and run this again.") from None
    settings.remove_released_lines()
    return f"removed {path}." if ours else "not installed; nothing to remove."


def checks(examples: BuildExamples) -> Iterator[Check]:
    """Checks each link from this Python to a workbook recalculated in Excel."""
    yield from diagnosis.checks(_addin_path(), examples)


def _addin_path() -> Path:
    """Excel trusts XLSTART and opens all that is in it, with no registry entry."""
    if not os.environ.get("APPDATA"):
        raise HostError("this host is for Windows. On a Mac or the web, use excel-lite.")
    return Path(os.environ["APPDATA"], "Microsoft", "Excel", "XLSTART", addin.FILE_NAME)
