"""Whether this Python can run sir-xl. As a script it says why not, with the status UNSUITABLE.

Any Python may be asked, so this uses the standard library alone, and syntax old enough that an
outdated one gets the message and not a SyntaxError.
"""

from __future__ import annotations

import sys
import sysconfig
from pathlib import PureWindowsPath

OLDEST = (3, 11)
UNSUITABLE = 3  # install-windows.bat tells this from a Python that does not start


def objection() -> str | None:
    platform = sysconfig.get_platform()
    if sys.version_info < OLDEST:
        return f"sir-xl needs Python 3.11 or later, and this is {sys.version.split()[0]}."
    if not platform.startswith("win"):
        return None
    if "windowsapps" in PureWindowsPath(sys.base_prefix.lower()).parts:
        return (
            "This Python is from the Microsoft Store, which hides the files it writes from Excel."
        )
    if platform == "win-arm64":
        return "This Python is for ARM64, for which xlwings lacks the DLLs that Excel calls."
    if platform != "win-amd64":
        return "This Python is 32-bit, for which there is no SciPy."
    if sysconfig.get_config_var("Py_GIL_DISABLED"):
        return "This Python is the free-threaded build, and sir-xl needs the ordinary one."
    return None


def remedy() -> str:
    if sysconfig.get_platform().startswith("win"):
        return (
            "Double-click install\\install-windows.bat, which finds or offers a suitable Python. "
            'Or get the "Windows installer (64-bit)" from https://www.python.org/downloads/windows/'
            " and run this again with that Python. It also suits ARM computers and 32-bit Excel."
        )
    return "Install a newer one from https://www.python.org/downloads/ and run this again."


if __name__ == "__main__":
    reason = objection()
    if reason:
        print(reason)
        sys.exit(UNSUITABLE)
