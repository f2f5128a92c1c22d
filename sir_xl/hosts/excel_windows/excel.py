"""Excel itself, through the registry and COM."""

import sys
import tempfile
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import Any

from sir_xl.hosts.checks import EXAMPLE


def is_installed() -> bool:
    """Whether Excel is registered for COM, as the Microsoft Store's edition is not."""
    if sys.platform == "win32":
        import winreg

        try:
            return bool(winreg.QueryValue(winreg.HKEY_CLASSES_ROOT, r"Excel.Application\CLSID"))
        except OSError:
            pass
    return False


def run_example(addin: Path) -> Any:
    """The example's cells; or the text of the failure."""

    def enter(excel: Any) -> Any:
        cells = excel.Workbooks.Add().Worksheets(1).Range("A1:D11")
        cells.FormulaArray = f"={EXAMPLE}"  # works with and without spilling
        cells.Calculate()
        return cells.Value

    return _in_hidden_excel(addin, enter)


def recalculate(addin: Path, workbook: bytes) -> list[tuple[str, str, Any]] | str:
    """The sheet, text and new value of each formula of an .xlsm; or the text of the failure."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        path = Path(folder, "sir-xl-doctor.xlsm")
        path.write_bytes(workbook)

        def read(excel: Any) -> list[tuple[str, str, Any]]:
            book = excel.Workbooks.Open(str(path), ReadOnly=True)
            excel.CalculateFull()  # otherwise the stored results would pass
            return [
                (sheet.Name, formula, value)
                for sheet in book.Worksheets
                for rows in zip(sheet.UsedRange.Formula, sheet.UsedRange.Value, strict=True)
                for formula, value in zip(*rows, strict=True)
                if str(formula).startswith("=")
            ]

        formulas: list[tuple[str, str, Any]] | str = _in_hidden_excel(addin, read)
        return formulas


def _in_hidden_excel(addin: Path, work: Callable[[Any], Any]) -> Any:
    """What work(excel) gives in a new Excel with the add-in open; or the text of the failure."""
    try:
        excel = import_module("win32com.client").DispatchEx("Excel.Application")
        try:
            excel.DisplayAlerts = False
            excel.Workbooks.Open(str(addin), ReadOnly=True)  # COM's Excel skips XLSTART
            return work(excel)
        finally:
            excel.Quit()
    except Exception as error:  # pywin32 missing, or any of COM's errors: doctor reports it
        return f"{type(error).__name__}: {error}"
