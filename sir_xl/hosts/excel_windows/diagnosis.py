"""Doctor's checks, from Python to a recalculated workbook."""

import sys
import sysconfig
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from sir_xl.cells.results.spill import is_error
from sir_xl.hosts.checks import BuildExamples, Check, example_check, version_check
from sir_xl.hosts.excel_windows import addin, connection, excel

REINSTALL = r"Close Excel and double-click install\install-windows.bat in the sir-xl folder."
_UNSUITABLE = {
    "win32": "is 32-bit, and SciPy is not made for that",
    "win-arm64": "is for ARM64, and xlwings has no DLLs for that",
}


def python_check() -> Check:
    """Whether this Python is of a kind that Excel can start, and that has SciPy and xlwings."""
    fault = _UNSUITABLE.get(sysconfig.get_platform())
    if "pythonsoftwarefoundation.python." in sys.base_prefix.lower():
        fault = "is from the Microsoft Store, which hides the files that it writes from Excel"
    return Check(
        "this Python is one that Excel can use",
        fault is None,
        f'This Python {fault}. Install the "Windows installer (64-bit)" from python.org, and '
        f"delete the .venv folder in the sir-xl folder. {REINSTALL}",
    )


def checks(path: Path, examples: BuildExamples) -> Iterator[Check]:
    """Each check of the add-in at `path`, in the order in which they depend on one another."""
    yield python_check()
    yield Check(f"the add-in is at {path}", addin.is_ours(path), REINSTALL)
    yield version_check("the add-in", addin.version_of(path), REINSTALL)
    yield Check(
        "the add-in matches this sir-xl, xlwings and settings", addin.is_current(path), REINSTALL
    )
    python = addin.python_of(path)
    yield Check(
        "the add-in names this Python",
        python is not None and Path(python).parent == Path(sys.executable).parent,
        f"It names {python or 'none'}, and this is {sys.executable}. {REINSTALL}",
    )
    folders, dlls = Path(sys.executable).parents[:2], connection.DLL_NAMES.values()
    yield Check(
        "xlwings' DLLs are where the add-in looks for them",
        all(any((folder / dll).exists() for folder in folders) for dll in dlls),
        f"{' and '.join(dlls)} must be in {' or '.join(map(str, folders))}. "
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
        '"Access is denied" means that a security rule stops Office from starting programs.\n'
        "A DLL that could not be loaded may be blocked by Smart App Control or antivirus.\n"
        "Otherwise check that Excel opens, and that its Trust Center allows add-ins.\n"
        "Office from the Microsoft Store cannot start Python.\n"
        "If you cannot change these, use the excel-lite workbooks.",
    )
    yield _workbook_check(path, examples())


def _workbook_check(path: Path, workbook: bytes) -> Check:
    formulas = excel.recalculate(path, workbook)
    faults = [formulas] if isinstance(formulas, str) else _faults_in(formulas)
    return Check(
        "the examples workbook recalculates in Excel, and its checks read Yes",
        not faults,
        "\n".join(faults) + "\nFormulas work in a new workbook, but the templates need their "
        "macros. Check Macro Settings in Excel's Trust Center. If your organisation forbids "
        "macros, use the excel-lite workbooks.",
    )


def _faults_in(formulas: list[tuple[str, str, Any]]) -> list[str]:
    """The first error among the recalculated formulas, and each check that does not read Yes."""
    errors = [f"{sheet}: {value}" for sheet, _, value in formulas if is_error(value)]
    faults = errors[:1]
    verdicts = [(sheet, value) for sheet, formula, value in formulas if '"Yes"' in formula]
    for sheet, verdict in verdicts:
        if verdict != "Yes":
            faults.append(f"{sheet}: its check reads {verdict}")
    if not verdicts:
        faults.append("Its check cells were not found.")
    return faults
