"""Excel on a Mac, the web or a locked-down PC: xlwings Lite runs code that a workbook carries."""

import json
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

from sir_xl.hosts.checks import EXAMPLE_ARGUMENTS, Check, example_check
from sir_xl.hosts.excel_lite.bundle import main_py


def found() -> bool:
    return sys.platform == "darwin" and Path("/Applications/Microsoft Excel.app").exists()


def install() -> str:
    return (
        "nothing to install here, since each workbook carries the functions. In Excel choose "
        "Home > Add-ins and add xlwings Lite. Then open a workbook from workbooks/excel-lite, or "
        "write a set with: sir-xl templates --host excel-lite FOLDER"
    )


def uninstall() -> str:
    return "nothing to remove, since the functions live in the workbooks."


def checks() -> Iterator[Check]:
    script = f"{main_py()}\nimport json\nprint(json.dumps(SIR{EXAMPLE_ARGUMENTS}))"
    run = subprocess.run([sys.executable, "-P", "-"], input=script.encode(), capture_output=True)
    result = (
        run.stderr.decode(errors="replace")[-300:] if run.returncode else json.loads(run.stdout)
    )
    yield example_check(
        "main.py, run by this Python (Excel cannot be asked: see a workbook's Start sheet)",
        result,
        "Run the sir-xl installer again.",
    )
