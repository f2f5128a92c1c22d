"""Excel for Windows: an add-in, in Excel's start-up folder, that calls Python through xlwings."""

import os
import sys
from collections.abc import Iterator
from pathlib import Path

from sir_xl.hosts.checks import Check, HostError, example_check
from sir_xl.hosts.excel_windows import addin, excel, settings
from sir_xl.hosts.files import replace_file

_REINSTALL = "Close Excel and run: sir-xl install --host excel-windows"


def found() -> bool:
    return excel.is_installed()


def install() -> str:
    path = _addin_path()
    if path.exists() and not addin.is_ours(path):
        raise HostError(f"{path} was not made by sir-xl. Move it away and run this again.")
    new_settings = settings.pointing_at(sys.executable)
    try:
        replace_file(path, addin.build())
    except PermissionError:
        raise HostError(f"{path} is in use or read-only. {_REINSTALL}") from None
    replace_file(settings.path(), new_settings)
    return f"installed {path}. Restart Excel and type =SIR(990,10,0,0.3,0.1,0,50) in a cell."


def uninstall() -> str:
    path = _addin_path()
    ours = addin.is_ours(path)
    if ours:
        try:
            path.unlink()
        except PermissionError:
            raise HostError(f"{path} is in use. Close Excel and run this again.") from None
    settings.remove()
    return f"removed {path}." if ours else "not installed; nothing to remove."


def checks() -> Iterator[Check]:
    path = _addin_path()
    yield Check(f"the add-in is at {path}", addin.is_ours(path), _REINSTALL)
    yield Check("the add-in matches this sir-xl and xlwings", addin.is_current(path), _REINSTALL)
    interpreter = settings.interpreter()
    yield Check(
        f"{settings.path()} names this Python",
        interpreter is not None and Path(interpreter) == Path(sys.executable),
        f"It names {interpreter or 'none'}, and this is {sys.executable}. {_REINSTALL}",
    )
    folders, dlls = Path(sys.executable).parents[:2], addin.dll_names()
    yield Check(
        "xlwings' DLLs are where the add-in looks for them",
        all(any((folder / dll).exists() for folder in folders) for dll in dlls),
        f"{' and '.join(dlls)} must be in {folders[0]} or {folders[1]}. "
        "Restore them from your antivirus program's quarantine, or delete the .venv folder "
        "and run the installer again.",
    )
    yield Check(
        "Excel is installed",
        excel.is_installed(),
        "This host needs desktop Excel on Windows, and not the Microsoft Store edition. "
        "Otherwise use the excel-lite workbooks.",
    )
    yield example_check(
        "Excel",
        excel.run_example(path),
        "Allow python.exe in your antivirus program, and check that Excel's Trust Center does not "
        "disable add-ins. Office from the Microsoft Store cannot start Python: use excel-lite.",
    )


def _addin_path() -> Path:
    """Excel trusts XLSTART and opens all that is in it, with no registry entry."""
    if not os.environ.get("APPDATA"):
        raise HostError("this host is for Windows. On a Mac or the web, use excel-lite.")
    return Path(os.environ["APPDATA"], "Microsoft", "Excel", "XLSTART", addin.FILE_NAME)
