"""Excel on a Mac, the web or a locked-down PC: xlwings Lite runs code that a workbook carries."""

import json
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

from sir_xl.hosts.checks import EXAMPLE_ARGUMENTS, BuildExamples, Check, example_check
from sir_xl.hosts.excel_lite.bundle import main_py

_TIMEOUT = 120


def found() -> bool:
    """Whether this is a Mac with Excel, where Lite is the only way to run the functions."""
    return sys.platform == "darwin" and Path("/Applications/Microsoft Excel.app").exists()


def install() -> str:
    """Says how to add Lite, which Excel must do itself."""
    return (
        "nothing to install here, since each workbook carries the functions. In Excel choose "
        "Home > Add-ins and add xlwings Lite. Then open a workbook from workbooks/excel-lite, or "
        "write a set with: sir-xl templates --host excel-lite FOLDER\n"
        "Its cells may show #NAME? until you click xlwings Lite on the Home tab and choose "
        "Trust and Continue. The Start sheet says when the functions are working."
    )


def uninstall() -> str:
    """Says that there is nothing to remove."""
    return "nothing to remove, since the functions live in the workbooks."


def checks(examples: BuildExamples) -> Iterator[Check]:
    """Runs main.py in this Python, since Lite cannot be asked from outside."""
    script = f"{main_py()}\nimport json\nprint(json.dumps(SIR{EXAMPLE_ARGUMENTS}))"
    yield example_check(
        "main.py, run by this Python (Excel cannot be asked: see a workbook's Start sheet)",
        _printed_by(script),
        "Run the sir-xl installer again.",
    )


def _printed_by(script: str) -> object:
    """The JSON that the script prints, or why there is none."""
    command = [sys.executable, "-P", "-"]
    try:
        run = subprocess.run(command, input=script.encode(), capture_output=True, timeout=_TIMEOUT)
    except subprocess.TimeoutExpired:
        return f"no answer in {_TIMEOUT} seconds"
    return run.stderr.decode(errors="replace")[-300:] if run.returncode else json.loads(run.stdout)
