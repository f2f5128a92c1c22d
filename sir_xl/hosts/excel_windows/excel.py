"""Excel itself, through the registry and COM."""

import sys
from importlib import import_module
from pathlib import Path
from typing import Any

from sir_xl.hosts.checks import EXAMPLE


def is_installed() -> bool:
    if sys.platform == "win32":
        import winreg

        try:
            return bool(winreg.QueryValue(winreg.HKEY_CLASSES_ROOT, r"Excel.Application\CLSID"))
        except OSError:
            pass
    return False


def run_example(addin: Path) -> Any:
    """The example's cells, from a hidden Excel of its own; or the text of the failure."""
    try:
        excel = import_module("win32com.client").DispatchEx("Excel.Application")
        try:
            excel.DisplayAlerts = False
            excel.Workbooks.Open(str(addin), ReadOnly=True)  # COM's Excel skips XLSTART
            cells = excel.Workbooks.Add().Worksheets(1).Range("A1:D11")
            cells.FormulaArray = f"={EXAMPLE}"  # works with and without spilling
            cells.Calculate()
            return cells.Value
        finally:
            excel.Quit()
    except Exception as error:  # pywin32 missing, or any of COM's errors: doctor reports it
        return f"{type(error).__name__}: {error}"
